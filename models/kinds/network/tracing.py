"""Where each of a case's gases can get to, from its limits as they stand."""

import math
from collections.abc import Iterator

import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Station
from linepack.data.kinds.network.gases import DEFAULT
from linepack.data.schema.gas import Gas
from linepack.models.drivers import add_driver
from linepack.models.kinds.network.blend_ranges import Range, bounds_in
from linepack.models.kinds.network.limits import arc_flows, as_edited
from linepack.models.kinds.network.pools import Link, Pools, find_pools
from linepack.models.laws import Laws
from linepack.models.site import Site
from linepack.models.standing import AS_BUILT, clipped, hull, standing
from linepack.models.variables import Limits, variable

_ROOM = 1.05  # a derived bound is never to bind
_ENDLESS_POWER = 1e12  # W; a driver without a rating gives whatever it is asked for
_MIXING = {"gas_balance", "blend", "carrying", "offtake_law"}  # the propagation rests on these, and the next
_BALANCES = {"mass_balance", "flow_split", "flow_balance", "delivery", "series_flow"}


def trace_gases(case: NetworkCase, laws: Laws) -> Pools:
    """Return the pools. Their links are the arcs by their ids, and the meters."""
    paths = [*standing().edits, *standing().lost]
    changed = {step for path in paths for step in path[::2]}
    limits = {
        node.id: [
            one
            for one in case.quality_limits(node)
            if not any(standing().imbalance(("node", node.id, one.key)))
        ]
        for node in case.nodes
    }
    balanced = (
        not laws.elements and changed.isdisjoint(_MIXING) and _BALANCES.isdisjoint(path[-2] for path in paths)
    )
    links = list(_links(case, laws, is_rated=changed.isdisjoint({"station", "heater"})))
    return find_pools(list(case.node_by_id), links, limits, case.mixing.properties, balanced=balanced)


def gases_in(case: NetworkCase, pools: Pools) -> list[Gas]:
    """Return gases whose limits hold every blend: the pools', and what an arc between two may carry."""
    bounds = {head: bounds_in(pools.boxes[head]) for head in set(pools.heads.values())}
    turning = (arc for arc in case.arcs if pools.flows[arc.id].low < 0 < pools.flows[arc.id].high)
    ends = {(pools.heads[arc.start], pools.heads[arc.end]) for arc in turning} | {
        (one, one) for one in bounds
    }
    boxes = ([hull(*pair) for pair in zip(bounds[start], bounds[end], strict=True)] for start, end in ends)
    return [case.gas.blended([low for low, _ in box], box) for box in boxes]


def traced_limits(arc: Arc, limits: Limits, pools: Pools) -> Limits:
    """Return an arc's limits on flow, less the directions and the flows that the pools rule out."""
    flow, fuel = pools.flows[arc.id], pools.flows.get((arc.id, "fuel"), Range(0.0, 0.0))
    low, high = _ROOM * min(flow.low, 0.0), _ROOM * (max(flow.high, 0.0) + fuel.high)
    if low == high and pools.heads[arc.start] == pools.heads[arc.end]:
        return limits  # a dead end; the balances empty it, which local solvers prefer
    return clipped((low, high), limits)


def _links(case: NetworkCase, laws: Laws, *, is_rated: bool) -> Iterator[Link]:
    places = {name: place for place, name in enumerate((DEFAULT, *case.gases))}
    for meter in case.meters:
        low, high = as_edited(meter).limits
        if meter.sign > 0:
            yield Link(meter, places[meter.gas], meter.node, Range(low, high))
        elif meter.measure == "mass":
            yield Link(meter, meter.node, None, Range(low, high))
        else:
            yield Link(meter, meter.node, None, Range(0.0, math.inf), (meter.measure, (max(low, 0.0), high)))
    for arc in case.arcs:
        low, high = arc_flows(case, arc)
        if arc.possible_states == ("closed",) and standing() is AS_BUILT:
            low = high = 0.0
        if arc.takes_fuel and case.withdraw_fuel:  # its link carries what is left after the fuel
            most = _greatest_fuel(case, arc, laws) if is_rated else math.inf
            yield Link((arc.id, "fuel"), arc.start, None, Range(0.0, math.inf), ("lower", (0.0, most)))
            low = min(low, 0.0)
        yield Link(arc.id, arc.start, arc.end, Range(low, high))


def _greatest_fuel(case: NetworkCase, arc: Arc, laws: Laws) -> float:
    """Return the most that an arc burns, in kg/s of the default gas."""
    if not isinstance(arc, Station):
        return arc.greatest_fuel(case.gas) or math.inf
    total, drivers, ambient = 0.0, case.drivers_at(arc), case.ambient_temperature(arc)
    unused = dict.fromkeys(("head", "specific_volume", "compressibility", "suction_temperature"))
    for unit in (unit for stage in arc.stages for unit in stage):
        if unit.driver in laws.drivers or unit.compressor in laws.compressors:
            return math.inf
        # The station is not built yet, so its driver is built apart, for its bound on fuel.
        compressor, bench = case.compressors[unit.compressor], pyo.ConcreteModel()
        with AS_BUILT.in_force():
            bench.power = variable((0, _ENDLESS_POWER), "Shaft power [W]")
            bench.speed = variable((compressor.min_speed, compressor.max_speed), "Shaft speed [rpm]")
            bench.driver = pyo.Block()
            site = Site(
                gas=case.gas, ambient_temperature=ambient, power=bench.power, speed=bench.speed, **unused
            )
            add_driver(bench.driver, drivers[unit.driver], site)
        total += bench.driver.fuel.ub
    return total
