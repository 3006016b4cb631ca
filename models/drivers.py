"""A running driver. Its block knows nothing of being off: the unit around it does.

A driver gives its block the bounded variables `power` and `fuel`, and `speed` if its laws depend on it.
"""

import math
from collections.abc import Callable

import pyomo.environ as pyo

from linepack.data.machines import ISO_TEMPERATURE, TwoShaftTurbine
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, padded, variable


def add_two_shaft_turbine(block: Block, spec: TwoShaftTurbine, site: Site) -> None:
    ambient = site.ambient_temperature / ISO_TEMPERATURE
    base_power = spec.rated_power * polynomial(spec.power_vs_ambient, ambient)
    base_efficiency = spec.rated_efficiency * polynomial(spec.efficiency_vs_ambient, ambient)
    base_speed = spec.rated_speed * polynomial(spec.speed_vs_ambient, ambient)
    heating_value = float(site.gas.lower_heating_value)
    least_efficiency = base_efficiency * (1 + spec.efficiency_log_slope * math.log(spec.min_load))
    fastest = 2 * base_speed * polynomial_range(spec.speed_vs_load, spec.min_load, 1)[1]

    def fuel_at(load: float) -> float:
        return (
            load
            * base_power
            / (heating_value * base_efficiency * (1 + spec.efficiency_log_slope * math.log(load)))
        )

    block.load = variable((spec.min_load, 1), "Power at the best speed, over that of full load [-]")
    block.efficiency = variable(padded(least_efficiency, base_efficiency), "Efficiency at the best speed [-]")
    block.speed_ratio = variable((0, 2), "Shaft speed over the best speed at this load [-]")
    block.speed = variable(padded(0, fastest), "Shaft speed [rpm]")
    block.power = variable(padded(0, base_power), "Shaft power [W]")
    # Fuel falls and then rises with load, so it is greatest at an end.
    block.fuel = variable(padded(0, max(fuel_at(spec.min_load), fuel_at(1))), "Fuel burnt [kg/s]")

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


DRIVERS: dict[str, Callable[..., None]] = {"two-shaft": add_two_shaft_turbine}
