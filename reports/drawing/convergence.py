"""Plots of the methods' objectives, and of the GA's convergence, against the proven bound."""

from collections.abc import Iterator

import numpy as np

from linepack.data import Comparison, Result
from linepack.data.results.display import format_number, format_percent, objective_column
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels


def convergence_plot(result: Result, bound: float | None) -> Iterator[Plot]:
    """Yield the plot of the GA's best objective by generation, if the result has that history."""
    history = result.tables.get("convergence")
    if history is None or "generation" not in history or history["best_objective"].isna().all():
        return
    column = objective_column(result)
    figure, (ax,) = panels()
    best = column.shown(history["best_objective"].astype(float))
    ax.step(history["generation"], best, where="post", label=f"best of {result.method}")
    if bound is not None:
        text = f"proven bound, {format_number(column.shown(bound), 6)}"
        ax.axhline(column.shown(bound), color=LIMIT, linestyle="--", label=text)
    ax.set(xlabel="generation", ylabel=label(column.heading))
    ax.legend()
    against = "" if bound is None else " against the proven bound"
    yield Plot("convergence", f"Convergence of the genetic algorithm{against}", figure)


def methods_plot(comparison: Comparison) -> Iterator[Plot]:
    """Yield the plot of each method's objective and local optima against the proven bound."""
    table, first = comparison.table, next(iter(comparison.results.values()))
    if table["objective"].isna().all():
        return
    column = objective_column(first)
    figure, (ax,) = panels(height=1.2 + 0.32 * len(table))
    place = {method: n for n, method in enumerate(table["method"])}
    found = [
        (column.shown(row["objective"]), place[method])
        for row in comparison.local_optima.to_dict("records")
        for method in row["methods"]
    ]
    if len(comparison.local_optima) > 1:
        ax.plot(*np.transpose(found), "o", color=MUTED, fillstyle="none", label="local optimum met")
    ax.plot(column.shown(table["objective"]), range(len(table)), "o", color=COLOURS[0], label="answer")
    if comparison.bound is not None:
        ax.axvline(column.shown(comparison.bound), color=LIMIT, linestyle="--", label="proven bound")
    ax.set_yticks(range(len(table)), list(place))
    ax.set(xlabel=label(column.heading), ylim=(len(table) - 0.5, -0.5))
    endings = [f"{row['status']}  {format_percent(row['gap'])}" for row in table.to_dict("records")]
    ax.secondary_yaxis("right").set_yticks(range(len(table)), endings)
    figure.legend(loc="outside upper center", ncols=3)
    yield Plot("methods", "Each method's answer and its gap to the proven bound", figure)
