"""A running driver. Its block knows nothing of being off: the unit around it does.

A driver gives its block the bounded variables `power` and `fuel`, and `speed` if its laws depend on it.
One that draws electricity also gives `electricity`.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from linepack.data.drivers.base import Driver, LawDriver
from linepack.data.drivers.constant_efficiency import ConstantEfficiencyDriver
from linepack.data.drivers.derated_turbine import DeratedTurbine
from linepack.data.drivers.fitted import FittedDrive
from linepack.data.drivers.two_shaft import ISO_TEMPERATURE, TwoShaftTurbine
from linepack.data.errors import InputError
from linepack.data.physics.polynomials import polynomial, polynomial_range
from linepack.models.site import Site
from linepack.models.variables import Block, Expression, Limits, padded, size_of, value, variable

_PIECES = 16  # of the range of power: interval arithmetic over the whole of it is too loose


def add_two_shaft_turbine(block: Block, spec: TwoShaftTurbine, site: Site) -> None:
    site_power = spec.rated_power * spec.air_factor
    base_power, powers = _at_ambient(block, "base_power", site_power, spec.power_vs_ambient, site)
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
        padded(least_efficiency(spec.min_load), efficiencies[1]),
        "Efficiency at the best speed [-]",
        by=["part_load_efficiency"],
    )
    block.speed_ratio = variable((0, 2), "Shaft speed over the best speed at this load [-]")
    block.speed = variable(padded(0, fastest), "Shaft speed [rpm]", by=["part_load_speed"])
    block.power = variable(padded(0, powers[1]), "Shaft power [W]", by=["off_design_power"])
    block.fuel = variable(padded(0, most_fuel), "Fuel burnt [kg/s]", by=["fuel_consumption"])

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
    """Return a rated figure at the ambient temperature, a variable if that moves, and its range."""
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
    rating, auxiliary = spec.rating(site.ambient_temperature), float(spec.auxiliary_load or 0)
    available, rated_fuel = (
        rating.available_power,
        rating.full_power / (rating.efficiency * site.gas.lower_heating_value),
    )
    capped = available / rating.full_power  # at its cap the turbine is still at part load
    fuel_curve = [term * capped**power for power, term in enumerate(spec.fuel_curve)]
    least = min(spec.min_load / capped, 1)

    block.load = variable((least, 1), "Power over the power available at this ambient [-]")
    block.power = variable(padded(0, available - auxiliary), "Shaft power [W]", by=["power_balance"])
    block.fuel = variable(
        padded(0, rated_fuel * polynomial_range(fuel_curve, least, 1)[1]),
        "Fuel burnt [kg/s]",
        by=["fuel_consumption"],
    )

    @block.Constraint(doc="The turbine drives the compressor and the auxiliaries")
    def power_balance(b: Block) -> Expression:
        return b.load * available == b.power + auxiliary

    @block.Constraint(doc="Fuel is that at full load times a polynomial in load")
    def fuel_consumption(b: Block) -> Expression:
        return b.fuel == rated_fuel * polynomial(fuel_curve, b.load)


def add_constant_efficiency_driver(block: Block, spec: ConstantEfficiencyDriver, site: Site) -> None:
    least = spec.min_load * (spec.rated_power or 0)
    greatest = float(spec.rated_power or site.power.ub)
    block.power = variable(
        (least, greatest),
        "Shaft power [W]",
        site.power.value,
        size=min(greatest, size_of(site.power)),
        within=None if spec.rated_power else (0, math.inf),
    )
    if spec.rated_power:
        block.load = pyo.Expression(expr=block.power / greatest, doc="Power over rated power [-]")

    def intake(per_watt: float, doc: str) -> Expression:
        return variable(
            padded(0, greatest * per_watt),
            doc,
            block.power.value * per_watt,
            size=size_of(block.power) * per_watt,
            by=["consumption"],
        )

    if spec.electric:
        _burn_no_fuel(block)
        block.electricity = intake(1 / spec.efficiency, "Electricity drawn [W]")
        taken = block.electricity
    else:
        block.fuel = intake(1 / (spec.efficiency * site.gas.lower_heating_value), "Fuel burnt [kg/s]")
        taken = block.fuel * float(site.gas.lower_heating_value)

    @block.Constraint(doc="A fixed share of what the driver takes reaches the shaft")
    def consumption(b: Block) -> Expression:
        return taken * spec.efficiency == b.power


def add_fitted_drive(block: Block, spec: FittedDrive, site: Site) -> None:
    available = spec.power_curve(site.ambient_temperature)
    powers = padded(float(spec.min_power or 0), spec.greatest_power(site.ambient_temperature))
    block.speed = variable((spec.min_speed, spec.max_speed), "Shaft speed [rpm]")
    block.power = variable(
        powers, "Shaft power [W]", site.power.value, by=["max_power"], within=(powers[0], math.inf)
    )

    @block.Constraint(doc="The power available depends on speed and on the ambient temperature")
    def max_power(b: Block) -> Expression:
        return b.power <= polynomial(available, b.speed)

    @block.Expression(doc="Power over the power available at this speed [-]")
    def load(b: Block) -> Expression:
        return b.power / polynomial(available, b.speed)

    def add_intake(name: str, per_watt: float, doc: str) -> None:
        least, greatest = polynomial_range(spec.intake_curve, *powers)
        taken = per_watt * polynomial(spec.intake_curve, block.power)
        limits = padded(per_watt * max(least, 0), per_watt * greatest)
        block.add_component(name, variable(limits, doc, value(taken), by=["consumption"]))
        block.consumption = pyo.Constraint(
            expr=block.component(name) == taken, doc="What the drive takes is quadratic in shaft power"
        )

    if spec.intake and spec.energy == "gas":
        add_intake("fuel", 1 / site.gas.lower_heating_value, "Fuel burnt [kg/s]")
        return
    _burn_no_fuel(block)
    if spec.intake and spec.electric:
        add_intake("electricity", 1.0, "Electricity drawn [W]")


def add_law_driver(block: Block, spec: LawDriver, site: Site) -> None:
    least, greatest = map(float, spec.power_limits(site.ambient_temperature))
    block.power = variable((least, greatest), "Shaft power [W]", site.power.value)
    block.speed = variable(site.speed.bounds, "Shaft speed [rpm]", site.speed.value)
    block.load = pyo.Expression(expr=block.power / greatest, doc="Power over the greatest power [-]")
    per_watt = 1.0 if spec.electric else 1 / site.gas.lower_heating_value
    taken = per_watt * spec.consumption(block.power, block.speed, site.ambient_temperature)
    most = _upper_bound(taken, block.power)
    if not 0 <= most < math.inf:
        raise InputError(
            f"the driver model '{spec.model}': its consumption has no bound above zero from {least:.4g} to "
            f"{greatest:.4g} W; keep each divisor and the base of each power clear of zero"
        )
    if not any(part is block.speed for part in identify_variables(taken)):
        block.del_component(block.speed)
    if spec.electric:
        _burn_no_fuel(block)
        intake = block.electricity = variable(
            padded(0, most), "Electricity drawn [W]", value(taken), by=["consumption"]
        )
    else:
        intake = block.fuel = variable(padded(0, most), "Fuel burnt [kg/s]", value(taken), by=["consumption"])
    block.consumption = pyo.Constraint(expr=intake == taken, doc="The driver's own law")


def _upper_bound(expression: Expression, power: Expression) -> float:
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    least, greatest = power.bounds
    highs = []
    for piece in pairwise(least + (greatest - least) * n / _PIECES for n in range(_PIECES + 1)):
        power.bounds = piece
        highs.append(compute_bounds_on_expr(expression)[1])
    power.bounds = least, greatest
    return math.inf if None in highs else max(highs)


def _burn_no_fuel(block: Block) -> None:
    block.fuel = variable((0, 0), "Fuel burnt [kg/s]")
    block.fuel.fix()


_BLOCKS: dict[str, Callable[..., None]] = {
    "two-shaft": add_two_shaft_turbine,
    "derated-turbine": add_derated_turbine,
    "constant-efficiency": add_constant_efficiency_driver,
    "electric-motor": add_constant_efficiency_driver,
    "fitted": add_fitted_drive,
}


def add_driver(block: Block, spec: Driver, site: Site) -> None:
    if isinstance(spec, LawDriver):
        add_law_driver(block, spec, site)
    else:
        _BLOCKS[spec.model](block, spec, site)
