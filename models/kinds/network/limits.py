"""Ranges that hold every steady state of a network, from its limits as they stand."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import networkx as nx

from linepack.data.errors import InputError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc
from linepack.data.kinds.network.meters import Meter
from linepack.data.kinds.network.nodes import Node
from linepack.data.measures.conversion import ATMOSPHERE
from linepack.data.physics.correlations import GRAVITY
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import compressibility_limits
from linepack.models.standing import AS_BUILT, UNLIMITED, clipped, hull, standing
from linepack.models.variables import Limits

_ROOM = 2.0  # for fuel, and so that a small edit leaves the ranges as they are
_FAR = 10.0  # a factor on the case's flows, for a limit that stands in for none
_FUEL_SHARE = 0.03  # of a unit's greatest flow; more than any driver burns
_PRESSURES = {"pressure": 1, "squared_pressure": 2}  # a node's variable, and its exponent


def written_pressure_range(case: NetworkCase) -> Limits:
    """Return the range of the pressure limits that the case writes, whatever the edits."""
    lows, highs = zip(*(node.pressure_limits for node in case.nodes), strict=True)
    defaults = case.node_defaults
    return float(min(*lows, defaults.min_pressure or math.inf)), float(
        max(*highs, defaults.max_pressure or 0)
    )


def pressure_range(case: NetworkCase) -> Limits:
    """Return the range of every node's pressure. Where an edit removed a limit, one far off stands in."""
    written = written_pressure_range(case)
    far, ranges = (min(written[0], ATMOSPHERE) / _FAR, _ROOM * written[1]), [written]
    for node in case.nodes if standing().edits else ():
        ends = node_pressures(node)
        endless = [side for side in (0, 1) if not 0 < ends[side] < math.inf]
        standing().assumed.update((("node", node.id, name), side) for name in _PRESSURES for side in endless)
        ranges.append((far[0] if 0 in endless else ends[0], far[1] if 1 in endless else ends[1]))
    return hull(*ranges, standing().pressures or written)


def node_pressures(node: Node) -> Limits:
    """Return a node's pressure limits, widened by any edit."""
    ranges = []
    for name, exponent in _PRESSURES.items():
        written, freed = (
            (a**exponent, b**exponent) for a, b in (node.pressure_limits, limits_once_free(node))
        )
        if (now := standing().limits(("node", node.id, name), written, freed)) != written:
            ranges.append((max(now[0], 0) ** (1 / exponent), now[1] ** (1 / exponent)))
    return hull(node.pressure_limits, *ranges)


def limits_once_free(node: Node) -> Limits:
    """Return the limits that the node would have without its `pressure`."""
    return float(node.min_pressure or min(ATMOSPHERE, node.pressure_limits[0])), float(
        node.max_pressure or math.inf
    )


def temperature_range(case: NetworkCase) -> Limits:
    heat = case.heat
    if heat.isothermal:
        return heat.ground, heat.ground
    low, high = float(heat.min_temperature), float(heat.max_temperature)
    for node in case.nodes if standing().edits else ():
        for name in ("temperature", "supply_temperature"):
            low, high = clipped(standing().limits(("node", node.id, name), (low, high)), (1, _FAR * high))
    if case.cooling_of(case.gas) or standing().lost:
        return low, high
    # Without expansion, gas can only mix, tend to the soil or the air, or be warmed by an arc.
    sources = [heat.ground]
    for node in (node for node in case.nodes if node.supply):
        given = (case.supply_temperature(node),) * 2
        sources += standing().limits(("node", node.id, "supply_temperature"), given, (low, high))
    sources += [float(heat.gas_temperature) for meter in case.listed_meters if meter.may("supply")]
    reached = (one for arc in case.arcs for one in arc.temperatures(heat))
    sources += [high if one == heat.max_temperature else one for one in reached]
    # Gas often sits at one of these exactly, and local solvers do better with room around it.
    return max(low, min(sources) - 1), min(high, max(sources) + 1)


def steady_flow_limits(
    case: NetworkCase, gases: Sequence[Gas], pressures: Limits, temperatures: Limits
) -> tuple[float, dict[str, Limits]]:
    """Return the greatest flow anywhere, and each arc's limits.

    Gas runs from supplies to demands, or round a loop that a compressor drives. Across a bridge, whose
    removal cuts the network in two, it cannot run out of a side that has no supply.
    """
    least_z, greatest_z = hull(*(compressibility_limits(gas, pressures, temperatures) for gas in gases))
    least_volume = least_z * case.gas.specific_gas_constant * temperatures[0] / pressures[1]
    directions = dict(_bridge_directions(case))
    capacities = {
        station.id: sum(case.compressors[unit.compressor].greatest_volume_flow for unit in station.machines)
        * standing().flow_growth
        / least_volume
        for station in case.stations
    }
    fuel = _FUEL_SHARE * sum(capacities.values())
    fuel += sum(arc.greatest_fuel(case.gas) for arc in case.arcs)
    fuel /= case.contents("lower")[0]
    with AS_BUILT.in_force():
        delivered = _throughput(case, pressures[1], least_volume, math.inf)
    through = max(_ROOM * delivered, delivered + fuel) or 1.0
    if standing() is not AS_BUILT:
        delivered = _throughput(case, pressures[1], least_volume, _FAR * through)
        through = through if delivered + fuel <= through else max(_ROOM * delivered, delivered + fuel)
    circling = sum(capacity for name, capacity in capacities.items() if name not in directions)
    if case.boosters:  # what circles through no pipe changes nothing
        piped = sum(_capacity(pipe, case.rise(pipe), pressures[1], least_volume) for pipe in case.pipes)
        driven = (arc_flows(case, one) for one in case.boosters if one.id not in directions)
        circling += min(sum(max(-low, high) for low, high in driven), piped)
    # Where Z T varies, gas also turns over in a hilly loop. One of its pipes has more buoyancy than friction.
    spread = 1 - least_z * temperatures[0] / (greatest_z * temperatures[1])
    for pipe in case.pipes:
        if pipe.id not in directions and (rise := case.rise(pipe)):
            buoyancy = 2 * GRAVITY * abs(rise) * spread / (pressures[1] * least_volume)
            circling += _capacity(pipe, rise, pressures[1], least_volume) * math.sqrt(buoyancy)
    limits = {}
    for arc in case.arcs:
        # An open bypass may carry any flow round a loop of no resistance; more than this changes nothing.
        most = through if arc.id in directions else through + circling
        if case.boosters:
            most = min(most, _capacity(arc, case.rise(arc), pressures[1], least_volume))
        forward, backward = directions.get(arc.id, (True, True))
        if not (forward or backward):  # a dead end; the balances empty it, which local solvers prefer
            forward = backward = True
        limits[arc.id] = clipped((-most * backward, most * forward), arc_flows(case, arc))
    least = [case.exchange_limits(node)[0] for node in case.nodes] + [
        one.resting for one in case.listed_meters
    ]
    return max(through, *least), limits


def arc_flows(case: NetworkCase, arc: Arc) -> Limits:
    """Return an arc's flow limits, widened by any edit."""
    return standing().limits((arc.element, arc.id, "mass_flow"), case.flow_limits(arc))


def as_edited(meter: Meter) -> Meter:
    """Return the meter with its limits widened by any edit, and down to zero where they may give way."""
    freed = UNLIMITED if meter.element == "storage" else (0.0, math.inf)
    low, high = standing().limits((meter.element, meter.id, meter.variable), meter.limits, freed)
    return meter._replace(limits=(min(low, 0.0) if standing().gives_way else low, high))


def _exchanged(case: NetworkCase, node: Node) -> tuple[float, float]:
    """Return the most that a node gives and takes. An edit to its balance may add to either."""
    meters = [as_edited(meter) for meter in case.meters_at[node.id]]
    takes = sum(one.most("demand") / case.contents(one.measure)[0] for one in meters)
    made, lost = standing().imbalance(("node", node.id, "mass_balance"))
    return sum(one.most("supply") for one in meters) - made, takes + lost


def _throughput(case: NetworkCase, pressure: float, least_volume: float, stand_in: float) -> float:
    exchanged = {node.id: _exchanged(case, node) for node in case.nodes}
    total = min(map(sum, zip(*exchanged.values(), strict=True)))
    if total < stand_in:
        return float(total)
    graph: nx.DiGraph[object] = nx.DiGraph()
    capacities: defaultdict[tuple[object, object], float] = defaultdict(float)
    for arc in case.arcs:
        low, high = arc_flows(case, arc)
        if arc.built is False and not standing().limits((arc.element, arc.id, "built"), (0, 0), (0, 1))[1]:
            continue
        most = _capacity(arc, case.rise(arc), pressure, least_volume)
        capacities[arc.start, arc.end] += max(min(high, most), 0)
        capacities[arc.end, arc.start] += max(min(-low, most), 0)
    leaving: defaultdict[object, float] = defaultdict(float)
    arriving: defaultdict[object, float] = defaultdict(float)
    for (start, end), most in capacities.items():
        leaving[start] += most
        arriving[end] += most
    for name, (gives, takes) in exchanged.items():
        # What it gives or takes passes its arcs, so it cannot feed itself without end.
        capacities[0, name], capacities[name, 1] = min(gives, leaving[name]), min(takes, arriving[name])
    graph.add_edges_from(
        (*ends, {"capacity": most} if most < math.inf else {}) for ends, most in capacities.items()
    )
    for name in (name for name in exchanged if capacities[0, name] == capacities[name, 1] == math.inf):
        others = graph.copy()  # what it gives must reach another node's demand
        others.remove_edge(name, 1)
        with suppress(nx.NetworkXUnbounded):
            graph.add_edge(0, name, capacity=nx.maximum_flow_value(others, name, 1))
    # But in a market, or beside a single flow, a node's supply meets its own demand through no arc.
    meeting = (node for node in case.nodes if (node.two_way and node.has_one_flow) or case.listed_at(node))
    own = (min(*exchanged[node.id], stand_in) for node in meeting)
    try:
        return float(nx.maximum_flow_value(graph, 0, 1)) + sum(own)
    except nx.NetworkXUnbounded:
        if stand_in < math.inf:
            standing().assumed.update(
                ((arc.element, arc.id, "mass_flow"), side) for arc in case.arcs for side in (0, 1)
            )
            return stand_in
        path = next(meter.path for meter in case.meters if meter.most("supply") == math.inf)
        raise InputError(
            f"{case._source}: {path}.supply: no pipe limits the flow from the supplies to the demands; "
            "give them a max"
        ) from None


def _capacity(arc: Arc, rise: float, pressure: float, least_volume: float) -> float:
    """Return the arc's greatest flow, or more where an edit has changed the law behind that."""
    most = arc.greatest_flow(pressure, least_volume, rise)
    if arc.flow_law and most < math.inf and any(standing().imbalance((arc.element, arc.id, arc.flow_law))):
        return max(most, *map(abs, standing().range_by((arc.element, arc.id, "mass_flow"), arc.flow_law)))
    return most


def _bridge_directions(case: NetworkCase) -> Iterator[tuple[str, tuple[bool, bool]]]:
    """Yield each bridge, with whether gas may cross it forward and backward."""
    between: dict[frozenset[str], list[Arc]] = {}
    for arc in case.arcs:
        between.setdefault(frozenset((arc.start, arc.end)), []).append(arc)
    graph: nx.Graph[str] = nx.Graph((arc.start, arc.end) for arc in case.arcs)
    bridges = {frozenset(ends) for ends in nx.bridges(graph) if len(between[frozenset(ends)]) == 1}

    # Count what gives and takes gas in the subtree under each node of a spanning forest.
    counts = {}
    for node in case.nodes:
        gives, takes = _exchanged(case, node)
        counts[node.id] = Counter(
            gives=int(case.may(node, "supply") or bool(gives)),
            takes=int(case.may(node, "demand") or bool(takes)),
        )
    for arc in case.arcs:
        counts[arc.start]["takes"] += arc.takes_fuel and case.withdraw_fuel
    for part in nx.connected_components(graph):
        root = min(part)
        edges = list(nx.dfs_edges(graph, root))
        for parent, child in reversed(edges):
            counts[parent].update(counts[child])
        for parent, child in edges:
            if (ends := frozenset((parent, child))) in bridges:
                (arc,) = between[ends]
                sides = counts[child], counts[root] - counts[child]
                start, end = sides if arc.start == child else sides[::-1]
                forward = start["gives"] > 0 and (end["takes"] > 0 or arc.takes_fuel)
                yield arc.id, (forward, end["gives"] > 0 and start["takes"] > 0)
