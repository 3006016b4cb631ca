"""The objective against each input, and scenario by scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from linepack.data.results.display import format_cell
from linepack.data.tables import Heading
from linepack.reports.drawing.plot import COLOURS, LIMIT, MOST_PANELS, Plot, label, panels
from linepack.reports.gallery.study.frame import StudyFrame
from linepack.reports.summaries import traded_objective

_MOST_LINES, _MOST_BARS, _MOST_NOTES = 8, 40, 24
_DASHES = ("-", "--", "-.", ":")


def response_plots(frame: StudyFrame) -> Iterator[Plot]:
    for position, name in enumerate(frame.numeric[:MOST_PANELS], start=1):
        rows = frame.firsts[frame.firsts[name].notna() & (frame.firsts["status"] != "invalid")]
        figure, (ax,) = panels(height=4.2)
        leading = rows[rows["method"] == frame.leading_method]
        if lines := _lines(frame, rows, name) or _lines(frame, leading, name):
            _draw_lines(ax, lines, name)
            marks = "; a diamond marks a change in what runs"
        else:
            _draw_cloud(ax, frame, frame.leading.dropna(subset=[name, "value"]), name)
            marks = ", by what runs"
        ax.set(xlabel=label(name, 80), ylabel=label(frame.objective.heading))
        if ax.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right upper", fontsize=8)
            figure.set_figwidth(9.5)
        marks = marks if rows["running"].any() else ""
        title = f"{frame.objective.label.capitalize()} against {Heading.parse(0, name).name}{marks}"
        yield Plot(f"input-{position}", title, figure)


def _lines(frame: StudyFrame, rows: pd.DataFrame, name: str) -> dict[str, pd.DataFrame]:
    """Group the rows into lines that differ in this input alone. Return none if too few do."""
    others = [one for one in frame.inputs if one != name and one in frame.study.record["settings"]]
    keys = [one for one in ("case", "method", *others) if rows[one].nunique(dropna=False) > 1]
    groups = rows.groupby(keys, dropna=False, sort=False) if keys else None
    if groups is None:
        return {"": rows.sort_values(name)}
    if groups.ngroups > len(rows) / 2 or (groups.ngroups > _MOST_LINES and name not in frame.varied):
        return {}
    if groups.ngroups > _MOST_LINES and rows["running"].any():
        return {}
    lines = {}
    chosen = set(np.linspace(0, groups.ngroups - 1, _MOST_LINES).round())
    for n, (values, own) in enumerate(groups):
        if n in chosen:
            lines[", ".join(map(_describe, keys, values))] = own.sort_values(name)
    return lines


def _describe(key: str, value: Any) -> str:
    if key in ("case", "method"):
        return str(value)
    heading = Heading.parse(0, key)
    shown = "as in the case" if pd.isna(value) else f"{format_cell(value)} {heading.unit}"
    return f"{heading.name} {shown}".strip()


def _draw_lines(ax: Any, lines: dict[str, pd.DataFrame], name: str) -> None:
    changes = {key: _changes(rows) for key, rows in lines.items()}
    annotate = sum(map(len, changes.values())) <= _MOST_NOTES and len(lines) <= 2
    highest = max(lines, key=lambda key: lines[key]["value"].mean())
    for n, (key, rows) in enumerate(lines.items()):
        colour, x = COLOURS[n % len(COLOURS)], rows[name]
        marker = "." if len(rows) <= 60 else ""
        ax.plot(x, rows["value"], _DASHES[n % 4], marker=marker, color=colour, label=label(key, 60) or None)
        starts = changes[key]
        ax.plot(
            starts[name][1:], starts["value"][1:], "D", color=colour, markersize=6, markerfacecolor="white"
        )
        if annotate and rows["running"].any():
            above = key == highest
            for at, value, running in starts[[name, "value", "set"]].to_numpy():
                ax.annotate(
                    label(running, 36),
                    (at, value),
                    (0, 11 if above else -16),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                    color=colour,
                    bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
                )
    everything = pd.concat(lines.values())
    for status, marker in (("infeasible", "x"), ("unknown", "|")):
        if len(at := everything.loc[everything["status"] == status, name]):
            place = ax.get_xaxis_transform()
            ax.plot(at, [0.02] * len(at), marker, color=LIMIT, transform=place, label=status)
    ax.margins(x=0.07, y=0.1)


def _changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the first solved row, and each whose running set differs from the one before."""
    solved = rows.dropna(subset="value")
    return solved[solved["set"] != solved["set"].shift()]


def front_plot(frame: StudyFrame) -> Iterator[Plot]:
    """Yield the plot of a study's Pareto fronts. No line joins their points, as a front may have gaps."""
    if (traded := traded_objective(frame.study)) is None:
        return
    rows = frame.firsts.dropna(subset="value")
    rows = rows.assign(traded=traded.shown(rows[frame.study.record["outputs"][0]]))
    keys = [
        one
        for one in ("case", "method", *frame.inputs)
        if one not in ("point", "alike") and rows[one].nunique() > 1
    ]
    if groups := list(rows.groupby(keys, dropna=False, sort=False))[:_MOST_LINES] if keys else []:
        series = [(", ".join(map(_describe, keys, values)), own) for values, own in groups]
    else:
        series = [(str(running), own) for running, own in rows.groupby("set", sort=False)]
    figure, (ax,) = panels(height=4.2)
    for n, (name, own) in enumerate(series):
        ax.plot(
            own["traded"],
            own["value"],
            "osD^v"[n % 5],
            color=COLOURS[n % len(COLOURS)],
            fillstyle="none",
            label=label(name, 60),
        )
    if len(unproved := rows[rows["status"] != "optimal"]):
        ax.plot(unproved["traded"], unproved["value"], "x", color=LIMIT, markersize=10, label="not proved")
    ax.set(xlabel=label(traded.heading), ylabel=label(frame.objective.heading))
    figure.legend(loc="outside right upper", fontsize=8)
    figure.set_figwidth(9.5)
    yield Plot(
        "pareto", f"The trade-off between {frame.objective.label} and {traded.label}", figure, for_print=True
    )


def _draw_cloud(ax: Any, frame: StudyFrame, rows: pd.DataFrame, name: str) -> None:
    sets, colours = frame.colours(rows)
    for running, colour in colours.items():
        own = rows[sets == running]
        size = 8 if len(rows) < 300 else 3
        ax.plot(own[name], own["value"], ".", color=colour, markersize=size, label=label(running, 40))


def scenario_plot(frame: StudyFrame) -> Iterator[Plot]:
    """Yield the plot of the objective in each scenario, if they are named or no number orders them."""
    if (frame.numeric and not frame.study.record["named"]) or "pareto" in frame.study.record:
        return
    rows = frame.firsts[frame.firsts["method"] == frame.leading_method]
    sets, colours = frame.colours(rows)
    if len(rows) <= _MOST_BARS:
        figure, (ax,) = panels(height=1 + 0.28 * len(rows))
        bars = ax.barh(range(len(rows)), rows["value"].fillna(0), color=[colours[one] for one in sets])
        notes = [
            status if pd.isna(value) else f"{format_cell(value)}   {label(running, 40) if ids else ''}"
            for status, value, running, ids in rows[["status", "value", "set", "running"]].to_numpy()
        ]
        ax.bar_label(bars, notes, padding=4, fontsize=8)
        names = rows["name"] if len(frame.cases) == 1 else rows["case"] + ": " + rows["name"]
        ax.set_yticks(range(len(rows)), [label(name) for name in names])
        ax.set(xlabel=label(frame.objective.heading), ylim=(len(rows) - 0.4, -0.6))
        ax.margins(x=0.35)
        ax.grid(False, axis="y")
    else:
        figure, (ax,) = panels()
        _draw_cloud(ax, frame, rows.dropna(subset="value"), "scenario")
        if len(failed := rows.loc[rows["value"].isna(), "scenario"]):
            place = ax.get_xaxis_transform()
            ax.plot(failed, [0.02] * len(failed), "|", color=LIMIT, transform=place, label="no solution")
        ax.set(xlabel="scenario", ylabel=label(frame.objective.heading))
        figure.legend(loc="outside right upper", fontsize=8)
        figure.set_figwidth(10)
    yield Plot("scenarios", f"{frame.objective.label.capitalize()} in each scenario", figure)
