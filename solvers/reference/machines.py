"""Gas, compressor and driver, simulated for many operating points at once. NaN marks an impossible one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from linepack.data.gas import Gas
from linepack.data.machines import LEAST_EFFICIENCY, Compressor, Driver, Unit

Array = Any


class Suction(NamedTuple):
    head: Array  # J/kg
    density: Array  # kg/m3


class UnitState(NamedTuple):
    flow_per_speed: Array
    speed: Array
    efficiency: Array
    compressed_flow: Array
    power: Array
    load: Array
    fuel: Array

    @property
    def intake(self) -> Array:
        return self.compressed_flow + self.fuel


def suction_state(gas: Gas, pressure: Array, temperature: Array, discharge_pressure: Array) -> Suction:
    reduced_pressure, reduced_temperature = (
        pressure / gas.critical_pressure,
        temperature / gas.critical_temperature,
    )
    z = 1 + 0.257 * reduced_pressure - 0.533 * reduced_pressure / reduced_temperature
    density = pressure / (z * gas.specific_gas_constant * temperature)
    k = gas.heat_capacity_ratio
    return Suction(
        pressure / density * k / (k - 1) * ((discharge_pressure / pressure) ** (1 - 1 / k) - 1), density
    )


def run_at_head(
    unit: Unit,
    compressor: Compressor,
    driver: Driver,
    gas: Gas,
    ambient: float,
    suction: Suction,
    flow_per_speed: Array,
) -> UnitState:
    """The unit at a given head and place on its map. `fuel` is NaN where a limit is broken."""
    units = compressor.map_units
    on_map = flow_per_speed * units.speed_factor / units.flow_factor
    with np.errstate(all="ignore"):
        speed = units.speed_factor * np.sqrt(
            suction.head / units.head_factor / polyval(on_map, compressor.head)
        )
        efficiency = polyval(on_map, compressor.efficiency) * units.efficiency_factor
        compressed_flow = flow_per_speed * speed * suction.density
        power = suction.head * compressed_flow / efficiency / compressor.mechanical_efficiency
        load, fuel = drive(driver, gas, ambient, power, speed)
    allowed = (
        (on_map >= compressor.surge * (1 + unit.surge_margin))
        & (on_map <= compressor.stonewall)
        & (speed >= compressor.min_speed)
        & (speed <= compressor.max_speed)
        & (efficiency >= LEAST_EFFICIENCY)
    )
    return UnitState(
        flow_per_speed, speed, efficiency, compressed_flow, power, load, np.where(allowed, fuel, np.nan)
    )


def drive(driver: Driver, gas: Gas, ambient: float, power: Array, speed: Array) -> tuple[Array, Array]:
    """The load and fuel at which a two-shaft turbine gives this power at this speed."""
    relative_ambient = ambient / 288.15
    full_power = driver.rated_power * polyval(relative_ambient, driver.power_vs_ambient)
    full_efficiency = driver.rated_efficiency * polyval(relative_ambient, driver.efficiency_vs_ambient)
    full_speed = driver.rated_speed * polyval(relative_ambient, driver.speed_vs_ambient)

    def surplus(load: Array) -> Array:
        ratio = speed / (full_speed * polyval(load, driver.speed_vs_load))
        return load * full_power * (2 * ratio - ratio**2) - power

    low, high = np.full(np.shape(power), driver.min_load), np.ones(np.shape(power))
    reachable = (surplus(low) <= 0) & (surplus(high) >= 0)
    for _ in range(44):
        middle = (low + high) / 2
        too_much = surplus(middle) > 0
        low, high = np.where(too_much, low, middle), np.where(too_much, middle, high)
    load = np.where(reachable, (low + high) / 2, np.nan)
    efficiency = full_efficiency * (1 + driver.efficiency_log_slope * np.log(load))
    return load, load * full_power / (efficiency * gas.lower_heating_value)
