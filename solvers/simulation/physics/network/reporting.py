"""The report of simulated states: the rows of their nodes and arcs, and the case's limits on them."""

from collections.abc import Mapping, Sequence

import numpy as np

from linepack.data.arrays import Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, is_state
from linepack.data.kinds.network.gases import measure_of
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.network.switching import SwitchingGroup
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.economics import Built, overall_limits
from linepack.solvers.simulation.physics.gas import density
from linepack.solvers.simulation.physics.network.meters import content, supply_and_demand
from linepack.solvers.simulation.physics.network.plan import TEMPERATURE_SIZE, Point, Report, Scope, Settings

_PASSING = 1e-4  # of the flow size; with less, the gas at a node counts as still


def report_node(report: Report, scope: Scope, node: Node, point: Point, flow: Numbers) -> None:
    """Report a node's row and its limits, at this state and this supply or demand."""
    path, heat, limits = f"nodes.{node.id}", scope.case.heat, node.pressure_limits
    report.require(path, "pressure_Pa", point.pressure, limits, limits[1])
    name = "supply" if node.supply else "demand" if node.demand else "unbalanced"
    report.require(path, f"{name}_flow_kg_s", flow, scope.case.exchange_limits(node), scope.flow)
    if not heat.isothermal:
        temperatures = heat.min_temperature, heat.max_temperature
        report.require(path, "temperature_K", point.temperature, temperatures, TEMPERATURE_SIZE)
    supply, demand = supply_and_demand(scope.case, node, flow)
    report.add(
        "nodes",
        id=node.id,
        pressure_Pa=point.pressure,
        temperature_K=point.temperature,
        supply_flow_kg_s=supply,
        demand_flow_kg_s=demand,
    )


def report_cold_nodes(
    report: Report, scope: Scope, points: Mapping[str, Point], flows: Mapping[str, Numbers]
) -> None:
    """Report each node's `min_temperature`, which holds only while gas passes. `flows` are by arc."""
    for node in (node for node in scope.case.nodes if node.min_temperature):
        own = (flows[arc.id] for arc in scope.case.arcs if node.id in (arc.start, arc.end))
        passes = np.asarray(sum(map(np.abs, own)) > _PASSING * scope.flow)
        temperature, limits = points[node.id].temperature, (node.min_temperature, None)
        report.require(f"nodes.{node.id}", "temperature_K", temperature, limits, TEMPERATURE_SIZE, passes)


def report_flow(
    report: Report,
    scope: Scope,
    arc: Arc,
    ends: Sequence[Point],
    flow: Numbers,
    built: Mask | bool = True,
    gas: Gas | None = None,
) -> None:
    """Report the limits that any arc may have on its flow."""
    report.require(
        arc.path, "mass_flow_kg_s", flow, scope.case.flow_limits(arc, built=True), scope.flow, built
    )
    case, gas = scope.case, gas or scope.case.gas_in(arc)
    if gas.blend and (measure := measure_of(arc.min_flow, arc.max_flow)) != "mass":
        counted_limits = case.mass_flow(arc.min_flow, -np.inf), case.mass_flow(arc.max_flow, np.inf)
        masses = [limit / content(gas, measure) for limit in counted_limits]
        report.require(arc.path, "mass_flow_kg_s", flow, (masses[0], masses[1]), scope.flow, built)
    limits = arc.min_volume_flow, arc.max_volume_flow
    if limits != (None, None):
        volumes = [1 / density(gas, scope.safe(end.pressure), end.temperature) for end in ends]
        flows, size = [flow * volume for volume in volumes], scope.flow * volumes[0]
        report.require(arc.path, "volume_flow_m3_s", np.minimum(flows[0], flows[1]), (limits[0], None), size)
        report.require(arc.path, "volume_flow_m3_s", np.maximum(flows[0], flows[1]), (None, limits[1]), size)


def report_arc(
    report: Report,
    arc: Arc,
    settings: Settings,
    ends: Sequence[Point],
    flow: Numbers,
    cells: Mapping[str, Numbers],
) -> None:
    """Report an arc's row, with these further cells, and whether the case allows its state."""
    state = None
    if arc.states:
        working = settings.get("working", settings["open"])
        state = np.where(working, arc.states[-1], np.where(settings["open"], "bypassed", "closed"))
        allowed = np.isin(state, arc.possible_states).astype(float)
        report.require(arc.path, "allowed_state", allowed, (1, None), 1.0, settings.get("built", True))
    report.add(
        "arcs",
        **{"id": arc.id, "type": arc.element, "from": arc.start, "to": arc.end},
        state=state,
        mass_flow_kg_s=flow,
        pressure_drop_Pa=ends[0].pressure - ends[1].pressure,
        **cells,
    )


def report_switching(report: Report, scope: Scope) -> None:
    """Report that a combination of each switching group must hold."""
    for group in scope.case.switching:
        holding = combinations_holding(group, report, scope.flow).sum(axis=0)
        report.require(f"switching.{group.id}", "combinations_that_hold", holding, (1, None), 1.0)


def combinations_holding(group: SwitchingGroup, report: Report, flow_size: float) -> Mask:
    """Return, for each combination of the group, where in the batch it holds."""
    rows, holding = report.by_id(), []
    arcs = rows["arcs"]
    for combination in group.combinations:
        holds = np.ones_like(report.rows["arcs"][0]["mass_flow_kg_s"], dtype=bool)
        for name, state in combination.states.items():
            holds &= [is_state(actual, state) for actual in arcs[name]["state"]]
        for name, way in combination.directions.items():
            holds &= (1 if way == "forward" else -1) * arcs[name]["mass_flow_kg_s"] >= -1e-6 * flow_size
        for name, wanted in combination.configurations.items():
            row = rows["stations"][name]
            holds &= (row["state"] != "running") | (row["configuration"] == wanted)
        holding.append(holds)
    return np.array(holding)


def report_design(report: Report, case: NetworkCase, built: Built) -> None:
    """Report what is built, and the limits on the case as a whole."""
    for path, name, value, most in overall_limits(case, report.totals["fuel"], built):
        value = report.totals.get("co2", value) if path == "max_co2" else value  # that of the blends
        report.require(path, name, value, (None, most), most or 1.0)
    for table in ("arcs", "units") if built else ():
        for row in report.rows.get(table, ()):
            row["built"] = stands = built.get(row["id"])
            if stands is not None and table == "units":
                path = case.candidates[row["id"]].path
                report.require(path, "number_built", stands.astype(float), (1, None), 1.0, row["on"])
