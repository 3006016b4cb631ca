"""A station without maps. It passes gas `forward` or `backward`, and raises its pressure by a ratio."""

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs import Booster
from linepack.models.gas import real_head_factor
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.choking import limits_of
from linepack.models.kinds.network.flows import carry
from linepack.models.kinds.network.node import pressure_levels
from linepack.models.kinds.network.setting import Ends, Setting
from linepack.models.kinds.network.switches import add_flow_ways, binary
from linepack.models.standing import standing
from linepack.models.variables import Block, Expression, padded, variable


class BoosterModel(ArcModel[Booster]):
    """It raises the pressure by a ratio, in the direction of flow."""

    element = "booster"
    held = (("ratio", "ratio"),)
    idles_unbuilt = True  # its laws hold only in a direction, and unbuilt it has none

    def build(self, block: Block, spec: Booster, start: Block, end: Block, setting: Setting) -> Ends:
        flow, built = block.mass_flow, 1 if spec.build_cost is None else block.built
        ways = _add_directions(block, spec, built)
        exponent, *levels = pressure_levels(start, end)
        low, high = (pressure**exponent for pressure in setting.pressures)

        @block.Constraint(list(ways), doc="At least the least ratio, in the direction of flow")
        def min_ratio(b: Block, sign: int) -> Expression:
            (upstream, downstream), ratio = levels[::sign], spec.ratios(sign)[0] ** exponent
            return ratio * upstream - downstream <= (ratio * high - low) * (1 - ways[sign])

        @block.Constraint(list(ways), doc="At most the greatest ratio, in the direction of flow")
        def max_ratio(b: Block, sign: int) -> Expression:
            (upstream, downstream), ratio = levels[::sign], spec.ratios(sign)[1] ** exponent
            return downstream - ratio * upstream <= max(high - ratio * low, 0) * (1 - ways[sign])

        for level, (side, limits) in zip(levels, spec.pressure_limits.items(), strict=True):
            least, greatest = (limit**exponent for limit in limits)
            if least > low:
                rule = level >= low + (least - low) * built
                block.add_component(f"min_{side}_pressure", pyo.Constraint(expr=rule, doc="Least pressure"))
            if greatest < high:
                rule = level <= high - (high - greatest) * built
                block.add_component(
                    f"max_{side}_pressure", pyo.Constraint(expr=rule, doc="Greatest pressure")
                )

        _add_power(block, spec, ways, (start, end), levels[1] / levels[0], exponent, setting)
        return carry(flow, setting, lambda sign: (start if sign > 0 else end).temperature)

    def in_squares(self, spec: Booster, span: float) -> bool:
        return True

    def add_set_points(self, block: Block, start: Block, end: Block, setting: Setting) -> None:
        block.ratio = variable((0, 2), "Pressure at its end over that at its start [-]", 1)
        block.ratio_law = pyo.Constraint(expr=block.ratio * start.pressure == end.pressure)


def _add_directions(block: Block, spec: Booster, built: Expression) -> dict[int, Expression]:
    """Add the directions, and return by sign what is 1 while gas may pass that way."""
    flow = block.mass_flow
    if spec.one_way:
        block.forward = pyo.Expression(expr=built, doc="1 if gas may run forward [-]")
        return {1: block.forward}
    block.forward = binary("1 if gas may run forward", flow.value >= 0)
    block.backward = pyo.Expression(expr=built - block.forward, doc="1 if gas may run backward [-]")
    if not isinstance(built, int):
        block.one_direction = pyo.Constraint(expr=block.forward <= built, doc="Unbuilt, it has no direction")
    add_flow_ways(block, flow, block.forward, block.backward)
    return {1: block.forward, -1: block.backward}


def _add_power(
    block: Block,
    spec: Booster,
    ways: dict[int, Expression],
    nodes: tuple[Block, Block],
    quotient: Expression,
    exponent: int,
    setting: Setting,
) -> None:
    """Add isentropic power over the efficiency. A gas that is not fitted is ideal, as in matgas."""
    gas, flow = setting.gas, block.mass_flow
    share = (gas.heat_capacity_ratio - 1) / gas.heat_capacity_ratio
    per_kelvin = gas.specific_gas_constant / share / spec.efficiency
    works = {
        sign: sign * per_kelvin * nodes[sign < 0].temperature * (quotient ** (sign * share / exponent) - 1)
        for sign in ways
        if spec.ratios(sign)[1] > 1
    }
    for sign in works if gas.fit or gas.blend else ():
        upstream, downstream = nodes[::sign]
        works[sign] *= real_head_factor(gas, upstream.pressure, downstream.pressure, upstream.temperature)
    # A lone direction needs no binary here: the other carries no gas, or carries it at a ratio of 1.
    work = sum(work * (ways[sign] if len(works) > 1 else 1) for sign, work in works.items())
    case = setting.case
    if case.objective == "profit" and case.prices.electricity and len(works) == 1 and spec.build_cost is None:
        # Were it only an expression, a relaxation could earn money with a head below zero.
        block.head = variable(padded(0, limits_of(work)[1]), "Work on a kilogram [J/kg]", 0, by=["head_law"])
        block.head_law = pyo.Constraint(expr=block.head == work, doc="Isentropic work over the efficiency")
        work = block.head
    block.power = pyo.Expression(expr=flow * work, doc="Shaft power [W]")
    block.electricity = pyo.Expression(expr=block.power, doc="Electricity drawn [W]")
    most = max(-flow.lb, flow.ub) * per_kelvin * setting.temperatures[1] * (spec.max_ratio**share - 1)
    if spec.max_power and (spec.max_power < most or gas.fit or gas.blend or standing().lost):
        block.max_power = pyo.Constraint(expr=block.power <= float(spec.max_power), doc="Greatest power")
