"""Pressure against distance from a network's main supply."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe, Station
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels

_MOST_NAMED = 25


def pressure_profile(result: Result, case: NetworkCase) -> Iterator[Plot]:
    """Yield the profile, with the longest line first and branches drawn from where they leave it."""
    nodes = result.tables["nodes"].set_index("id")
    graph = _open_graph(result, case)
    supply = str(nodes["supply_flow_kg_s"].idxmax())
    routes: Any
    reach: Any
    reach, routes = nx.single_source_dijkstra(graph, supply, weight="length")
    line = routes[max(reach, key=lambda node: (reach[node], len(routes[node])))]
    if not reach[line[-1]]:
        return
    display, absolute = Display(case), nodes["pressure_Pa"].to_dict()
    shifts = {str(name): display.at_gauge({"id": name}, "pressure", 0.0) for name in absolute}
    pressures = {name: absolute[name] + shifts[name] for name in shifts}
    distance, pressure = display.column("distance_m"), display.column("pressure_Pa")
    profiles = result.tables.get("profiles")
    inner = dict(list(profiles.groupby("id"))) if profiles is not None and "id" in profiles else {}

    def curve(near: str, far: str) -> tuple[Any, Any]:
        arc, ends = graph.edges[near, far]["arc"], np.array([absolute[near], absolute[far]])
        if arc.id in inner:
            values = inner[arc.id]["pressure_Pa"].to_numpy()[:: 1 if arc.start == near else -1]
        else:  # along a pipe it is the square of the pressure that falls evenly
            values = np.sqrt(np.linspace(ends[0] ** 2, ends[1] ** 2, 12))
        values = values + np.linspace(shifts[near], shifts[far], len(values))
        return distance.shown(np.linspace(reach[near], reach[far], len(values))), pressure.shown(values)

    figure, (ax,) = panels(height=4.2)
    branches = [curve(*routes[node][-2:]) for node in routes.keys() - set(line)]
    _draw(ax, branches, color=MUTED, linewidth=0.7, alpha=0.6, label="branches")
    _draw(ax, [curve(*step) for step in pairwise(line)], color=COLOURS[0], label="pressure")
    lifts = [step for step in pairwise(line) if isinstance(graph.edges[step]["arc"], Station)]
    _draw(ax, [curve(*step) for step in lifts], color=COLOURS[1], linewidth=2.5, label="station")
    at = distance.shown(np.array([reach[node] for node in line]))
    ax.plot(at, [pressure.shown(pressures[node]) for node in line], ".", color=COLOURS[0])
    _draw_limits(ax, at, [case.node_by_id[node] for node in line], pressure.shown, shifts)
    if len(line) <= _MOST_NAMED:
        span = np.ptp([pressures[node] for node in line]) or 1.0
        spots = {(reach[node], round(12 * pressures[node] / span)): node for node in reversed(line)}
        for node in spots.values():  # of nodes in one spot, the first is named
            place = distance.shown(reach[node]), pressure.shown(pressures[node])
            ax.annotate(label(node, 16), place, (4, 4), textcoords="offset points", fontsize=7)
    ax.set(xlabel=f"distance from {label(supply)} [{distance.unit}]", ylabel=pressure.heading)
    figure.legend(loc="outside upper center", ncols=5)
    yield Plot("pressure", f"Pressure from {supply} to {line[-1]}", figure)


def _open_graph(result: Result, case: NetworkCase) -> Any:
    arcs = result.tables["arcs"].set_index("id")
    states = (
        arcs["state"].mask(arcs["built"].isin([False]), "closed") if "built" in arcs else arcs["state"]
    ).to_dict()
    graph: Any = nx.Graph()
    graph.add_nodes_from(case.node_by_id)
    for arc in sorted(case.arcs, key=_length, reverse=True):  # of parallel arcs the shortest stays
        if states.get(arc.id) != "closed":
            graph.add_edge(arc.start, arc.end, arc=arc, length=_length(arc))
    return graph


def _length(arc: Arc) -> float:
    return float(arc.length) if isinstance(arc, Pipe) else 0.0


def _draw(ax: Any, curves: list[tuple[Any, Any]], **style: Any) -> None:
    if curves:
        x, y = (np.concatenate([[*curve[axis], np.nan] for curve in curves]) for axis in (0, 1))
        ax.plot(x, y, **style)


def _draw_limits(ax: Any, at: Any, nodes: list[Any], shown: Any, shifts: dict[str, float]) -> None:
    """Draw the pressure limits, leaving those far from the pressures out of view."""
    low, high = ax.get_ylim()
    room = (high - low) / 2
    for field, marker, name in (
        ("min_pressure", "^", "least allowed"),
        ("max_pressure", "v", "most allowed"),
    ):
        limits = np.array([shown((getattr(node, field) or np.nan) + shifts[node.id]) for node in nodes])
        if (near := (limits > low - room) & (limits < high + room)).any():
            ax.plot(at[near], limits[near], marker, color=LIMIT, fillstyle="none", markersize=5, label=name)
