"""Fitting a smooth law to a chart's speed lines, with surge and stonewall inside the data."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.physics.speed_lines.curves import Curves, LinePoints, fit_curves, terms_at
from linepack.data.physics.speed_lines.law import Across, Bend, ChartLaw, Surface

_ROUNDING = 0.03  # of the way to the nearest line
_TAIL = 0.97  # from this position on, a line may be too steep to follow
_DROOP = 0.005  # of the head; a smaller rise from surge is taken for scatter

Trace = tuple[tuple[float, float], ...]  # (flow, value) in SI, by rising flow


class ChartLine(NamedTuple):
    """One speed line of a chart in SI, with its points of head and of efficiency."""

    speed: float
    head: Trace
    efficiency: Trace


class Miss(NamedTuple):
    """The point that the law follows worst."""

    quantity: Literal["head", "efficiency"]
    speed: float
    flow: float
    error: float  # a share of the head, or a difference in efficiency


class ChartFit(NamedTuple):
    """The law fitted to a chart, the points that it kept, and its worst error beyond the tolerance."""

    law: ChartLaw
    lines: tuple[ChartLine, ...]  # less the points where a line falls too steeply
    miss: Miss | None  # if it is beyond the tolerance


@lru_cache(maxsize=64)
def fit_chart(lines: tuple[ChartLine, ...], head_tolerance: float, efficiency_tolerance: float) -> ChartFit:
    """Fit the law to lines that rise in speed, and whose heads and efficiencies overlap in flow."""
    top = lines[-1].speed
    speeds = np.array([line.speed for line in lines]) / top
    gaps = np.diff(speeds)
    bends = tuple(map(Bend, speeds[1:-1].tolist(), (_ROUNDING * np.minimum(gaps[:-1], gaps[1:])).tolist()))
    at_lines = _across(bends, speeds)[:, : len(lines)]
    while True:
        ends = np.array([common_flows(line) for line in lines]) / speeds[:, None]
        surge, stonewall = _above(bends, speeds, ends[:, 0]), -_above(bends, speeds, -ends[:, 1])
        heads, efficiencies = [], []
        for line, r, *limits in zip(lines, speeds, surge * speeds, stonewall * speeds, strict=True):
            head = _points(line.head, line, limits, 1 / r**2)
            heads.append(head._replace(allowed=head_tolerance * head.value, falls_from=_peak(head)))
            efficiency = _points(line.efficiency, line, limits, 1.0)
            efficiencies.append(efficiency._replace(allowed=efficiency_tolerance * efficiency.allowed))
        fits = fit_curves(heads), fit_curves(efficiencies)
        shorter = tuple(
            _shortened(line, heads[n], fits[0].misses[n], efficiencies[n], fits[1].misses[n])
            for n, line in enumerate(lines)
        )
        if shorter == lines:
            break
        lines = shorter

    def through(values: Array) -> Across:
        return tuple(np.linalg.solve(at_lines, values).tolist())

    def surface(curves: Curves) -> Surface:
        coefficients = tuple(map(through, curves.coefficients.T))
        grid = _across(bends, _between(speeds))[:, : len(lines)] @ np.array(coefficients).T
        return Surface(curves.powers, coefficients, _span(grid @ terms_at(curves.powers, _POSITIONS).T))

    between = _between(speeds)
    limits = _across(bends, between)[:, : len(lines)] @ np.array([through(surge), through(stonewall)]).T
    flows = _span(between[:, None] * (limits[:, :1] + np.diff(limits) * _POSITIONS))
    law = ChartLaw(top, bends, through(surge), through(stonewall), surface(fits[0]), surface(fits[1]), flows)
    return ChartFit(law, lines, _worst_miss(lines, fits, (head_tolerance, efficiency_tolerance)))


def common_flows(line: ChartLine) -> tuple[float, float]:
    """Return the range of flows in which both head and efficiency are known."""
    return max(line.head[0][0], line.efficiency[0][0]), min(line.head[-1][0], line.efficiency[-1][0])


def fitted_at(law: ChartLaw, flow: Array, speed: Array) -> tuple[Array, Array]:
    """Return the law's head and efficiency at these points, for judging the fit."""
    r = speed / law.top_speed
    across = _across(law.bends, r)[:, : len(law.surge)]
    surge, stonewall = r * (across @ law.surge), r * (across @ law.stonewall)
    position = (flow - surge) / (stonewall - surge)
    head, efficiency = (
        (across @ np.array(one.coefficients).T * terms_at(one.powers, position)).sum(axis=1)
        for one in (law.head, law.efficiency)
    )
    return head * r**2, efficiency


_POSITIONS = 1 - np.linspace(1, 0, 400) ** 2


def _across(bends: Sequence[Bend], r: Array) -> Array:
    return np.column_stack([np.ones_like(r), r, *(np.hypot(r - at, rounding) for at, rounding in bends)])


def _between(speeds: Array) -> Array:
    """Return a grid of speeds from the first line to the last, densest near the lines."""
    steps = (1 - np.cos(np.linspace(0, np.pi, 60))) / 2
    return np.append(speeds[:-1, None] + np.diff(speeds)[:, None] * steps[:-1], speeds[-1])


def _above(bends: Sequence[Bend], speeds: Array, values: Array) -> Array:
    """Raise the values until the smoothed curve through them is nowhere below their chords."""
    between = _between(speeds)
    weights = _across(bends, between)[:, : len(speeds)] @ np.linalg.inv(
        _across(bends, speeds)[:, : len(speeds)]
    )
    chords, nearest = np.interp(between, speeds, values), np.abs(between[:, None] - speeds).argmin(axis=1)
    raised = values.copy()
    for _ in range(60):
        short = np.zeros(len(speeds))
        np.maximum.at(short, nearest, chords - weights @ raised)
        raised += short / 2
    return raised + max(float((chords - weights @ raised).max()), 0.0)


def _points(trace: Trace, line: ChartLine, limits: Sequence[float], scale: float) -> LinePoints:
    (flow, value), (least, most) = np.array(trace).T, common_flows(line)
    position = (flow - limits[0]) / (limits[1] - limits[0])
    return LinePoints(position, value * scale, np.ones_like(value), (flow >= least) & (flow <= most), np.inf)


def _peak(head: LinePoints) -> float:
    """Return the position from which the head falls."""
    highest = int(head.value.argmax())
    droops = head.value[highest] > (1 + _DROOP) * head.value[0]
    return float(head.position[min(highest + 1, len(head.value) - 1)]) if droops else 0.0


def _shortened(
    line: ChartLine, head: LinePoints, head_misses: Array, efficiency: LinePoints, misses: Array
) -> ChartLine:
    """Drop the lowest point of a line that falls too steeply at stonewall to be fitted."""

    def cut(trace: Trace, points: LinePoints, missed: Array) -> Trace:
        tail = np.flatnonzero(points.position >= _TAIL)
        if len(tail) < 2 or len(trace) < 3 or missed[tail].max() <= 1:
            return trace
        lowest = int(tail[points.value[tail].argmin()])
        return trace[:lowest] + trace[lowest + 1 :]

    return ChartLine(line.speed, cut(line.head, head, head_misses), cut(line.efficiency, efficiency, misses))


def _span(values: Array) -> tuple[float, float]:
    """Return the range of values on a fine grid, padded for what lies between the grid's points."""
    room = max(np.abs(np.diff(values, axis=axis)).max(initial=0.0) for axis in (0, 1))
    room += 1e-3 * np.abs(values).max()
    return float(values.min() - room), float(values.max() + room)


def _worst_miss(
    lines: Sequence[ChartLine], fits: Sequence[Curves], tolerances: Sequence[float]
) -> Miss | None:
    which = int(fits[1].worst > fits[0].worst)
    if fits[which].worst <= 1:
        return None
    line, misses = max(zip(lines, fits[which].misses, strict=True), key=lambda pair: pair[1].max())
    flow = (line.efficiency if which else line.head)[misses.argmax()][0]
    return Miss("efficiency" if which else "head", line.speed, flow, fits[which].worst * tolerances[which])
