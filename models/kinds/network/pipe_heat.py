"""The temperature along a buried pipe: dT/dx = −U π D (T − T_soil)/(m c_p) + μ dp/dx, integrated exactly."""

from collections.abc import Sequence

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Pipe
from linepack.models.fitted_gas import blend_term_limits, cooling_in_pipe, cooling_share, steepest_cooling
from linepack.models.kinds.network.flows import magnitude, parts
from linepack.models.kinds.network.setting import Setting
from linepack.models.variables import Block, Expression, value, variable


def add_soil_exchange(
    block: Block, spec: Pipe, pressures: Sequence[Expression], ends: Sequence[Expression], setting: Setting
) -> None:
    """Add `temperature[direction, point]` for each way that gas may run, and `mean_temperature[segment]`."""
    count, soil, expansion = spec.segments, setting.case.heat.ground, setting.cooling
    flows = parts(block.mass_flow, setting)
    kept, mean_kept, mean_cooled = _add_decay(block, spec, setting)
    # The profile of the way that gas does not run warms where the other cools.
    steepest = steepest_cooling(expansion, setting.pressures, setting.temperatures) if expansion else 0.0
    added = blend_term_limits(setting.gas, "cooling", setting.pressures, setting.temperatures)
    room = steepest * setting.pressure_span * max(abs(1 + end) for end in added)
    block.temperature = pyo.Var(
        [(sign, k - (sign < 0)) for sign in flows for k in range(1, count + 1)],
        bounds=(setting.temperatures[0] - room, setting.temperatures[1] + room),
        initialize=soil,
        doc="Temperature at a point, if gas runs forward (1) or backward (-1) [K]",
    )
    block.mean_temperature = pyo.Var(
        range(1, count + 1), bounds=setting.temperatures, initialize=soil, doc="Mean over a segment [K]"
    )

    def entering(sign: int, point: int) -> tuple[Expression, Expression]:
        """Return the excess over the soil on entering the segment left at this point, and its cooling."""
        before = point - sign
        temperature = ends[sign < 0] if before in (0, count) else block.temperature[sign, before]
        if expansion is None:
            return temperature - soil, 0
        mean = (pressures[before] + pressures[point]) / 2, block.mean_temperature[max(before, point)]
        coefficient = cooling_share(setting.gas) * cooling_in_pipe(expansion, *mean)
        return temperature - soil, coefficient * (pressures[before] - pressures[point])

    @block.Constraint(
        block.temperature.index_set(), doc="Gas tends to the soil's temperature, and cools as it expands"
    )
    def heat_loss(b: Block, sign: int, point: int) -> Expression:
        excess, cooling = entering(sign, point)
        return b.temperature[sign, point] == soil + excess * kept - cooling * mean_kept

    @block.Constraint(range(1, count + 1), doc="The mean of the profile of the way that gas runs")
    def mean_temperature_law(b: Block, k: int) -> Expression:
        means = {}
        for sign in flows:
            excess, cooling = entering(sign, k - (sign < 0))
            means[sign] = soil + excess * mean_kept - cooling * mean_cooled
        if len(means) == 1:
            return b.mean_temperature[k] == means.popitem()[1]
        forward = flows[1] / magnitude(b.mass_flow, setting)
        return b.mean_temperature[k] == means[-1] + forward * (means[1] - means[-1])


def _add_decay(block: Block, spec: Pipe, setting: Setting) -> tuple[Expression, Expression, Expression]:
    """Return the shares of an excess left at a segment's end and on average, and of its cooling."""
    replaced = setting.laws.heat_loss
    if not replaced and not spec.conductance:
        return 1.0, 1.0, 0.5
    conductance = replaced(block, spec, setting) if replaced else spec.conductance
    capacity = setting.gas.specific_heat * setting.gas.relative("heat_capacity")
    decay = conductance / (spec.segments * capacity) / magnitude(block.mass_flow, setting)
    at_end, on_average = pyo.exp(-decay), (1 - pyo.exp(-decay)) / decay
    block.retention = variable(
        (0, 1), "Share of the excess over the soil left after a segment [-]", value(at_end)
    )
    block.mean_retention = variable(
        (0, 1), "The same share, averaged over the segment [-]", value(on_average)
    )
    block.retention_law = pyo.Constraint(expr=block.retention == at_end, doc="Exponential decay")
    block.mean_retention_law = pyo.Constraint(expr=block.mean_retention == on_average, doc="Its mean")
    return block.retention, block.mean_retention, (1 - on_average) / decay
