"""Biquadratic maps, pistons, units without a map, and fitted drives, simulated."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval, polyval2d

from linepack.data.fitted_machines import BiquadraticMap, ConstantEfficiencyCompressor, FittedDrive, Piston
from linepack.data.gas import Gas
from linepack.data.units import conversion

Array = Any


def biquadratic_point(spec: BiquadraticMap, volume_flow: Array, speed: Array) -> tuple[Array, ...]:
    """Head, efficiency, and the flows at surge and at choke."""
    units, head = spec.map_units, np.array(spec.head)
    flow, turns = np.broadcast_arrays(volume_flow / units.flow_factor, speed / units.speed_factor)
    nearest = np.clip(turns, spec.min_speed / units.speed_factor, spec.max_speed / units.speed_factor)
    ends = [end / units.flow_factor for end in spec.envelope.volume_flow]
    curve = polyval(nearest, head.T)
    surge, choke = (_crossing(line, curve, *ends) for line in (spec.surge_line, spec.choke_line))
    inside = np.clip(flow, surge, np.maximum(choke, surge))
    fall = spec.envelope.head[1] / (ends[1] - ends[0])
    # Beyond the speeds of the fit, head goes on by the fan law.
    on_curve = polyval2d(inside, nearest, head) * units.head_factor * (turns / nearest) ** 2
    efficiency = polyval2d(inside, nearest, np.array(spec.efficiency)) * units.efficiency_factor
    return (
        on_curve - fall * (flow - inside),
        np.where(efficiency > 1, 0.0, efficiency),  # the map is not used there
        np.maximum(surge * units.flow_factor, 1e-9),
        choke * units.flow_factor,
    )


def _crossing(line: Any, curve: Array, low: float, high: float) -> Array:
    """The flow at which a line rises through a speed's curve, by bisection."""
    below, above = np.full(curve.shape[1:], low), np.full(curve.shape[1:], high)
    for _ in range(45):
        middle = (below + above) / 2
        over = polyval(middle, line) > polyval(middle, curve, tensor=False)
        below, above = np.where(over, below, middle), np.where(over, middle, above)
    return (below + above) / 2


def piston_point(spec: Piston, volume_flow: Array, speed: Array) -> tuple[Array, ...]:
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    mismatch = (spec.swept_volume * speed / 60 - volume_flow) / most
    return nothing, nothing + spec.efficiency, _half(volume_flow, most), nothing + 2 * most, mismatch


def point_without_map(
    spec: ConstantEfficiencyCompressor, volume_flow: Array, speed: Array
) -> tuple[Array, ...]:
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    return nothing + speed, nothing + spec.efficiency, _half(volume_flow, most), nothing + most


def _half(volume_flow: Array, most: float) -> Array:
    """The surge flow of a machine that cannot surge: every positive flow has a margin of 1."""
    return np.maximum(volume_flow / 2, 1e-12 * most)


def fitted_drive(
    driver: FittedDrive, gas: Gas, ambient: float, power: Array, speed: Array
) -> tuple[Array, ...]:
    """Load, least load, fuel and electricity."""
    to_watts = conversion(driver.power_unit, "W")
    assert to_watts is not None
    nearest = np.clip(speed, driver.min_speed, driver.max_speed)
    available = to_watts.factor * polyval(nearest, polyval(ambient - 273.15, np.array(driver.max_power)))
    available = np.maximum(available, 1.0)
    load = power / available
    load = np.where(np.abs(speed - nearest) > 1e-6 * nearest, 1 + np.abs(speed / nearest - 1), load)
    taken = to_watts.factor * polyval(power / to_watts.factor, driver.intake or (0.0,))
    fuel = taken * (driver.energy == "gas") / gas.lower_heating_value
    return load, (driver.min_power or 0) / available, fuel, taken * driver.electric
