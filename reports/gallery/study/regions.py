"""Plots of the units that run, over two of a study's inputs."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from linepack.data.tables import Heading
from linepack.reports.drawing.plot import MOST_PANELS, Plot, label, panels
from linepack.reports.gallery.study.frame import StudyFrame

_MOST_PAIRS = 3


def running_plots(frame: StudyFrame) -> Iterator[Plot]:
    if not frame.leading["running"].any():
        return
    for position, (x, y) in enumerate(islice(combinations(frame.numeric, 2), _MOST_PAIRS), start=1):
        rows = frame.leading.dropna(subset=[x, y])
        if rows[x].nunique() < 2 or rows[y].nunique() < 2:
            continue
        sets, colours = frame.colours(rows)
        slices = _slices(frame, rows.assign(set=sets), (x, y))
        figure, axes = panels(len(slices), height=4.4 if len(slices) < 3 else 3.2)
        for ax, (title, own) in zip(axes, slices.items(), strict=True):
            _draw(ax, own, x, y, colours)
            ax.set(xlabel=label(x), ylabel=label(y), title=label(title, 70))
        patches = [Patch(color=colour, label=label(name, 40)) for name, colour in colours.items()]
        figure.legend(handles=patches, loc="outside right upper", fontsize=8)
        figure.set_figwidth(figure.get_figwidth() + 1)
        title = f"What runs, over {Heading.parse(0, x).name} and {Heading.parse(0, y).name}"
        yield Plot(f"running-{position}", title, figure)


def _slices(frame: StudyFrame, rows: pd.DataFrame, shown: tuple[str, str]) -> dict[str, pd.DataFrame]:
    """Split the rows into a panel for each case and each value of the grid's other inputs."""
    keys = [key for key in ("case", *frame.varied) if key not in shown and rows[key].nunique() > 1]
    if not keys:
        return {"": rows}
    groups = list(rows.groupby(keys, sort=False))
    return {
        ", ".join(
            f"{value}" if key == "case" else f"{key} {value}" for key, value in zip(keys, values, strict=True)
        ): own
        for values, own in groups[:: -(-len(groups) // (MOST_PANELS // 2))]
    }


def _draw(ax: Any, rows: pd.DataFrame, x: str, y: str, colours: dict[str, Any]) -> None:
    cells = rows[x].nunique() * rows[y].nunique()
    if rows.duplicated([x, y]).any() or cells > 1.25 * len(rows):
        size = 40 if len(rows) < 300 else 6
        ax.scatter(rows[x], rows[y], size, color=[colours[one] for one in rows["set"]], linewidths=0)
        return
    numbered = rows.assign(set=rows["set"].map({name: n for n, name in enumerate(colours)}))
    grid = numbered.pivot(index=y, columns=x, values="set").astype(float)
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(grid.columns, grid.index, grid, cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5)
    ax.grid(False)
