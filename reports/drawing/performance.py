"""Plots of how well methods did over scenarios and seeds."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from linepack.data.results.performance import Performance
from linepack.reports.drawing.plot import COLOURS, Plot, label, panels

LEAST_PERCENT = 1e-4  # a log axis has no zero, so a smaller gap is drawn here
_MOST_DOTS = 300  # of one method
_DASHES = ("-", "--", "-.", ":")


def colour_of(method: str, methods: Sequence[str]) -> str:
    """Return a method's colour, which is the same in all plots of a comparison or a study."""
    return COLOURS[list(methods).index(method) % len(COLOURS)]


def in_percent(gaps: Any) -> Any:
    """Return gaps as a log axis shows them."""
    return np.maximum(100 * np.asarray(gaps, dtype=float), LEAST_PERCENT)


def log_axis(ax: Any, side: str, title: str) -> None:
    """Make the x or y axis logarithmic, with plain numbers. That of a gap says where it is cut off."""
    from matplotlib.ticker import LogLocator, NullLocator

    axis = getattr(ax, f"{side}axis")
    ax.set(**{f"{side}scale": "log", f"{side}label": title})
    low, high = sorted(axis.get_view_interval())
    if high < 3 * low:  # or it might show no number at all
        low, high = low / 1.8, high * 1.8
        ax.set(**{f"{side}lim": (low, high)})
    floor = LEAST_PERCENT if title.endswith("[%]") else 0
    if floor and low < floor:
        ax.set(**{f"{side}lim": (0.7 * floor, high)})
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=8))
    axis.set_major_formatter(lambda value, _: "≤" * bool(value < 1.01 * floor) + f"{value:g}")
    axis.set_minor_locator(NullLocator())  # they would take longer to draw than all the rest


def performance_plots(performance: Performance, methods: Sequence[str]) -> Iterator[Plot]:
    """Yield the plot of each method's success, excess and time, and the performance profile."""
    runs = performance.runs
    if runs.empty:
        return
    within = f"within {100 * performance.within:g}% of the best point"
    figure, (success, excess, seconds) = panels(3, columns=3, height=1.3 + 0.42 * len(methods), sharey=True)
    for place, method in enumerate(methods):
        own, colour = runs[runs["method"] == method], colour_of(method, methods)
        if len(own):
            bar = success.barh(place, 100 * own["success"].mean(), 0.55, color=colour)
            success.bar_label(bar, [f"{own['success'].sum()} of {len(own)}"], padding=3, fontsize=8)
            _spread(excess, place, in_percent(own["excess"].dropna()), colour)
            _spread(seconds, place, own["seconds"].dropna().to_numpy(), colour)
    success.set_yticks(range(len(methods)), [label(method) for method in methods])
    success.set(xlabel=f"runs {within} [%]", xlim=(0, 130), xticks=range(0, 101, 25))
    success.set_ylim(len(methods) - 0.5, -0.5)
    success.grid(False, axis="y")
    log_axis(excess, "x", "excess over the best point [%]")
    log_axis(seconds, "x", "time [s]")
    title = "Each method's success, excess and time. A dot is a run, and a box holds the middle half"
    yield Plot("performance", title, figure, for_print=True)

    steps = performance.profile
    figure, (ax,) = panels()
    end = 1.3 * max(steps["ratio"].max(), 2)
    for place, method in enumerate(methods):
        own = steps[steps["method"] == method]
        shares = 100 * np.r_[0, own["share"]]
        style = {"color": colour_of(method, methods), "linestyle": _DASHES[place % 4], "label": label(method)}
        ax.step(np.r_[1, own["ratio"], end], np.r_[shares, shares[-1]], where="post", **style)
    log_axis(ax, "x", "time, as a multiple of the scenario's quickest success")
    ax.set(ylabel=f"runs {within} [%]", xlim=(0.97, end), ylim=(-2, 102))
    figure.legend(loc="outside right upper", fontsize=8)
    yield Plot("performance-profile", "Performance profile, after Dolan and Moré", figure, for_print=True)


def _spread(ax: Any, place: int, values: Any, colour: str) -> None:
    if len(values) > 1:
        low, median, high = np.percentile(values, (25, 50, 75))
        ax.fill_between([low, high], place - 0.28, place + 0.28, color=colour, alpha=0.2)
        ax.vlines(median, place - 0.28, place + 0.28, color=colour)
    shown = values[:: 1 + len(values) // _MOST_DOTS]
    heights = place + (np.linspace(-0.18, 0.18, len(shown)) if len(shown) > 1 else np.zeros(len(shown)))
    ax.plot(shown, heights, ".", color=colour, alpha=0.6, markersize=5)
