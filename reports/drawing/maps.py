"""Compressor maps: speed lines, efficiency, surge, stonewall and operating points."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from linepack.data.machinery.compressors import Compressor
from linepack.data.maps.chart import ChartMap
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, MOST_PANELS, MUTED, Plot, label, panels
from linepack.solvers.simulation.physics.maps import is_polytropic, on_map

_FLOW, _HEAD = "volume_flow_m3_s", "head_J_kg"
_MARKERS = "osD^vP"
_SPEED_LINES = 5
_MOST_NAMED = 8


def map_plots(
    compressors: Mapping[str, Compressor],
    compressor_of: Mapping[str, str],
    units: pd.DataFrame,
    display: Display,
    *,
    paths: bool = False,
) -> Iterator[Plot]:
    """Yield plots with a panel for each compressor, showing the rows of `units` that run on it.

    `compressor_of` names each unit's compressor. With `paths`, a unit's rows are joined in their order.
    """
    running = units.dropna(subset=[_FLOW, _HEAD]) if _FLOW in units else pd.DataFrame(columns=["id"])
    on = running["id"].map(compressor_of)
    used = [name for name in dict.fromkeys(compressor_of.values()) if compressors[name].has_speed_lines]
    if len(used) > MOST_PANELS:
        used = [name for name in used if (on == name).any()]
    for first in range(0, len(used), MOST_PANELS):
        names = used[first : first + MOST_PANELS]
        figure, axes = panels(len(names), height=4.2)
        for ax, name in zip(axes, names, strict=True):
            _draw_map(ax, compressors[name], display)
            _draw_points(ax, _as_charted(compressors[name], running[on == name]), display, paths=paths)
            ax.set_title(f"Compressor {label(name)}")
            ax.legend(loc="upper left", fontsize=8)
        yield Plot("maps" + (f"-{first // MOST_PANELS + 1}" if first else ""), "Compressor maps", figure)


def _as_charted(compressor: Compressor, units: pd.DataFrame) -> pd.DataFrame:
    """Replace a result's isentropic heads by polytropic ones, if the chart is polytropic."""
    if not is_polytropic(compressor) or units.empty:
        return units
    flow, speed = (units[name].to_numpy(dtype=float) for name in (_FLOW, "speed_rpm"))
    return units.assign(**{_HEAD: on_map(compressor, flow, speed).head})


def _draw_map(ax: Any, compressor: Any, display: Display) -> None:
    """Draw a compressor's speed lines, efficiency contours, surge and stonewall in display units."""
    flow, head, speed = (display.column(name) for name in (_FLOW, _HEAD, "speed_rpm"))

    def lines(at: Any) -> tuple[Any, Any, Any]:
        at = np.asarray(at, dtype=float)[:, None]
        ends = on_map(compressor, np.ones_like(at), at)
        flows = ends.surge_flow + (ends.stonewall_flow - ends.surge_flow) * (1 - np.linspace(1, 0, 50) ** 1.5)
        point = on_map(compressor, flows, at + 0 * flows)
        return flow.shown(flows), head.shown(point.head), point.efficiency

    low, high = float(compressor.min_speed), float(compressor.max_speed)
    speeds = np.linspace(low, high, _SPEED_LINES)
    if isinstance(compressor, ChartMap):
        speeds = np.clip([line.speed for line in compressor.traces], low, high)
    speeds = np.unique(speeds)
    x, y, efficiency = lines(np.union1d(speeds, np.linspace(low, high, 30)))
    if high > low and np.ptp(efficiency) > 1e-3:
        least = max(efficiency.min(), efficiency.max() - 0.15)
        levels = np.unique(np.floor(100 * np.linspace(least, efficiency.max() - 0.005, 5)[1:]))
        contours = ax.contour(x, y, 100 * efficiency, levels, colors=COLOURS[2], linewidths=0.5, alpha=0.8)
        ax.clabel(contours, fmt="%.0f%%", fontsize=7)
    ax.plot(x[:, 0], y[:, 0], color=LIMIT, label="surge")
    ax.plot(x[:, -1], y[:, -1], color=LIMIT, linestyle="--", label="stonewall")
    for at, flows, heads in zip(speeds, *lines(speeds)[:2], strict=True):
        ax.plot(flows, heads, color=MUTED, linewidth=1)
        text = speed.text(at, 4)
        place = flows[0], heads[0]
        ax.annotate(text, place, (-4, 2), textcoords="offset points", ha="right", fontsize=7, color=MUTED)
    width = np.ptp(x)
    ax.set_xlim(x.min() - 0.17 * width, x.max() + 0.04 * width)
    ax.set_ylim(max(0, y.min() - 0.05 * np.ptp(y)), y.max() + 0.08 * np.ptp(y) + 1e-9)
    ax.set(xlabel=f"suction {flow.heading}", ylabel="polytropic " * is_polytropic(compressor) + head.heading)


def _draw_points(ax: Any, units: pd.DataFrame, display: Display, *, paths: bool = False) -> None:
    """Draw the units' operating points. Units at the same points share a marker."""
    alike: dict[bytes, tuple[list[str], Any]] = {}
    for name, rows in units.groupby("id", sort=False):
        points = rows[[_FLOW, _HEAD]].to_numpy(dtype=float)
        place = np.round(np.log(np.maximum(points, 1e-12)), 3).tobytes()
        alike.setdefault(place, ([], points))[0].append(str(name))
    for n, (names, points) in enumerate(alike.values()):
        ax.plot(
            display.column(_FLOW).shown(points[:, 0]),
            display.column(_HEAD).shown(points[:, 1]),
            linestyle="-" if paths else "",
            marker=_MARKERS[n % len(_MARKERS)],
            markersize=7 if paths or len(units) == units["id"].nunique() else 3,
            markevery=[-1] if paths else None,
            color=COLOURS[n % len(COLOURS)],
            label=label(", ".join(names), 32) if n < _MOST_NAMED else None,
            rasterized=len(points) > 500,
            zorder=3,
        )
