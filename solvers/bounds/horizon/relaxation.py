"""A linear relaxation that grows: the model's linear rows, further columns, and pools of cuts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, sparse

from linepack.data.arrays import Array
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import is_linear, linear_split
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.program import MARGIN, Point, Program
from linepack.solvers.kernel.rounding import ROUNDING
from linepack.solvers.kernel.safe_lp import SafeBound

Term = tuple[float, int]  # a weight and a column
Form = Sequence[Term]

_BROKEN, _WORTH = 1e-3, 0.02  # of a cut's size, and of the worst breach at its place


@dataclass
class Pool:
    """Cuts `weights . forms >= bound` that hold at every place. A place has a form for each weight."""

    weights: Array
    bounds: Array
    size: float  # of a row's terms
    families: int = 1  # cut k is of the family k % families
    places: list[Sequence[Form]] = field(default_factory=list)

    def values(self, point: Point) -> Array:
        numbers = point.tolist()
        return np.array([[sum(w * numbers[k] for w, k in form) for form in place] for place in self.places])

    def cut(self, number: int, place: Sequence[Form]) -> tuple[Form, float]:
        return combined(zip(self.weights[number].tolist(), place, strict=True)), float(self.bounds[number])

    def broken(self, point: Point) -> list[tuple[Form, float]]:
        """List, for each place, the cut of each family that the point breaks most."""
        if not len(self.bounds) or not self.places:
            return []
        excess = (self.bounds - self.values(point) @ self.weights.T).reshape(
            len(self.places), -1, self.families
        )
        least = np.maximum(_BROKEN * self.size, _WORTH * excess.max(axis=(1, 2)))
        return [
            self.cut(excess[place, :, family].argmax() * self.families + family, self.places[place])
            for place, family in zip(*np.nonzero(excess.max(axis=1) > least[:, None]), strict=True)
        ]


class ScheduleRelaxation:
    """A schedule's linear relaxation.

    The model's variables keep their columns and scales. Forms are in SI.
    """

    def __init__(self, problem: Problem, program: Program) -> None:
        self.problem = problem
        self._limits = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
        self._constant, self._costs = linear_split(program.objective)
        self._rows: list[tuple[Form, float]] = []  # form >= bound
        for row in program.rows:
            if is_linear(row.body):
                constant, terms = linear_split(row.body)
                self.require([(1.0, terms)], row.lower - constant, row.upper - constant)
        self.pools: list[Pool] = []

    def of(self, variable: Any) -> Form:
        index = self.problem.index(variable)
        return [(float(self.problem.sizes[index]), index)]

    def range_of(self, form: Form) -> Range:
        ends = [sorted(weight * limit for limit in self._limits[column]) for weight, column in form]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def column(self, low: float, high: float) -> Form:
        size = max(abs(low), abs(high)) or 1.0
        self._limits.append((low / size, high / size))
        return [(size, len(self._limits) - 1)]

    def require(self, parts: Iterable[tuple[float, Form]], low: float, high: float = math.inf) -> None:
        terms = combined(parts)
        size = max((abs(weight) for weight, _ in terms), default=0.0) or 1.0
        for sign, limit in ((1.0, low), (-1.0, high)):
            if math.isfinite(limit):
                self._rows.append((combined([(sign / size, terms)]), sign * limit / size - MARGIN))

    def cut_off(self, point: Point) -> bool:
        """Add the cuts that the point breaks, or return False if there are none."""
        cuts = [cut for pool in self.pools for cut in pool.broken(point)]
        for form, bound in cuts:
            self.require([(1.0, form)], bound)
        return bool(cuts)

    def minimise(self, seconds: float) -> tuple[float, Point | None]:
        """Return a safe bound on the cost, and the point that the LP solver found."""
        entries = [
            (weight, row, column) for row, (form, _) in enumerate(self._rows) for weight, column in form
        ]
        weights, *places = zip(*entries, strict=True)
        limits, floors = np.array(self._limits), np.array([bound for _, bound in self._rows])
        matrix, cost = sparse.csr_array((weights, places), (len(floors), len(limits))), np.zeros(len(limits))
        for weight, column in self._costs:
            cost[column] += weight
        found = optimize.linprog(
            cost,
            -matrix,
            -floors,
            bounds=limits,
            method="highs-ipm",
            options={"time_limit": min(seconds, 1e9)},
        )
        if found.status:
            return -math.inf, None
        duals = np.maximum(-found.ineqlin.marginals, 0.0)
        bound = SafeBound(matrix).of(cost, duals, floors, *limits.T)[0]
        return bound + self._constant - ROUNDING * (abs(bound) + abs(self._constant)), found.x


def combined(parts: Iterable[tuple[float, Form]]) -> Form:
    total: dict[int, float] = {}
    for factor, form in parts:
        for weight, column in form:
            total[column] = total.get(column, 0.0) + factor * weight
    return [(weight, column) for column, weight in total.items()]
