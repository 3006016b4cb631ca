"""A network cut at its stations. At given flows, one pressure settles all the others in a section."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from linepack.data.arrays import Array, Mask
from linepack.data.kinds.network.arcs import Station
from linepack.models.variables import Block
from linepack.solvers.heuristics.lineups.choosing import linear_optimum
from linepack.solvers.heuristics.lineups.stages import Places, Stage
from linepack.solvers.heuristics.lineups.tangents import LinearRows
from linepack.solvers.kernel.program import Row

_BREACH = 1e3  # the price of breaking a tangent, beside 1 for each squared pressure


class Link(NamedTuple):
    """A station, from one section to the next. The pressures are positions of variables."""

    upstream: int
    downstream: int
    inlet: int
    outlet: int


class Sections:
    """The sections of networks in which at most one station feeds each, so that they form trees.

    A station that stays within a section, as beside a storage field's regulator, feeds an empty one.
    """

    def __init__(self, places: Places, stages: Sequence[Stage]) -> None:
        self._places = places
        self.links: list[Link] = []
        self.members: list[list[int]] = []  # of each section: the positions of its pressures
        section_of: dict[int, int] = {}
        self._is_free = np.zeros(len(places.program.lower), dtype=bool)
        self._passive: set[int] = set()  # the `id` of each block of a node, or of an arc that is no station
        for network in {id(stage.network): stage.network for stage in stages}.values():
            case = network.case
            graph: nx.Graph[str] = nx.Graph()
            graph.add_nodes_from(case.node_by_id)
            arcs = [arc for arc in case.arcs if not isinstance(arc, Station)]
            graph.add_edges_from((arc.start, arc.end) for arc in arcs)
            self._passive |= {*map(id, network.node.values()), *(id(network.arc[arc.id]) for arc in arcs)}
            for part in nx.connected_components(graph):
                own = [self._pressure(network.node[name]) for name in sorted(part)]
                section_of |= dict.fromkeys(own, len(self.members))
                self._is_free[own] = True
                self.members.append(own)
            for arc in arcs:
                self._is_free[places.variables_in(network.arc[arc.id])] = True
        self._is_free &= ~places.program.integer
        for stage in stages:
            inlet, outlet = (
                self._pressure(stage.network.node[n]) for n in (stage.station.start, stage.station.end)
            )
            if section_of[inlet] == (downstream := section_of[outlet]):
                downstream = len(self.members)
                self.members.append([])
            self.links.append(Link(section_of[inlet], downstream, inlet, outlet))
        tree: nx.MultiDiGraph[int] = nx.MultiDiGraph(link[:2] for link in self.links)
        is_plain = not any(stage.station.configurations or stage.case.switching for stage in stages)
        is_plain &= sum(not own for own in self.members) <= max(1, len(stages) / 3)  # or it is a mesh
        self.are_trees = is_plain and nx.is_branching(tree)
        rank = {section: n for n, section in enumerate(nx.topological_sort(tree))} if self.are_trees else {}
        # The stations, each after the one that feeds it.
        self.order = sorted(range(len(stages)), key=lambda place: rank.get(self.links[place].upstream, 0))
        self._active = {id(stage.arc) for stage in stages}

    def _pressure(self, node: Block) -> int:
        own = node.pressure if node.pressure.is_variable_type() else node.squared_pressure
        return self._places.problem.index(own)

    def sorted_rows(self, rows: Sequence[Row]) -> tuple[Mask, Mask]:
        """Return which rows lie within a section, and which lie neither there nor in a station."""
        around = [set(map(id, self._places.blocks_around(row))) for row in rows]
        within = np.array([not self._passive.isdisjoint(blocks) for blocks in around])
        return within, ~within & [self._active.isdisjoint(blocks) for blocks in around]

    def extremes(self, rows: LinearRows, within: Mask) -> Array | None:
        """Return the variables with all sections at their lowest pressures, and at their highest.

        The switches, and the flows of the stations and the nodes, are those of the base.
        """
        within = within & (abs(rows.matrix) @ self._is_free > 0)
        count, broken = len(rows.base), sparse.eye_array(within.sum(), format="csc")
        broken = broken[:, rows.is_tangent[within]]
        matrix = sparse.csr_array(sparse.hstack([rows.matrix[within], broken, -broken]))
        slacks = np.tile([[0], [np.inf]], matrix.shape[1] - count)
        limits = np.hstack([np.where(self._is_free, rows.limits, rows.squared(rows.base)), slacks])
        cost = np.append(np.zeros(count), np.full(slacks.shape[1], _BREACH))
        ends = []
        for sign in (1, -1):
            cost[[index for link in self.links for index in link[2:]]] = sign
            if (found := linear_optimum(cost, limits, matrix, rows.sides[:, within])) is None:
                return None
            ends.append(found[0][:count])
        return np.array(ends)
