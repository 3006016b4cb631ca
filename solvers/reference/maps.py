"""Compressor maps, simulated. Beyond its envelope a map goes on as a falling line, to tell how far beyond."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyval2d

from linepack.data.compressors import (
    BiquadraticMap,
    Compressor,
    ConstantEfficiencyCompressor,
    FanLawMap,
    Piston,
)

Array = Any


class MapPoint(NamedTuple):
    head: Array  # J/kg
    efficiency: Array
    surge_flow: Array  # m3/s at this speed
    stonewall_flow: Array
    mismatch: Array = None  # for a machine without a head curve: a scaled expression that is zero as it runs


def on_map(compressor: Compressor, volume_flow: Array, speed: Array) -> MapPoint:
    return _MAPS[compressor.map](compressor, volume_flow, speed)


def _fan_law(spec: FanLawMap, volume_flow: Array, speed: Array) -> MapPoint:
    units, ends = spec.map_units, np.array([spec.surge, spec.stonewall])
    turns = speed / units.speed_factor
    place = volume_flow / units.flow_factor / turns
    inside = np.clip(place, spec.surge, spec.stonewall)
    gentlest = -0.1 * np.abs(polyval(ends, spec.head)).max() / (spec.stonewall - spec.surge)
    slopes = np.minimum(polyval(ends, polyder(spec.head)), gentlest)
    coefficient = polyval(inside, spec.head) + np.where(place < inside, *slopes) * (place - inside)
    return MapPoint(
        head=coefficient * turns * turns * units.head_factor,
        efficiency=polyval(inside, spec.efficiency) * units.efficiency_factor,
        surge_flow=spec.surge * units.flow_factor * turns,
        stonewall_flow=spec.stonewall * units.flow_factor * turns,
    )


def _biquadratic(spec: BiquadraticMap, volume_flow: Array, speed: Array) -> MapPoint:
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
    return MapPoint(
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


def _piston(spec: Piston, volume_flow: Array, speed: Array) -> MapPoint:
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    mismatch = (spec.swept_volume * speed / 60 - volume_flow) / most
    return MapPoint(
        nothing, nothing + spec.efficiency, _half(volume_flow, most), nothing + 2 * most, mismatch
    )


def _without_map(spec: ConstantEfficiencyCompressor, volume_flow: Array, speed: Array) -> MapPoint:
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    return MapPoint(nothing + speed, nothing + spec.efficiency, _half(volume_flow, most), nothing + most)


def _half(volume_flow: Array, most: float) -> Array:
    """The surge flow of a machine that cannot surge: every positive flow has a margin of 1."""
    return np.maximum(volume_flow / 2, 1e-12 * most)


_MAPS: dict[str, Callable[..., MapPoint]] = {
    "fan-law": _fan_law,
    "biquadratic": _biquadratic,
    "piston": _piston,
    "constant-efficiency": _without_map,
}
