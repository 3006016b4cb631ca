"""A chart's section of a case file, and how well its law follows each point."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from linepack.data.errors import InputError
from linepack.data.maps.chart import ChartMap
from linepack.data.physics.speed_lines.fitting import ChartLine, common_flows, fitted_at
from linepack.data.readers.charts.points import MapPoints
from linepack.data.readers.charts.reading import ChartSeries
from linepack.data.schema.faults import describe_faults

_SLIGHT = 0.05  # of a line's range of flows
_FEW_POINTS = 4


def review_chart(points: MapPoints, keys: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame, list[str]]:
    """Fit a chart. Return its case-file section, the points with fitted values, and warnings."""
    compressor: dict[str, Any] = {"map": "chart", "map_units": points.units.model_dump()}
    compressor |= {"process": points.process, **keys, "lines": points.lines()}
    try:
        chart = ChartMap.model_validate(compressor)
    except ValidationError as error:
        raise InputError(describe_faults(error, compressor, points.head.source)) from None
    compressor |= {key: getattr(chart, key) for key in keys}
    head = _frame(chart, points.head, "head_J_kg", points.units.head_factor)
    efficiency = _frame(chart, points.efficiency, "efficiency", points.units.efficiency_factor)
    if head[["row", "volume_flow_m3_s"]].equals(efficiency[["row", "volume_flow_m3_s"]]):
        frame = head.assign(efficiency=efficiency["efficiency"], used=head["used"] & efficiency["used"])
    else:
        frame = pd.concat([head, efficiency], ignore_index=True)
    fitted = fitted_at(chart.law, frame["volume_flow_m3_s"].to_numpy(), frame["speed_rpm"].to_numpy())
    frame = frame.assign(fitted_head_J_kg=fitted[0], fitted_efficiency=fitted[1])
    order = ["row", "speed_rpm", "volume_flow_m3_s", "head_J_kg", "fitted_head_J_kg", "efficiency"]
    remarks = [
        f"at {chart.speed_text(given.speed)} {remark}"
        for given, kept in zip(chart.traces, chart.fit.lines, strict=True)
        for remark in _remarks(chart, given, kept)
    ]
    if len(chart.lines) == 1:
        remarks.append(
            "the chart has one speed, so at each head its unit takes one flow; it may need recycle"
        )
    return compressor, frame[[*order, "fitted_efficiency", "used"]], remarks


def _frame(chart: ChartMap, series: ChartSeries, column: str, factor: float) -> pd.DataFrame:
    """Tabulate the points, with `used` true for those that lie within the map's limits."""
    units = chart.map_units
    speed, flow = series.speed.values * units.speed_factor, series.flow.values * units.flow_factor
    values, used = series.figure.values * factor, np.zeros(len(speed), dtype=bool)
    for line in chart.fit.lines:
        (least, most), own = common_flows(line), np.isclose(speed, line.speed)
        kept = [point for point in getattr(line, column.removesuffix("_J_kg")) if least <= point[0] <= most]
        given = np.column_stack([flow[own], values[own]])
        apart = np.abs(given[:, None] / np.reshape(kept, (-1, 2)) - 1).max(axis=2)
        used[own] = apart.min(axis=1, initial=1.0) < 1e-8  # the section's figures are rounded
    return pd.DataFrame(
        {"row": series.rows, "speed_rpm": speed, "volume_flow_m3_s": flow, column: values, "used": used}
    )


def _remarks(chart: ChartMap, given: ChartLine, kept: ChartLine) -> list[str]:
    found = []
    least, most = common_flows(given)
    widest = max(given.head[-1][0], given.efficiency[-1][0]) - min(given.head[0][0], given.efficiency[0][0])
    if most - least < (1 - _SLIGHT) * widest:
        found.append(
            f"head and efficiency are both known only from {chart.flow_text(least)} "
            f"to {chart.flow_text(most)}, so those are surge and stonewall"
        )
    if kept != given:
        found.append(
            f"the line ends in a drop too steep to follow; the map stops above it, at "
            f"{chart.flow_text(common_flows(kept)[1])}"
        )
    if (rise := max(head for _, head in given.head) / given.head[0][1] - 1) > chart.head_tolerance / 2:
        found.append(
            f"the head rises with flow, by {rise:.1%}. A compressor is unstable there: check the points, "
            "or leave out those before the peak"
        )
    if min(len(given.head), len(given.efficiency)) < _FEW_POINTS:
        found.append("there are so few points that the errors say nothing")
    return found
