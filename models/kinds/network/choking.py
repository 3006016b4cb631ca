"""What fast gas does: it speeds up as it expands along a pipe, and it chokes in a pipe or a resistor.

Each term is exactly zero in slow flow. So leaving it out, where the limits allow no other, changes no answer.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from linepack.data.kinds.network.arcs import Pipe, Resistor
from linepack.data.physics.correlations import GRAVITY
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import POSSIBLE
from linepack.models.kinds.network.flows import direction, signed_square
from linepack.models.kinds.network.pipe_laws import least_resistance, resistance_at
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, Limits, value, variable

_SLOW = 0.05  # of friction; where acceleration cannot add more, the greatest flow limits the fall


class _Reach(NamedTuple):
    """How far the limits let a pipe's squared pressure fall [Pa2]."""

    fall: float  # along one segment
    floor: float


def positive_part(x: Expression) -> Expression:
    """Return max(x, 0) as an expression."""
    return (x + abs(x)) / 2


def limits_of(expression: Expression) -> Limits:
    low, high = compute_bounds_on_expr(expression, ignore_fixed=True)
    return max(low or 0.0, 0.0), math.inf if high is None else high


def add_acceleration(
    block: Block, spec: Pipe, points: Sequence[Block], z_ts: Sequence[Expression], setting: Setting
) -> tuple[list[Expression], list[Expression]]:
    """Return the squared pressure just inside each point, and what acceleration adds to each law."""
    squares, nothing = [point.squared_pressure for point in points], [0.0] * len(z_ts)
    if not spec.accelerates:
        return squares, nothing
    gas, flow, length = setting.gas, block.mass_flow, spec.length / spec.segments
    lows, highs = zip(*map(limits_of, z_ts), strict=True)
    climb = 2 * GRAVITY * abs(setting.case.rise(spec)) / (gas.specific_gas_constant * min(lows))
    reaches = dict(_reaches(spec, flow, (min(lows), max(highs)), math.exp(climb), setting))
    for place, reach in reaches.items():
        if (
            most := _greatest_sonic(spec, length, flow.bounds, reach.fall, max(highs), setting)
        ) > reach.floor:
            sonic = z_ts[place] * gas.specific_gas_constant * (flow / spec.area) ** 2
            squares[place] += _add_jump(block, "end" if place else "start", sonic, squares[place], most)
    expansion = max((math.log1p(fall / floor) for fall, floor in reaches.values()), default=0.0)
    if (most := expansion + climb / spec.segments - spec.neglected_heads) <= 0:
        return squares, nothing
    block.expansion, sign = pyo.Block(range(1, len(points))), direction(flow)
    for k, segment in block.expansion.items():
        heads = pyo.log(squares[k - 1]) - pyo.log(squares[k])
        counted = positive_part((sign * heads if sign else abs(heads)) - spec.neglected_heads)
        segment.heads = variable(
            (0, most), "Velocity heads that acceleration takes [-]", value(counted), size=1, by=["heads_law"]
        )
        segment.heads_law = pyo.Constraint(expr=segment.heads == counted, doc="Gas speeds up as it expands")
    per_head = gas.specific_gas_constant / (length * spec.area**2) * signed_square(flow)
    return squares, [segment.heads * per_head for segment in block.expansion.values()]


def _add_jump(block: Block, end: str, sonic: Expression, square: Expression, most: float) -> Expression:
    """Add the fall beyond a choked end. Gas reaches the speed of sound at the squared pressure `sonic`."""
    block.add_component(f"choked_{end}", choked := pyo.Block())
    jump, doc = positive_part(sonic - square), "Squared pressure lost beyond the pipe's end [Pa2]"
    start = most - value(square)  # a local solver that starts unchoked at a vent stays so
    choked.jump = variable((0, most), doc, start, size=limits_of(square)[1], by=["jump_law"])
    choked.jump_law = pyo.Constraint(expr=choked.jump == jump, doc="Choked gas expands outside the pipe")
    return choked.jump


def _reaches(
    spec: Pipe, flow: Expression, z_t: Limits, grade: float, setting: Setting
) -> Iterator[tuple[int, _Reach]]:
    """Yield the reach at each end where gas may leave, 0 or -1. Gravity scales a square by `grade`."""
    gas = setting.gas
    ends = [[limit**2 for limit in setting.pressures_at(name)] for name in (spec.start, spec.end)]
    for place, fastest, (upper, lower) in ((-1, flow.ub, ends), (0, -flow.lb, ends[::-1])):
        if fastest > 0 and (fall := upper[1] * grade - lower[0] / grade) > 0:
            slow = (1 + _SLOW) * grade * z_t[1] * spec.length * resistance_at(spec, gas, fastest)
            slow *= _friction_spread(gas)
            sonic = z_t[1] * gas.specific_gas_constant * (fastest / spec.area) ** 2
            # Acceleration takes at most the square of the Mach number of the whole fall.
            is_slow = (1 + _SLOW) * sonic * grade <= _SLOW * max(lower[0], upper[0] - slow)
            if is_slow and not _is_replaced(spec, setting):
                fall = min(fall, slow)
            share = min(z_t[1] / z_t[0] / spec.segments, 1)
            yield place, _Reach(fall * share, max(lower[0], upper[0] - fall) / grade)


def chokes_in_time(spec: Pipe, cells: int, setting: Setting) -> bool:
    """Return whether the limits let gas reach the speed of sound in the half cell at an end."""
    (low, high), flows = setting.pressures, setting.flow_limits[spec.id]
    z_t, length = POSSIBLE[1] * setting.temperatures[1], spec.length / (2 * cells)
    return spec.choking and _greatest_sonic(spec, length, flows, high**2 - low**2, z_t, setting) > low**2


def _is_replaced(spec: Pipe, setting: Setting) -> bool:
    return spec.id in setting.laws.pipes or spec.law in setting.laws.pipes


def _greatest_sonic(
    spec: Pipe, length: float, flows: Limits, fall: float, z_t: float, setting: Setting
) -> float:
    """Return the highest squared pressure at which gas turns sonic, after this fall and length."""
    gas, fastest = setting.gas, max(map(abs, flows))
    sonic = z_t * gas.specific_gas_constant * (fastest / spec.area) ** 2
    if not fastest or _is_replaced(spec, setting):
        return sonic
    heads = least_resistance(spec, gas, 0, fastest) * length * spec.area**2 / gas.specific_gas_constant
    return min(sonic, fall / heads * _friction_spread(gas))


def _friction_spread(gas: Gas) -> float:
    """Return the factor by which a blend's viscosity can change friction, even as it turns turbulent."""
    thinnest, thickest = gas.relative_limits("viscosity")
    return (max(thickest, 1.0) / min(thinnest, 1.0)) ** 4


def exit_pressure(pressure: Expression, flow_work: Expression, flux: Expression) -> Expression:
    """Return the pressure just inside a pipe's end, which is above its node's if the gas is choked."""
    return pressure + positive_part(pyo.sqrt(flow_work) * abs(flux) - pressure)


def choking_ratio(spec: Resistor, gas: Gas) -> float:
    """Return the critical pressure ratio, or that at which the drag passes a sonic nozzle's flow."""
    k = gas.heat_capacity_ratio
    sonic = (spec.drag_factor or 0) * k * (2 / (k + 1)) ** ((k + 1) / (k - 1))
    ratio = 1 - sonic / 2 if spec.drag_density == "inlet" else math.sqrt(max(1 - sonic, 0))
    return max(ratio, math.pow(2 / (k + 1), k / (k - 1)))


def unused_fall(spec: Resistor, flow: Expression, ends: Sequence[Expression], ratio: float) -> Expression:
    """Return the part of a resistor's fall that lies beyond choking, and drives no more gas.

    The `ends` are its nodes' pressures or their squares, and it chokes at this ratio of them.
    """
    ways = ((1, flow.ub, *ends), (-1, -flow.lb, *ends[::-1]))
    return sum(
        sign * positive_part(ratio * upper - lower)
        for sign, fastest, upper, lower in ways
        if spec.choking and fastest > 0 and ratio * limits_of(upper)[1] > limits_of(lower)[0]
    )
