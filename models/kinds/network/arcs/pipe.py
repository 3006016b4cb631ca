"""A pipe in steady flow, cut into equal segments that each have a mean state of their own."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise, starmap

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.data.physics.correlations import GRAVITY
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import add_compressibility
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.choking import add_acceleration
from linepack.models.kinds.network.flows import carry, parts
from linepack.models.kinds.network.node import add_pressure
from linepack.models.kinds.network.pipe_heat import add_soil_exchange
from linepack.models.kinds.network.pipe_laws import PIPE_LAWS
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.kinds.network.volumes import CrossSection, limit_volume_flows
from linepack.models.variables import Block, Expression, value, variable


class PipeModel(ArcModel[Pipe]):
    """Friction, gravity and the soil act on the gas in each segment."""

    element = "pipe"

    def build(self, block: Block, spec: Pipe, start: Block, end: Block, setting: Setting) -> Ends:
        """Points are numbered from 0 at the start, and segment k lies between points k − 1 and k."""
        segments = range(1, spec.segments + 1)
        points = [start, *_add_inner_points(block, spec, start, end, setting), end]
        pressures = [point.pressure for point in points]
        if setting.case.heat.isothermal:
            temperatures = dict.fromkeys(segments, start.temperature)
        else:
            add_soil_exchange(block, spec, pressures, (start.temperature, end.temperature), setting)
            temperatures = block.mean_temperature
        compressibilities = add_mean_states(block, pressures, [temperatures[k] for k in segments], setting)

        resistance = pipe_law(spec, setting)(block, spec, setting)
        z_ts = [compressibilities[k - 1] * temperatures[k] for k in segments]
        if setting.case.objective == "line_pack":
            _add_line_pack(block, spec, pressures, z_ts, setting)
        squares, speeding = add_acceleration(block, spec, points, z_ts, setting)
        length, rise = spec.length / spec.segments, setting.case.rise(spec) / spec.segments

        @block.Constraint(segments, doc="Friction and gravity lower the squared pressure")
        def flow_law(b: Block, k: int) -> Expression:
            upper, lower, losses = squares[k - 1], squares[k], resistance + speeding[k - 1]
            return unbalanced_force(upper, lower, z_ts[k - 1], losses, length, rise, setting.gas) == 0

        if spec.max_velocity is not None:
            _limit_velocity(block, spec.max_velocity * spec.area, points, setting)
        return carry(
            block.mass_flow, setting, lambda sign: block.temperature[sign, spec.segments * (sign > 0)]
        )

    def in_squares(self, spec: Pipe, span: float) -> bool:
        return True


def _add_line_pack(
    block: Block, spec: Pipe, pressures: Sequence[Expression], z_ts: Sequence[Expression], setting: Setting
) -> None:
    means = list(starmap(_mean_pressure, pairwise(pressures)))
    if (states := block.component("gas")) is not None:
        means = [one.pressure for one in states.values()]
    total = sum(mean / z_t for mean, z_t in zip(means, z_ts, strict=True)) / setting.gas.specific_gas_constant
    volume = spec.area * spec.length / spec.segments * (1 if spec.build_cost is None else block.built)
    block.line_pack = pyo.Expression(expr=volume * total, doc="Gas in the pipe [kg]")


def _mean_pressure(first: Expression, second: Expression) -> Expression:
    """Return 2/3 (p1 + p2 − p1 p2/(p1 + p2)), in the form that bounds best."""
    return (first + second) / 2 + (first - second) ** 2 / (6 * (first + second))


def _limit_velocity(block: Block, greatest: float, points: Sequence[Block], setting: Setting) -> None:
    """Limit the volume flow to `greatest` at every point, either way."""
    flow, heat = block.mass_flow, setting.case.heat
    sections: dict[Hashable, CrossSection] = {}
    for k, point in enumerate(points):
        for sign in parts(flow, setting):
            temperature = heat.ground
            if not heat.isothermal:
                entering = k == (0 if sign > 0 else len(points) - 1)
                temperature = point.temperature if entering else block.temperature[sign, k]
            sections[sign, k] = CrossSection(sign * flow, point.pressure, temperature, None, greatest)
    limit_volume_flows(block, "velocity_limit", sections, setting)


def pipe_law(spec: Pipe, setting: Setting) -> Callable[..., Expression]:
    """Return the function that gives the pipe's friction: the user's, or else the case's."""
    replaced = setting.laws.pipes
    return replaced.get(spec.id) or replaced.get(spec.law) or PIPE_LAWS[spec.law]


def unbalanced_force(
    upper: Expression,
    lower: Expression,
    z_t: Expression,
    resistance: Expression,
    length: float,
    rise: float,
    gas: Gas,
) -> Expression:
    """Return what friction and gravity leave of the fall from one squared pressure to the next."""
    if not rise:
        return upper - lower - z_t * length * resistance
    lift = GRAVITY * rise / gas.specific_gas_constant / z_t
    return upper * pyo.exp(-lift) - lower * pyo.exp(lift) - _sinh_over(lift) * z_t * length * resistance


def _sinh_over(x: Expression) -> Expression:
    """Return sinh(x)/x by its series, which is exact to 1e-10 for a climb of 4 km."""
    return sum((x ** (2 * n) / math.factorial(2 * n + 1) for n in (1, 2, 3)), start=1)


def _add_inner_points(block: Block, spec: Pipe, start: Block, end: Block, setting: Setting) -> list[Block]:
    if spec.segments == 1:
        return []
    block.point = pyo.Block(range(1, spec.segments))
    # Downhill, friction and gravity may all but cancel, and then pressure need not be monotone.
    room = 1.1 if setting.case.rise(spec) else 1.0
    limits = setting.pressures[0] / room, setting.pressures[1] * room
    for k, point in block.point.items():
        share = k / spec.segments
        first = (1 - share) * value(start.pressure) + share * value(end.pressure)
        add_pressure(point, limits, first)
    return list(block.point.values())


def add_mean_states(
    block: Block, pressures: Sequence[Expression], temperatures: Sequence[Expression], setting: Setting
) -> list[Expression]:
    """Return the compressibility between each two pressures. A constant one needs no variable."""
    if (constant := setting.constant_compressibility) is not None:
        return [constant] * len(temperatures)
    block.gas = pyo.Block(range(1, len(pressures)))
    lows, highs = zip(setting.pressures, *(pressure.bounds for pressure in pressures), strict=True)
    for gas, (first, second), temperature in zip(
        block.gas.values(), pairwise(pressures), temperatures, strict=True
    ):
        mean = _mean_pressure(first, second)
        gas.pressure = variable((min(lows), max(highs)), "Mean pressure [Pa]", value(mean))
        gas.mean_pressure_law = pyo.Constraint(expr=gas.pressure == mean, doc="Mean over a parabolic profile")
        add_compressibility(gas, setting.gas, gas.pressure, temperature, setting.laws.compressibility)
    return [gas.compressibility for gas in block.gas.values()]
