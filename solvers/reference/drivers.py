"""Drivers, simulated. A load beyond a driver's limits is extrapolated, to tell how far beyond it is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from linepack.data.errors import InputError
from linepack.data.gas import Gas
from linepack.data.machines import ConstantEfficiencyDriver, DeratedTurbine, Driver, TwoShaftTurbine
from linepack.solvers.reference.fitted_machines import fitted_drive

Array = Any


class Drive(NamedTuple):
    load: Array  # NaN for a driver without a rating
    least_load: float
    fuel: Array  # kg/s
    electricity: Array = 0.0  # W


def drive(driver: Driver, gas: Gas, ambient: float, power: Array, speed: Array) -> Drive:
    """What the driver takes to give this shaft power at this speed."""
    if driver.model not in DRIVERS:
        raise InputError(f"the simulator has no driver of the model '{driver.model}'")
    return DRIVERS[driver.model](driver, gas, ambient, power, speed)


def _two_shaft(driver: TwoShaftTurbine, gas: Gas, ambient: float, power: Array, speed: Array) -> Drive:
    relative_ambient = ambient / 288.15
    full_power = driver.rated_power * polyval(relative_ambient, driver.power_vs_ambient)
    full_efficiency = driver.rated_efficiency * polyval(relative_ambient, driver.efficiency_vs_ambient)
    full_speed = driver.rated_speed * polyval(relative_ambient, driver.speed_vs_ambient)

    def surplus(load: Array) -> Array:
        ratio = speed / (full_speed * polyval(load, driver.speed_vs_load))
        return load * (2 * ratio - ratio**2) - power / full_power

    low, high = np.full(np.shape(power), driver.min_load), np.ones(np.shape(power))
    spare, short = np.maximum(surplus(low), 0), np.maximum(-surplus(high), 0)
    for _ in range(20):
        middle = (low + high) / 2
        too_much = surplus(middle) > 0
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    below, above = surplus(low), surplus(high)
    within = low + (high - low) * np.clip(below / np.minimum(below - above, -1e-300), 0, 1)
    load = np.where(short > 0, 1 + short, np.where(spare > 0, driver.min_load - spare, within))
    efficiency = full_efficiency * (1 + driver.efficiency_log_slope * np.log(within))
    return Drive(load, driver.min_load, load * full_power / (efficiency * gas.lower_heating_value))


def _derated(driver: DeratedTurbine, gas: Gas, ambient: float, power: Array, speed: Array) -> Drive:
    output = power + (driver.auxiliary_load or 0)
    load = output / (driver.rated_power * (1 - driver.derating * (ambient - driver.rated_temperature)))
    efficiency = driver.rated_efficiency / polyval(
        np.clip(load, driver.min_load, 1), driver.heat_rate_vs_load
    )
    return Drive(load, driver.min_load, output / (efficiency * gas.lower_heating_value))


def _constant(
    driver: ConstantEfficiencyDriver, gas: Gas, ambient: float, power: Array, speed: Array
) -> Drive:
    load, taken = power / (driver.rated_power or np.nan), power / driver.efficiency
    if driver.electric:
        return Drive(load, driver.min_load, 0 * taken, taken)
    return Drive(load, driver.min_load, taken / gas.lower_heating_value)


DRIVERS: dict[str, Callable[..., Drive]] = {
    "two-shaft": _two_shaft,
    "derated-turbine": _derated,
    "constant-efficiency": _constant,
    "electric-motor": _constant,
    "fitted": lambda *given: Drive(*fitted_drive(*given)),
}
