"""Pressure against distance from a network's main supply."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, LIMIT, MUTED, Plot, label, panels

Place = tuple[float, float]

_BEHIND = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}  # a name
_NEXT_TO_NONE = 1e-6  # of the greatest delivery
_MOST_NODES, _MOST_SITES = 12, 40  # that are named: on the line, and of stations and deliveries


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
    stations = result.tables["stations"].set_index("id")["state"].to_dict() if case.stations else {}
    steps = [step for route in routes.values() for step in pairwise(route[-2:])]
    lifts = [step for step in steps if stations.get(graph.edges[step]["arc"].id) == "running"]
    _draw(ax, [curve(*step) for step in lifts], color=COLOURS[1], linewidth=2.5, label="station")
    at = distance.shown(np.array([reach[node] for node in line]))
    ax.plot(at, [pressure.shown(pressures[node]) for node in line], ".", color=COLOURS[0])
    _draw_limits(ax, at, [case.node_by_id[node] for node in line], pressure.shown, shifts)

    def place(node: str) -> Place:
        return float(distance.shown(reach[node])), float(pressure.shown(pressures[node]))

    reached = [station for station in case.stations if station.start in reach]
    idle = {one.id: place(one.start) for one in reached if stations[one.id] != "running"}
    takers = nodes.index[nodes["demand_flow_kg_s"] > _NEXT_TO_NONE * nodes["demand_flow_kg_s"].max()]
    deliveries = {str(node): place(node) for node in takers if node in reach}
    names: dict[str, Place] = {}
    if len(reached) + len(deliveries) <= _MOST_SITES:
        _mark(ax, idle, "s", COLOURS[1], "idle station")
        _mark(ax, deliveries, "o", COLOURS[2], "delivery")
        names |= {f"{label(name, 16)} ({stations[name]})": spot for name, spot in idle.items()}
        running = (one for one in reached if one.id not in idle and one.end in reach)
        names |= {label(one.id, 16): place(one.end) for one in running if len(line) > _MOST_NODES}
        names |= {label(name, 16): spot for name, spot in deliveries.items()}
    names |= {label(node, 16): place(node) for node in (line if len(line) <= _MOST_NODES else ())}
    _name(ax, names)
    ax.set(xlabel=f"distance from {label(supply)} [{distance.unit}]", ylabel=pressure.heading)
    figure.legend(loc="outside upper center", ncols=4)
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


def _mark(ax: Any, places: Mapping[str, Place], marker: str, colour: str, name: str) -> None:
    if places:
        x, y = zip(*places.values(), strict=True)
        ax.plot(x, y, marker, color=colour, fillstyle="none", markersize=6, label=name)


def _name(ax: Any, places: Mapping[str, Place]) -> None:
    """Write each name beside its place: above it or, where another stands there, further down."""
    ax.margins(x=0.07)
    width, height = np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())
    taken: list[tuple[float, float, float]] = []  # the two ends and the height of each, in about points
    for name, (x, y) in places.items():
        left, right, level = 420 * x / width, 420 * x / width + 4.5 * len(name), 230 * y / height
        near = [own - level for start, end, own in taken if start < right and left < end]
        rise = next((one for one in (5, -11, -20, 14) if all(abs(one - other) >= 8 for other in near)), None)
        if rise is not None:
            taken.append((left, right, level + rise))
            ax.annotate(name, (x, y), (4, rise), textcoords="offset points", fontsize=7, bbox=_BEHIND)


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
