"""Gas, compressor and driver, simulated for many operating points at once. NaN marks an impossible one."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from linepack.data.arrays import Array, Indices, Numbers
from linepack.data.drivers.base import Driver
from linepack.data.machinery.compressors import Compressor, FanLawMap, Piston
from linepack.data.machinery.machines import Unit
from linepack.data.schema.gas import Gas
from linepack.data.schema.map_measures import LEAST_EFFICIENCY
from linepack.solvers.simulation.physics.drivers import drive
from linepack.solvers.simulation.physics.gas import Compression, compression
from linepack.solvers.simulation.physics.gas import density as gas_density
from linepack.solvers.simulation.physics.maps import on_map
from linepack.solvers.simulation.physics.pistons import density_ratio, swept_and_filled
from linepack.solvers.simulation.physics.roots import rising_root


class Suction(NamedTuple):
    """The gas at a station's suction, and the head that its discharge pressure needs."""

    head: Numbers  # J/kg
    density: Numbers  # kg/m3
    temperature: Numbers  # K
    compression: Compression
    pressure: Numbers  # Pa
    ratio: Numbers

    @property
    def lift(self) -> Numbers:
        return self.compression.lift


class UnitState(NamedTuple):
    """The operating points of a unit at a given head."""

    place: Array
    position: Array  # 0 at surge and 1 at stonewall
    surge_margin: Array
    volume_flow: Array
    speed: Array
    efficiency: Array
    compressed_flow: Array
    power: Array
    load: Array
    fuel: Array
    money: Array
    step: Array  # a piston's load step, by its position
    electricity: Array

    @property
    def intake(self) -> Array:
        return self.compressed_flow + self.fuel


def suction_state(gas: Gas, pressure: Numbers, temperature: Numbers, discharge_pressure: Numbers) -> Suction:
    """Return the gas at suction, and the head to this discharge pressure."""
    work = compression(gas, pressure, temperature, ratio := discharge_pressure / pressure)
    return Suction(work.head, gas_density(gas, pressure, temperature), temperature, work, pressure, ratio)


def places(compressor: Compressor, suction: Suction) -> tuple[float, float] | list[float]:
    """Return where on its map a unit may make this head: a range, or points for a single speed.

    A place is flow over speed on a fan-law map, and the flow itself on others. On a piston it runs from 0
    to 1 over the speeds of the last load step, from 2 to 3 over those of the one before, and so on.
    """
    single = compressor.min_speed == compressor.max_speed
    if isinstance(compressor, FanLawMap) and not single:
        return compressor.flow_per_speed_limits
    if isinstance(compressor, Piston):
        return 0.0, 2.0 * len(compressor.cylinders) - 1
    speeds = np.linspace(compressor.min_speed, compressor.max_speed, 200)
    ends = on_map(compressor, np.ones_like(speeds), speeds)
    least, most = float(np.min(ends.surge_flow)), float(np.max(ends.stonewall_flow))
    if not single:
        return 0.995 * least, 1.005 * most

    def spare_head(flow: Array) -> Numbers:
        return on_map(compressor, flow, speeds[0], suction.lift).head - suction.head

    flows = np.linspace(least, most, 400)
    crossings = np.flatnonzero(np.diff(spare_head(flows) > 0))
    rising = np.where(spare_head(flows[crossings]) > 0, -1, 1)
    return rising_root(
        lambda flow: rising * spare_head(flow), flows[crossings], flows[crossings + 1]
    ).tolist()


def run_at_head(
    unit: Unit,
    compressor: Compressor,
    driver: Driver,
    gas: Gas,
    ambient: float,
    prices: tuple[float, float],
    suction: Suction,
    place: Array,
) -> UnitState:
    """Return the unit at a given head and one of its `places`. `fuel` is NaN where a limit is broken.

    `prices` are for a kilogram of fuel and a joule of electricity.
    """
    with np.errstate(all="ignore"):
        place, step = np.asarray(place, dtype=float), np.zeros((), dtype=int)
        if isinstance(compressor, Piston):
            volume, speed, step = _displaced(compressor, gas, suction, place)
        else:
            volume, speed = _flow_and_speed(compressor, suction, place)
        _, efficiency, surge, stonewall, _ = on_map(compressor, volume, speed, suction.lift)
        compressed_flow = volume * suction.density
        power = suction.head * compressed_flow / efficiency / compressor.mechanical_efficiency
        load, least_load, fuel, electricity = drive(driver, gas, ambient, power, speed)
        discharge_temperature = suction.temperature + suction.compression.rise(efficiency)
        position = (volume - surge) / (stonewall - surge)
        surge_margin = volume / surge - 1
    torque = getattr(compressor, "max_torque", None)
    allowed = (
        (volume >= surge * (1 + unit.surge_margin))
        & (volume <= stonewall)
        & (speed >= compressor.min_speed)
        & (speed <= compressor.max_speed)
        & (efficiency >= LEAST_EFFICIENCY)
        & ~(load < least_load)
        & ~(load > 1)
        & (discharge_temperature <= (unit.max_discharge_temperature or np.inf))
        & (suction.ratio <= (getattr(compressor, "max_ratio", None) or np.inf))
        & (torque is None or power <= torque * speed * np.pi / 30)
    )
    return UnitState(
        place=place,
        position=position,
        surge_margin=surge_margin,
        volume_flow=volume,
        speed=speed,
        efficiency=np.asarray(efficiency),
        compressed_flow=compressed_flow,
        power=power,
        load=np.asarray(load),
        fuel=np.where(allowed, fuel, np.nan),
        money=np.asarray(prices[0] * fuel + prices[1] * electricity + (unit.running_cost or 0.0)),
        step=step,
        electricity=np.asarray(electricity),
    )


def _displaced(piston: Piston, gas: Gas, suction: Suction, place: Array) -> tuple[Array, Array, Indices]:
    """Return a piston's flow, speed and load step at its places. Between two steps the flow is NaN."""
    last = len(piston.cylinders) - 1
    earlier = np.clip(place // 2, 0, last).astype(int)
    share, step = place - 2 * earlier, last - earlier
    # A piston of one speed takes one flow, give or take the model's tolerance.
    play = 1e-7 * (2 * share - 1) * (piston.min_speed == piston.max_speed)
    speed = piston.min_speed + share * (piston.max_speed - piston.min_speed)
    denser = density_ratio(gas, suction.pressure, suction.temperature, suction.ratio)
    swept, filled = swept_and_filled(piston, step, denser)
    return np.where(share <= 1, swept * filled * speed / 60 * (1 + play), np.nan), speed, step


def _flow_and_speed(compressor: Compressor, suction: Suction, place: Array) -> tuple[Array, Array]:
    slowest, fastest = (np.full(place.shape, float(n)) for n in (compressor.min_speed, compressor.max_speed))
    if compressor.min_speed == compressor.max_speed:
        return place, slowest
    if isinstance(compressor, FanLawMap):
        units = compressor.map_units
        coefficient = polyval(place * units.speed_factor / units.flow_factor, compressor.head)
        speed = units.speed_factor * np.sqrt(suction.head / units.head_factor / coefficient)
        return place * speed, speed
    return place, rising_root(
        lambda speed: on_map(compressor, place, speed, suction.lift).head - suction.head,
        slowest / 2,
        fastest * 2,
    )
