"""`fit_map`: a fan-law map from measured points, by least squares."""

from __future__ import annotations

import json
import re
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from linepack.data.compressors import FanLawMap
from linepack.data.errors import InputError
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.data.result import RESULT_FORMAT, table_records

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data.map_points import MapPoints

_MOST_DEGREE = 11
_POOR_HEAD, _POOR_EFFICIENCY = 0.03, 0.03  # root-mean-square errors that draw a warning
_SLIGHT_RISE = 1e-4  # of the head; less is the rounding of a flat top


@dataclass(kw_only=True, eq=False)
class MapFit:
    """A fitted map. The errors in head are fractions of it, and those in efficiency are differences."""

    name: str
    compressor: dict[str, Any]  # the section of a case file
    errors: dict[str, float]  # head_rms, head_max, efficiency_rms, efficiency_max
    points: pd.DataFrame = field(repr=False)  # measured and fitted, in SI
    warnings: list[str]

    def to_toml(self) -> str:
        """The block for a case file, with the errors and warnings as comments."""
        key = (
            self.name
            if re.fullmatch(r"[A-Za-z0-9_-]+", self.name)
            else json.dumps(self.name, ensure_ascii=False)
        )
        errors, values = self.errors, dict(self.compressor)
        units = ", ".join(f"{name} = {json.dumps(unit)}" for name, unit in values["map_units"].items())
        texts = {name: json.dumps(value) for name, value in values.items()} | {"map_units": f"{{ {units} }}"}
        lines = [
            f"# Fitted to {len(self.points)} points.",
            f"# Error in head: {errors['head_rms']:.2%} root mean square, {errors['head_max']:.2%} at most.",
            f"# Error in efficiency: {100 * errors['efficiency_rms']:.2f} points root mean square, "
            f"{100 * errors['efficiency_max']:.2f} at most.",
            "# The limits are those of the points. Add mechanical_efficiency if it is below 1.",
            *(f"# Warning: {re.sub(r'[^ -~]', '?', warning)}" for warning in self.warnings),
            f"[compressors.{key}]",
            *(f"{name} = {text}" for name, text in texts.items()),
        ]
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that `fit-map --json` prints."""
        return {
            "format": RESULT_FORMAT,
            "name": self.name,
            "compressor": self.compressor,
            "toml": self.to_toml(),
            "errors": self.errors,
            "warnings": self.warnings,
            "points": table_records(self.points),
        }


def fit_map(
    table: Any,
    *,
    name: str = "fitted",
    degree: int = 2,
    efficiency_degree: int | None = None,
    encoding: str | None = None,
) -> MapFit:
    """Fit head over speed squared, and efficiency, as polynomials in flow over speed.

    `table` is a CSV or XLSX file, or a DataFrame, with the columns speed, flow, head and efficiency.
    """
    import pandas as pd

    from linepack.data.map_points import read_map_points

    if not name.isprintable() or not name.strip():
        raise InputError(f"name: {name!r} cannot name a compressor")
    points = read_map_points(table, encoding)
    units, place = points.units, points.flow / points.speed
    head = _least_squares(points, points.head / points.speed**2, degree)
    efficiency = _least_squares(
        points, points.efficiency, degree if efficiency_degree is None else efficiency_degree
    )
    compressor = {
        "map": "fan-law",
        "map_units": units.model_dump(),
        "head": head,
        "efficiency": efficiency,
        "surge": _rounded(place.min()),
        "stonewall": _rounded(place.max()),
        "min_speed": f"{points.speed.min():.12g} {units.speed}",
        "max_speed": f"{points.speed.max():.12g} {units.speed}",
    }
    frame = pd.DataFrame(
        {
            "row": points.rows,
            "speed_rpm": points.speed * units.speed_factor,
            "volume_flow_m3_s": points.flow * units.flow_factor,
            "head_J_kg": points.head * units.head_factor,
            "fitted_head_J_kg": polynomial(head, place) * points.speed**2 * units.head_factor,
            "efficiency": points.efficiency * units.efficiency_factor,
            "fitted_efficiency": polynomial(efficiency, place) * units.efficiency_factor,
        }
    )
    misses = {
        "head": (frame["fitted_head_J_kg"] / frame["head_J_kg"] - 1).abs(),
        "efficiency": (frame["fitted_efficiency"] - frame["efficiency"]).abs(),
    }
    errors: dict[str, float] = {}
    for key, miss in misses.items():
        errors |= {f"{key}_rms": float((miss**2).mean() ** 0.5), f"{key}_max": float(miss.max())}
    remarks = [*points.warnings, *_shape_warnings(compressor, points), *_quality_warnings(compressor, points)]
    for key, poor in (("head", _POOR_HEAD), ("efficiency", _POOR_EFFICIENCY)):
        if errors[f"{key}_rms"] > poor:
            remarks.append(
                f"the {key} fits poorly, worst in row {points.rows[misses[key].argmax()]}: "
                "check that row, raise the degree, or fit a narrower range of speeds"
            )
    return MapFit(name=name, compressor=compressor, errors=errors, points=frame, warnings=remarks)


def _least_squares(points: MapPoints, values: Any, degree: int) -> list[float]:
    import numpy as np

    if not isinstance(degree, int) or not 0 <= degree <= _MOST_DEGREE:
        raise InputError(f"degree: should be a whole number from 0 to {_MOST_DEGREE}, not {degree!r}")
    place = points.flow / points.speed
    distinct = len(np.unique(np.round(place / place.max(), 4)))
    if distinct < max(degree + 1, 2):
        raise InputError(
            f"{points.source}: a fit of degree {degree} needs points at {max(degree + 1, 2)} different "
            f"values of flow over speed, and there are {distinct}"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", np.exceptions.RankWarning)  # the errors tell
        fitted: Any = np.polynomial.Polynomial.fit(place, values, degree).convert()
    # At a high degree large terms cancel, and every digit counts.
    return [_rounded(c) if degree <= 3 else float(c) for c in fitted.coef]


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


def _shape_warnings(compressor: dict[str, Any], points: MapPoints) -> list[str]:
    import numpy as np

    found, ends = [], (compressor["surge"], compressor["stonewall"])
    across = np.linspace(*ends, 401)
    head = polynomial(compressor["head"], across) + 0 * across
    if (rise := (head - np.minimum.accumulate(head)).max() / np.abs(head).max()) > _SLIGHT_RISE:
        rising = across[1:][np.diff(head) > 0]
        found.append(
            f"the head curve rises with flow, by {rise:.2%}, where flow over speed is from {rising[0]:.4g} "
            f"to {rising[-1]:.4g}. A compressor is unstable there: check the points, or move surge past it"
        )
    factor = points.units.efficiency_factor
    if above := [
        str(row) for row, one in zip(points.rows, points.efficiency, strict=True) if one * factor > 1
    ]:
        found.append(f"the measured efficiency is above 1 (100%) in row {', '.join(above[:10])}")
    if (best := polynomial_range(compressor["efficiency"], *ends)[1] * factor) > 1:
        found.append(f"the fitted efficiency goes above 1, to {best:.2%}")
    return found


def _quality_warnings(compressor: dict[str, Any], points: MapPoints) -> list[str]:
    found = []
    if len(points.rows) <= max(len(compressor["head"]), len(compressor["efficiency"])):
        found.append("there are only as many points as coefficients, so the errors say nothing")
    if points.speed.min() == points.speed.max():
        found.append("all points have one speed; set min_speed and max_speed to the compressor's range")
    try:
        FanLawMap.model_validate(compressor)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        key = getattr(cause, "field", None) or fault["loc"][0]
        found.append(f"a case file will refuse this block: {key}: {cause or fault['msg']}")
    return found
