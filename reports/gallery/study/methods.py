"""Methods against the proven bound, over a study's scenarios."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from linepack.data.results.study import compares
from linepack.reports.drawing.convergence import Trace, convergence_plot, progress_plot
from linepack.reports.drawing.performance import colour_of, in_percent, log_axis, performance_plots
from linepack.reports.drawing.plot import Plot, label, panels
from linepack.reports.gallery.study.frame import StudyFrame

_MOST_CURVES = 150
_MARKERS = "osD^vP<>*"


def gap_plot(frame: StudyFrame) -> Iterator[Plot]:
    rows = frame.rows
    if "gap_to_best_bound" not in rows or rows["gap_to_best_bound"].isna().all():
        return
    one_input = len(frame.cases) == len(frame.inputs) == len(frame.numeric) == 1
    x = frame.numeric[0] if one_input else "scenario"
    solvable = rows["scenario"].isin(rows.loc[rows["value"].notna(), "scenario"])
    figure, (ax,) = panels()
    for n, method in enumerate(frame.methods):
        own, colour = rows[solvable & (rows["method"] == method)], colour_of(method, frame.methods)
        style = {"color": colour, "markersize": 6 if len(own) < 200 else 2.5, "fillstyle": "none"}
        ax.plot(own[x], in_percent(own["gap_to_best_bound"]), _MARKERS[n % 9], label=label(method), **style)
        if len(missed := own.loc[own["value"].isna(), x]):
            top, text = [0.98 - 0.03 * n] * len(missed), f"{label(method)}: no point"
            ax.plot(missed, top, "x", transform=ax.get_xaxis_transform(), label=text, **style)
    ax.set_xlabel(label(x, 80))
    ax.margins(y=0.15)
    log_axis(ax, "y", "gap to the proven bound [%]")
    ax.locator_params(axis="x", integer=not one_input)
    figure.legend(loc="outside right upper", fontsize=8)
    figure.set_figwidth(9.5)
    yield Plot("methods", "Each method's gap to the best proven bound", figure, for_print=True)


def experiment_plots(frame: StudyFrame) -> Iterator[Plot]:
    """Yield the plots of the methods' performance, and of their histories in a sample of the scenarios."""
    if compares(frame.study.record):
        yield from performance_plots(frame.study.performance, frame.methods)
    solved = frame.rows.loc[frame.rows["value"].notna(), "scenario"].unique()
    count = max(_MOST_CURVES * frame.rows["scenario"].nunique() // len(frame.rows), 1)
    sample = solved[np.unique(np.linspace(0, len(solved) - 1, count).astype(int))]
    if compares(frame.study.record):
        yield from progress_plot(list(_traces(frame, "progress", set(sample))), frame.methods, None)
    yield from convergence_plot(list(_traces(frame, "convergence", set(sample))), frame.methods, None)


def _traces(frame: StudyFrame, table: str, scenarios: set[int]) -> Iterator[Trace]:
    for entry in frame.study._entries(scenarios):
        runs = [run for run in entry["results"] if "objective" in run]
        least, most = (min, max) if runs[0]["sense"] == "minimize" else (max, min)
        bound = most((run["bound"] for run in runs if run["bound"] is not None), default=None)
        best = least(value for run in runs if (value := run["objective"]["value"]) is not None)
        for run in runs:
            if rows := run["tables"].get(table):
                yield Trace(run["method"], pd.DataFrame(rows), bound, best, run["seconds"])
