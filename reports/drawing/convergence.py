"""Plots of how methods approach the proven bound: over time, by the GA's evaluations, and at their end."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from linepack.data import Comparison, Result
from linepack.data.results.display import Column, format_number, format_percent, objective_column
from linepack.reports.drawing.performance import colour_of, in_percent, log_axis
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels


class Trace(NamedTuple):
    """One run's table `progress` or `convergence`, with what is known of its model's optimum."""

    method: str
    table: pd.DataFrame
    bound: float | None  # the best that any run proved
    best: float  # the best objective that any run found
    seconds: float = 0.0  # when the run ended

    def gaps(self, column: str) -> Any:
        """Return in percent how far a column's objectives lie from the bound, or else from the best point."""
        values, target = self.table[column].astype(float), self.best if self.bound is None else self.bound
        return in_percent(((values - target) / values.where(values != 0, target or 1.0)).abs())

    @property
    def bound_gaps(self) -> Any:
        """How far the run's bounds lie from the best point, in percent."""
        return in_percent(((self.best - self.table["bound"]) / (self.best or 1.0)).abs())


def history_plots(runs: Sequence[Result], bound: float | None) -> Iterator[Plot]:
    """Yield the plots of the histories of one model's runs."""
    if not (solved := [run for run in runs if run.objective is not None]):
        return
    best = (min if runs[0].sense == "minimize" else max)(run.objective or 0.0 for run in solved)
    methods, column = list(dict.fromkeys(run.method for run in runs)), objective_column(runs[0])
    for name, draw in (("progress", progress_plot), ("convergence", convergence_plot)):
        own = [run for run in runs if len(run.tables.get(name, ()))]
        yield from draw(
            [Trace(one.method, one.tables[name], bound, best, one.seconds) for one in own], methods, column
        )


def progress_plot(traces: list[Trace], methods: Sequence[str], column: Column | None) -> Iterator[Plot]:
    """Yield the plot of objective and bound over time. Without a `column`, the traces' models differ."""
    if len(traces) < 2 and sum(len(trace.table) for trace in traces) <= 3:  # a point and its proof, no more
        return
    figure, (left, right) = panels(2, sharex=True)
    for trace, style in _styled(traces, methods):
        table = trace.table[["seconds", "objective", "bound"]].astype(float)
        table.loc[len(table)] = [max(trace.seconds, table["seconds"].iloc[-1]), *table.iloc[-1, 1:]]
        trace, times = trace._replace(table=table), table["seconds"]
        marked = style | {"marker": ".", "markersize": 5, "markevery": [-1]}
        dashed = style | {"linestyle": "--", "label": None}
        right.plot(times, trace.gaps("objective"), **marked)
        (right if column else left).plot(times, trace.bound_gaps, **dashed)
        if column:
            left.plot(times, column.shown(table["objective"]), **marked | {"label": None})
            left.plot(times, column.shown(table["bound"]), **dashed)
    if column:
        left.set_ylabel(label(column.heading))
        _near_the_answers(left, traces, column)
        if traces[0].bound is not None:
            right.plot([], [], "--", color=MUTED, label="its bound, and that bound's gap to the best point")
    else:
        log_axis(left, "y", "the bound's gap to the best point [%]")
    log_axis(right, "y", f"gap to {_target(traces)} [%]")
    for ax in (left, right):
        log_axis(ax, "x", "time [s]")
    _legend(figure)
    yield Plot("progress", "The objective and the bound over time", figure, for_print=True)


def convergence_plot(traces: list[Trace], methods: Sequence[str], column: Column | None) -> Iterator[Plot]:
    """Yield the plot of the GA's gap by its evaluations, beside its objective if all share a model."""
    traces = [
        one for one in traces if "generation" in one.table and one.table["best_objective"].notna().any()
    ]
    if not traces:
        return
    # Earlier releases counted only generations.
    count = "evaluations" if all("evaluations" in trace.table for trace in traces) else "generation"
    figure, axes = panels(2 if column else 1, sharex=True)
    for trace, style in _styled(traces, methods):
        axes[-1].plot(trace.table[count], trace.gaps("best_objective"), **style)
        if column:
            best = column.shown(trace.table["best_objective"].astype(float))
            axes[0].plot(trace.table[count], best, **style | {"label": None})
    if column:
        axes[0].set_ylabel(label(column.heading))
        if (bound := traces[0].bound) is not None:
            text = f"proven bound, {format_number(column.shown(bound), 6)}"
            axes[0].axhline(column.shown(bound), color=LIMIT, linestyle="--", label=text)
    log_axis(axes[-1], "y", f"gap to {_target(traces)} [%]")
    for ax in axes:
        log_axis(ax, "x", count)
    _legend(figure)
    runs = f", in {len(traces)} runs" * (len(traces) > 1)
    title = f"Convergence of the genetic algorithm against {_target(traces)}{runs}"
    yield Plot("convergence", title, figure, for_print=True)


def _styled(traces: list[Trace], methods: Sequence[str]) -> Iterator[tuple[Trace, dict[str, Any]]]:
    """Yield each trace with its style. Those of a method that has several are faint, and share a label."""
    for method in methods:
        own = [trace for trace in traces if trace.method == method]
        style = {"color": colour_of(method, methods), "drawstyle": "steps-post"}
        for number, trace in enumerate(own):
            faint = {"alpha": 0.55, "linewidth": 1} if len(own) > 1 else {"zorder": 3}
            yield trace, style | faint | {"label": None if number else label(method)}


def _near_the_answers(ax: Any, traces: list[Trace], column: Column) -> None:
    """Leave a first bound that is far off outside the plot, since it would flatten all the rest."""
    ends = [trace.table[name].astype(float) for trace in traces for name in ("objective", "bound")]
    shown = column.shown(pd.concat([*ends[::2], *(bounds.tail(1) for bounds in ends[1::2])]).dropna())
    room = max(shown.max() - shown.min(), 0.02 * shown.abs().max())
    low, high = ax.get_ylim()
    if room:
        ax.set_ylim(max(low, shown.min() - room), min(high, shown.max() + room))


def _target(traces: list[Trace]) -> str:
    proven = [trace.bound is not None for trace in traces]
    return (
        "the proven bound" if all(proven) else "the bound or best point" if any(proven) else "the best point"
    )


def _legend(figure: Any) -> None:
    figure.legend(loc="outside upper center", ncols=6, fontsize=8)


def methods_plot(comparison: Comparison) -> Iterator[Plot]:
    """Yield the plot of each method's objectives and local optima against the proven bound."""
    table, first = comparison.table, comparison.runs[0]
    if table["objective"].isna().all():
        return
    column = objective_column(first)
    place = {method: n for n, method in enumerate(comparison.results)}
    figure, (ax,) = panels(height=1.2 + 0.32 * len(place))
    found = [
        (column.shown(row["objective"]), place[method])
        for row in comparison.local_optima.to_dict("records")
        for method in row["methods"]
    ]
    if len(comparison.local_optima) > 1:
        ax.plot(*np.transpose(found), "o", color=MUTED, fillstyle="none", label="local optimum met")
    ax.plot(
        column.shown(table["objective"]), table["method"].map(place), "o", color=COLOURS[0], label="answer"
    )
    if comparison.bound is not None:
        ax.axvline(column.shown(comparison.bound), color=LIMIT, linestyle="--", label="proven bound")
    ax.set_yticks(range(len(place)), [label(method) for method in place])
    ax.set(xlabel=label(column.heading), ylim=(len(place) - 0.5, -0.5))
    endings = [
        f"{row['status']}  {format_percent(row['gap'])}" for row in comparison.best_rows.to_dict("records")
    ]
    ax.secondary_yaxis("right").set_yticks(range(len(place)), endings)
    figure.legend(loc="outside upper center", ncols=3)
    yield Plot("methods", "Each method's answer and its gap to the proven bound", figure, for_print=True)
