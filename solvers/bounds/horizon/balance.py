"""The balance of work: each mass balance, multiplied by the level at its node or cell.

A flux is a flow times a level. Friction destroys flux, pipes store it, and only stations make it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from linepack.data.kinds.network.arcs import Arc, Pipe, Station
from linepack.models.kinds.network.meters import flow_of
from linepack.models.kinds.network.transient.horizon import transient_setting
from linepack.models.variables import Block
from linepack.solvers.bounds.horizon.levels import Levels
from linepack.solvers.bounds.horizon.pipes import PipeRows
from linepack.solvers.bounds.horizon.relaxation import ONE, Form, ScheduleRelaxation, combined
from linepack.solvers.bounds.horizon.spots import Spot, Spots, Stream, span
from linepack.solvers.bounds.horizon.stations import StationRows
from linepack.solvers.bounds.horizon.units import Units

_PASSIVE = "valve", "control_valve", "short_pipe", "resistor", "cooler"  # gas runs only downhill in level


def add_balance(linear: ScheduleRelaxation, in_time: Callable[[], object]) -> bool:
    """Add an isothermal network whose laws are its case's, or return False if the time ran out first."""
    model, case = linear.problem.model, linear.problem.model.case
    spots, units = Spots(linear, _levels(linear)), Units(linear, in_time)
    nodes = {
        node.id: spots.over_time({t: at.node[node.id].pressure for t, at in model.at.items()})
        for node in case.nodes
    }
    trickle = _trickle(model)
    arriving: dict[tuple[float, str], list[Stream]] = defaultdict(list)
    for arc in case.arcs:
        if not in_time():
            return False
        ends = nodes[arc.start], nodes[arc.end]
        if isinstance(arc, Pipe):
            streams = PipeRows(spots, arc, ends, trickle).add()
        elif isinstance(arc, Station):
            streams = StationRows(spots, arc, ends, units).add()
        else:
            streams = _passage(spots, arc, ends)
        for stream in streams:
            arriving[stream.time, stream.node].append(stream)
    for (t, name), own in arriving.items():
        meters = [(meter.sign, flow_of(model.at[t], meter)) for meter in case.meters_at[name]]
        flow = combined((sign, linear.of(variable)) for sign, variable in meters)
        usual = sum(sign * linear.usual(variable) for sign, variable in meters)
        _balance_node(linear, [*own, spots.stream(name, t, nodes[name][t], flow, usual)])
    return True


def _levels(linear: ScheduleRelaxation) -> Levels:
    model, case = linear.problem.model, linear.problem.model.case
    pressures = [node.pressure for at in model.at.values() for node in at.node.values()]
    pressures += [one for pipe in model.pipe.values() for one in pipe.pressure.values()]
    middling = float(np.median([linear.usual(pressure) for pressure in pressures]))
    stages = [
        one for at in model.at.values() for spec in case.stations for one in at.arc[spec.id].stage.values()
    ]
    low, high = span(map(linear.limits, [*pressures, *(stage.suction_pressure for stage in stages)]))
    if not 0 < low <= high < 1e10:
        raise ArithmeticError("a pressure has no limit")
    return Levels(case.gas, float(case.heat.ground), (low * 0.99, high * 1.01), middling)


def _trickle(model: Block) -> float:
    """Return a flow that is no less than the one by which the pipes' laws round their corners."""
    setting = transient_setting(model.case, [at.case for at in model.at.values()], model.laws)
    flows = (flow for pipe in model.pipe.values() for flow in pipe.flow.values())
    widest = max((abs(end or 0) for flow in flows for end in flow.bounds), default=0.0)
    return setting.trickle * max(widest / setting.greatest_flow, 1.0)  # an edit may have widened the flows


def _passage(spots: Spots, spec: Arc, ends: tuple[dict[float, Spot], dict[float, Spot]]) -> Iterator[Stream]:
    """Add an arc that makes no flux, and yield what arrives at its two nodes."""
    if spec.element not in _PASSIVE:
        raise ArithmeticError(f"the proof does not cover the {spec.element.replace('_', ' ')} '{spec.id}'")
    linear = spots.linear
    for t, at in linear.problem.model.at.items():
        flow, usual = linear.of(at.arc[spec.id].mass_flow), linear.usual(at.arc[spec.id].mass_flow)
        taken = spots.stream(spec.start, t, ends[0][t], combined([(-1.0, flow)]), -usual)
        given = spots.stream(spec.end, t, ends[1][t], flow, usual)
        linear.require([(-1.0, taken.flux), (-1.0, given.flux)], 0.0, 0.0 if spec.lossless else np.inf)
        if spec.lossless:
            spots.tie(ends[0][t], ends[1][t].level, ends[1][t].squared)
        if not given.spread:
            yield from (taken, given)
            continue
        squared = linear.column(0.0, max(end**2 for end in linear.range_of(flow)))
        linear.require([(1.0, given.squared), (-1.0, squared)], 0.0)
        linear.require([(1.0, _straying(given._replace(squared=squared), usual))], 0.0)
        spread = min(given.spread, 0.2 * abs(usual) + 0.005 * given.spread)
        yield from (one._replace(squared=squared, spread=spread, is_led=True) for one in (taken, given))


def _balance_node(linear: ScheduleRelaxation, streams: Sequence[Stream]) -> None:
    """Balance the fluxes, and let no flow stray further than the others do together (Cauchy and Schwarz).

    Otherwise a station could run at full load for a share of the hour, while its pipes carry an even flow.
    """
    linear.require([(1.0, stream.flux) for stream in streams], 0.0, 0.0)
    for led in (stream for stream in streams if stream.is_led and stream.time):
        others = [stream for stream in streams if stream is not led]
        total = sum(stream.spread for stream in others)
        allowed = [(total / one.spread, _straying(one, one.usual)) for one in others if one.spread]
        linear.require([*allowed, (-1.0, _straying(led, -sum(one.usual for one in others)))], 0.0)


def _straying(stream: Stream, centre: float) -> Form:
    """Return the square of the flow's distance from a centre."""
    return combined([(1.0, stream.squared), (-2 * centre, stream.flow), (centre**2, ONE)])
