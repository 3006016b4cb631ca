"""Drivers, simulated. A load beyond a driver's limits is extrapolated, to tell how far beyond it is."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.polynomial.polynomial import polyval

from linepack.data.arrays import Numbers
from linepack.data.drivers.base import Driver, GasTurbine, LawDriver
from linepack.data.drivers.constant_efficiency import ConstantEfficiencyDriver
from linepack.data.drivers.derated_turbine import DeratedTurbine
from linepack.data.drivers.fitted import FittedDrive
from linepack.data.drivers.two_shaft import TwoShaftTurbine
from linepack.data.measures.conversion import conversion
from linepack.data.quantities import Quantity
from linepack.data.schema.gas import Gas
from linepack.solvers.simulation.physics.roots import rising_root


class Drive(NamedTuple):
    load: Numbers  # NaN for a driver without a rating
    least_load: Numbers
    fuel: Numbers  # kg/s
    electricity: Numbers = 0.0  # W


def drive(driver: Driver, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers) -> Drive:
    """Return what the driver takes to give this shaft power at this speed."""
    if isinstance(driver, LawDriver):
        return _by_its_law(driver, gas, ambient, power, speed)
    return _DRIVERS[driver.model](driver, gas, ambient, power, speed)


def _two_shaft(driver: TwoShaftTurbine, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers) -> Drive:
    relative_ambient = ambient / 288.15
    full_power = driver.rated_power * _barometer(driver) * polyval(relative_ambient, driver.power_vs_ambient)
    full_efficiency = driver.rated_efficiency * polyval(relative_ambient, driver.efficiency_vs_ambient)
    full_speed = driver.rated_speed * polyval(relative_ambient, driver.speed_vs_ambient)

    def surplus(load: Numbers) -> Numbers:
        ratio = speed / (full_speed * polyval(load, driver.speed_vs_load))
        return load * (2 * ratio - ratio**2) - power / full_power

    low, high = np.full(np.shape(power), driver.min_load), np.ones(np.shape(power))
    spare, short = np.maximum(surplus(low), 0), np.maximum(-surplus(high), 0)
    within = rising_root(surplus, low, high)
    load = np.where(short > 0, 1 + short, np.where(spare > 0, driver.min_load - spare, within))
    efficiency = full_efficiency * (1 + driver.efficiency_log_slope * np.log(within))
    return Drive(load, driver.min_load, load * full_power / (efficiency * gas.lower_heating_value))


def _derated(driver: DeratedTurbine, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers) -> Drive:
    output, (full_power, heat_rate) = power + (driver.auxiliary_load or 0), _at_site(driver, ambient)
    load = np.clip(output / full_power, max(driver.min_load, 1e-12), 1)
    heat = output * heat_rate * polyval(load, driver.fuel_curve) / load
    greatest = np.minimum(full_power, driver.max_power or np.inf)
    return Drive(output / greatest, driver.min_load * full_power / greatest, heat / gas.lower_heating_value)


def _barometer(driver: GasTurbine) -> float:
    """Return the pressure of the air at the turbine, over that at sea level."""
    lapse = 0.0065  # K/m in the standard atmosphere
    return (1 - lapse * (driver.elevation or 0) / 288.15) ** (9.80665 / (287.053 * lapse))


def _at_site(driver: DeratedTurbine, ambient: Numbers) -> tuple[Numbers, Numbers]:
    """Return the power, and the heat over the power, at full load."""
    power: Numbers
    heat_rate: Numbers
    power, heat_rate = float(driver.rated_power), 1 / driver.rated_efficiency
    if driver.ambient:
        rows = [
            (
                row.temperature,
                row.power if isinstance(row.power, Quantity) else row.power * power,
                1 / row.efficiency
                if row.efficiency
                else (row.heat_rate or 1) * (1 if isinstance(row.heat_rate, Quantity) else heat_rate),
            )
            for row in driver.ambient
        ]
        temperatures, *columns = np.array(sorted(rows)).T
        power, heat_rate = (np.interp(ambient, temperatures, column) for column in columns)
    else:
        power = power - power * (driver.derating or 0) * (ambient - driver.rated_temperature)
    barometer, effects = _barometer(driver), driver.loss_effects
    losses = [driver.inlet_loss or 0, driver.exhaust_loss or 0]
    return (
        power * barometer * (1 - np.dot(losses, [effects.inlet_power, effects.exhaust_power])),
        heat_rate * (1 + np.dot(losses, [effects.inlet_heat_rate, effects.exhaust_heat_rate])),
    )


def _constant(
    driver: ConstantEfficiencyDriver, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers
) -> Drive:
    load, taken = power / (driver.rated_power or np.nan), power / driver.efficiency
    if driver.electric:
        return Drive(load, driver.min_load, 0 * taken, taken)
    return Drive(load, driver.min_load, taken / gas.lower_heating_value)


def _fitted(driver: FittedDrive, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers) -> Drive:
    to_watts = conversion(driver.power_unit, "W")
    assert to_watts is not None
    nearest = np.clip(speed, driver.min_speed, driver.max_speed)
    available = to_watts.factor * polyval(
        nearest, polyval(ambient - 273.15, np.array(driver.max_power)), tensor=False
    )
    available = np.maximum(available, 1.0)
    load = power / available
    load = np.where(np.abs(speed - nearest) > 1e-6 * nearest, 1 + np.abs(speed / nearest - 1), load)
    taken = to_watts.factor * polyval(power / to_watts.factor, driver.intake or (0.0,))
    fuel = taken * (driver.energy == "gas") / gas.lower_heating_value
    return Drive(load, (driver.min_power or 0) / available, fuel, taken * driver.electric)


def _by_its_law(driver: LawDriver, gas: Gas, ambient: Numbers, power: Numbers, speed: Numbers) -> Drive:
    least, greatest = np.vectorize(driver.power_limits, otypes=[float, float])(ambient)
    nearest = np.clip(power, least, greatest)
    # A law takes one ambient temperature at a time.
    law = np.vectorize(driver.consumption, otypes=[float]) if np.ndim(ambient) else driver.consumption
    taken = law(nearest, speed, cast(float, ambient)) + (power - nearest)
    if driver.electric:
        return Drive(power / greatest, least / greatest, 0 * taken, taken)
    return Drive(power / greatest, least / greatest, taken / gas.lower_heating_value)


_DRIVERS: dict[str, Callable[..., Drive]] = {
    "two-shaft": _two_shaft,
    "derated-turbine": _derated,
    "constant-efficiency": _constant,
    "electric-motor": _constant,
    "fitted": _fitted,
}
