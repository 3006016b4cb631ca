"""What acts by itself when gas would run backward: regulators and check valves shut, and boosters turn."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, ControlValve
from linepack.data.kinds.network.nodes import Node
from linepack.solvers.simulation.physics.network.operation import zones
from linepack.solvers.simulation.physics.network.plan import Plan

_ROUNDING = 1e-7  # of a set point, or of the greatest flow


class FlowReading(NamedTuple):
    """The flows and pressures of a steady state or a step, or of its last iterate if it failed."""

    converged: bool
    flows: Mapping[str, float]  # by arc
    pressures: Mapping[str, float]  # by node


def settle_regulators(
    case: NetworkCase, plan: Plan, attempt: Callable[[Plan], FlowReading], before: Plan | None = None
) -> Plan:
    """Shut those that would pass gas backward, and open them where the pressures then call for it.

    It begins with those shut that were so `before`. The last attempt is at the plan returned. Where no
    choice is consistent, that plan shuts only those that cannot be open at all.
    """
    arcs = [arc for arc in case.arcs if acts_by_itself(arc, plan)]
    outranked = _outranked(case, plan, [arc for arc in arcs if isinstance(arc, ControlValve)])
    tried = [outranked | {arc.id for arc in arcs if before and "flow" in before.arcs[arc.id]}]
    while True:
        shut = tried[-1]
        settled = _with_shut(plan, arcs, shut)
        reading = converged, flows, _ = attempt(settled)
        still = _ROUNDING * max([1e-3, *map(abs, flows.values())])
        backward = {arc.id for arc in arcs if plan.arcs[arc.id].get("way", 1) * flows[arc.id] < -still}
        opening = {arc.id for arc in arcs if _opens(arc, plan, reading, still)}
        # With a relief valve shut, gas that has no other way out leaves no state at all.
        opening = {name for name in opening if converged or "inlet_pressure" in plan.arcs[name]}
        wanted = (shut - opening) | (backward - shut)
        if wanted == shut and (converged or shut == outranked):
            return settled
        if wanted in tried:
            wanted = outranked
        if wanted in tried or len(tried) > 2 * len(arcs) + 2:
            settled = _with_shut(plan, arcs, outranked)
            attempt(settled)
            return settled
        tried.append(wanted)


def acts_by_itself(arc: Arc, plan: Plan) -> bool:
    """Return whether the arc shuts or turns when gas would run backward through it."""
    is_regulator = isinstance(arc, ControlValve) and plan.held(arc) is not None
    return is_regulator or bool(plan.arcs[arc.id].keys() & {"way", "reverse_ratio"})


def _opens(arc: Arc, plan: Plan, reading: FlowReading, still: float) -> bool:
    """Return whether it would pass gas forward again."""
    settings, pressures = plan.arcs[arc.id], reading.pressures
    if held := plan.held(arc):
        lack = 1 - pressures[held[0]] / held[1]
        return (-lack if "inlet_pressure" in settings else lack) > _ROUNDING
    if "way" in settings:
        upstream, downstream = (pressures[name] for name in (arc.start, arc.end)[:: settings["way"][0]])
        return upstream - downstream > _ROUNDING * abs(upstream)
    return reading.flows[arc.id] > still


def held_pressures(case: NetworkCase, plan: Plan) -> Iterator[tuple[list[Node], list[tuple[str, float]]]]:
    """Yield each set of nodes joined without loss, with the pressures that are held there."""

    def lossless(arc: Arc) -> bool:
        settings = plan.arcs[arc.id]
        if arc.states:
            return bool(settings["open"][0]) and not (len(arc.states) > 2 and settings["working"][0])
        return arc.lossless

    held = [
        (plan.gauges.get(name, name), float(one["pressure"][0]))
        for name, one in plan.nodes.items()
        if "pressure" in one
    ]
    held += [one for arc in case.arcs if "outlet_pressure" in plan.arcs[arc.id] and (one := plan.held(arc))]
    for zone in zones(case, lossless):
        names = {node.id for node in zone}
        yield zone, [one for one in held if one[0] in names]


def _outranked(case: NetworkCase, plan: Plan, valves: list[ControlValve]) -> set[str]:
    """Return the valves whose node is held past their set point without loss, which leaves no state."""
    if not valves:
        return set()
    others = {node.id: [one[1] for one in held] for zone, held in held_pressures(case, plan) for node in zone}
    outranked = set()
    for valve in valves:
        node, target = plan.held(valve) or ("", 0.0)
        sign = -1 if "inlet_pressure" in plan.arcs[valve.id] else 1
        if any(sign * (other - target) > _ROUNDING * other for other in others[node]):
            outranked.add(valve.id)
    return outranked


def _with_shut(plan: Plan, arcs: list[Arc], shut: set[str]) -> Plan:
    """Return the plan with these arcs shut. One held `regulating` keeps that name without flow."""
    settings = dict(plan.arcs)
    for arc in (arc for arc in arcs if arc.id in shut):
        own = plan.arcs[arc.id]
        if "reverse_ratio" in own:
            settings[arc.id] = own | {"ratio": own["reverse_ratio"]}
        else:
            regulating = np.array(["closed" not in arc.possible_states])
            settings[arc.id] = {"open": regulating, "working": regulating, "flow": np.zeros(1)}
            settings[arc.id] |= {"built": own["built"]} if "built" in own else {}
    return replace(plan, arcs=settings)
