"""A junction: one pressure, one temperature, and the balances of mass and heat."""

import math
from collections.abc import Sequence

import pyomo.environ as pyo

from linepack.data.kinds.network.gases import DEFAULT
from linepack.data.kinds.network.nodes import Node
from linepack.models.kinds.network.limits import limits_once_free
from linepack.models.kinds.network.meters import add_exchange
from linepack.models.kinds.network.setting import Setting, Stream
from linepack.models.kinds.network.switches import binary
from linepack.models.standing import standing
from linepack.models.variables import Block, Expression, Limits, variable


def add_node(block: Block, spec: Node, setting: Setting, squared: bool, exchange_start: float) -> None:
    """Add a node's variables."""
    low, high = spec.pressure_limits
    start = low + 0.7 * (high - low)
    if spec.pressure is not None:
        is_freed = standing().is_freed(block, "squared_pressure" if squared else "pressure")
        low, high = limits_once_free(spec) if is_freed else (0.0, math.inf)
    add_pressure(block, setting.pressures, start, squared=squared, within=(low, high))
    if spec.pressure is not None:
        (block.squared_pressure if squared else block.pressure).fix()

    heat = setting.case.heat
    if heat.isothermal:
        block.temperature = heat.ground
    else:
        first = setting.case.supply_temperature(spec) if spec.supply else heat.ground
        coldest = spec.min_temperature if _is_always_limited(spec, setting) else None
        limits = float(coldest or heat.min_temperature), float(heat.max_temperature)
        block.temperature = variable(
            setting.temperatures, "Temperature after mixing [K]", first, within=limits
        )
    for meter in (meter for meter in setting.case.meters_at[spec.id] if meter.element == "node"):
        add_exchange(block, meter, setting, exchange_start * (meter.sign if spec.supply else 1))
    if spec.two_way and not spec.has_one_flow:
        _add_either_way(block, exchange_start >= 0)


def add_pressure(
    block: Block, limits: Limits, start: float, *, squared: bool = False, within: Limits | None = None
) -> None:
    """Add `pressure` and `squared_pressure`. One is a variable, and the other an expression in it."""
    plain_doc, squared_doc = "Absolute pressure [Pa]", "Absolute pressure, squared [Pa2]"
    if squared:
        limits, within = (limits[0] ** 2, limits[1] ** 2), within and (within[0] ** 2, within[1] ** 2)
        block.squared_pressure = variable(limits, squared_doc, start**2, within=within)
        block.pressure = pyo.Expression(expr=pyo.sqrt(block.squared_pressure), doc=plain_doc)
    else:
        block.pressure = variable(limits, plain_doc, start, within=within)
        block.squared_pressure = pyo.Expression(expr=block.pressure**2, doc=squared_doc)


def _add_either_way(block: Block, supplying: bool) -> None:
    block.supplying = binary("1 if it may supply, and 0 if it may take", supplying)
    block.supply_only = pyo.Constraint(
        expr=block.supply <= block.supply.ub * block.supplying, doc="It supplies or takes, never both"
    )
    block.demand_only = pyo.Constraint(
        expr=block.demand <= block.demand.ub * (1 - block.supplying), doc="It supplies or takes, never both"
    )


def add_balances(
    block: Block, spec: Node, inflows: Sequence[Expression], streams: Sequence[Stream], setting: Setting
) -> None:
    """Add the node's balances of mass and heat, over the flows and the streams of its arcs and meters."""
    exchange = (block.supply if spec.supply else 0) - (
        getattr(block, "offtake", block.demand) if spec.demand else 0
    )
    if inflows or spec.supply or spec.demand:
        block.mass_balance = pyo.Constraint(expr=sum(inflows) + exchange == 0, doc="What comes in goes out")
    heat = setting.case.heat
    if heat.isothermal:
        return
    # A trickle at ground temperature gives a node without flow a temperature too.
    arriving = [*streams, Stream(setting.trickle / 10, heat.ground)]
    if spec.supply:
        given = setting.case.supply_temperature(spec)
        limits = float(heat.min_temperature), float(heat.max_temperature)
        block.supply_temperature = variable(
            setting.temperatures, "Temperature of the supply [K]", given, within=limits
        )
        block.supply_temperature.fix()
        capacity = setting.case.pure(spec.gas or DEFAULT).relative("heat_capacity")
        arriving.append(Stream(block.supply * capacity, block.supply_temperature))

    @block.Constraint(doc="The streams that arrive mix to one temperature")
    def mixing(b: Block) -> Expression:
        return sum(stream.mass_flow * (stream.temperature - b.temperature) for stream in arriving) == 0

    if spec.min_temperature and not _is_always_limited(spec, setting) and (streams or spec.supply):
        passing, least = [*streams, *arriving[len(streams) + 1 :]], float(spec.min_temperature)
        # A flow that may turn round leaves half a trickle in each stream as it stops.
        allowance = len(passing) * setting.trickle / 2 * max(least - setting.temperatures[0], 0)
        block.min_temperature = pyo.Constraint(
            expr=sum(stream.mass_flow * (stream.temperature - least) for stream in passing) >= -allowance,
            doc="Any gas that passes is at least this warm",
        )


def _is_always_limited(spec: Node, setting: Setting) -> bool:
    """Return whether `min_temperature` can be a bound. Still gas, at the soil's temperature, is exempt."""
    flows = (setting.case.limits_of(side)[0] for side in (spec.supply, spec.demand))
    return any(flows) or (spec.min_temperature or 0) <= setting.case.heat.ground


def pressure_levels(start: Block, end: Block) -> tuple[int, Expression, Expression]:
    """Return an exponent, and two nodes' pressures to that power: their variables, if both are alike."""
    if start.pressure.is_variable_type() and end.pressure.is_variable_type():
        return 1, start.pressure, end.pressure
    return 2, start.squared_pressure, end.squared_pressure


def pressure_gap(start: Block, end: Block, setting: Setting) -> tuple[Expression, float]:
    """Return what is zero where two nodes have one pressure, linear if it can be, and its greatest size."""
    (low, high), (exponent, first, second) = setting.pressures, pressure_levels(start, end)
    return first - second, high**exponent - low**exponent
