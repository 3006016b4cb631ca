"""The plot of each method's time against a line's stations."""

from collections.abc import Mapping
from pathlib import Path

from linepack.reports.drawing.plot import COLOURS, MUTED, Plot, panels, plot_style
from linepack.scripts.benchmarks.measuring import Outcome

_MARKS = {"optimal": ("o", "full", "proved"), "unknown": ("x", "full", "no point")}
_UNPROVED = "o", "none", "a point, unproved"


def draw_scaling(runs: Mapping[int, Mapping[str, Outcome]], limit: float, file: Path) -> None:
    """Plot the times of `runs`, which are keyed by the number of stations and then by method."""
    with plot_style():
        figure, (ax,) = panels(height=4.2)
        for method, colour in zip(next(iter(runs.values())), COLOURS, strict=False):
            seconds = [min(own[method]["seconds"], limit) for own in runs.values()]
            ax.plot(list(runs), seconds, color=colour, label=method)
            for (count, own), time in zip(runs.items(), seconds, strict=True):
                marker, fill, _ = _MARKS.get(own[method]["status"], _UNPROVED)
                ax.plot(count, time, marker, color=colour, fillstyle=fill, markersize=8)
        for marker, fill, name in (*_MARKS.values(), _UNPROVED):
            ax.plot([], [], marker, color=MUTED, fillstyle=fill, label=name)
        ax.set(xscale="log", yscale="log", xlabel="stations", ylabel=f"seconds, of at most {limit:g}")
        ax.minorticks_off()
        ax.set_xticks(list(runs), list(map(str, runs)))
        ticks = [tick for tick in (0.3, 1, 3, 10, 30, 100) if tick <= limit]
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        figure.legend(loc="outside right upper")
    file.write_bytes(Plot("lines", "Time against stations", figure).render())
