"""Gas, compressor and driver, simulated for many operating points at once. NaN marks an impossible one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from linepack.data.compressors import FanLawMap
from linepack.data.drivers.base import Driver
from linepack.data.gas import Gas
from linepack.data.machines import Unit
from linepack.data.map_units import LEAST_EFFICIENCY
from linepack.solvers.reference.drivers import drive
from linepack.solvers.reference.gas import compression
from linepack.solvers.reference.gas import density as gas_density

Array = Any


class Suction(NamedTuple):
    head: Array  # J/kg
    density: Array  # kg/m3
    temperature: Array  # K
    isentropic_rise: Array  # K


class UnitState(NamedTuple):
    flow_per_speed: Array
    speed: Array
    efficiency: Array
    compressed_flow: Array
    power: Array
    load: Array
    fuel: Array
    money: Array

    @property
    def intake(self) -> Array:
        return self.compressed_flow + self.fuel


def suction_state(gas: Gas, pressure: Array, temperature: Array, discharge_pressure: Array) -> Suction:
    head, rise = compression(gas, pressure, temperature, discharge_pressure / pressure)
    return Suction(head, gas_density(gas, pressure, temperature), temperature, rise)


def run_at_head(
    unit: Unit,
    compressor: FanLawMap,
    driver: Driver,
    gas: Gas,
    ambient: float,
    prices: tuple[float, float],
    suction: Suction,
    flow_per_speed: Array,
) -> UnitState:
    """The unit at a given head and place on its map. `fuel` is NaN where a limit is broken.

    `prices` are for a kilogram of fuel and a joule of electricity.
    """
    units = compressor.map_units
    on_map = flow_per_speed * units.speed_factor / units.flow_factor
    with np.errstate(all="ignore"):
        speed = units.speed_factor * np.sqrt(
            suction.head / units.head_factor / polyval(on_map, compressor.head)
        )
        efficiency = polyval(on_map, compressor.efficiency) * units.efficiency_factor
        compressed_flow = flow_per_speed * speed * suction.density
        power = suction.head * compressed_flow / efficiency / compressor.mechanical_efficiency
        load, least_load, fuel, electricity = drive(driver, gas, ambient, power, speed)
        discharge_temperature = suction.temperature + suction.isentropic_rise / efficiency
    allowed = (
        (on_map >= compressor.surge * (1 + unit.surge_margin))
        & (on_map <= compressor.stonewall)
        & (speed >= compressor.min_speed)
        & (speed <= compressor.max_speed)
        & (efficiency >= LEAST_EFFICIENCY)
        & ~(load < least_load)
        & ~(load > 1)
        & (discharge_temperature <= (unit.max_discharge_temperature or np.inf))
    )
    money = prices[0] * fuel + prices[1] * electricity
    return UnitState(
        flow_per_speed,
        speed,
        efficiency,
        compressed_flow,
        power,
        load,
        np.where(allowed, fuel, np.nan),
        money,
    )
