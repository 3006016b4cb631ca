"""Compressor maps: speed lines, efficiency, surge, stonewall and operating points."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from linepack.data.arrays import Array
from linepack.data.machinery.compressors import Compressor
from linepack.data.maps.chart import ChartMap
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, MOST_PANELS, MUTED, Plot, label, panels
from linepack.solvers.simulation.physics.maps import is_polytropic, on_map

_FLOW, _HEAD = "volume_flow_m3_s", "head_J_kg"
_MARKERS = "osD^vP"
_SPEED_LINES = 5
_MOST_NAMED = 8


class Lines(NamedTuple):
    """Speed lines in SI, with a row for each speed, from surge to stonewall."""

    speeds: Array
    flows: Array
    heads: Array
    efficiencies: Array


def map_plots(
    compressors: Mapping[str, Compressor],
    compressor_of: Mapping[str, str],
    units: pd.DataFrame,
    display: Display,
    *,
    paths: bool = False,
    edited: pd.DataFrame | None = None,
) -> Iterator[Plot]:
    """Yield plots with a panel for each compressor, showing the rows of `units` that run on it.

    `compressor_of` names each unit's compressor. With `paths`, a unit's rows are joined in their order.
    A unit with rows in `edited`, the table `edited_maps`, is drawn on those speed lines instead.
    """
    running = units.dropna(subset=[_FLOW, _HEAD]) if _FLOW in units else pd.DataFrame(columns=["id"])
    solved: dict[str, pd.DataFrame] = {}
    compressors, compressor_of = dict(compressors), dict(compressor_of)
    for units_alike, lines in _alike(edited, compressor_of):
        own = compressor_of[units_alike[0]]
        title = f"{own}, as edited for {label(', '.join(units_alike), 24)}"
        compressors[title], solved[title] = compressors[own], lines
        compressor_of |= dict.fromkeys(units_alike, title)
    on = running["id"].map(compressor_of)
    used = [name for name in dict.fromkeys(compressor_of.values()) if compressors[name].has_speed_lines]
    if len(used) > MOST_PANELS:
        used = [name for name in used if (on == name).any()]
    for first in range(0, len(used), MOST_PANELS):
        names = used[first : first + MOST_PANELS]
        figure, axes = panels(len(names), height=4.2)
        for ax, name in zip(axes, names, strict=True):
            if name in solved:
                _draw_edited(ax, compressors[name], solved[name], display)
            else:
                _draw_map(ax, compressors[name], display)
            points = _as_charted(compressors[name], running[on == name], solved.get(name))
            _draw_points(ax, points, display, paths=paths)
            ax.set_title(f"Compressor {label(name, 60)}")
            ax.legend(loc="upper left", fontsize=8)
        yield Plot("maps" + (f"-{first // MOST_PANELS + 1}" if first else ""), "Compressor maps", figure)


def _alike(
    edited: pd.DataFrame | None, compressor_of: Mapping[str, str]
) -> Iterable[tuple[list[str], pd.DataFrame]]:
    """Return the groups of units that have one compressor and were edited alike, each with its lines."""
    groups: dict[tuple[str, bytes], tuple[list[str], pd.DataFrame]] = {}
    for name, rows in () if edited is None else edited.groupby("id", sort=False):
        lines = rows.reindex(columns=["speed_rpm", _FLOW, _HEAD, "efficiency"]).dropna().astype(float)
        key = compressor_of[str(name)], lines.to_numpy(dtype=np.float32).tobytes()
        groups.setdefault(key, ([], lines))[0].append(str(name))
    return groups.values()


def _as_charted(compressor: Compressor, units: pd.DataFrame, edited: pd.DataFrame | None) -> pd.DataFrame:
    """Replace a result's isentropic heads by polytropic ones, if the chart is polytropic."""
    if not is_polytropic(compressor) or units.empty:
        return units
    flow, speed = (units[name].to_numpy(dtype=float) for name in (_FLOW, "speed_rpm"))
    if edited is None or edited.empty:
        return units.assign(**{_HEAD: on_map(compressor, flow, speed).head})
    from scipy.interpolate import RBFInterpolator

    # By the fan laws, head over speed squared varies little with anything but flow over speed.
    known = np.column_stack([edited[_FLOW] / edited["speed_rpm"], edited["speed_rpm"]])
    size = known.max(axis=0)
    surface = RBFInterpolator(
        known / size, edited[_HEAD] / edited["speed_rpm"] ** 2, smoothing=1e-9, kernel="linear"
    )
    return units.assign(**{_HEAD: surface(np.column_stack([flow / speed, speed]) / size) * speed**2})


def _lines(compressor: Any, speeds: Any) -> Lines:
    at = np.asarray(speeds, dtype=float)[:, None]
    ends = on_map(compressor, np.ones_like(at), at)
    flows = ends.surge_flow + (ends.stonewall_flow - ends.surge_flow) * (1 - np.linspace(1, 0, 50) ** 1.5)
    point = on_map(compressor, flows, at + 0 * flows)
    return Lines(at[:, 0], flows, np.asarray(point.head), np.asarray(point.efficiency))


def _draw_map(ax: Any, compressor: Any, display: Display) -> None:
    low, high = float(compressor.min_speed), float(compressor.max_speed)
    speeds = np.linspace(low, high, _SPEED_LINES)
    if isinstance(compressor, ChartMap):
        speeds = np.clip([line.speed for line in compressor.traces], low, high)
    dense = _lines(compressor, np.union1d(speeds, np.linspace(low, high, 30)))
    _draw_lines(ax, dense, np.unique(speeds), display)
    _name_axes(ax, compressor, display)


def _draw_edited(ax: Any, compressor: Any, edited: pd.DataFrame, display: Display) -> None:
    """Draw the speed lines that were solved, within a faint outline of the case's own map."""
    _, flows, heads, _ = _lines(compressor, np.linspace(compressor.min_speed, compressor.max_speed, 30))
    x, y = (np.r_[one[0], one[:, -1], one[-1, ::-1], one[::-1, 0]] for one in (flows, heads))
    x, y = display.column(_FLOW).shown(x), display.column(_HEAD).shown(y)
    ax.plot(x, y, color=MUTED, linewidth=0.7, linestyle=":", label="before the edits")
    lines = [rows.to_numpy() for _, rows in edited.drop_duplicates().groupby("speed_rpm")]
    if whole := [line for line in lines if len(line) == max(map(len, lines))]:
        speeds, *surfaces = np.array(whole).transpose(2, 0, 1)
        _draw_lines(ax, Lines(speeds[:, 0], *surfaces), speeds[:, 0], display)
    _name_axes(ax, compressor, display)


def _draw_lines(ax: Any, lines: Lines, named: Any, display: Display) -> None:
    """Draw efficiency contours, surge, stonewall and the `named` speed lines, in display units."""
    x, y = display.column(_FLOW).shown(lines.flows), display.column(_HEAD).shown(lines.heads)
    efficiency = lines.efficiencies
    if min(x.shape) > 1 and np.ptp(efficiency) > 1e-3:
        least = max(efficiency.min(), efficiency.max() - 0.15)
        levels = np.unique(np.floor(100 * np.linspace(least, efficiency.max() - 0.005, 5)[1:]))
        contours = ax.contour(x, y, 100 * efficiency, levels, colors=COLOURS[2], linewidths=0.5, alpha=0.8)
        ax.clabel(contours, fmt="%.0f%%", fontsize=7)
    ax.plot(x[:, 0], y[:, 0], color=LIMIT, label="surge")
    ax.plot(x[:, -1], y[:, -1], color=LIMIT, linestyle="--", label="stonewall")
    for row in np.flatnonzero(np.isin(lines.speeds, named)):
        ax.plot(x[row], y[row], color=MUTED, linewidth=1)
        text = display.text("speed_rpm", lines.speeds[row], 4)
        place = x[row, 0], y[row, 0]
        ax.annotate(text, place, (-4, 2), textcoords="offset points", ha="right", fontsize=7, color=MUTED)


def _name_axes(ax: Any, compressor: Any, display: Display) -> None:
    (left, bottom), (right, top) = ax.dataLim.get_points()
    ax.set_xlim(left - 0.17 * (right - left), right + 0.04 * (right - left))
    ax.set_ylim(max(0, bottom - 0.05 * (top - bottom)), top + 0.08 * (top - bottom) + 1e-9)
    flow, head = (display.column(name).heading for name in (_FLOW, _HEAD))
    ax.set(xlabel=f"suction {flow}", ylabel="polytropic " * is_polytropic(compressor) + head)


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
