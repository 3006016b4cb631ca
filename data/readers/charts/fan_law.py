"""A fan-law map from measured points, by least squares, with its limits inside them at every speed."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from linepack.data.arrays import Array
from linepack.data.errors import InputError
from linepack.data.maps.chart import ChartMap
from linepack.data.maps.fan_law import FanLawMap
from linepack.data.physics.polynomials import polynomial, polynomial_range
from linepack.data.readers.charts.points import MapPoints, rounded

_MOST_DEGREE = 11
_POOR = 0.03  # a root-mean-square error in head or efficiency that draws a warning
_SLIGHT_RISE = 1e-4  # of the head; less is the rounding of a flat top
_ONE_LINE = 1.01  # measured speeds within this ratio belong together
_POINTS_IN_A_BAND, _MOST_BANDS = 6, 4  # for points at scattered speeds
_SLIGHT_LOSS = 0.02  # of the range of flow over speed


def fit_fan_law(
    points: MapPoints, degree: int, efficiency_degree: int
) -> tuple[dict[str, Any], pd.DataFrame, list[str]]:
    """Fit a fan-law map. Return its case-file section, the points with fitted values, and warnings."""
    series, units = points.head, points.units
    if points.process == "polytropic":
        raise InputError(
            f"{series.source}: a fan-law map is isentropic; for polytropic figures use --form chart"
        )
    speed, flow, head = series.speed.values, series.flow.values, series.figure.values
    place, efficiency = flow / speed, points.efficiency.figure.values
    head_terms = _least_squares(series.source, place, head / speed**2, degree)
    efficiency_terms = _least_squares(series.source, place, efficiency, efficiency_degree)
    groups = _speed_groups(speed, place)
    surge, stonewall = max(place[own].min() for own in groups), min(place[own].max() for own in groups)
    if stonewall <= surge:
        raise InputError(
            f"{series.source}: no range of flow over speed lies inside the points at every speed, "
            "so the fan laws do not fit them; use --form chart"
        )
    ends = [speed[own[[place[own].argmin(), place[own].argmax()]]] for own in groups]
    slowest, fastest = sorted((ends[0].max(), ends[-1].min()))
    if len(groups) == 1:
        slowest, fastest = speed[groups[0]].min(), speed[groups[0]].max()
    compressor = {
        "map": "fan-law",
        "map_units": units.model_dump(),
        "head": head_terms,
        "efficiency": efficiency_terms,
        "surge": rounded(surge),
        "stonewall": rounded(stonewall),
        "min_speed": f"{slowest:.12g} {units.speed}",
        "max_speed": f"{fastest:.12g} {units.speed}",
    }
    frame = pd.DataFrame(
        {
            "row": series.rows,
            "speed_rpm": speed * units.speed_factor,
            "volume_flow_m3_s": flow * units.flow_factor,
            "head_J_kg": head * units.head_factor,
            "fitted_head_J_kg": polynomial(head_terms, place) * speed**2 * units.head_factor,
            "efficiency": efficiency * units.efficiency_factor,
            "fitted_efficiency": polynomial(efficiency_terms, place) * units.efficiency_factor,
        }
    )
    remarks = [*_shape_warnings(compressor, points), *_quality_warnings(compressor, frame)]
    if (lost := 1 - (stonewall - surge) / np.ptp(place)) > _SLIGHT_LOSS:
        remarks.append(
            f"surge and stonewall do not follow the fan laws, so limits that hold at every speed leave out "
            f"{lost:.0%} of the points' range of flow over speed. --form chart keeps each speed line's own"
        )
    return compressor, frame, remarks


def follows(compressor: dict[str, Any], frame: pd.DataFrame, points: MapPoints) -> bool:
    """Return whether the map meets a chart's tolerances at every point, and keeps nearly their range."""
    misses, place = residuals_in(frame), points.head.flow.values / points.head.speed.values
    near = all(misses[key].max() <= ChartMap.model_fields[f"{key}_tolerance"].default for key in misses)
    return near and compressor["stonewall"] - compressor["surge"] >= (1 - _SLIGHT_LOSS) * np.ptp(place)


def residuals_in(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the relative errors in head and the absolute errors in efficiency."""
    return {
        "head": (frame["fitted_head_J_kg"] / frame["head_J_kg"] - 1).abs(),
        "efficiency": (frame["fitted_efficiency"] - frame["efficiency"]).abs(),
    }


def _speed_groups(speed: Array, place: Array) -> list[Any]:
    """Group the points by speed line, slowest first. Points at scattered speeds are grouped in bands."""
    order = np.argsort(speed, kind="stable")
    runs = np.split(order, np.flatnonzero(speed[order][1:] > _ONE_LINE * speed[order][:-1]) + 1)
    lines = [own for own in runs if np.ptp(place[own]) > 1e-4 * place.max()]
    counted = sum(map(len, lines))
    is_narrow = all(speed[own].max() <= _ONE_LINE**2 * speed[own].min() for own in lines)
    is_exact = all(np.ptp(speed[own]) == 0 for own in lines)
    if is_narrow and counted >= 0.75 * len(speed) and (is_exact or counted >= 4 * len(lines)):
        return lines
    exact = [np.flatnonzero(speed == one) for one in np.unique(speed)]
    if min(map(len, exact)) > 2:  # lines that lie close together
        return exact
    return np.array_split(order, min(max(len(order) // _POINTS_IN_A_BAND, 1), _MOST_BANDS))


def _least_squares(source: str, place: Array, values: Array, degree: int) -> list[float]:
    if not isinstance(degree, int) or not 0 <= degree <= _MOST_DEGREE:
        raise InputError(f"degree: should be a whole number from 0 to {_MOST_DEGREE}, not {degree!r}")
    distinct = len(np.unique(np.round(place / place.max(), 4)))
    if distinct < max(degree + 1, 2):
        raise InputError(
            f"{source}: a fit of degree {degree} needs points at {max(degree + 1, 2)} different "
            f"values of flow over speed, and there are {distinct}"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", np.exceptions.RankWarning)  # the errors tell
        fitted: Any = np.polynomial.Polynomial.fit(place, values, degree).convert()
    # At a high degree large terms cancel, and every digit counts.
    return [rounded(c) if degree <= 3 else float(c) for c in fitted.coef]


def _shape_warnings(compressor: dict[str, Any], points: MapPoints) -> list[str]:
    found, ends = [], (compressor["surge"], compressor["stonewall"])
    across = np.linspace(*ends, 401)
    head = polynomial(compressor["head"], across) + 0 * across
    if (rise := (head - np.minimum.accumulate(head)).max() / np.abs(head).max()) > _SLIGHT_RISE:
        rising = across[1:][np.diff(head) > 0]
        found.append(
            f"the head curve rises with flow, by {rise:.2%}, where flow over speed is from {rising[0]:.4g} "
            f"to {rising[-1]:.4g}. A compressor is unstable there: check the points, or move surge past it"
        )
    factor, measured = points.units.efficiency_factor, points.efficiency.figure.values
    if above := [str(row) for row, one in zip(points.head.rows, measured, strict=True) if one * factor > 1]:
        found.append(f"the measured efficiency is above 1 (100%) in row {', '.join(above[:10])}")
    if (best := polynomial_range(compressor["efficiency"], *ends)[1] * factor) > 1:
        found.append(f"the fitted efficiency goes above 1, to {best:.2%}")
    return found


def _quality_warnings(compressor: dict[str, Any], frame: pd.DataFrame) -> list[str]:
    found = [
        f"the {key} fits poorly, worst in row {frame['row'].iloc[int(miss.argmax())]}: "
        "check that row, raise the degree, or use --form chart"
        for key, miss in residuals_in(frame).items()
        if (miss**2).mean() ** 0.5 > _POOR
    ]
    if len(frame) <= max(len(compressor["head"]), len(compressor["efficiency"])):
        found.append("there are only as many points as coefficients, so the errors say nothing")
    if frame["speed_rpm"].min() == frame["speed_rpm"].max():
        found.append("all points have one speed; set min_speed and max_speed to the compressor's range")
    try:
        FanLawMap.model_validate(compressor)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        key = getattr(cause, "field", None) or fault["loc"][0]
        found.append(f"a case file will refuse this block: {key}: {cause or fault['msg']}")
    return found
