"""A calibration's plots: measured against modelled, the misses row by row, and the estimates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack.data.measures.spelling import without_datum
from linepack.data.results.calibration import Calibration
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels

PLOTS = ("measured", "misses", "estimates")

_MOST_POINTS, _MOST_ESTIMATES = 4000, 60


def calibration_plots(result: Calibration) -> Iterator[Plot]:
    """Yield the plots. The first two have a panel for each kind of quantity."""
    kinds = list(result.tables["sensors"].groupby("quantity", sort=False)["path"])
    (first, against), (second, by_row) = (panels(len(kinds)) for _ in range(2))
    for (kind, paths), ax, row_ax in zip(kinds, against, by_row, strict=True):
        unit, conversion = result.written[paths.iloc[0]]
        own = result.readings[result.readings["path"].isin(paths)]
        own = own.sample(min(len(own), _MOST_POINTS), random_state=0).copy()
        for name in ("measured", "before", "modelled"):  # each gauge counts from the air at its own height
            zero = own["path"].astype(str).map(lambda path: result.written[path].conversion.offset)
            is_gauge = kind == "pressure" and bool(conversion.offset)
            own[name] = (
                own[name] - (zero.where(zero > 0, conversion.offset) if is_gauge else conversion.offset)
            ) / conversion.factor
        _draw(ax, own, own["measured"], own["before"], own["modelled"])
        ax.axline((ax.get_xlim()[0],) * 2, slope=1, color="black", linewidth=0.6)
        ax.set(xlabel=_heading(f"measured {kind}", unit), ylabel=_heading("modelled", unit))
        _draw(row_ax, own, own["row"], own["before"] - own["measured"], own["modelled"] - own["measured"])
        row_ax.axhline(0, color="black", linewidth=0.6)
        row_ax.set(xlabel="row", ylabel=_heading(f"{kind}, modelled less measured", without_datum(unit)))
    for figure, axes in ((first, against), (second, by_row)):
        figure.legend(
            *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, markerscale=2
        )
    yield Plot("measured", "Measured against modelled", first)
    yield Plot("misses", "The misses in each snapshot", second)
    yield _estimates_plot(result)


def _heading(name: str, unit: str) -> str:
    return label(f"{name} [{unit}]" if unit else name, 60)


def _draw(ax: Any, readings: Any, x: Any, before: Any, after: Any) -> None:
    """Draw the readings by their use. The axes are set before those set aside, which may lie far out."""
    aside, held_out, dots = readings["set_aside"], readings["held_out"], {"linestyle": "", "markersize": 2.5}
    ax.plot(x[~aside], before[~aside], marker="o", color=MUTED, alpha=0.3, label="before the fit", **dots)
    for rows, colour, name in ((~held_out, COLOURS[0], "fitted"), (held_out, COLOURS[4], "held out")):
        ax.plot(x[rows & ~aside], after[rows & ~aside], marker="o", color=colour, label=name, **dots)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.plot(x[aside], after[aside], marker="x", color=LIMIT, label="set aside", **dots)


def _estimates_plot(result: Calibration) -> Plot:
    table = result.estimates.head(_MOST_ESTIMATES)
    figure, (ax,) = panels(height=1.4 + 0.22 * len(table))
    sizes = table["start"].abs().where(table["start"] != 0, table[["low", "high"]].abs().max(axis=1))
    value, low, high = (100 * (table[name] - table["start"]) / sizes for name in ("value", "low", "high"))
    known, places = table["identifiable"], np.arange(len(table))
    for rows, colour, name in (
        (known, COLOURS[0], "with its 95% interval"),
        (~known, MUTED, "not identifiable"),
    ):
        if rows.any():
            reach = [(value - low)[rows], (high - value)[rows]]
            ax.errorbar(
                value[rows], places[rows], xerr=reach, fmt="o", markersize=3, color=colour, label=name
            )
    if known.any():
        ends = min(low[known].min(), value.min(), 0), max(high[known].max(), value.max(), 0)
        ax.set_xlim(ends[0] - 0.1 * np.ptp(ends) - 1e-6, ends[1] + 0.1 * np.ptp(ends) + 1e-6)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_yticks(places, [label(path, 60) for path in table["path"]])
    ax.set(xlabel="change from the case's value [%]", ylim=(len(table) - 0.5, -0.5))
    figure.legend(loc="outside upper center", ncols=2)
    return Plot("estimates", "The estimates", figure)
