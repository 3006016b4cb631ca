"""A running driver. Its block knows nothing of being off: the unit around it does.

A driver gives its block the bounded variables `power` and `fuel`, and `speed` if its laws depend on it.
One that draws electricity also gives `electricity`.
"""

import math
from collections.abc import Callable, Sequence

import pyomo.environ as pyo

from linepack.data.machines import ISO_TEMPERATURE, ConstantEfficiencyDriver, DeratedTurbine, TwoShaftTurbine
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.models.fitted_machines import add_fitted_drive
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, Limits, padded, size_of, variable


def add_two_shaft_turbine(block: Block, spec: TwoShaftTurbine, site: Site) -> None:
    base_power, powers = _at_ambient(block, "base_power", spec.rated_power, spec.power_vs_ambient, site)
    base_efficiency, efficiencies = _at_ambient(
        block, "base_efficiency", spec.rated_efficiency, spec.efficiency_vs_ambient, site
    )
    base_speed, speeds = _at_ambient(block, "base_speed", spec.rated_speed, spec.speed_vs_ambient, site)
    heating_value = float(site.gas.lower_heating_value)
    fastest = 2 * speeds[1] * polynomial_range(spec.speed_vs_load, spec.min_load, 1)[1]

    def least_efficiency(load: float) -> float:
        return efficiencies[0] * (1 + spec.efficiency_log_slope * math.log(load))

    # Fuel falls and then rises with load, so it is greatest at an end.
    most_fuel = max(
        load * powers[1] / (heating_value * least_efficiency(load)) for load in (spec.min_load, 1)
    )
    block.load = variable((spec.min_load, 1), "Power at the best speed, over that of full load [-]")
    block.efficiency = variable(
        padded(least_efficiency(spec.min_load), efficiencies[1]), "Efficiency at the best speed [-]"
    )
    block.speed_ratio = variable((0, 2), "Shaft speed over the best speed at this load [-]")
    block.speed = variable(padded(0, fastest), "Shaft speed [rpm]")
    block.power = variable(padded(0, powers[1]), "Shaft power [W]")
    block.fuel = variable(padded(0, most_fuel), "Fuel burnt [kg/s]")

    @block.Constraint(doc="Efficiency falls with the logarithm of load")
    def part_load_efficiency(b: Block) -> Expression:
        return b.efficiency == base_efficiency * (1 + spec.efficiency_log_slope * pyo.log(b.load))

    @block.Constraint(doc="The best speed depends on load")
    def part_load_speed(b: Block) -> Expression:
        return b.speed == b.speed_ratio * base_speed * polynomial(spec.speed_vs_load, b.load)

    @block.Constraint(doc="Power falls off as a parabola about the best speed")
    def off_design_power(b: Block) -> Expression:
        return b.power == b.load * base_power * (1 - (1 - b.speed_ratio) ** 2)

    @block.Constraint(doc="Fuel follows load: off the best speed, power and efficiency fall alike")
    def fuel_consumption(b: Block) -> Expression:
        return b.fuel * heating_value * b.efficiency == b.load * base_power


def _at_ambient(
    block: Block, name: str, rated: float, curve: Sequence[float], site: Site
) -> tuple[Expression, Limits]:
    """A rated figure at the ambient temperature, and its range. It is a variable only if that moves."""
    if site.moving_ambient is None:
        figure = rated * polynomial(curve, site.ambient_temperature / ISO_TEMPERATURE)
        return figure, (figure, figure)
    low, high = polynomial_range(curve, *(limit / ISO_TEMPERATURE for limit in site.moving_ambient.bounds))
    figure = variable(padded(rated * low, rated * high), "At full load and this ambient [as rated]")
    block.add_component(name, figure)
    law = figure == float(rated) * polynomial(curve, site.moving_ambient / ISO_TEMPERATURE)
    block.add_component(f"{name}_law", pyo.Constraint(expr=law, doc="Correction for ambient temperature"))
    return figure, figure.bounds


def add_derated_turbine(block: Block, spec: DeratedTurbine, site: Site) -> None:
    available, auxiliary = spec.available_power(site.ambient_temperature), float(spec.auxiliary_load or 0)
    rated_fuel = available / (spec.rated_efficiency * site.gas.lower_heating_value)
    fuel_curve = (0.0, *spec.heat_rate_vs_load)

    block.load = variable((spec.min_load, 1), "Power over the power available at this ambient [-]")
    block.power = variable(padded(0, available - auxiliary), "Shaft power [W]")
    block.fuel = variable(
        padded(0, rated_fuel * polynomial_range(fuel_curve, spec.min_load, 1)[1]), "Fuel burnt [kg/s]"
    )

    @block.Constraint(doc="The turbine drives the compressor and the auxiliaries")
    def power_balance(b: Block) -> Expression:
        return b.load * available == b.power + auxiliary

    @block.Constraint(doc="Efficiency is the rated one over a polynomial in load")
    def fuel_consumption(b: Block) -> Expression:
        return b.fuel == rated_fuel * polynomial(fuel_curve, b.load)


def add_constant_efficiency_driver(block: Block, spec: ConstantEfficiencyDriver, site: Site) -> None:
    least = spec.min_load * (spec.rated_power or 0)
    greatest = float(spec.rated_power or site.power.ub)
    block.power = variable(
        (least, greatest), "Shaft power [W]", site.power.value, size=min(greatest, size_of(site.power))
    )
    if spec.rated_power:
        block.load = pyo.Expression(expr=block.power / greatest, doc="Power over rated power [-]")

    def intake(per_watt: float, doc: str) -> Expression:
        return variable(
            padded(0, greatest * per_watt),
            doc,
            block.power.value * per_watt,
            size=size_of(block.power) * per_watt,
        )

    if spec.electric:
        block.fuel = variable((0, 0), "Fuel burnt [kg/s]")
        block.fuel.fix()
        block.electricity = intake(1 / spec.efficiency, "Electricity drawn [W]")
        taken = block.electricity
    else:
        block.fuel = intake(1 / (spec.efficiency * site.gas.lower_heating_value), "Fuel burnt [kg/s]")
        taken = block.fuel * float(site.gas.lower_heating_value)

    @block.Constraint(doc="A fixed share of what the driver takes reaches the shaft")
    def consumption(b: Block) -> Expression:
        return taken * spec.efficiency == b.power


DRIVERS: dict[str, Callable[..., None]] = {
    "two-shaft": add_two_shaft_turbine,
    "derated-turbine": add_derated_turbine,
    "constant-efficiency": add_constant_efficiency_driver,
    "electric-motor": add_constant_efficiency_driver,
    "fitted": add_fitted_drive,
}
