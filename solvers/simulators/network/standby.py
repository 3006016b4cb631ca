"""Which regulators shut, because something else holds their outlet above their set point."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, ControlValve, Resistor, ShortPipe, Switch
from linepack.data.kinds.network.nodes import Node
from linepack.solvers.simulators.network.operation import zones
from linepack.solvers.simulators.network.plan import Plan

_ROUNDING = 1e-7  # of a set point, or of the greatest flow


class Reading(NamedTuple):
    """Of a steady state or a step in time. Unless it converged, it is of the last iterate."""

    converged: bool
    flows: Mapping[str, float]  # by arc
    pressures: Mapping[str, float]  # by node


def settle_regulators(
    case: NetworkCase, plan: Plan, attempt: Callable[[Plan], Reading], before: Plan | None = None
) -> Plan:
    """Shut those that would pass gas backward, and open them where the pressure then falls too far.

    It begins with those shut that were so `before`. The last attempt is at the plan returned. Where no
    choice is consistent, that plan shuts only those that cannot be open at all.
    """
    valves = [valve for valve in case.control_valves if "outlet_pressure" in plan.arcs[valve.id]]
    targets = {valve.id: float(plan.arcs[valve.id]["outlet_pressure"][0]) for valve in valves}
    outranked = _outranked(case, plan, valves)
    tried = [outranked | {name for name in targets if before and "flow" in before.arcs[name]}]
    while True:
        shut = tried[-1]
        settled = _with_shut(plan, valves, shut)
        converged, flows, pressures = attempt(settled)
        still = _ROUNDING * max(1e-3, *map(abs, flows.values()))
        backward = {name for name in targets.keys() - shut if flows[name] < -still}
        low = {one.id for one in valves if pressures[one.end] < (1 - _ROUNDING) * targets[one.id]}
        wanted = (shut - low if converged else shut) | backward
        if wanted == shut and (converged or shut == outranked):
            return settled
        if wanted in tried:
            wanted = outranked
        if wanted in tried or len(tried) > 2 * len(valves) + 2:
            settled = _with_shut(plan, valves, outranked)
            attempt(settled)
            return settled
        tried.append(wanted)


def held_pressures(case: NetworkCase, plan: Plan) -> Iterator[tuple[list[Node], list[tuple[str, float]]]]:
    """Each set of nodes that are joined without loss, with the pressures that are held there, by node."""

    def lossless(arc: Arc) -> bool:
        settings = plan.arcs[arc.id]
        if isinstance(arc, Switch):
            return bool(settings["open"][0]) and not (len(arc.states) > 2 and settings["working"][0])
        return isinstance(arc, ShortPipe) or (isinstance(arc, Resistor) and not arc.fixed and not arc.drag)

    given = [(plan.gauges.get(name, name), one.get("pressure")) for name, one in plan.nodes.items()]
    given += [(arc.end, plan.arcs[arc.id].get("outlet_pressure")) for arc in case.arcs]
    held = [(name, float(pressure[0])) for name, pressure in given if pressure is not None]
    for zone in zones(case, lossless):
        names = {node.id for node in zone}
        yield zone, [one for one in held if one[0] in names]


def _outranked(case: NetworkCase, plan: Plan, valves: list[ControlValve]) -> set[str]:
    """Those joined without loss to a higher set point. With both held, there would be no state at all."""
    if not valves:
        return set()
    highest = {
        node.id: max(pressure for _, pressure in held)
        for zone, held in held_pressures(case, plan)
        if held
        for node in zone
    }
    return {
        valve.id
        for valve in valves
        if plan.arcs[valve.id]["outlet_pressure"][0] < (1 - _ROUNDING) * highest[valve.end]
    }


def _with_shut(plan: Plan, valves: list[ControlValve], shut: set[str]) -> Plan:
    """One that the case holds in the state `regulating` keeps that name, and passes nothing."""
    arcs = dict(plan.arcs)
    for valve in valves:
        if valve.id in shut:
            regulating = np.array(["closed" not in valve.possible_states])
            arcs[valve.id] = {"open": regulating, "working": regulating, "flow": np.zeros(1)}
    return replace(plan, arcs=arcs)
