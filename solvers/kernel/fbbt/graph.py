"""A program's factorable form: linear rows, products and operators, with FBBT over all of them at once."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from linepack.data.arrays import Array, Indices
from linepack.solvers.kernel import intervals
from linepack.solvers.kernel.expression import Compound, Node
from linepack.solvers.kernel.operators.signed_square import OPERATOR as SIGNED_SQUARE
from linepack.solvers.kernel.program import MARGIN, Program
from linepack.solvers.kernel.rounding import ROUNDING, known, outward
from linepack.solvers.kernel.tape import Step, Tape, Weighted
from linepack.solvers.kernel.univariate import Operator

_MOST_SWEEPS = 300  # a sweep passes a limit on by one row, and a chain of pipes has many
_WORTH_A_SWEEP = 0.02  # the share of its range that some column must have lost


class Graph(Tape):
    """A tape with a column for each step, so the program's variables keep their positions."""

    def __init__(self, program: Program) -> None:
        super().__init__(len(program.lower))
        # Row 0 is kept for the objective, so that a cutoff is its limit.
        self._rows: list[tuple[Weighted, float, float]] = [((), -math.inf, math.inf)]
        self._products: list[tuple[int, int, int]] = []
        self._curves: dict[Operator, list[tuple[int, int]]] = defaultdict(list)
        self._quotients: dict[tuple[int, int], int] = {}
        self.defined: set[int] = set()  # variables that only name a product of others
        self.cutoff = math.inf
        self.slack = 1e-9  # that a linear program gives each row, above any rounding in it
        self._program = program
        self.constant, costs = self.terms(program.objective)
        if not _is_finite(self.constant, costs):
            raise NotImplementedError("a cost that overflows")
        self._rows[0] = (costs, -math.inf, math.inf)
        for row in program.rows:
            self._add_row(*self.terms(row.body), row.lower, row.upper)

    def _add_row(self, constant: float, terms: Weighted, low: float, high: float) -> None:
        if _is_finite(constant, terms):  # a row with a number that overflowed says nothing
            self._rows.append((terms, low - constant, high - constant))

    def step_of(self, node: Compound) -> Step:
        """Keep x |x| as one operator, and make a quotient a variable that is a factor of its dividend."""
        if node[0] == "div":
            dividend, divisor = self.record(node[1]), self.record(node[2])
            if (column := self._quotients.setdefault((dividend, divisor), len(self.steps))) == len(
                self.steps
            ):
                self._products.append((dividend, column, divisor))
            return ("var", column)
        if node[0] == "mul" and (base := SIGNED_SQUARE.base_of(node)):
            return ("apply", self.record(base), SIGNED_SQUARE)
        step = super().step_of(node)
        if step[0] == "sum":
            return ("sum", step[1], tuple(sorted(step[2], key=lambda term: term[1])))
        return ("mul", min(step[1:]), max(step[1:])) if step[0] == "mul" else step

    def terms(self, node: Node) -> tuple[float, Weighted]:
        """Record a node's terms, and merge those of one column."""
        constant, terms = super().terms(node)
        merged: dict[int, float] = defaultdict(float)
        for weight, column in terms:
            merged[column] += weight
        return constant, tuple((weight, column) for column, weight in merged.items() if weight)

    def add(self, step: Step) -> int:
        """Return a step's column. A new one gets the row, product or curve that defines it."""
        new = len(self.steps)
        if (column := super().add(step)) == new:
            if step[0] == "sum":
                self._add_row(step[1], (*step[2], (-1.0, new)), 0.0, 0.0)
            elif step[0] == "mul":
                self._products.append((new, step[1], step[2]))
            elif step[0] == "apply":
                self._curves[step[2]].append((new, step[1]))
        return column

    def finish(self, also_used: set[int]) -> None:
        """Build the arrays, once every column is added. Variables that nothing uses are pinned."""
        self.size = len(self.steps)
        endless = np.full(self.size - self.count, np.inf)
        self.low, self.high = known(np.r_[self._program.lower, -endless], np.r_[self._program.upper, endless])
        unused = sorted(set(range(len(self._program.lower))).difference(self._program.used, also_used))
        self.unused = unused
        # Not to a limit: that moves with the margin, and two graphs' pins would leave a node empty.
        self.low[unused] = self.high[unused] = 0.0
        self.integer = np.setdiff1d(np.flatnonzero(self._program.integer), unused).astype(int)
        self._row = np.array([row for row, (terms, _, _) in enumerate(self._rows) for _ in terms], dtype=int)
        self._column = np.array([column for terms, _, _ in self._rows for _, column in terms], dtype=int)
        self._weight = np.array([weight for terms, _, _ in self._rows for weight, _ in terms])
        self.matrix = sparse.coo_array(
            (self._weight, (self._row, self._column)), (len(self._rows), self.size)
        )
        self.cost = np.bincount(self._column, self._weight * (self._row == 0), self.size).astype(float)
        self.steepest_cost = float(np.abs(self.cost).max(initial=0.0))
        self.row_low, self.row_high = known(*np.array([row[1:] for row in self._rows]).T)
        self.products = np.array(self._products, dtype=int).reshape(-1, 3).T  # result, factor, factor
        self._factors = np.hstack([self.products, self.products[[0, 2, 1]]])
        self.curves = {curve: np.array(pairs).T for curve, pairs in self._curves.items()}  # result, argument
        self.arguments = {result: argument for pairs in self._curves.values() for result, argument in pairs}
        # Of each nonlinear term: the products first, and then the functions.
        self.operands: list[tuple[int, ...]] = [product[1:] for product in self._products]
        self.operands += [(argument,) for argument in self.arguments.values()]

    def has_columns_of(self, other: "Graph") -> bool:
        """Tell whether limits found in one graph mean the same in the other."""
        return (self.steps, self._quotients, self.unused) == (other.steps, other._quotients, other.unused)

    def largest_cost(self, columns: list[int]) -> float:
        """Return the largest weight, in size, that any of these columns has in the cost."""
        return max((abs(weight) for weight, column in self._rows[0][0] if column in columns), default=0.0)

    def cut_off(self, cost: float) -> None:
        """From now on, look only for points that cost no more."""
        self.cutoff, self.row_high[0] = cost, cost - self.constant

    def propagate(self, low: Array, high: Array) -> bool:
        """Tighten the columns' limits in place by FBBT. Return False if no point is left."""
        if (low > high).any():
            return False
        low[:], high[:] = known(low, high)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_SWEEPS):
                before, endless = high - low, np.count_nonzero(np.isinf([low, high]))
                for implied in self._implied(low, high):
                    columns, *limits = map(
                        np.concatenate, zip(*((at, *own) for at, own in implied), strict=True)
                    )
                    least, most = outward(*limits)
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
        """Tighten the limits to what FBBT leaves on either side of each binary. This is probing."""
        for column in self.integer.tolist():
            if high[column] - low[column] == 1 and in_time():
                halves = [(low.copy(), high.copy()) for _ in range(2)]
                halves[0][1][column], halves[1][0][column] = low[column], high[column]
                if not (left := [half for half in halves if self.propagate(*half)]):
                    return False
                low[:], high[:] = np.min(left, axis=0)[0], np.max(left, axis=0)[1]
        return True

    def _implied(self, low: Array, high: Array) -> Iterator[list[tuple[Indices, intervals.Interval]]]:
        """Yield columns and their limits: by the rows, then for the terms, and then for their operands."""

        def limits(columns: Indices) -> intervals.Interval:
            return low[columns], high[columns]

        (results, first, second), curves = self.products, self.curves.items()
        yield [(self._column, self._implied_by_rows(low, high))]
        yield [
            (results, intervals.multiply(limits(first), limits(second))),
            *((result, curve.image(limits(argument))) for curve, (result, argument) in curves),
        ]
        twice, factors, others = self._factors
        yield [
            (factors, intervals.divide(limits(twice), limits(others))),
            *(
                (argument, curve.preimage(limits(result), limits(argument)))
                for curve, (result, argument) in curves
            ),
        ]

    def _implied_by_rows(self, low: Array, high: Array) -> intervals.Interval:
        row, weight, count = self._row, self._weight, len(self._rows)
        ends = weight * low[self._column], weight * high[self._column]
        others = []
        for terms, unknown in ((np.minimum(*ends), -np.inf), (np.maximum(*ends), np.inf)):
            infinite = ~np.isfinite(terms)
            terms = np.where(infinite, 0.0, terms)
            rounding = 10 * ROUNDING * (1 + np.bincount(row, np.abs(terms), count))
            total = (np.bincount(row, terms, count) + np.sign(unknown) * rounding)[row] - terms
            others.append(np.where(np.bincount(row, infinite, count)[row] > infinite, unknown, total))
        first, second = (self.row_low[row] - others[1]) / weight, (self.row_high[row] - others[0]) / weight
        return np.where(weight > 0, first, second), np.where(weight > 0, second, first)


def graph_of(program: Program) -> Graph:
    """Return the graph of a whole program with the usual margin, and with no variable pinned."""
    graph = Graph(program.loosened(MARGIN))
    graph.finish(set(range(len(program.lower))))
    return graph


def _is_finite(constant: float, terms: Weighted) -> bool:
    return math.isfinite(constant + sum(abs(weight) for weight, _ in terms))
