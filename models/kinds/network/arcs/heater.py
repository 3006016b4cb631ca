"""A line heater, which burns some of the gas to warm the rest."""

import math

import pyomo.environ as pyo

from linepack.data.kinds.network.arcs.heaters import Heater
from linepack.models.kinds.network.arcs import ArcModel
from linepack.models.kinds.network.choking import positive_part
from linepack.models.kinds.network.flows import throttled
from linepack.models.kinds.network.node import pressure_gap
from linepack.models.kinds.network.setting import Ends, Setting, Stream
from linepack.models.variables import Block, Expression, size_of, value, variable

_GREAT_RISE = 100.0  # K; it scales the duty of a heater that is far larger than its flow needs


class HeaterModel(ArcModel[Heater]):
    """The optimiser chooses the duty. The fuel is drawn before the gas is warmed."""

    element = "heater"
    limits = (("duty", "max_duty"), ("outlet_temperature", "max_outlet_temperature"))
    held = (("duty", "given_duty"), ("outlet_temperature", "thermostat"))

    def build(self, block: Block, spec: Heater, start: Block, end: Block, setting: Setting) -> Ends:
        case, gas, flow = setting.case, setting.gas, block.mass_flow
        built = 1 if spec.build_cost is None else block.built
        size = min(spec.max_duty, (size_of(flow) or math.inf) * gas.specific_heat * _GREAT_RISE)
        block.duty = variable((0, spec.max_duty), "Heat that the gas gains [W]", size / 10, size=size)
        block.fuel = pyo.Expression(
            expr=block.duty / (spec.efficiency * gas.lower_heating_value * gas.relative("lower")),
            doc="Fuel [kg/s]",
        )
        block.delivered_flow = variable(
            (0, flow.ub), "Flow that leaves [kg/s]", flow.value, size=size_of(flow), by=["delivery"]
        )
        block.delivery = pyo.Constraint(
            expr=block.delivered_flow == flow - int(case.withdraw_fuel) * block.fuel, doc="Intake less fuel"
        )
        if spec.pressure_drop:
            drop = spec.pressure_drop / case.mass_flow(spec.rated_flow) ** 2 * flow**2
            block.pressure_drop_law = pyo.Constraint(
                expr=start.pressure - end.pressure == drop, doc="The drop grows with the square of the flow"
            )
        else:
            gap, _ = pressure_gap(start, end, setting)
            block.equal_pressures = pyo.Constraint(expr=gap == 0, doc="No loss of pressure")

        unheated = throttled(1, start, end, setting) if spec.pressure_drop else start.temperature
        block.unheated = pyo.Expression(expr=unheated, doc="Temperature at the outlet without a flame [K]")
        block.outlet_temperature = variable(
            setting.temperatures,
            "Temperature at the outlet [K]",
            value(start.temperature),
            within=(0, spec.max_outlet_temperature or math.inf),
        )
        # The trickle gives still gas a temperature. An unbuilt heater's is free, so its limit binds nothing.
        warmed = block.delivered_flow + setting.trickle / 100 * built
        block.capacity_rate = pyo.Expression(
            expr=warmed * gas.relative("heat_capacity") * _heat_capacity(spec, end.pressure, setting),
            doc="Duty for each kelvin [W/K]",
        )
        block.heat_balance = pyo.Constraint(
            expr=block.capacity_rate * (block.outlet_temperature - block.unheated) == block.duty,
            doc="The duty warms the gas that leaves",
        )
        return Ends(block.delivered_flow, at_end=[Stream(block.delivered_flow, block.outlet_temperature)])

    def add_set_points(self, block: Block, start: Block, end: Block, setting: Setting) -> None:
        block.given_duty = variable(block.duty.bounds, "Duty, if given [W]", 0, size=size_of(block.duty))
        block.thermostat = variable((0, setting.temperatures[1]), "Outlet temperature, if given [K]", 0)
        block.firing = pyo.Constraint(
            expr=block.duty == block.given_duty + _duty_for(block, block.thermostat)
        )

    def hold(self, block: Block, name: str, value: float) -> None:
        duty = value if name == "duty" else _duty_for(block, value)
        block.set_point = pyo.Constraint(expr=block.duty == duty, doc="As given")


def _duty_for(block: Block, temperature: Expression) -> Expression:
    """Return the duty that a thermostat calls for, which is none if the gas is warmer already."""
    return block.capacity_rate * positive_part(temperature - block.unheated)


def _heat_capacity(spec: Heater, pressure: Expression, setting: Setting) -> Expression:
    """Return the heat capacity at this pressure. A fitted enthalpy itself may fall where it is too hot."""
    gas = setting.gas
    if gas.fit is None or (usual := spec.usual_temperatures(gas, setting.case.heat)) is None:
        return gas.specific_heat
    # Terms with the same power of the pressure are gathered, so that no large ones cancel.
    cold, warm = (
        (1 / temperature - gas.fit.coldness.centre) / gas.fit.coldness.reach for temperature in usual
    )
    slopes: dict[int, float] = {}
    for term in gas.fit.enthalpy:
        rise = term.coefficient * (warm**term.coldness - cold**term.coldness)
        slopes[term.pressure] = slopes.get(term.pressure, 0.0) + rise / (usual[1] - usual[0])
    level = (pressure - gas.fit.pressure.centre) / gas.fit.pressure.reach
    return sum(slope * level**power for power, slope in slopes.items())
