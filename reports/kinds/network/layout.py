"""A network from above: pressure by colour, flow by width, the stations that run, and what is built."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import networkx as nx
import numpy as np

from linepack.data import Result
from linepack.data.kinds.network import NetworkCase
from linepack.data.results.display import Display
from linepack.reports.drawing.plot import COLOURS, MUTED, Plot, label, panels

_MOST_NAMED, _MOST_NAMED_STATIONS, _MOST_LAID_OUT = 30, 12, 300
_THINNEST, _THICKEST = 0.5, 6.0  # points
_BUILT: dict[str, Any] = {"color": COLOURS[3], "linewidth": 2.5, "zorder": 2.5}
_UNBUILT: dict[str, Any] = {"color": MUTED, "linewidth": 0.6, "linestyle": "--", "zorder": 1}
_BACKING = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 1}  # of a name
_PIECES = 8  # of an arc, so that its colour can change along it, and it can bow
_SHARES = np.linspace(0, 1, _PIECES + 1)
_APART, _LEAST_APART = 0.125, 0.03  # between parallel arcs: of their length, and of the picture


def network_layout(result: Result, case: NetworkCase) -> Iterator[Plot]:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import Normalize
    from matplotlib.lines import Line2D

    if not (places := _places(case)):
        return
    display, nodes, arcs = Display(case), result.tables["nodes"], result.tables["arcs"]
    pressure, flow = display.column("pressure_Pa"), display.column("flow_kg_s")
    pressures = {
        name: pressure.shown(display.at_gauge({"id": name}, "pressure", absolute))
        for name, absolute in zip(nodes["id"], nodes["pressure_Pa"], strict=True)
    }
    low, high = min(pressures.values()), max(pressures.values())
    colouring: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(low, max(high, low + 1e-3 * abs(low)))}
    greatest = float(arcs["mass_flow_kg_s"][arcs["type"] == "pipe"].abs().max())
    greatest = greatest if greatest > 0 else float(arcs["mass_flow_kg_s"].abs().max()) or 1.0

    def width(mass_flow: Any) -> Any:
        return _THINNEST + (_THICKEST - _THINNEST) * np.minimum(np.abs(mass_flow) / greatest, 1)

    extent = np.ptp(list(places.values()), axis=0) + 1e-12
    figure, (ax,) = panels(height=float(np.clip(1.2 + 6 * extent[1] / extent[0], 3.5, 9)))
    arcs = arcs.assign(curve=_curves(arcs, places, float(extent.max())))
    key = _mark_candidates(ax, arcs) if "built" in arcs else []
    arcs = arcs[~arcs["built"].isin([False])] if "built" in arcs else arcs
    closed, passing = arcs[arcs["state"] == "closed"], arcs[arcs["state"] != "closed"]
    key += [
        Line2D([], [], color=MUTED, linewidth=width(size), label=flow.text(size, 3))
        for size in (greatest, greatest / 4)
    ]
    if len(closed):
        style: dict[str, Any] = {"color": MUTED, "linewidth": 0.7, "linestyle": ":"}
        ax.add_collection(LineCollection(list(closed["curve"]), **style))
        key.append(Line2D([], [], label="closed", **style))
    if len(passing):
        points = np.array(list(passing["curve"]))
        pieces: Any = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
        start, end = (passing[side].map(pressures).to_numpy()[:, None] for side in ("from", "to"))
        colours = (start + (_SHARES[:-1] + _SHARES[1:]) / 2 * (end - start)).ravel()
        widths = np.repeat(width(passing["mass_flow_kg_s"].to_numpy()), _PIECES)
        large = len(passing) > _MOST_LAID_OUT
        ax.add_collection(
            LineCollection(
                pieces, array=colours, linewidths=widths, capstyle="round", rasterized=large, **colouring
            )
        )
    x, y = np.array([places[name] for name in pressures]).T
    size = float(np.clip(1500 / len(places), 1, 45))
    dots = ax.scatter(
        x, y, size, list(pressures.values()), edgecolors="white", linewidths=size / 60, zorder=3, **colouring
    )
    figure.colorbar(dots, ax=ax, label=pressure.heading, shrink=0.7)
    stations = arcs[arcs["type"] == "station"]
    key += _mark_supplies(ax, nodes, places) + _mark_stations(ax, stations, places)
    key += _mark_equipment(ax, case, arcs)
    key += _mark_new_units(ax, result.tables["units"], stations)
    for name, place in places.items() if len(places) <= _MOST_NAMED else ():
        ax.annotate(label(name, 16), place, (5, 5), textcoords="offset points", fontsize=7)
    ax.set(aspect="equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    figure.legend(handles=key, loc="outside lower center", ncols=3, labelspacing=1.1)
    yield Plot("network", "Pressure and flow in the network", figure)


def _places(case: NetworkCase) -> dict[str, Any]:
    """Return the case's coordinates if they are complete, or else a layout for a small network."""
    given = [(node.x, node.y) for node in case.nodes]
    if all(None not in place for place in given) and len(set(given)) > 1:
        return {node.id: np.array([node.x, node.y]) for node in case.nodes}
    graph: Any = nx.Graph((arc.start, arc.end) for arc in case.arcs)
    graph.add_nodes_from(case.node_by_id)
    is_line = nx.is_tree(graph) and max(degree for _, degree in graph.degree) <= 2
    is_looped = len({frozenset((pipe.start, pipe.end)) for pipe in case.pipes}) < len(case.pipes)
    if (is_line and not (case.candidates or is_looped)) or len(graph) > _MOST_LAID_OUT:
        return {}  # the pressure profile says all there is to say of a single line
    return dict(nx.kamada_kawai_layout(graph) if nx.is_connected(graph) else nx.spring_layout(graph, seed=0))


def _curves(arcs: Any, places: dict[str, Any], extent: float) -> list[Any]:
    """Return the points of each arc. Those between the same nodes bow apart, with candidates outermost."""
    beside = defaultdict(list)
    rows = arcs.assign(offered=arcs["built"].notna() if "built" in arcs else False).to_dict("records")
    for row in rows:
        beside[frozenset((row["from"], row["to"])), row["offered"]].append(row["id"])
    curves = []
    for row in rows:
        ends = frozenset((row["from"], row["to"]))
        rank, middle = beside[ends, row["offered"]].index(row["id"]), (len(beside[ends, False]) - 1) / 2
        lane = (-1) ** (rank + 1) * (max(middle, 0) + rank // 2 + 1) if row["offered"] else rank - middle
        start, end = places[row["from"]], places[row["to"]]
        length = float(np.hypot(*(end - start))) or 1.0
        apart = max(_APART, min(_LEAST_APART * extent / length, 1.0))
        across = (end - start)[::-1] * (-1, 1) * (1 if row["from"] < row["to"] else -1) * lane * apart
        curves.append(start + np.outer(_SHARES, end - start) + np.outer(4 * _SHARES * (1 - _SHARES), across))
    return curves


def _mark_candidates(ax: Any, arcs: Any) -> list[Any]:
    """Draw each candidate, and name those that are built."""
    key = {}
    for row in arcs[arcs["built"].notna()].to_dict("records"):
        curve = row["curve"]
        name, style = ("built", _BUILT) if row["built"] else ("candidate, not built", _UNBUILT)
        (key[name],) = ax.plot(*curve.T, label=name, **style)
        if row["built"] and arcs["built"].isin([True]).sum() <= _MOST_NAMED_STATIONS:
            place = {"xytext": (6, 0), "textcoords": "offset points", "va": "center", "bbox": _BACKING}
            ax.annotate(
                label(row["id"], 24),
                curve[_PIECES // 2],
                fontsize=7,
                color=_BUILT["color"],
                zorder=6,
                **place,
            )
    return list(key.values())


def _middles(arcs: Any) -> list[Any]:
    return [curve[_PIECES // 2] for curve in arcs["curve"]]


def _mark(ax: Any, spots: list[Any], marker: str, name: str, **style: Any) -> list[Any]:
    """Put a marker on each spot, and return its entry for the key, if there is any spot."""
    return list(ax.plot(*np.array(spots).T, marker, label=name, **style)) if spots else []


def _mark_equipment(ax: Any, case: NetworkCase, arcs: Any) -> list[Any]:
    """Mark each type of arc that has a set point but no states, such as a booster."""
    key, style = [], {"markersize": 7, "color": COLOURS[1], "zorder": 5}
    types = sorted({arc.element for arc in case.arcs if arc.set_points and not arc.states})
    for element, marker in zip(types, cycle("^PXv")):
        key += _mark(ax, _middles(arcs[arcs["type"] == element]), marker, element.replace("_", " "), **style)
    return key


def _mark_new_units(ax: Any, units: Any, stations: Any) -> list[Any]:
    if "built" not in units:
        return []
    rows = stations[stations["id"].isin(units["station"][units["built"].isin([True])])]
    style = {"markersize": 20, "fillstyle": "none", "markeredgewidth": 2, "color": _BUILT["color"]}
    return _mark(ax, _middles(rows), "o", "unit built", zorder=4, **style)


def _mark_supplies(ax: Any, nodes: Any, places: dict[str, Any]) -> list[Any]:
    spots = [places[name] for name in nodes["id"][nodes["supply_flow_kg_s"] > 1e-6]]
    return _mark(ax, spots, "s", "supply", markersize=9, color="black", fillstyle="none", zorder=4)


def _mark_stations(ax: Any, stations: Any, places: dict[str, Any]) -> list[Any]:
    is_running, style = stations["state"] == "running", {"markeredgecolor": "black", "zorder": 5}
    idle, running = _middles(stations[~is_running]), _middles(stations[is_running])
    if len(running) <= _MOST_NAMED_STATIONS:
        _name_stations(ax, list(stations["id"][is_running]), running, np.array(list(places.values())))
    return [
        *_mark(ax, idle, "^", "station, not running", markersize=7, markerfacecolor="white", **style),
        *_mark(ax, running, "^", "station, running", markersize=11, markerfacecolor=COLOURS[1], **style),
    ]


def _name_stations(ax: Any, names: list[str], spots: list[Any], everywhere: Any) -> None:
    """Name the stations, those at one site in one column."""
    extent, left = np.ptp(everywhere, axis=0), everywhere[:, 0].min()
    near = 0.04 * extent.max()
    sites: list[tuple[Any, list[str]]] = []
    for name, spot in zip(names, spots, strict=True):
        site = next((site for site in sites if np.abs(site[0] - spot).max() < near), None)
        if site is None:
            sites.append(site := (spot, []))
        site[1].append(label(name, 24))
    for spot, own in sites:
        side = "left" if spot[0] < left + 0.1 * extent[0] else "center"  # or it would leave the figure
        place = {"xytext": (0, -9), "textcoords": "offset points", "ha": side, "va": "top"}
        ax.annotate("\n".join(own), spot, fontsize=7, color=COLOURS[1], bbox=_BACKING, zorder=6, **place)
