"""A schedule's convex relaxation: linear rows, in which groups of columns lie in the hulls of small sets."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from linepack.data.arrays import Array
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.horizon.interior_point import Cloud, InteriorPoint
from linepack.solvers.kernel.expression import is_linear, linear_split, split
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.program import MARGIN, Point, Program
from linepack.solvers.kernel.rounding import ROUNDING
from linepack.solvers.kernel.safe_lp import SafeBound

Term = tuple[float, int]  # a weight and a column
Form = Sequence[Term]

ONE: Form = [(1.0, -1)]  # the constant

_FINER = 4  # the spare points' grid, over the first
_FAR = 1e3  # stands for a missing limit while the multipliers are sought
_SETTLED, _LOOSE = 0.04, 0.06  # of the gap: what the multipliers, and the sets' bounds, may leave
_LEAST_GAP = 0.05  # of the bound
_SEEKING = 0.75  # of the time; the rest is for the proof


class Shape(Protocol):
    """A set of points."""

    def points(self, parts: int) -> Array:
        """Sample it, more finely with more parts. Samples decide how tight a bound is, never if it holds."""

    def lower_bounds(
        self, weights: Array, sampled: Array, tolerance: float, hurry: Callable[[], bool]
    ) -> Array:
        """Bound w . x from below over the set, for each row w. `sampled` has the least over some samples."""


class _Hull(NamedTuple):
    """A set, and the groups of columns that lie in its hull. They count in the sizes of its points."""

    shape: Shape
    points: Array
    sizes: Array
    places: list[range]


class ScheduleRelaxation:
    """The model's linear rows, and what is added to them. A nonlinear term of the cost counts at its least.

    The model's variables keep their columns and scales. Forms are in SI. `usual` is a point near which the
    sets are sampled more closely.
    """

    def __init__(self, problem: Problem, program: Program, usual: Point) -> None:
        self.problem, self._program, self._usual = problem, program, usual
        self._limits = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
        self._constant, self._costs = linear_split(program.objective)
        if curved := tuple(term for term in split(program.objective)[1] if term[1][0] != "var"):
            self._constant += least_conceivable(replace(program, objective=("sum", 0.0, curved)))
        if not math.isfinite(self._constant):
            raise ArithmeticError("a nonlinear term of the objective has no bound")
        self._rows: list[tuple[Form, float, float]] = []
        self._hulls: dict[Hashable, _Hull] = {}
        for row in program.rows:
            if is_linear(row.body):
                constant, terms = linear_split(row.body)
                self.require([(1.0, terms)], row.lower - constant, row.upper - constant)
        self._in_rows = {
            column for form in (self._costs, *(row[0] for row in self._rows)) for _, column in form
        }

    def of(self, variable: Any) -> Form:
        index = self.problem.index(variable)
        size, (low, high) = float(self.problem.sizes[index]), self._limits[index]
        return [(size, index)] if low < high else [(size * low, -1)]

    def limits(self, variable: Any) -> Range:
        return self.range_of(self.of(variable))

    def range_of(self, form: Form) -> Range:
        """Enclose a form in the model's variables."""
        ends = [sorted(w * end for end in (self._limits[k] if k >= 0 else (1, 1))) for w, k in form]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def usual(self, variable: Any) -> float:
        return self.problem.value(self._usual, variable)

    def matters(self, variable: Any) -> bool:
        """Return whether the objective or a linear row of the model has this variable."""
        return self.problem.index(variable) in self._in_rows

    def column(self, low: float, high: float) -> Form:
        size = max(abs(low), abs(high)) or 1.0
        self._limits.append((low / size, high / size))
        return [(size, len(self._limits) - 1)]

    def place(self, key: Hashable, make: Callable[[], Shape]) -> list[Form]:
        """Add a column for each coordinate of a point in a set's hull. Equal keys name equal sets."""
        if key not in self._hulls:
            if not len(points := _sampled(shape := make(), 1)):
                raise ArithmeticError("the limits leave a pipe or a station no room")
            sizes = np.abs(points).max(axis=0)
            sizes[sizes == 0] = 1.0
            self._hulls[key] = _Hull(shape, points / sizes, sizes, [])
        *_, sizes, places = self._hulls[key]
        places.append(range(len(self._limits), len(self._limits) + len(sizes)))
        self._limits += [(0.0, 0.0)] * len(sizes)  # their share of the bound is the set's to give
        return [[term] for term in zip(sizes.tolist(), places[-1], strict=True)]

    def require(self, parts: Iterable[tuple[float, Form]], low: float, high: float = math.inf) -> None:
        terms = combined(parts)
        constant = sum(weight for weight, column in terms if column < 0)
        if size := max((abs(weight) for weight, column in terms if column >= 0), default=0.0):
            terms = [(weight / size, column) for weight, column in terms if column >= 0]
            self._rows.append((terms, (low - constant) / size, (high - constant) / size))

    def equate(self, first: Form, second: Form) -> None:
        self.require([(1.0, first), (-1.0, second)], 0.0, 0.0)

    @np.errstate(all="ignore")
    def bound(self, time_left: Callable[[], float]) -> float:
        """Return a proven bound on the cost: the Lagrangian's least value, at the best multipliers found."""
        entries = [(w, row, column) for row, (form, *_) in enumerate(self._rows) for w, column in form]
        weights, *places = zip(*entries, strict=True)
        matrix = sparse.csr_array((weights, places), (len(self._rows), len(self._limits)))
        cost, (floors, ceilings) = np.zeros(len(self._limits)), np.array([row[1:] for row in self._rows]).T
        for weight, column in self._costs:
            cost[column] += weight
        hulls = list(self._hulls.values())
        spares = [_sampled(one.shape, _FINER) / one.sizes for one in hulls if time_left()]
        if not time_left():
            return -math.inf
        clouds = [
            Cloud(one.points, own, np.array(one.places)) for one, own in zip(hulls, spares, strict=True)
        ]
        duals, promised = self._multipliers(cost, matrix, (floors, ceilings), clouds, time_left)
        if not duals.any():
            return -math.inf
        sides: Array = np.asarray(np.where(duals > 0, floors, ceilings))
        duals[np.isinf(sides)] = 0.0
        bound, reduced = SafeBound(matrix).of(cost, duals, sides, *np.array(self._limits).T)
        # The margin also pays for the rounding of the added rows and of the sets' reduced costs.
        parts = [bound, self._constant, -MARGIN * float(np.abs(duals).sum())]
        tolerance = _LOOSE * self._gap(promised) / sum(len(one.places) for one in hulls) + 1e-12
        for number, (hull, cloud) in enumerate(zip(hulls, clouds, strict=True)):
            own, hurry = reduced[cloud.places], _after(time_left, min(3 / (len(hulls) - number), 0.5))
            sampled = (own @ cloud.spare.T).min(axis=1, initial=np.inf)
            parts += hull.shape.lower_bounds(own / hull.sizes, sampled, tolerance, hurry).tolist()
        total = sum(parts) - len(parts) * ROUNDING * sum(map(abs, parts))
        return total if math.isfinite(total) else -math.inf

    def _gap(self, bound: float) -> float:
        """Estimate what a bound on the columns' cost leaves open, so that effort can be measured by it."""
        usual = self._program.cost(self._usual) - self._constant
        return min(max(_LEAST_GAP * abs(bound), usual - bound), abs(bound))

    def _multipliers(
        self,
        cost: Array,
        matrix: Any,
        sides: tuple[Array, Array],
        clouds: list[Cloud],
        time_left: Callable[[], float],
    ) -> tuple[Array, float]:
        """Solve the relaxation on the samples. Return the multipliers, and the bound that they promise."""
        hurry, (low, high) = _after(time_left, _SEEKING), np.array(self._limits).T
        low, high = (
            np.where(np.isinf(low), np.minimum(high, 0) - _FAR, low),
            np.minimum(high, low.clip(0) + _FAR),
        )
        width, is_plain = high - low, np.ones(len(low), dtype=bool)
        for cloud in clouds:
            width[cloud.places], is_plain[cloud.places] = 1.0, False
        # Each inequality gets a slack, and each plain column runs from 0 to 1.
        middle, reach = matrix @ low, abs(matrix) @ width + 1
        floors, ceilings = np.maximum(sides[0], middle - reach), np.minimum(sides[1], middle + reach)
        slacks = sparse.diags_array(floors - ceilings, format="csc")[:, floors < ceilings]
        plain = np.flatnonzero(np.r_[is_plain, np.ones(slacks.shape[1], dtype=bool)])
        size = float(np.abs(cost * width).max()) or 1.0
        solver = InteriorPoint(
            np.pad(cost * width / size, (0, slacks.shape[1])),
            sparse.hstack([matrix @ sparse.diags_array(width), slacks], format="csr"),
            floors - middle,
            [Cloud(np.array([[0.0], [1.0]]), np.zeros((0, 1)), plain[:, None]), *clouds],
        )
        best, duals, offset = -math.inf, np.zeros(len(floors)), float(cost @ low)
        for iterate in solver.iterates(hurry):
            if (bound := size * iterate.bound + offset) > best:
                best, duals = bound, size * iterate.duals
            if size * iterate.gap < _SETTLED * self._gap(bound):
                break
        return duals, best if math.isfinite(best) else size


def _after(time_left: Callable[[], float], share: float) -> Callable[[], bool]:
    """Return what tells that this share of the time now left has gone."""
    reserve = min(time_left(), 1e9) * (1 - share)
    return lambda: time_left() <= reserve


def _sampled(shape: Shape, parts: int) -> Array:
    points = shape.points(parts)
    return points[np.isfinite(points).all(axis=1)]


def combined(parts: Iterable[tuple[float, Form]]) -> Form:
    total: dict[int, float] = {}
    for factor, form in parts:
        for weight, column in form:
            total[column] = total.get(column, 0.0) + factor * weight
    return [(weight, column) for column, weight in total.items()]
