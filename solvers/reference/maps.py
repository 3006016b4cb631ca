"""Compressor maps, simulated. Beyond its envelope a map goes on as a falling line, to tell how far beyond."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from linepack.data.errors import InputError
from linepack.data.machines import Compressor, FanLawMap
from linepack.solvers.reference.fitted_machines import biquadratic_point, piston_point, point_without_map

Array = Any


class MapPoint(NamedTuple):
    head: Array  # J/kg
    efficiency: Array
    surge_flow: Array  # m3/s at this speed
    stonewall_flow: Array
    mismatch: Array = None  # for a machine without a head curve: a scaled expression that is zero as it runs


def on_map(compressor: Compressor, volume_flow: Array, speed: Array) -> MapPoint:
    if compressor.map not in MAPS:
        raise InputError(f"the simulator has no compressor of the map '{compressor.map}'")
    return MAPS[compressor.map](compressor, volume_flow, speed)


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


MAPS: dict[str, Callable[..., MapPoint]] = {
    "fan-law": _fan_law,
    "biquadratic": lambda *given: MapPoint(*biquadratic_point(*given)),
    "piston": lambda *given: MapPoint(*piston_point(*given)),
    "constant-efficiency": lambda *given: MapPoint(*point_without_map(*given)),
}
