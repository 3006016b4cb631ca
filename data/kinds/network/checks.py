"""The checks that span the sections of a network case."""

from __future__ import annotations

from typing import TYPE_CHECKING

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import Arc, graph_of
from linepack.data.kinds.network.gases import check_gases
from linepack.data.kinds.network.meters import Side, check_meters
from linepack.data.machinery.machines import check_ambient, check_units
from linepack.data.schema.case import require_known, require_unique

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase


def check_network(case: NetworkCase) -> None:
    """Raise a `FieldError` where the nodes, arcs, machines, heat and controls do not fit together."""
    _check_ids(case)
    _check_ranges(case)
    check_meters(case)
    check_gases(case)
    _check_machines(case)
    _check_heat(case)
    _check_connections(case)
    for group in case.switching:
        group.check(case.arc_by_id)
    case.controls.check(case.node_by_id, case.arc_by_id)
    case.controls.check_meters(case.listed_meters)


def check_objective(case: NetworkCase) -> None:
    """Raise a `FieldError` if the case lacks the flows or the prices that its objective is made of."""
    if case.objective == "throughput" and not case.open_demands:
        raise FieldError(
            "objective", 'throughput is the sum of the demands that are a range or "free", and none is'
        )
    if case.objective == "injection" and not case.injections:
        cause = 'injection is the sum of the supplies of named gases that are a range or "free", and none is'
        raise FieldError("objective", cause)
    if case.objective == "line_pack" and not case.pipes:
        raise FieldError("objective", "line_pack is the gas in the pipes, and there are none")
    if case.objective == "profit" and all(meter.price is None for meter in case.meters):
        raise FieldError("objective", "profit needs a price on a supply or a demand, and none has one")
    if case.objective in ("money", "profit", "cost"):
        own = {one.id for one in case.stations if one.electricity_price is not None}
        used = {energy for arc in case.arcs if arc.id not in own for energy in arc.energies(case.drivers)}
        case.prices.require(
            case.objective,
            fuel=case.energies[0] and not case.buys_fuel_at_nodes,
            electricity=bool(used & {"electricity", "fans"}),
        )


def refuse_steady_only(case: NetworkCase) -> None:
    """Refuse what has no meaning in a case with a `[time]` section."""
    paths = [f"{one.path}.build_cost" for one in case.candidates.values()]
    paths += [path for arc in case.arcs if (path := arc.steady_only)]
    paths += ["max_co2"] * (case.max_co2 is not None)
    paths += [name for name in ("gases", "receipts", "deliveries", "scenarios") if getattr(case, name)]
    for path in paths + ["objective"] * (case.objective not in ("fuel", "power", "money")):
        raise FieldError(path, "this is for a steady network, and the case has a [time] section")


def _check_ids(case: NetworkCase) -> None:
    require_unique("nodes", (node.id for node in case.nodes))
    require_unique("switching", (group.id for group in case.switching))
    if not case.arcs and not any(node.two_way for node in case.nodes) and not case.listed_meters:
        raise FieldError("pipes", "missing; a network needs at least one pipe or other arc")
    seen: dict[str, Arc] = {}
    for arc in case.arcs:
        if seen.setdefault(arc.id, arc) is not arc:
            other = seen[arc.id].element.replace("_", " ")
            raise FieldError(arc.path, f"the id '{arc.id}' is used twice: a {other} has it already")
        require_known(f"{arc.path}.from", arc.start, case.node_by_id, "node")
        require_known(f"{arc.path}.to", arc.end, case.node_by_id, "node")
        if arc.start == arc.end:
            raise FieldError(f"{arc.path}.to", f"it starts and ends at the node '{arc.end}'")


def _check_ranges(case: NetworkCase) -> None:
    for node in case.nodes:
        low, high = case.exchange_limits(node)
        if low > high:
            raise FieldError(f"nodes.{node.id}.{'supply' if node.supply else 'demand'}", "min is above max")
    for arc in case.arcs:
        low, high = case.flow_limits(arc, built=True)
        if low > high:
            raise FieldError(f"{arc.path}.max_flow", "it is below the least flow that this element allows")
    for pipe in case.pipes:
        if (rise := abs(case.rise(pipe))) > pipe.length * (1 + 1e-9):
            raise FieldError(
                f"{pipe.path}.length",
                f"{pipe.length.written()} is less than the {pipe.length.written(rise)} between the "
                f"heights of '{pipe.start}' and '{pipe.end}'",
            )


def _check_machines(case: NetworkCase) -> None:
    for station in case.stations:
        check_units(f"{station.path}.units", station.units, case.compressors, case.drivers)
        if control := case.controls.arcs.get(station.id):
            field = f"controls.arcs.{station.id}.load_steps"
            station.check_load_steps(field, control.load_steps, case.compressors)
    for station in case.stations:
        field = f"{station.path if station.ambient_temperature else 'heat'}.ambient_temperature"
        check_ambient(field, case.ambient_temperature(station), case.drivers_at(station))


def _check_heat(case: NetworkCase) -> None:
    for node in case.nodes:
        case.heat.check_within_limits(f"nodes.{node.id}.temperature", node.temperature)
        if node.min_temperature is not None:
            case.heat.require_temperatures(f"nodes.{node.id}.min_temperature")
            case.heat.check_within_limits(f"nodes.{node.id}.min_temperature", node.min_temperature)
    for arc in case.arcs:
        arc.check_heat(case.heat)


def _check_connections(case: NetworkCase) -> None:
    """Require a supply in each part of the network that must take gas, and the other way round."""
    import networkx as nx

    graph = graph_of(case.node_by_id, case.arcs)
    part_of = {name: number for number, part in enumerate(nx.connected_components(graph)) for name in part}
    sides: tuple[tuple[Side, Side], ...] = ("demand", "supply"), ("supply", "demand")
    for own, other in sides:
        served = {part_of[meter.node] for meter in case.meters if meter.may(other)}
        for meter in case.meters:
            if meter.variable == own and meter.resting > 0 and part_of[meter.node] not in served:
                raise FieldError(
                    f"{meter.path}.{own}", f"the node '{meter.node}' is not connected to any {other}"
                )
