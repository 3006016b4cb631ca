"""Flow, pressure and temperature along each pipe and over time, the totals, and the units' schedule."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, Plot, label, panels
from linepack.reports.kinds.network.transient.clock_axis import show_clock

_MOST_PIPES = 8  # those that hold the most gas
_MOST_NODES = len(COLOURS)
_CURVES = 6


def figures(result: Result, case: NetworkCase) -> Iterator[Plot]:
    display, clock = Display(case), time_of(case).clock
    for plot in _figures(result, case, display):
        for ax in plot.figure.axes:
            if clock and ax.get_xlabel() == display.column("time_s").heading:
                show_clock(ax, clock, display.column("time_s"))
        yield plot


def _figures(result: Result, case: NetworkCase, display: Display) -> Iterator[Plot]:
    tables = result.tables
    yield _totals(tables["totals"], display)
    if not tables["nodes"].empty:
        yield _nodes(tables["nodes"], case, display)
    if not tables["units"].empty:
        yield _speeds(tables["units"], display)
    largest = {
        pipe.id for pipe in sorted(case.pipes, key=lambda pipe: -pipe.area * pipe.length)[:_MOST_PIPES]
    }
    columns = ["mass_flow_kg_s", "pressure_Pa"] + ["temperature_K"] * (not case.heat.isothermal)
    for number, pipe in enumerate(case.pipes, start=1):
        if (
            pipe.id in largest
            and not tables["profiles"].empty
            and len(rows := tables["profiles"].query("id == @pipe.id"))
        ):
            yield Plot(f"pipe-{number}", f"The pipe {pipe.id}", _pipe(rows, columns, display))


def _draw(ax: Any, rows: pd.DataFrame, x: str, y: str, display: Display, **style: Any) -> None:
    across, up = display.column(x), display.column(y)
    ax.plot(across.shown(rows[x].to_numpy()), up.shown(rows[y].to_numpy()), **style)
    ax.set(xlabel=across.heading, ylabel=up.heading)


def _totals(totals: pd.DataFrame, display: Display) -> Plot:
    others = ["line_pack_kg", *(name for name in ("fuel_kg_s", "electricity_W") if totals[name].max() > 0)]
    figure, (flows, *axes) = panels(1 + len(others), height=3)
    for name in ("supply", "demand"):
        _draw(flows, totals, "time_s", f"{name}_flow_kg_s", display, label=name, drawstyle="steps-pre")
    flows.set_ylabel(f"flow [{display.column('mass_flow_kg_s').unit}]")
    flows.legend()
    for ax, name in zip(axes, others, strict=True):
        _draw(
            ax,
            totals,
            "time_s",
            name,
            display,
            drawstyle="default" if name == "line_pack_kg" else "steps-pre",
        )
    return Plot("totals", "Flows, line pack and fuel over time", figure)


def _nodes(nodes: pd.DataFrame, case: NetworkCase, display: Display) -> Plot:
    """Plot the nodes whose pressure swings most, and the limits that they come near."""
    pressures = nodes.groupby("id", sort=False)["pressure_Pa"]
    chosen = set((pressures.max() - pressures.min()).nlargest(_MOST_NODES).index)
    figure, (ax,) = panels(height=4.2)
    limits = set()
    for node in (node for node in case.nodes if node.id in chosen):
        rows, shift = nodes[nodes["id"] == node.id], display.at_gauge({"id": node.id}, "pressure", 0.0)
        rows = rows.assign(pressure_Pa=rows["pressure_Pa"] + shift)
        _draw(ax, rows, "time_s", "pressure_Pa", display, label=label(node.id))
        near = rows["pressure_Pa"].min() / 1.02, rows["pressure_Pa"].max() * 1.02
        own = (round(limit + shift, 3) for limit in (node.min_pressure, node.max_pressure) if limit)
        limits |= {limit for limit in own if near[0] < limit < near[1]}
    for number, limit in enumerate(limits):
        style = {"color": LIMIT, "linestyle": ":", "linewidth": 1, "label": None if number else "limit"}
        ax.axhline(display.column("pressure_Pa").shown(limit), **style)
    figure.legend(loc="outside right upper")
    return Plot("pressures", "Pressures over time", figure)


def _speeds(units: pd.DataFrame, display: Display) -> Plot:
    names, times = list(dict.fromkeys(units["id"])), np.unique(units["time_s"])
    speeds = units.assign(speed=units["speed_rpm"].where(units["on"])).pivot_table(
        index="id", columns="time_s", values="speed", dropna=False
    )
    steps = speeds.reindex(index=names, columns=times[times > 0] if times[-1] else times)
    time, speed = display.column("time_s"), display.column("speed_rpm")
    figure, (ax,) = panels(height=min(1.4 + 0.28 * len(names), 12))
    edges = time.shown(np.append(0, steps.columns.to_numpy(dtype=float)))
    mesh = ax.pcolormesh(edges, np.arange(len(names) + 1), speed.shown(steps.to_numpy()), rasterized=True)
    ax.hlines(np.arange(len(names)), edges[0], edges[-1], color="white", linewidth=2)
    ax.set_yticks(np.arange(len(names)) + 0.5, map(label, names))
    ax.set(xlabel=time.heading, ylim=(len(names), 0))
    ax.grid(visible=False)
    figure.colorbar(mesh, label=speed.heading)
    return Plot("schedule", "Which units run, and how fast", figure)


def _name(rows: pd.DataFrame, column: str, at: float, display: Display) -> str:
    if column == "time_s" and "clock" in rows:
        return str(rows.loc[rows[column] == at, "clock"].iloc[0])[:16].split("-", 1)[-1]
    return display.text(column, at, 4)


def _pipe(rows: pd.DataFrame, columns: list[str], display: Display) -> Any:
    """Plot a pipe along its length on the left, and over time on the right."""
    from matplotlib import colormaps

    figure, axes = panels(2 * len(columns), height=2.8, sharey="row")
    for side, (x, fixed) in enumerate((("position_m", "time_s"), ("time_s", "position_m"))):
        values = np.unique(rows[fixed])
        chosen = values[np.unique(np.linspace(0, len(values) - 1, _CURVES).round().astype(int))]
        colours = colormaps[("viridis", "plasma")[side]](np.linspace(0, 0.85, len(chosen)))
        for ax, column in zip(axes[side::2], columns, strict=True):
            for at, colour in zip(chosen, colours, strict=True):
                _draw(
                    ax,
                    rows[rows[fixed] == at],
                    x,
                    column,
                    display,
                    color=colour,
                    label=_name(rows, fixed, at, display),
                )
        axes[side].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8)
    return figure
