"""Compressor maps, simulated. Beyond its envelope a map goes on as a falling line, to tell how far beyond."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyval2d

from linepack.data.arrays import Array, Numbers
from linepack.data.machinery.compressors import (
    BiquadraticMap,
    Compressor,
    ConstantEfficiencyCompressor,
    FanLawMap,
    Piston,
)
from linepack.data.maps.base import LawMap
from linepack.data.maps.chart import ChartMap
from linepack.data.physics.speed_lines.law import Surface
from linepack.solvers.simulation.physics.roots import rising_root


class MapPoint(NamedTuple):
    head: Numbers  # J/kg
    efficiency: Numbers
    surge_flow: Numbers  # m3/s at this speed
    stonewall_flow: Numbers
    mismatch: Numbers | None = None  # without a head curve: a scaled expression that is zero as it runs


def on_map(
    compressor: Compressor, volume_flow: Numbers, speed: Numbers, lift: Numbers | None = None
) -> MapPoint:
    """Return a point of the map. `lift` is the isentropic rise in temperature over that at suction.

    With it a polytropic chart gives isentropic figures, and without it its own.
    """
    if isinstance(compressor, LawMap):
        return _by_its_law(compressor, volume_flow, speed)
    point = _MAPS[compressor.map](compressor, volume_flow, speed)
    if lift is None or not is_polytropic(compressor):
        return point
    lift, polytropic = np.maximum(lift, 1e-9), np.maximum(point.efficiency, 0.02)
    share = lift / np.expm1(np.log1p(lift) / polytropic) / polytropic
    return point._replace(head=point.head * share, efficiency=point.efficiency * share)


def is_polytropic(compressor: Compressor) -> bool:
    """Return whether the map gives polytropic figures."""
    return isinstance(compressor, ChartMap) and compressor.process == "polytropic"


def _chart(spec: ChartMap, volume_flow: Numbers, speed: Numbers) -> MapPoint:
    law = spec.law
    flow, ratio = np.broadcast_arrays(volume_flow, speed / law.top_speed)
    # Beyond the chart's speeds, the nearest line goes on by the fan laws.
    nearest = np.clip(ratio, spec.traces[0].speed / law.top_speed, 1.0)
    hinges = [np.hypot(nearest - bend.at, bend.rounding) for bend in law.bends]
    blend = np.stack([np.ones_like(nearest), nearest, *hinges][: len(law.surge)], axis=-1)
    surge, stonewall = ratio * (blend @ law.surge), ratio * (blend @ law.stonewall)
    place = (flow - surge) / (stonewall - surge)
    inside = np.clip(place, 0, 1)

    def value_and_slope(surface: Surface) -> tuple[Numbers, Numbers]:
        weights, powers = blend @ np.transpose(surface.coefficients), np.array(surface.powers)
        base = np.abs(inside[..., None] - (powers < 0))
        lower = weights * base ** np.maximum(np.abs(powers) - 1, 0)
        return np.where(powers == 0, lower, lower * base).sum(axis=-1), lower @ powers

    (head, fall), (efficiency, slope) = value_and_slope(law.head), value_and_slope(law.efficiency)
    return MapPoint(
        ratio**2 * (head + np.minimum(fall, -0.03 * law.head.span[1]) * (place - inside)),
        np.minimum(efficiency + slope * np.clip(place - inside, -0.25, 0.03), np.maximum(efficiency, 1.0)),
        surge,
        stonewall,
    )


def _by_its_law(spec: LawMap, volume_flow: Numbers, speed: Numbers) -> MapPoint:
    flow, speed = np.broadcast_arrays(volume_flow, speed)
    nearest = np.clip(speed, spec.min_speed, spec.max_speed)
    ratio = speed / nearest  # beyond its speeds, the map goes on by the fan laws
    surge, stonewall = spec.flow_limits(nearest)
    inside = np.clip(flow / ratio, surge, stonewall)
    fall = np.abs(spec.head_at(surge, nearest)) / (stonewall - surge)
    return MapPoint(
        spec._wear[0] * ratio**2 * (spec.head_at(inside, nearest) - fall * (flow / ratio - inside)),
        spec._wear[1] * spec.efficiency_at(inside, nearest) + 0 * inside,
        ratio * surge,
        ratio * stonewall,
    )


def _fan_law(spec: FanLawMap, volume_flow: Numbers, speed: Numbers) -> MapPoint:
    units = spec.map_units
    turns = speed / units.speed_factor
    place = volume_flow / units.flow_factor / turns
    inside = np.clip(place, spec.surge, spec.stonewall)
    slopes = _end_slopes(tuple(spec.head), spec.surge, spec.stonewall)
    coefficient = polyval(inside, spec.head) + np.where(place < inside, *slopes) * (place - inside)
    return MapPoint(
        head=coefficient * turns * turns * units.head_factor,
        efficiency=polyval(inside, spec.efficiency) * units.efficiency_factor,
        surge_flow=spec.surge * units.flow_factor * turns,
        stonewall_flow=spec.stonewall * units.flow_factor * turns,
    )


@lru_cache
def _end_slopes(head: tuple[float, ...], surge: float, stonewall: float) -> Array:
    """Return the slopes at which a fan-law curve goes on beyond its two ends. Both fall."""
    ends = np.array([surge, stonewall])
    gentlest = -0.1 * np.abs(polyval(ends, head)).max() / (stonewall - surge)
    return np.minimum(polyval(ends, polyder(head)), gentlest)


def _biquadratic(spec: BiquadraticMap, volume_flow: Numbers, speed: Numbers) -> MapPoint:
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


def _crossing(line: Any, curve: Array, low: float, high: float) -> Numbers:
    """Return the flow at which a line rises through a speed's curve."""
    ends = np.full(curve.shape[1:], low), np.full(curve.shape[1:], high)
    return rising_root(
        lambda flow: polyval(flow, line) - polyval(flow, curve, tensor=False), *ends, halvings=12
    )


def on_piston(spec: Piston, volume_flow: Numbers, speed: Numbers, intake: Numbers | None = None) -> MapPoint:
    """Return a piston's point. `intake` is the volume taken in at each turn, by default all that is swept."""
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    mismatch = ((spec.swept_volume if intake is None else intake) * speed / 60 - volume_flow) / most
    return MapPoint(
        nothing, nothing + spec.efficiency, _half(volume_flow, most), nothing + 2 * most, mismatch
    )


def _without_map(spec: ConstantEfficiencyCompressor, volume_flow: Numbers, speed: Numbers) -> MapPoint:
    nothing, most = 0.0 * volume_flow * speed, spec.greatest_volume_flow
    return MapPoint(nothing + speed, nothing + spec.efficiency, _half(volume_flow, most), nothing + most)


def _half(volume_flow: Numbers, most: float) -> Numbers:
    """Return the surge flow of a machine that cannot surge: every positive flow has a margin of 1."""
    return np.maximum(volume_flow / 2, 1e-12 * most)


_MAPS: dict[str, Callable[..., MapPoint]] = {
    "fan-law": _fan_law,
    "chart": _chart,
    "biquadratic": _biquadratic,
    "piston": on_piston,
    "constant-efficiency": _without_map,
}
