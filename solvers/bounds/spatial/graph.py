"""A program as linear rows, products and functions of one column each, with interval propagation."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from linepack.data.arrays import Array
from linepack.solvers.algebra.expression import Node, split
from linepack.solvers.algebra.program import MARGIN, Program
from linepack.solvers.bounds.enclosures import intervals
from linepack.solvers.bounds.spatial.curves import NAMES, Curve

_MOST_SWEEPS = 300  # a sweep passes a limit on by one row, and a chain of pipes has many
_WORTH_A_SWEEP = 0.02  # the share of its range that some column must have lost


class Graph:
    """The program's variables keep their positions. Each nonlinear term gets a further column."""

    def __init__(self, program: Program) -> None:
        self._low, self._high = program.lower.tolist(), program.upper.tolist()
        # Row 0 is kept for the objective, so that a cutoff is its limit.
        self._rows: list[tuple[dict[int, float], float, float]] = [({}, -math.inf, math.inf)]
        self._products: list[tuple[int, int, int]] = []
        self._curves: dict[Curve, list[tuple[int, int]]] = defaultdict(list)
        self._columns: dict[Any, int] = {}
        self.defined: set[int] = set()  # variables that only name a product of others
        self.cutoff = math.inf
        self.slack = 1e-9  # that a linear program gives each row, above any rounding in it
        self._program = program
        self.constant, costs = self._linear(program.objective)
        if not _is_finite(self.constant, costs):
            raise NotImplementedError("a cost that overflows")
        self._rows[0][0].update(costs)
        for row in program.rows:
            constant, terms = self._linear(row.body)
            self._add_row(constant, terms, row.lower, row.upper)

    def _add_row(self, constant: float, terms: dict[int, float], low: float, high: float) -> None:
        """A row with a number that overflowed says nothing."""
        if _is_finite(constant, terms):
            self._rows.append((terms, low - constant, high - constant))

    def column(self, node: Node) -> int:
        assert not isinstance(node, float)
        if node[0] == "var":
            return node[1]
        step: tuple[Any, ...]
        if node[0] == "sum":
            constant, terms = self._linear(node)
            step = ("sum", constant, tuple(sorted(terms.items())))
        elif node[0] == "mul" and ("abs", node[1]) == node[2]:
            step = (Curve("signed square"), self.column(node[1]))
        elif node[0] == "mul" and ("abs", node[2]) == node[1]:
            step = (Curve("signed square"), self.column(node[2]))
        elif node[0] == "mul":
            step = ("mul", *sorted((self.column(node[1]), self.column(node[2]))))
        elif node[0] == "div":
            step = ("div", self.column(node[1]), self.column(node[2]))
        elif node[0] == "pow":
            step = (Curve("pow", node[2]), self.column(node[1]))
        elif node[0] in NAMES:
            step = (Curve(node[0]), self.column(node[1]))
        else:
            raise NotImplementedError(node[0])
        if step not in self._columns:
            self._columns[step] = self._add(step)
        return self._columns[step]

    def _linear(self, node: Node) -> tuple[float, dict[int, float]]:
        constant, parts = split(node)
        terms: dict[int, float] = defaultdict(float)
        for weight, part in parts:
            terms[self.column(part)] += weight
        return constant, {column: weight for column, weight in terms.items() if weight}

    def _add(self, step: tuple[Any, ...]) -> int:
        new = len(self._low)
        self._low.append(-math.inf)
        self._high.append(math.inf)
        if step[0] == "sum":
            self._add_row(step[1], {**dict(step[2]), new: -1.0}, 0.0, 0.0)
        elif step[0] == "mul":
            self._products.append((new, step[1], step[2]))
        elif step[0] == "div":
            self._products.append((step[1], new, step[2]))
        else:
            self._curves[step[0]].append((new, step[1]))
        return new

    def finish(self, also_used: set[int]) -> None:
        """Call it once every column is added. Variables that nothing uses are pinned."""
        self.low, self.high = intervals.known(np.array(self._low), np.array(self._high))
        self.size = len(self._low)
        unused = sorted(set(range(len(self._program.lower))).difference(self._program.used, also_used))
        self.unused = unused
        # Not to a limit: that moves with the margin, and two graphs' pins would leave a node empty.
        self.low[unused] = self.high[unused] = 0.0
        self.integer = np.setdiff1d(np.flatnonzero(self._program.integer), unused).astype(int)
        self._row = np.array([row for row, (terms, _, _) in enumerate(self._rows) for _ in terms], dtype=int)
        self._column = np.array([column for terms, _, _ in self._rows for column in terms], dtype=int)
        self._weight = np.array([weight for terms, _, _ in self._rows for weight in terms.values()])
        self.matrix = sparse.coo_array(
            (self._weight, (self._row, self._column)), (len(self._rows), self.size)
        )
        self.cost = np.bincount(self._column, self._weight * (self._row == 0), self.size).astype(float)
        self.steepest_cost = float(np.abs(self.cost).max(initial=0.0))
        self.row_low, self.row_high = intervals.known(*np.array([row[1:] for row in self._rows]).T)
        self.products = np.array(self._products, dtype=int).reshape(-1, 3).T  # result, factor, factor
        self.curves = {curve: np.array(pairs).T for curve, pairs in self._curves.items()}  # result, argument
        self.arguments = {result: argument for pairs in self._curves.values() for result, argument in pairs}
        # Of each nonlinear term: the products first, and then the functions.
        self.operands: list[tuple[int, ...]] = [product[1:] for product in self._products]
        self.operands += [(argument,) for argument in self.arguments.values()]

    def has_columns_of(self, other: "Graph") -> bool:
        """Whether limits found in one mean the same in the other."""
        return (self._columns, self.unused) == (other._columns, other.unused)

    def largest_cost(self, columns: list[int]) -> float:
        return max((abs(self._rows[0][0].get(column, 0.0)) for column in columns), default=0.0)

    def cut_off(self, cost: float) -> None:
        """From now on, look only for points that cost no more."""
        self.cutoff, self.row_high[0] = cost, cost - self.constant

    def propagate(self, low: Array, high: Array) -> bool:
        """Narrow the columns' limits in place. False if no point is left."""
        if (low > high).any():
            return False
        low[:], high[:] = intervals.known(low, high)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_SWEEPS):
                before, endless = high - low, np.count_nonzero(np.isinf([low, high]))
                for columns, limits in self._implied(low, high):
                    least, most = intervals.outward(*limits)
                    np.maximum.at(low, columns, least)
                    np.minimum.at(high, columns, most)
                low[self.integer] = np.ceil(low[self.integer] - 1e-6)
                high[self.integer] = np.floor(high[self.integer] + 1e-6)
                if (low > high).any():
                    return False
                now_bounded = np.count_nonzero(np.isinf([low, high])) < endless
                if not now_bounded and not (high - low < (1 - _WORTH_A_SWEEP) * before - 1e-7).any():
                    break
        return True

    def probe(self, low: Array, high: Array, in_time: Callable[[], object]) -> bool:
        """The same, to what is left on either side of each binary."""
        for column in self.integer.tolist():
            if high[column] - low[column] == 1 and in_time():
                halves = [(low.copy(), high.copy()) for _ in range(2)]
                halves[0][1][column], halves[1][0][column] = low[column], high[column]
                if not (left := [half for half in halves if self.propagate(*half)]):
                    return False
                low[:], high[:] = np.min(left, axis=0)[0], np.max(left, axis=0)[1]
        return True

    def _implied(self, low: Array, high: Array) -> Any:
        yield self._column, self._implied_by_rows(low, high)
        result, first, second = self.products
        yield result, intervals.multiply((low[first], high[first]), (low[second], high[second]))
        for own, other in ((first, second), (second, first)):
            yield own, intervals.divide((low[result], high[result]), (low[other], high[other]))
        for curve, (result, argument) in self.curves.items():
            yield result, curve.image((low[argument], high[argument]))
            yield argument, curve.preimage((low[result], high[result]), (low[argument], high[argument]))

    def _implied_by_rows(self, low: Array, high: Array) -> intervals.Interval:
        row, weight, count = self._row, self._weight, len(self._rows)
        ends = weight * low[self._column], weight * high[self._column]
        others = []
        for terms, unknown in ((np.minimum(*ends), -np.inf), (np.maximum(*ends), np.inf)):
            infinite = ~np.isfinite(terms)
            terms = np.where(infinite, 0.0, terms)
            rounding = 1e-12 * (1 + np.bincount(row, np.abs(terms), count))
            total = (np.bincount(row, terms, count) + np.sign(unknown) * rounding)[row] - terms
            others.append(np.where(np.bincount(row, infinite, count)[row] > infinite, unknown, total))
        first, second = (self.row_low[row] - others[1]) / weight, (self.row_high[row] - others[0]) / weight
        return np.where(weight > 0, first, second), np.where(weight > 0, second, first)


def graph_of(program: Program) -> Graph:
    """Of the whole program with the usual margin. No variable is pinned."""
    graph = Graph(program.loosened(MARGIN))
    graph.finish(set(range(len(program.lower))))
    return graph


def _is_finite(constant: float, terms: dict[int, float]) -> bool:
    return math.isfinite(constant + sum(map(abs, terms.values())))
