"""The pools of a network: the sets of nodes that must have one blend, and the limits on that blend.

If every way from the supplies to a node leads through another, no other gas can join between them. So the
pools are the subtrees of the dominator tree of the directions in which gas may run. Interval propagation over
the balances and the limits on quality rules directions out, which joins pools, which narrows more.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import networkx as nx

from linepack.data.kinds.network.quality import QualityLimit
from linepack.data.physics.blends import Property
from linepack.models.kinds.network.blend_ranges import (
    Box,
    ContradictionError,
    Inflow,
    Range,
    narrow_by_balance,
    narrow_by_carrying,
    narrow_by_limit,
    narrow_by_measure,
    narrow_by_mixing,
)
from linepack.models.variables import Limits

Vertex = str | int | None  # a node, a gas by its place among the case's, or the outside, where gas goes

_ROOT = -1
_MOST_SWEEPS = 60


@dataclass
class Link:
    """A flow from one vertex to another: through an arc, or from a gas's supplies, or out of the network."""

    key: Hashable
    tail: Vertex
    head: Vertex
    flow: Range  # kg/s
    # What leaves may be given as the kg/s of the default gas that have as much of a measure.
    measured: tuple[Property, Limits] | None = None
    amounts: Sequence[Range] = ()  # the flow of each gas


class Pools(NamedTuple):
    heads: Mapping[str, str | int]  # by node: the gas that it has, or else the node at which its blend mixes
    boxes: Mapping[str | int, Box]  # by head: each gas's mass fraction, wherever gas flows
    flows: Mapping[Hashable, Range]  # by link
    passed: set[str]  # the nodes that gas surely passes


def find_pools(
    nodes: Sequence[str],
    links: Sequence[Link],
    limits: Mapping[str, Sequence[QualityLimit]],
    properties: Mapping[Property, Sequence[float]],
    *,
    balanced: bool,
) -> Pools:
    """Return the pools. What contradicts itself is left out, for the solver to prove and to explain."""
    for known in (limits, {}) if balanced else ():
        try:
            return _Propagation(nodes, links, known, properties).narrowed()
        except ContradictionError:
            continue
    return _Propagation(nodes, links, {}, properties).pools()


class _Propagation:
    def __init__(
        self,
        nodes: Sequence[str],
        links: Sequence[Link],
        limits: Mapping[str, Sequence[QualityLimit]],
        properties: Mapping[Property, Sequence[float]],
    ) -> None:
        self._nodes, self._limits, self._properties = nodes, limits, properties
        gases = self._gases = range(len(properties["mass"]))
        self._links = [
            replace(link, flow=replace(link.flow), amounts=[Range(-math.inf, math.inf) for _ in gases])
            for link in links
        ]
        self._at: dict[Vertex, list[Link]] = defaultdict(list)
        for link in self._links:
            self._at[link.tail].append(link)
            self._at[link.head].append(link)
        self._boxes: dict[str | int, Box] = {g: [Range(g == k, g == k) for k in gases] for g in gases}
        self._boxes |= {name: [Range(0, 1) for _ in gases] for name in nodes}
        self._regroup()

    def narrowed(self) -> Pools:
        borders = [self._border(group) for group in self._groups()]
        for _ in range(_MOST_SWEEPS):
            ways, moved = self._ways(), any([self._carry(link) for link in self._links])  # noqa: C419 - all must run
            mixed = {
                head: self._border(members)
                for head, members in self._members.items()
                if isinstance(head, str)
            }
            for border in (*borders, *borders[::-1], *mixed.values()):
                moved |= narrow_by_balance([(link.flow, way) for link, way in border])
                for gas in self._gases:
                    moved |= narrow_by_balance([(link.amounts[gas], way) for link, way in border])
            for head, border in (*mixed.items(), *reversed(mixed.items())):
                moved |= self._mix(head, border)
            moved |= self._spread()
            if self._ways() != ways:
                self._regroup()
            elif not moved:
                break
        return self.pools()

    def pools(self) -> Pools:
        heads = dict(self._heads)
        # Gas that nothing can reach stands still, and is taken to be that of its neighbours.
        waiting = list(heads)
        for name in waiting:
            for other in (end for link in self._at[name] for end in (link.tail, link.head)):
                if isinstance(other, str) and other not in heads:
                    heads[other] = heads[name]
                    waiting.append(other)
        heads |= {name: 0 for name in self._nodes if name not in heads}
        passed = {name for name in self._heads if self._is_passed(name)}
        return Pools(heads, self._boxes, {link.key: link.flow for link in self._links}, passed)

    def _groups(self) -> list[frozenset[str]]:
        """Return each node, and each loop: flow round it has no limit, so only its whole balance tells."""
        arcs: nx.MultiGraph[str] = nx.MultiGraph()
        arcs.add_nodes_from(self._nodes)
        ends = ((link.tail, link.head) for link in self._links)
        arcs.add_edges_from((a, b) for a, b in ends if isinstance(a, str) and isinstance(b, str))
        order = list(nx.dfs_preorder_nodes(arcs))
        arcs.remove_edges_from(list(nx.bridges(arcs)))
        loops = {name: part for part in map(frozenset, nx.connected_components(arcs)) for name in part}
        return list(dict.fromkeys(group for name in order for group in (frozenset([name]), loops[name])))

    def _ways(self) -> list[tuple[Vertex, Vertex]]:
        forward = [(one.tail, one.head) for one in self._links if one.flow.high > 0]
        return forward + [(one.head, one.tail) for one in self._links if one.flow.low < 0]

    def _regroup(self) -> None:
        graph: nx.DiGraph[Vertex] = nx.DiGraph(way for way in self._ways() if isinstance(way[1], str))
        graph.add_edges_from((_ROOT, gas) for gas in self._gases)
        above, heads = nx.immediate_dominators(graph, _ROOT), dict[Vertex, Vertex]()
        for _, vertex in nx.dfs_edges(graph, _ROOT):  # a dominator comes before what it dominates
            heads[vertex] = vertex if above[vertex] == _ROOT else heads[above[vertex]]
        self._heads: dict[str, str | int] = {name: heads[name] for name in self._nodes if name in heads}  # type: ignore[misc]
        self._members: dict[str | int, set[str]] = defaultdict(set)
        for name, head in self._heads.items():
            self._members[head].add(name)
        self._spread()

    def _spread(self) -> bool:
        """No blend is richer in a gas, or poorer, than all that can reach it, however the gas may circle."""
        fed, moved = defaultdict[str | int, set[str]](set), False
        for tail, head in self._ways():
            source, pool = self._head_of(tail), self._head_of(head)
            if source is not None and isinstance(pool, str):
                fed[source].add(pool)
        for gas, side in product(self._gases, (1, -1)):
            most: dict[str | int, float] = {
                one: self._boxes[one][gas].towards(side)[1] for one in self._gases
            }
            waiting = list(most)
            for source in waiting:  # the list grows on the way
                for pool in fed[source]:
                    if (end := min(most[source], self._boxes[pool][gas].towards(side)[1])) > most.get(
                        pool, -math.inf
                    ):
                        most[pool] = end
                        waiting.append(pool)
            for pool in most.keys() - set(self._gases):
                share = self._boxes[pool][gas]
                moved |= share.narrow_towards(side, -math.inf, max(most[pool], share.towards(side)[0]))
        return moved

    def _border(self, members: Iterable[str]) -> list[tuple[Link, int]]:
        """Return the links that cross the border of these nodes, each with 1 if it points inward."""
        inside = set(members)
        return [
            (link, 1 if link.head == name else -1)
            for name in sorted(inside)
            for link in self._at[name]
            if (link.tail in inside) != (link.head in inside)
        ]

    def _head_of(self, vertex: Vertex) -> str | int | None:
        return vertex if isinstance(vertex, int) else self._heads.get(vertex or "")

    def _box_at(self, vertex: Vertex) -> Box | None:
        return None if (head := self._head_of(vertex)) is None else self._boxes[head]

    def _carry(self, link: Link) -> bool:
        tail, head = (
            self._box_at(end) or [Range(0, 1) for _ in self._gases] for end in (link.tail, link.head)
        )
        moved = narrow_by_carrying(link.flow, link.amounts, (tail, head))
        if link.measured:
            values = self._properties[link.measured[0]]
            contents = [value / values[0] for value in values]
            moved |= narrow_by_measure(link.flow, link.amounts, tail, contents, link.measured[1])
        return moved

    def _is_passed(self, name: str) -> bool:
        return any(link.flow.low > 0 or link.flow.high < 0 for link in self._at[name])

    def _mix(self, head: str, border: Sequence[tuple[Link, int]]) -> bool:
        box, moved, inflows = self._boxes[head], False, []
        for name in self._members[head]:
            for limit in self._limits.get(name, ()) if self._is_passed(name) else ():
                moved |= narrow_by_limit(box, limit, self._properties)
        for link, way in border:
            source = self._box_at(link.tail if way > 0 else link.head)
            if source and link.flow.towards(way)[1] > 0:
                inflows.append(Inflow(link.flow, way, source))
        leaving = math.fsum(max(link.flow.towards(-way)[0], 0.0) for link, way in border)
        return narrow_by_mixing(box, inflows, leaving) | moved
