"""The types of arc. A class in any module of this package is one, if it names its `element`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from linepack.data.errors import first_of
from linepack.data.kinds import element_types
from linepack.data.kinds.network.arcs.base import Arc, Switch, check_state, is_state
from linepack.data.kinds.network.arcs.boosters import Booster
from linepack.data.kinds.network.arcs.coolers import Cooler
from linepack.data.kinds.network.arcs.passages import (
    ControlValve,
    Loss,
    Regulator,
    Resistor,
    ShortPipe,
    Valve,
)
from linepack.data.kinds.network.arcs.pipes import Pipe, PipeDefaults
from linepack.data.kinds.network.arcs.stations import Station

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "ARC_LISTS",
    "Arc",
    "Booster",
    "ControlValve",
    "Cooler",
    "Loss",
    "Pipe",
    "PipeDefaults",
    "Regulator",
    "Resistor",
    "ShortPipe",
    "Station",
    "Switch",
    "Valve",
    "check_state",
    "graph_of",
    "is_state",
    "unreached",
]

# Each type of arc, by the name of its list in a case.
ARC_LISTS = {f"{element}s": schema for element, schema in element_types(__name__, Arc).items()}


def graph_of(nodes: Iterable[str], arcs: Iterable[Arc]) -> nx.Graph[str]:
    """Return the undirected graph of these nodes, with an edge wherever any of these arcs joins two."""
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph((arc.start, arc.end) for arc in arcs)
    graph.add_nodes_from(nodes)
    return graph


def unreached(nodes: Iterable[str], arcs: Iterable[Arc]) -> list[str]:
    """Return a warning if no arc begins or ends at some of these nodes."""
    reached = {name for arc in arcs for name in (arc.start, arc.end)}
    if not (names := [name for name in nodes if name not in reached]):
        return []
    return [f"no arc reaches the node {first_of(names)}, so no gas passes it and its pressure means nothing"]
