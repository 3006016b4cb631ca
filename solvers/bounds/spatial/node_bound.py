"""A node's linear relaxation: it raises the node's bound and narrows its limits."""

from collections.abc import Callable
from functools import partial

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.bounds.spatial.node import Node
from linepack.solvers.bounds.spatial.unit_cuts import Unit
from linepack.solvers.kernel.envelopes import envelopes
from linepack.solvers.kernel.fbbt.graph import Graph
from linepack.solvers.kernel.obbt import obbt
from linepack.solvers.kernel.safe_lp import LinearProgram, Solution

_MOST_CUTS = 20
_STALL = 0.02  # of the gap; a round of cuts that gains less is the last
_WHOLE = 1e-6
_NEAR = 0.02  # of a range; a limit that a known point comes this near to is not worth a solve


class NodeRelaxation:
    """A node's linear relaxation. `tolerance` is the error in the cost that each term or unit may add."""

    def __init__(self, graph: Graph, units: list[Unit], node: Node, tolerance: float) -> None:
        self.graph, self.units, self.node, self._tolerance = graph, units, node, tolerance
        self._term_count = len(graph.operands)
        self.cut_terms = [self._new_terms(len(cuts.bounds)) for cuts in node.cuts]
        rows = envelopes(graph, node.low, node.high, tolerance / 4 / max(graph.steepest_cost, 1.0))
        for unit, cuts, terms in zip(units, node.cuts, self.cut_terms, strict=True):
            if node.high[unit.switch.on]:
                rows.append(unit.rows(cuts, terms))
        self._lp = LinearProgram(graph, node.low, node.high, rows)
        self._binding: set[int] = set()
        self.point: Array | None = None
        self.prices = np.zeros(self._term_count)

    def raise_bound(self, cut_rounds: int, in_time: Callable[[], object]) -> bool:
        """Solve and add cuts. Return False if the node holds no point that beats the cutoff."""
        graph, node = self.graph, self.node
        for round_number in range(cut_rounds + 1):
            solution = self._solve(graph.cost, dual=True)
            before, node.bound = node.bound, max(node.bound, solution.bound + graph.constant)
            if node.bound >= graph.cutoff:
                return False
            self.point = solution.point
            stalled = round_number > 1 and node.bound - before < _STALL * min(
                graph.cutoff - node.bound, abs(node.bound)
            )
            if round_number == cut_rounds or stalled or not in_time() or not self._separate():
                break
        self.prices = self._lp.prices(solution, self._term_count)
        self._lp.narrow(solution, graph.cutoff - graph.constant, node.low, node.high)
        return True

    def narrow(self, columns: list[int], in_time: Callable[[], object]) -> float:
        """Tighten the columns by OBBT, and return the mean share of their ranges that is left."""
        low, high = self.node.low, self.node.high
        before, near = (high - low)[columns], _NEAR * (high - low)
        near[self.graph.integer] = _WHOLE  # any gain on an integer is rounded up to a whole one
        solve = partial(self._solve, dual=False)
        if not obbt(solve, low, high, columns, point=self.point, least_gain=near.item, in_time=in_time):
            return 0.0
        wide = before > 1e-7
        return float(np.mean(np.maximum(high - low, 0)[columns][wide] / before[wide])) if wide.any() else 1.0

    def bound_in(self, part: Node) -> float:
        """Bound a part of the node by the rows that the whole has."""
        return self._lp.bound_within(self.graph.cost, part.low, part.high) + self.graph.constant

    def drop_idle_cuts(self) -> None:
        """Keep each unit's limits, and of its other cuts those that were binding, and then the newest."""
        for position, (unit, terms) in enumerate(zip(self.units, self.cut_terms, strict=True)):
            limits = 2 * len(unit.running)
            ranked = sorted(range(limits, len(terms)), key=lambda n: (terms[n] in self._binding, n))
            kept = [*range(limits), *sorted(ranked[-_MOST_CUTS:])]
            self.node.cuts[position] = self.node.cuts[position].select(kept)

    def _solve(self, cost: Array, *, dual: bool) -> Solution:
        solution = self._lp.minimise(cost, dual=dual)
        self._binding.update(np.flatnonzero(self._lp.prices(solution, self._term_count)).tolist())
        return solution

    def _new_terms(self, count: int) -> Indices:
        self._term_count += count
        return np.arange(self._term_count - count, self._term_count)

    def _separate(self) -> bool:
        """Add cuts that exclude the point. A unit's cut is given to the units like it, too."""
        if self.point is None:
            return False
        node, rows = self.node, []
        served: dict[Unit, list[tuple[Array, float]]] = {unit: [] for unit in self.units}
        for unit in self.units:
            tolerance = self._tolerance / unit.price
            if unit.excluded_by(served[unit], self.point, tolerance):
                continue
            mixture = unit.mixture_near(self.point, node.low, node.high)
            if mixture is None or mixture.distance < tolerance:
                continue
            for position, other in enumerate(self.units):
                if other.is_like(unit) and node.high[other.switch.on]:
                    accuracy = max(tolerance, mixture.distance / 2)
                    cut = other.cut(mixture.direction, node.low, node.high, accuracy, split=other is unit)
                    terms = self._new_terms(1)
                    served[other].append((mixture.direction, cut.bounds[0]))
                    node.cuts[position] = node.cuts[position].joined(cut)
                    self.cut_terms[position] = np.concatenate([self.cut_terms[position], terms])
                    rows.append(other.rows(cut, terms))
        if rows:
            self._lp.add(rows)
        return bool(rows)
