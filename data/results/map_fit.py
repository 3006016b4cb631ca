"""`fit_map`: a compressor's section of a case file, from its measured points or its chart."""

from __future__ import annotations

import json
import re
import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pydantic import ValidationError

from linepack.data.errors import InputError, suggest
from linepack.data.results.result import RESULT_FORMAT, table_records
from linepack.data.schema.faults import describe_faults

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data.readers.charts.points import MapPoints

FORMS = ("fan-law", "chart")


@dataclass(kw_only=True, eq=False)
class MapFit:
    """A map fit holds a compressor map and its errors: relative in head, and absolute in efficiency."""

    name: str
    compressor: dict[str, Any]  # the section of a case file
    errors: dict[str, float]  # head_rms, head_max, efficiency_rms, efficiency_max
    points: pd.DataFrame = field(repr=False)  # measured and fitted, in SI
    warnings: list[str]

    def to_toml(self) -> str:
        """Return the block for a case file, with the errors and warnings as comments."""
        key = (
            self.name
            if re.fullmatch(r"[A-Za-z0-9_-]+", self.name)
            else json.dumps(self.name, ensure_ascii=False)
        )
        errors, values = self.errors, dict(self.compressor)
        speed_lines = values.pop("lines", [])
        units = ", ".join(f"{name} = {json.dumps(unit)}" for name, unit in values["map_units"].items())
        texts = {name: json.dumps(value) for name, value in values.items()} | {"map_units": f"{{ {units} }}"}
        lines = [
            f"# Fitted to {len(self.points)} points.",
            f"# Error in head: {errors['head_rms']:.2%} root mean square, {errors['head_max']:.2%} at most.",
            f"# Error in efficiency: {100 * errors['efficiency_rms']:.2f} points root mean square, "
            f"{100 * errors['efficiency_max']:.2f} at most.",
            "# The limits lie inside the points at every speed. Add mechanical_efficiency if it is below 1.",
            *(f"# Warning: {re.sub(r'[^ -~]', '?', warning)}" for warning in self.warnings),
            f"[compressors.{key}]",
            *(f"{name} = {text}" for name, text in texts.items()),
        ]
        for line in speed_lines:
            lines += ["", f"[[compressors.{key}.lines]]"]
            for name, value in line.items():
                lines += textwrap.wrap(f"{name} = {json.dumps(value)}", 110, subsequent_indent="    ")
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `fit-map --json` prints."""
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
    efficiency_table: Any = None,
    *,
    form: Literal["fan-law", "chart"] | None = None,
    name: str = "fitted",
    degree: int | None = None,
    efficiency_degree: int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> MapFit:
    """Fit a map to a CSV or XLSX file, or a DataFrame, with the columns speed, flow, head and efficiency.

    A fan-law map has polynomials of `degree` (2) in flow over speed. A chart follows each speed line, and
    may take its efficiencies from a second table. Without a `form`, it is a fan-law map if that follows
    the points. `options` are the keys that go with a chart's `file` in a case, such as `suction`,
    `process`, `flow_unit` and `head_tolerance`.
    """
    from linepack.data.readers.charts.fan_law import fit_fan_law, residuals_in
    from linepack.data.readers.charts.points import read_map_points
    from linepack.data.readers.charts.review import review_chart
    from linepack.data.readers.charts.source import ChartOptions

    if not name.isprintable() or not name.strip():
        raise InputError(f"name: {name!r} cannot name a compressor")
    if form is not None and form not in FORMS:
        raise InputError(f"form: there is no form '{form}'; {suggest(str(form), FORMS)}")
    options = {key: value for key, value in (options | {"encoding": encoding}).items() if value is not None}
    tolerances: dict[str, Any] = {
        key: options.pop(key) for key in ("head_tolerance", "efficiency_tolerance") if key in options
    }
    if form is None and (degree, efficiency_degree) != (None, None):
        form = "fan-law"
    elif form is None and (tolerances or efficiency_table is not None):
        form = "chart"
    if form == "chart" and (degree not in (None, 2) or efficiency_degree is not None):
        raise InputError("degree: a chart chooses its own terms; set head_tolerance or efficiency_tolerance")
    if form == "fan-law" and (tolerances or efficiency_table is not None):
        raise InputError(f"{next(iter(tolerances), 'a second table')} goes with --form chart")
    try:
        source = ChartOptions.model_validate(options)
    except ValidationError as error:
        raise InputError(describe_faults(error, options, "fit-map")) from None
    points = read_map_points(table, efficiency_table, source, as_chart=form == "chart")
    if form == "fan-law":
        degree = 2 if degree is None else degree
        found = fit_fan_law(points, degree, degree if efficiency_degree is None else efficiency_degree)
    else:
        found = review_chart(points, tolerances) if form else _form_that_fits(points)
    compressor, frame, remarks = found
    if "mechanical_efficiency" in options:
        compressor["mechanical_efficiency"] = source.mechanical_efficiency
    errors: dict[str, float] = {}
    for key, miss in residuals_in(frame[frame["used"]] if "used" in frame else frame).items():
        errors |= {f"{key}_rms": float((miss**2).mean() ** 0.5), f"{key}_max": float(miss.max())}
    return MapFit(
        name=name, compressor=compressor, errors=errors, points=frame, warnings=[*points.warnings, *remarks]
    )


def _form_that_fits(points: MapPoints) -> tuple[dict[str, Any], pd.DataFrame, list[str]]:
    """Fit a fan-law map if that follows the points or they make no chart, and else a chart."""
    from linepack.data.readers.charts.fan_law import fit_fan_law, follows
    from linepack.data.readers.charts.review import review_chart

    try:
        compressor, frame, remarks = fit_fan_law(points, 2, 2)
    except InputError as error:
        try:
            return review_chart(points, {})
        except InputError as other:
            raise InputError(f"{other}\nNor is it a fan-law map: {error}") from None
    if not follows(compressor, frame, points):
        try:
            return review_chart(points, {})
        except InputError as error:
            remarks.append(f"the fan laws miss some points, and they make no chart: {error}")
    return compressor, frame, remarks
