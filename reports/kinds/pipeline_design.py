"""Plots of a pipeline design: pressure and diameter along each route, with the stations marked."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from linepack.data import Result
from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels
from linepack.reports.kinds import ReportKind

_POINTS = 30
_MOST_LABELS = 25


class PipelineReport(ReportKind[PipelineCase]):
    def figures(self, result: Result, case: PipelineCase) -> Iterator[Plot]:
        display = Display(case)
        distance, pressure, diameter = map(display.column, ("distance_m", "pressure_Pa", "diameter_m"))
        figure, (upper, lower) = panels(2, columns=1, height=2.9, sharex=True, height_ratios=[2.6, 1])
        nodes = result.tables["nodes"].set_index("id")
        at = distance.shown(nodes["distance_m"])

        colours = _colours(case)
        for row in result.tables["segments"].to_dict("records"):
            along = np.linspace(at[row["from"]], at[row["to"]], _POINTS)
            # The squared pressure falls linearly along a segment.
            squared = np.linspace(row["inlet_pressure_Pa"] ** 2, row["outlet_pressure_Pa"] ** 2, _POINTS)
            upper.plot(
                along,
                pressure.shown(np.sqrt(squared)),
                color=colours[row["id"]],
                marker=".",
                markevery=[0, -1],
            )
            bore = diameter.shown(row["diameter_m"])
            lower.plot(
                along[[0, -1]],
                [bore, bore],
                color=colours[row["id"]],
                linewidth=3,
                alpha=0.7,
                solid_capstyle="butt",
            )

        _mark_stations(upper, result, at, pressure)
        _mark_deliveries(upper, result, case, at, pressure)
        for limit in (case.limits.min_pressure, case.limits.max_pressure):
            upper.axhline(pressure.shown(limit), color=LIMIT, linestyle=":", linewidth=1)
        upper.plot([], [], color=LIMIT, linestyle=":", linewidth=1, label="pressure limits")
        upper.margins(0.06, 0.1)
        upper.set_ylabel(pressure.heading)
        lower.set(xlabel=distance.heading, ylabel=diameter.heading, ylim=(0, 1.15 * lower.get_ylim()[1]))
        figure.legend(loc="outside upper center", ncols=4)
        yield Plot("pressure-profile", "Pressure and diameter along the route", figure)


KIND = PipelineReport()


def _colours(case: PipelineCase) -> dict[str, str]:
    """Return each segment's colour. Each branch starts a new one."""
    palette = cycle(COLOURS[:6])
    colours: dict[str, str] = {}
    for node in case.nodes:
        arriving, leaving = case.arriving(node), case.leaving(node)
        for segment in leaving:
            colours[segment.id] = colours[arriving.id] if arriving and len(leaving) == 1 else next(palette)
    return colours


def _mark_stations(axes: Any, result: Result, at: Any, pressure: Any) -> None:
    stations = result.tables["stations"]
    if stations.empty:
        return
    built, left_out = stations[stations["built"]], stations[~stations["built"]]
    suction, discharge = (pressure.shown(built[f"{side}_pressure_Pa"]) for side in ("suction", "discharge"))
    if len(built):
        axes.vlines(at[built["id"]], suction, discharge, color="black", linewidth=1.5)
        axes.plot(at[built["id"]], discharge, "k^", markersize=7, label="station, with its ratio")
    if len(left_out):
        passing = pressure.shown(left_out["suction_pressure_Pa"])
        axes.plot(
            at[left_out["id"]],
            passing,
            "o",
            color=MUTED,
            markerfacecolor="white",
            markersize=4,
            label="not built",
        )
    for name, ratio, top in list(zip(built["id"], built["ratio"], discharge, strict=True))[:_MOST_LABELS]:
        text = f"{label(name, 16)} ×{ratio:.3f}"
        axes.annotate(text, (at[name], top), xytext=(9, 5), textcoords="offset points", fontsize=8)


def _mark_deliveries(axes: Any, result: Result, case: PipelineCase, at: Any, pressure: Any) -> None:
    leaving = {row["id"]: row["pressure_Pa"] for row in result.tables["nodes"].to_dict("records")}
    leaving |= {
        row["id"]: row["discharge_pressure_Pa"] for row in result.tables["stations"].to_dict("records")
    }
    names = [delivery.id for delivery in case.deliveries]
    heights = [pressure.shown(leaving[name]) for name in names]
    axes.plot(at[names], heights, "s", color="black", markerfacecolor="none", markersize=8, label="delivery")
    for name, height in list(zip(names, heights, strict=True))[:_MOST_LABELS]:
        axes.annotate(
            label(name, 16),
            (at[name], height),
            xytext=(0, -15),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
