"""Plots of a train: the gas's path through it, and the objective around the optimum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack.data import Result
from linepack.data.kinds.intercooled_train import TrainCase
from linepack.data.results.display import Column, Display, format_number
from linepack.reports.drawing.plot import COLOURS, LIMIT, Plot, blank_figure, label, panels
from linepack.reports.kinds import ReportKind
from linepack.solvers.verification.checks.train.routes import Landscape

_POINTS = 120


class TrainReport(ReportKind[TrainCase]):
    def figures(self, result: Result, case: TrainCase) -> Iterator[Plot]:
        display, landscape = Display(case), Landscape(case, result)
        yield Plot(
            "stages", "Pressure and temperature through the stages", _stages(result, landscape, display)
        )
        objective = display.column("power_W" if case.objective == "power" else "cost_per_year")
        marked = "optimum" if result.status == "optimal" else "solution"
        if len(landscape.solved) == 1:
            figure = _curve(landscape, display, objective, marked)
            yield Plot("landscape", f"The {objective.label} against the pressure between the stages", figure)
        elif len(landscape.solved) > 1:
            figure = _contour_and_surface(landscape, display, objective, marked)
            yield Plot(
                "landscape", f"The {objective.label} against the pressures after the first two stages", figure
            )


KIND = TrainReport()


def _stages(result: Result, landscape: Landscape, display: Display) -> Any:
    table = result.tables["stages"].query("built")
    figure, axes = panels(2, height=3.2)
    along = np.repeat(np.arange(len(table)), 2) + np.tile([-0.25, 0.25], len(table))
    for panel, name in zip(axes, ("pressure_Pa", "temperature_K"), strict=True):
        column = display.column(name)
        values = column.shown(table[[f"suction_{name}", f"discharge_{name}"]].to_numpy())
        panel.plot(along, values.ravel(), color=COLOURS[0], linestyle="--", label="cooler")
        panel.plot(along.reshape(-1, 2).T, values.T, color=COLOURS[1], marker="o", linewidth=2)[0].set_label(
            "stage"
        )
        panel.set_xticks(range(len(table)), [label(stage, 12) for stage in table["id"]])
        panel.set_ylabel(column.heading)
    for position, stage in enumerate(landscape.stages):
        if limit := stage.max_discharge_temperature:
            axes[1].hlines(
                display.column("temperature_K").shown(limit), position - 0.4, position + 0.4, LIMIT, ":"
            )
    axes[0].legend()
    return figure


def _axis(landscape: Landscape, position: int) -> Any:
    """Return the pressures over which to plot the objective, for this stage's discharge."""
    duty, solved = landscape.case.duty, landscape.solved
    highest = solved[2] if len(solved) > 2 else duty.discharge_pressure
    return np.linspace(duty.suction_pressure, max(highest, 1.05 * solved[position]), _POINTS)


def _heading(landscape: Landscape, pressure: Column, position: int) -> str:
    return f"pressure after {label(landscape.stages[position].id, 16)} [{pressure.unit}]"


def _legend(landscape: Landscape, objective: Column, marked: str) -> str:
    return f"{marked}: {objective.text(float(landscape.objective(landscape.solved)))}"


def _curve(landscape: Landscape, display: Display, objective: Column, marked: str) -> Any:
    pressure, axis = display.column("pressure_Pa"), _axis(landscape, 0)
    figure, (axes,) = panels()
    grid = landscape.grid([axis])
    values = objective.shown(landscape.objective(grid))
    axes.plot(pressure.shown(axis), values, linestyle=":", color=COLOURS[0])
    axes.plot(
        pressure.shown(axis),
        np.where(landscape.within_limits(grid), values, np.nan),
        color=COLOURS[0],
        label="within the limits",
    )
    best = pressure.shown(landscape.solved[0]), objective.shown(landscape.objective(landscape.solved))
    axes.plot(*best, "*", color=LIMIT, markersize=13, label=_legend(landscape, objective, marked))
    axes.set(xlabel=_heading(landscape, pressure, 0), ylabel=objective.heading)
    axes.legend()
    return figure


def _contour_and_surface(landscape: Landscape, display: Display, objective: Column, marked: str) -> Any:
    pressure = display.column("pressure_Pa")
    grid = landscape.grid([_axis(landscape, 0), _axis(landscape, 1)])
    first, second = pressure.shown(grid[..., 0]), pressure.shown(grid[..., 1])
    values, allowed = objective.shown(landscape.objective(grid)), landscape.within_limits(grid)
    best = *pressure.shown(landscape.solved[:2]), objective.shown(landscape.objective(landscape.solved))

    figure = blank_figure(10, 4.4)
    flat, solid = (
        figure.add_subplot(1, 2, 1),
        figure.add_subplot(1, 2, 2, projection="3d", computed_zorder=False),
    )
    least, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if span > 0:
        # The valley is flat, so the levels crowd towards its floor.
        lines = flat.contour(
            first, second, values, least + span * np.linspace(0.07, 0.95, 10) ** 2, cmap="viridis"
        )
        flat.clabel(lines, fontsize=7, fmt=lambda level: format_number(level, 4))
    flat.contourf(first, second, (~allowed).astype(float), [0.5, 1.5], colors="#6b7280", alpha=0.15)
    flat.fill([], [], color="#6b7280", alpha=0.15, label="outside the limits")
    flat.plot(*best[:2], "*", color=LIMIT, markersize=13, label=_legend(landscape, objective, marked))
    solid.plot_surface(first, second, values, cmap="viridis", linewidth=0, alpha=0.9)
    solid.plot(*best, "*", color=LIMIT, markersize=13, zorder=10)
    solid.view_init(28, -150)
    solid.set_box_aspect(None, zoom=0.9)
    solid.set_zlabel(objective.heading, labelpad=8)
    for axes in (flat, solid):
        axes.set(xlabel=_heading(landscape, pressure, 0), ylabel=_heading(landscape, pressure, 1))
    figure.legend(loc="outside upper left", ncols=2)
    return figure
