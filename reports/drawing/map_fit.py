"""A fitted map beside its measured points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack.data import MapFit
from linepack.data.maps.chart import ChartMap
from linepack.data.physics.polynomials import polynomial
from linepack.data.schema.map_measures import MapUnits
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels
from linepack.solvers.simulation.physics.maps import on_map

_MOST_SPEEDS = 8


def fit_plot(fit: MapFit) -> Iterator[Plot]:
    """Yield the plot of a fitted map with its measured points and their errors."""
    figure = _chart_figure(fit) if fit.compressor["map"] == "chart" else _fan_law_figure(fit)
    figure.legend(loc="outside right upper", fontsize=8)
    figure.suptitle(f"Compressor {label(fit.name)}: fitted curves and measured points")
    yield Plot("fit", f"The fitted map of {fit.name}", figure)


def _chart_figure(fit: MapFit) -> Any:
    chart, points = ChartMap.model_validate(fit.compressor), fit.points
    units, speeds = chart.map_units, np.array([line.speed for line in chart.traces])
    figure, (head, efficiency, head_error, efficiency_error) = panels(4, height=3.4)

    def lines(at: Any) -> tuple[Any, Any, Any]:
        ends = on_map(chart, np.ones_like(at), at)
        flows = np.linspace(ends.surge_flow, ends.stonewall_flow, 300)
        point = on_map(chart, flows, at)
        return flows / units.flow_factor, point.head / units.head_factor, 100 * point.efficiency

    for n, (speed, flows, heads, efficiencies) in enumerate(
        zip(speeds, *(a.T for a in lines(speeds)), strict=True)
    ):
        colour, own = COLOURS[n % len(COLOURS)], points[np.isclose(points["speed_rpm"], speed)]
        head.plot(flows, heads, color=colour, linewidth=1, label=chart.speed_text(speed))
        efficiency.plot(flows, efficiencies, color=colour, linewidth=1)
        for ax, values in (
            (head, own["head_J_kg"] / units.head_factor),
            (efficiency, 100 * own["efficiency"]),
            (head_error, 100 * (own["fitted_head_J_kg"] / own["head_J_kg"] - 1).where(own["used"])),
            (efficiency_error, 100 * (own["fitted_efficiency"] - own["efficiency"]).where(own["used"])),
        ):
            fill = [colour if used else "none" for used in own["used"]]
            ax.scatter(
                own["volume_flow_m3_s"] / units.flow_factor, values, 10, fill, edgecolors=colour, zorder=3
            )
    flows, heads, _ = lines(np.union1d(speeds, np.linspace(speeds[0], speeds[-1], 60)))
    for end, style, name in ((0, "-", "surge"), (-1, "--", "stonewall")):
        head.plot(flows[end], heads[end], style, color=LIMIT, label=name)
    for ax, title, unit in (
        (head, f"{chart.process.capitalize()} head", units.head),
        (efficiency, f"{chart.process.capitalize()} efficiency", "%"),
        (head_error, "Error in head", "%"),
        (efficiency_error, "Error in efficiency", "points"),
    ):
        ax.set(title=title, xlabel=f"suction volume flow [{units.flow}]", ylabel=f"[{unit}]")
        ax.locator_params(axis="x", nbins=6)
    for ax in (head_error, efficiency_error):
        ax.axhline(0, color=MUTED)
    return figure


def _fan_law_figure(fit: MapFit) -> Any:
    """Draw a fan-law fit from its coefficients, so that one which a case would refuse is shown too."""
    spec, points = fit.compressor, fit.points
    units = MapUnits.model_validate(spec["map_units"])
    speed, flow = points["speed_rpm"] / units.speed_factor, points["volume_flow_m3_s"] / units.flow_factor
    head, place = points["head_J_kg"] / units.head_factor, flow / speed
    across = np.linspace(spec["surge"], spec["stonewall"], 100)
    head_curve, efficiency_curve = (
        polynomial(spec[key], across) + 0 * across for key in ("head", "efficiency")
    )
    figure, (on_map, efficiency, head_error, efficiency_error) = panels(4, height=3.4)

    speeds = np.unique(speed)
    is_lined = len(speeds) <= _MOST_SPEEDS
    for n, at in enumerate(speeds if is_lined else np.linspace(speeds[0], speeds[-1], 5)):
        colour = COLOURS[n] if is_lined else MUTED
        on_map.plot(
            across * at, head_curve * at**2, color=colour, linewidth=1, label=f"{at:.5g} {units.speed}"
        )
    between = np.linspace(speeds[0], speeds[-1], 30)
    for end, style, name in ((0, "-", "surge"), (-1, "--", "stonewall")):
        on_map.plot(across[end] * between, head_curve[end] * between**2, style, color=LIMIT, label=name)
    colours = [COLOURS[n if is_lined else 0] for n in np.searchsorted(speeds, speed)]
    on_map.scatter(flow, head, 14, color=colours, zorder=3)
    on_map.set(xlabel=f"suction volume flow [{units.flow}]", ylabel=f"head [{units.head}]", title="Head")

    efficiency.plot(across, 100 * units.efficiency_factor * efficiency_curve, color=MUTED)
    for ax, values, title, unit in (
        (efficiency, points["efficiency"], "Efficiency", "%"),
        (head_error, points["fitted_head_J_kg"] / points["head_J_kg"] - 1, "Error in head", "%"),
        (
            efficiency_error,
            points["fitted_efficiency"] - points["efficiency"],
            "Error in efficiency",
            "points",
        ),
    ):
        ax.scatter(place, 100 * values, 14, color=colours, zorder=3)
        ax.set(title=title, xlabel=f"flow / speed [{units.flow} / {units.speed}]", ylabel=f"[{unit}]")
        ax.locator_params(axis="x", nbins=6)
    for ax in (head_error, efficiency_error):
        ax.axhline(0, color=MUTED)
    return figure
