"""What ends a simulation: the limit that a step runs into, or controls that contradict each other."""

from collections.abc import Mapping
from typing import NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe
from linepack.models.variables import is_on, value
from linepack.solvers.simulation.physics.network.operation import zones
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.physics.network.standby import held_pressures
from linepack.solvers.simulation.transient.equations import StepOutcome
from linepack.solvers.simulation.transient.stepper import Stepper

_COLLAPSED = 0.5  # of the pressure a step before
_SURGE = -1e-4  # a unit that a schedule puts on its surge line has not crossed it
_OVERLOADED = 2.0  # of the rated power, where a driver's curves have lost their meaning
_ROUNDING = 1e-7


class Running(NamedTuple):
    margin: float  # to surge
    name: str
    load: float  # of its driver, or 0 if that has no rating


def _running(stepper: Stepper) -> list[Running]:
    """Return the running units, the nearest to surge first."""
    return sorted(
        Running(
            round(value(unit.compressor.surge_margin), 8),
            f"{station.id}.{name}",
            value(unit.driver.load) if hasattr(unit.driver, "load") else 0.0,
        )
        for station in stepper.case.stations
        for stage in stepper.network.arc[station.id].stage.values()
        for name, unit in stage.unit.items()
        if is_on(unit.on)
    )


def surging(stepper: Stepper) -> Running | None:
    return next((unit for unit in _running(stepper) if unit.margin < _SURGE), None)


def contradiction(moment: NetworkCase, plan: Plan) -> str | None:
    """Return why no state can meet these controls, if the layout alone shows it."""
    piped = {name for arc in moment.arcs if isinstance(arc, Pipe) for name in (arc.start, arc.end)}
    for zone in zones(moment, lambda arc: "open" not in plan.arcs[arc.id] or plan.arcs[arc.id]["open"][0]):
        if any(node.id in piped or "pressure" in plan.nodes[node.id] for node in zone):
            continue
        flows = {node.id: plan.nodes[node.id]["flow"][0] * (1 if node.supply else -1) for node in zone}
        for meter in (meter for node in zone for meter in moment.listed_at(node)):
            flows[meter.node] += plan.nodes[meter.node].get(meter.path, [0.0])[0]
        if abs(surplus := sum(flows.values())) > _ROUNDING:
            name = max(flows, key=lambda name: flows[name] * surplus)
            kind = "supply" if surplus > 0 else "demand"
            return f"closed elements cut the {kind} at the node '{name}' off from every pipe"
    giving_way = {plan.held(valve) for valve in moment.control_valves}
    for _, held in held_pressures(moment, plan):
        if firm := [one for one in held if one not in giving_way]:
            low, high = min(firm, key=lambda one: one[1]), max(held, key=lambda one: one[1])
            if low[1] < (1 - _ROUNDING) * high[1]:
                return (
                    f"the pressures held at the nodes '{low[0]}' and '{high[0]}' are at odds: "
                    "nothing between them takes up the difference"
                )
    return None


def diagnosis(stepper: Stepper, outcome: StepOutcome, before: Mapping[str, float]) -> str:
    """Return why a step failed, judged by its last iterate. `before` are the nodes' pressures."""
    network, block = stepper.network, stepper.culprit(outcome)
    while block.parent_block() not in (network, stepper.model):
        block = block.parent_block()
    element, name = block.parent_component().local_name.replace("_", " "), block.index()
    kept, node = min(
        (value(network.node[node.id].pressure) / before.get(node.id, node.pressure_limits[0]), node.id)
        for node in stepper.case.nodes
    )
    if kept < _COLLAPSED and not outcome.converged:
        return f"the node '{node}': its pressure collapses, as the gas cannot get there fast enough"
    for margin, unit, load in _running(stepper):
        if margin < _SURGE:
            return f"the unit '{unit}': at its speed no flow gives the head needed, so it would surge"
        if element == "station" and unit.startswith(f"{name}."):
            if load > _OVERLOADED:
                return f"the unit '{unit}': these controls ask far more power than its driver has"
            return f"the unit '{unit}': its map has no point at its speed between these pressures"
    return f"the {element} '{name}': no state near the last one meets its equations and the controls"
