"""What fast gas does: it speeds up as it expands along a pipe, and it chokes in a pipe or a resistor.

Each term is exactly zero in slow flow. So leaving it out, where the limits allow no other, changes no answer.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from linepack.data.kinds.network.arcs import Pipe, Resistor
from linepack.data.physics.correlations import GRAVITY
from linepack.data.schema.gas import Gas
from linepack.models.kinds.network.flows import direction, signed_square
from linepack.models.kinds.network.pipe_laws import least_resistance, resistance_at
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, Limits, value, variable


class _Reach(NamedTuple):
    """How far the limits let a pipe's squared pressure fall [Pa2]."""

    fall: float  # along one segment
    floor: float


def positive_part(x: Expression) -> Expression:
    return (x + abs(x)) / 2


def limits_of(expression: Expression) -> Limits:
    low, high = compute_bounds_on_expr(expression, ignore_fixed=True)
    return max(low or 0.0, 0.0), math.inf if high is None else high


def add_acceleration(
    block: Block, spec: Pipe, points: Sequence[Block], z_ts: Sequence[Expression], setting: Setting
) -> list[Expression]:
    """For each segment, what acceleration and choking add to the resistance of its law."""
    gas, flow, neglected = setting.case.gas, block.mass_flow, spec.neglected_heads
    lows, highs = zip(*map(limits_of, z_ts), strict=True)
    reach = _reach(spec, flow, (min(lows), max(highs)), setting) if spec.choking else None
    if reach is None:
        return [0.0] * len(z_ts)
    climb = 2 * GRAVITY * abs(setting.case.rise(spec)) / (gas.specific_gas_constant * min(lows))
    if (most := math.log1p(reach.fall / reach.floor) + climb / spec.segments - neglected) <= 0:
        return [0.0] * len(z_ts)
    length, sign = spec.length / spec.segments, direction(flow)
    chokes = may_choke(spec, length, flow.bounds, reach, max(highs), setting)
    block.expansion = pyo.Block(range(1, len(points)))
    for k, segment in block.expansion.items():
        upper, lower = points[k - 1].squared_pressure, points[k].squared_pressure
        heads = pyo.log(upper) - pyo.log(lower)
        if chokes:
            sonic = z_ts[k - 1] * gas.specific_gas_constant * (flow / spec.area) ** 2
            heads += _choked(sonic / upper) - _choked(sonic / lower)
        counted = positive_part((sign * heads if sign else abs(heads)) - neglected)
        segment.heads = variable(
            (0, math.log(limits_of(upper + lower)[1] / reach.floor) + climb if chokes else most),
            "Velocity heads that acceleration and choking take [-]",
            value(counted),
        )
        segment.heads_law = pyo.Constraint(expr=segment.heads == counted, doc="Gas speeds up as it expands")
    per_head = gas.specific_gas_constant / (length * spec.area**2) * signed_square(flow)
    return [segment.heads * per_head for segment in block.expansion.values()]


def _choked(squared_mach: Expression) -> Expression:
    """It is 1 below the speed of sound. Above, it cancels all that the pressure at this end would do."""
    excess = 1 + positive_part(squared_mach - 1)
    return pyo.log(excess) + 1 / excess


def _reach(spec: Pipe, flow: Expression, z_t: Limits, setting: Setting) -> _Reach | None:
    """None if no gas can flow."""
    gas, found = setting.case.gas, []
    ends = [[limit**2 for limit in setting.case.node_by_id[name].pressure_limits] for name in (spec.start, spec.end)]
    grade = math.exp(2 * GRAVITY * abs(setting.case.rise(spec)) / (gas.specific_gas_constant * z_t[0]))
    for fastest, (upper, lower) in ((flow.ub, ends), (-flow.lb, ends[::-1])):
        if fastest > 0 and (fall := upper[1] * grade - lower[0] / grade) > 0:
            if not _is_replaced(spec, setting):
                fall = min(fall, grade * z_t[1] * spec.length * resistance_at(spec, gas, fastest))
            share = min(z_t[1] / z_t[0] / spec.segments, 1)
            found.append(_Reach(fall * share, max(lower[0], upper[0] - fall) / grade))
    return _Reach(max(one.fall for one in found), min(one.floor for one in found)) if found else None


def _is_replaced(spec: Pipe, setting: Setting) -> bool:
    return spec.id in setting.laws.pipes or spec.law in setting.laws.pipes


def may_choke(
    spec: Pipe, length: float, flows: Limits, reach: tuple[float, float], z_t: float, setting: Setting
) -> bool:
    """Whether gas can reach the speed of sound, where its squared pressure may fall so far and so low."""
    (fall, floor), gas, fastest = reach, setting.case.gas, max(map(abs, flows))
    if not spec.choking or z_t * gas.specific_gas_constant * (fastest / spec.area) ** 2 <= floor:
        return False
    heads = least_resistance(spec, gas, 0, fastest) * length * spec.area**2 / gas.specific_gas_constant
    return _is_replaced(spec, setting) or floor * heads < fall


def exit_pressure(pressure: Expression, flow_work: Expression, flux: Expression) -> Expression:
    """Just inside a pipe's end. Choked gas leaves at more than its node's, and expands outside."""
    return pressure + positive_part(pyo.sqrt(flow_work) * abs(flux) - pressure)


def choking_ratio(spec: Resistor, gas: Gas) -> float:
    """Of the pressures: the critical one, or that at which the drag passes a sonic nozzle's flow."""
    k = gas.heat_capacity_ratio
    sonic = (spec.drag_factor or 0) * k * (2 / (k + 1)) ** ((k + 1) / (k - 1))
    ratio = 1 - sonic / 2 if spec.drag_density == "inlet" else math.sqrt(max(1 - sonic, 0))
    return max(ratio, math.pow(2 / (k + 1), k / (k - 1)))


def unused_fall(spec: Resistor, flow: Expression, ends: Sequence[Expression], ratio: float) -> Expression:
    """The part of a resistor's fall that lies beyond choking, and drives no more gas.

    The `ends` are its nodes' pressures or their squares, and it chokes at this ratio of them.
    """
    ways = ((1, flow.ub, *ends), (-1, -flow.lb, *ends[::-1]))
    return sum(
        sign * positive_part(ratio * upper - lower)
        for sign, fastest, upper, lower in ways
        if spec.choking and fastest > 0 and ratio * limits_of(upper)[1] > limits_of(lower)[0]
    )
