"""From the controls of a network to the simulator's plan."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, ControlValve, Station, graph_of, is_state
from linepack.data.kinds.network.controls import ArcControl, Controls
from linepack.data.kinds.network.meters import Side
from linepack.data.kinds.network.nodes import Node
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.candidates import with_design
from linepack.solvers.simulation.physics.network.meters import meter_settings
from linepack.solvers.simulation.physics.network.plan import Plan, Settings

_BALANCED = 1e-9  # kg/s
_PRESSURES = {"outlet_pressure", "inlet_pressure"}


class CutOffError(Exception):
    """Closed elements cut a flow off, so there is no steady state."""


def plan_of(
    case: NetworkCase,
    controls: Controls,
    pressures: Mapping[str, float],
    built: Mapping[str, bool] | None = None,
) -> Plan:
    """Return the plan of these controls. `pressures` settle what they leave open, `built` the candidates."""
    controls = with_implied_set_points(case, controls)
    arcs = {arc.id: arc_settings(case, arc, controls.arcs.get(arc.id, ArcControl())) for arc in case.arcs}
    for arc in case.arcs if pressures else ():
        if settled := element_of(arc).settings_between(arc, pressures[arc.start], pressures[arc.end]):
            arcs[arc.id] = settled
    gauges = _gauges(case, controls)
    nodes = {node.id: node_settings(case, node, controls) for node in case.nodes if node.id not in gauges}
    nodes |= {
        name: {"pressure": np.array([case.node_by_id[gauge].pressure])}
        | meter_settings(case, case.node_by_id[name], controls)
        for name, gauge in gauges.items()
    }
    plan = Plan(size=1, nodes=nodes, arcs=arcs, targets=distant_nodes(controls, arcs), gauges=gauges)
    design = _design(case, controls, arcs) | dict(built or {})
    plan = with_design(case, plan, {name: np.array([one]) for name, one in design.items()})
    arcs = plan.arcs
    if fault := cut_off(case, lambda arc: _is_open(plan, arc), lambda node: nodes[node.id].get("flow", 0)):
        raise CutOffError(fault)
    regulated = {held[0] for arc in case.arcs if (held := plan.held(arc)) and arcs[arc.id]["working"].all()}
    displacing = {station.id: station.start for station in case.stations if _displaces(case, station, plan)}
    known = {*regulated, *displacing.values()} | {
        gauges.get(name, name) for name in nodes if "pressure" in nodes[name]
    }
    # An element that sets its flow, or the pressure on one side, parts the pressures of its two sides.
    parting = {*displacing, *(name for name in arcs if arcs[name].keys() & {*_PRESSURES, "flow"})}
    for zone in zones(case, lambda arc: _is_open(plan, arc) and arc.id not in parting):
        if not any(node.id in known for node in zone):
            node, pressure = _anchor(case, zone, nodes, pressures)
            nodes[node.id] = {"pressure": np.array([pressure])} | meter_settings(case, node, controls)
    return plan


def with_implied_set_points(case: NetworkCase, controls: Controls) -> Controls:
    """Let a control valve without a set point hold a node that has both a flow and a pressure.

    That is the nearest one behind it, or else before it, with no other regulator between.
    """
    arcs = dict(controls.arcs)
    for valve in case.control_valves:
        given = arcs.get(valve.id, ArcControl())
        is_absent = valve.build_cost is not None and not valve.built and not given.model_fields_set
        states = [state for state in valve.possible_states if is_state(state, given.state or "regulating")]
        if given.set_points or valve.self_acting or is_absent or states != ["regulating"]:
            continue
        passing = (arc for arc in case.arcs if _passes_pressure(arc, arcs.get(arc.id, ArcControl())))
        graph = graph_of(case.node_by_id, passing)
        spare = _given_both(case, controls.model_copy(update={"arcs": arcs}))
        choices = (
            {name: case.node_by_id[node].pressure, "node": node}
            for name, side in (("outlet_pressure", valve.end), ("inlet_pressure", valve.start))
            for node in nx.single_source_shortest_path_length(graph, side)
            if node in spare and given.node in (None, node)
        )
        if choice := next(choices, None):
            arcs[valve.id] = given.model_copy(update=choice)
    return controls.model_copy(update={"arcs": arcs})


def _passes_pressure(arc: Arc, control: ArcControl) -> bool:
    state = control.state or getattr(arc, "state", None)
    if isinstance(arc, ControlValve):
        return state == "bypassed" or control.pressure_drop is not None
    return state != "closed" and control.outlet_pressure is None


def _given_both(case: NetworkCase, controls: Controls) -> set[str]:
    """Return the nodes with a fixed flow and a fixed pressure that no control holds."""
    held = (control.held(case.arc_by_id[name]) for name, control in controls.arcs.items())
    fixed = {node.id for node in case.nodes if node.pressure is not None and not has_free_flow(case, node)}
    return fixed - {*controls.nodes, *(one[0] for one in held if one)}


def distant_nodes(controls: Controls, arcs: Mapping[str, Settings]) -> dict[str, str]:
    """Return, by arc, the node other than its own at which it holds a pressure."""
    return {
        name: one.node for name, one in controls.arcs.items() if one.node and arcs[name].keys() & _PRESSURES
    }


def _design(case: NetworkCase, controls: Controls, arcs: Mapping[str, Settings]) -> dict[str, bool]:
    """Return what is built. A candidate that the case leaves open is, only if the controls use it."""
    used = {*controls.arcs} | {
        f"{station.id}.{unit.id}"
        for station in case.stations
        for unit, stage in zip(station.machines, arcs[station.id]["stage"][:, 0], strict=True)
        if stage
    }
    return {name: name in used if one.built is None else one.built for name, one in case.candidates.items()}


def zones(case: NetworkCase, joins: Callable[[Arc], bool]) -> Iterator[list[Node]]:
    """Yield each set of nodes that the chosen arcs connect."""
    graph = graph_of(case.node_by_id, filter(joins, case.arcs))
    order = {name: place for place, name in enumerate(case.node_by_id)}
    for names in nx.connected_components(graph):
        yield [case.node_by_id[name] for name in sorted(names, key=order.__getitem__)]


def has_free_flow(case: NetworkCase, node: Node) -> bool:
    """Return whether the node's supply or demand is a range, or else a receipt, delivery or field there."""
    low, high = case.exchange_limits(node)
    return low < high or case.swing_at(node) is not None


def _gauges(case: NetworkCase, controls: Controls) -> dict[str, str]:
    """Pair each node that is given neither a flow nor a pressure with one that is given both."""
    gauges: dict[str, str] = {}
    spare = _given_both(case, controls)
    for zone in zones(case, lambda arc: True):
        unset = [node for node in zone if node.id not in controls.nodes]
        neither = [
            node.id
            for node in unset
            if node.pressure is None and has_free_flow(case, node) and not case.swing_at(node)
        ]
        both = [node.id for node in zone if node.id in spare]
        gauges.update(zip(neither, both, strict=False))
    return gauges


def _displaces(case: NetworkCase, station: Station, plan: Plan) -> bool:
    """Return whether a stage runs only pistons, whose fixed volume lets the flow set the suction."""
    if plan.arcs[station.id].keys() & {"outlet_pressure", "ratio"}:  # then their speed follows the flow
        return False
    stages = plan.arcs[station.id]["stage"][:, 0]
    pistons = np.array([case.compressors[unit.compressor].map == "piston" for unit in station.machines])
    return any(pistons[stages == number].all() for number in set(stages) - {0})


def _is_open(plan: Plan, arc: Arc) -> bool:
    return bool(np.all(plan.arcs[arc.id].get("open", True)))


def cut_off(case: NetworkCase, is_open: Callable[[Arc], bool], flow: Callable[[Node], Any]) -> str | None:
    """Return which flow the closed elements leave with nowhere to come from or go to, if any."""
    sides: tuple[tuple[Side, Side], ...] = ("demand", "supply"), ("supply", "demand")
    for zone in zones(case, is_open):
        for own, other in sides:
            flowing = (node.id for node in zone if _side(node, flow(node)) == own)
            if (name := next(flowing, None)) and not any(case.may(node, other) for node in zone):
                return f"Closed elements cut the {own} at the node '{name}' off from every {other}."
    return None


def _side(node: Node, flow: float) -> str | None:
    if abs(flow) <= _BALANCED or not (node.supply or node.demand):
        return None
    return "supply" if node.supply and flow > 0 else "demand"


def _anchor(
    case: NetworkCase, zone: list[Node], nodes: Mapping[str, Settings], pressures: Mapping[str, float]
) -> tuple[Node, float]:
    """Return the node that holds a zone's pressure, and so takes up whatever its flows fail to balance by."""
    ranked = sorted(zone, key=lambda node: (not has_free_flow(case, node), not node.supply, not node.demand))
    if pressures:
        return ranked[0], pressures[ranked[0].id]
    for node in ranked:
        if node.pressure is not None:
            return node, node.pressure
    if any(nodes[node.id]["flow"] > _BALANCED for node in zone) or any(node.supply for node in zone):
        raise FieldError(
            f"controls.nodes.{ranked[0].id}.pressure",
            "missing; no node in this part of the network has a given pressure",
        )
    lows, highs = zip(*(node.pressure_limits for node in zone), strict=True)
    return ranked[0], (max(lows) + min(highs)) / 2


def node_settings(case: NetworkCase, node: Node, controls: Controls) -> Settings:
    """Return the pressure or the flow at which the controls, or else the case, hold a node."""
    return _own_settings(case, node, controls) | meter_settings(case, node, controls)


def _own_settings(case: NetworkCase, node: Node, controls: Controls) -> Settings:
    given = controls.nodes.get(node.id)
    if given and given.flow is not None:
        return {"flow": np.array([case.mass_flow(given.flow)])}
    if given and given.pressure is not None:
        return {"pressure": np.array([given.pressure])}
    swing = case.swing_at(node)  # it follows only a fixed pressure, and only if it is given no flow
    if not has_free_flow(case, node) or (swing and (node.pressure is None or controls.flow_of(swing))):
        return {"flow": np.array([case.exchange_limits(node)[0]])}
    if node.pressure is None:
        raise FieldError(
            f"controls.nodes.{node.id}", "missing; this node's flow is free, so give its flow or its pressure"
        )
    return {"pressure": np.array([node.pressure])}


def arc_settings(case: NetworkCase, arc: Arc, control: ArcControl) -> Settings:
    """Return the arc's settings under this control. A switch that is not built needs none, and is closed."""
    if arc.states and arc.build_cost is not None and not arc.built and not control.model_fields_set:
        arc, control = arc.model_copy(update={"state": None}), ArcControl(state="closed")
    return element_of(arc).settings(case, arc, control)
