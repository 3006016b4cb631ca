"""Methods against the proven bound, over a study's scenarios."""

from collections.abc import Iterator

import numpy as np

from linepack.reports.drawing.plot import COLOURS, LIMIT, Plot, label, panels
from linepack.reports.gallery.study.frame import StudyFrame

_MOST_CURVES = 40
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
        own, colour = rows[solvable & (rows["method"] == method)], COLOURS[n % len(COLOURS)]
        style = {"color": colour, "markersize": 6 if len(own) < 200 else 2.5, "fillstyle": "none"}
        ax.plot(own[x], 100 * own["gap_to_best_bound"], _MARKERS[n % 9], label=method, **style)
        if len(missed := own.loc[own["value"].isna(), x]):
            top, text = [0.98 - 0.03 * n] * len(missed), f"{method}: no point"
            ax.plot(missed, top, "x", transform=ax.get_xaxis_transform(), label=text, **style)
    ax.set(xlabel=label(x, 80), ylabel="gap to the proven bound [%]")
    ax.margins(y=0.15)
    ax.locator_params(axis="x", integer=not one_input)
    figure.legend(loc="outside right upper", fontsize=8)
    figure.set_figwidth(9.5)
    yield Plot("methods", "Each method's gap to the best proven bound", figure)


def convergence_plot(frame: StudyFrame) -> Iterator[Plot]:
    searched = frame.rows.loc[(frame.rows["method"] == "ga") & frame.rows["value"].notna(), "scenario"]
    if searched.empty:
        return
    sample = searched.iloc[np.unique(np.linspace(0, len(searched) - 1, _MOST_CURVES).astype(int))]
    history = frame.study._detail("convergence", set(sample))
    sign = -1 if all(case.maximised for case in frame.study.cases.values()) else 1
    bounds = (sign * frame.rows["bound"]).groupby(frame.rows["scenario"]).max()
    proven = bool(bounds[sample].notna().any())
    figure, (ax,) = panels()
    for scenario, own in history.groupby("scenario") if "generation" in history else ():
        best = sign * own["best_objective"].astype(float)
        floor = bounds[scenario] if proven else best.min()
        gap = 100 * (best - floor) / best.abs()
        ax.step(own["generation"], gap, where="post", color=COLOURS[0], alpha=0.5, linewidth=1)
    ax.axhline(0, color=LIMIT, linestyle="--")
    floor_name = "the proven bound" if proven else "its last point"
    ax.set(xlabel="generation", ylabel=f"gap to {floor_name} [%]", xscale="log")
    ax.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    yield Plot("convergence", f"Convergence of the genetic algorithm in {len(sample)} scenarios", figure)
