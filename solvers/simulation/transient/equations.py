"""A model's equations as a system for Newton's method, compiled once for any setting of its binaries."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linepack.data.arrays import Array
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.algebra.closing import closed_groups, finite_limit
from linepack.solvers.kernel.expression import substitute
from linepack.solvers.kernel.program import Point, Program

TOLERANCE = 1e-10

_ITERATIONS, _INNER_ITERATIONS = 60, 7
_REGULARISATION = 1e-9  # open valves side by side, and gas at rest in a loop, leave the Jacobian singular
_LONGEST_STEP, _FOLLOWING = 0.5, 0.05
_SHARES = 1.0, 0.5, 0.2, 0.05  # of a step; the last is taken even uphill, to get past a corner
_TO_BOUNDARY = 0.7
_CHORD = 0.1  # a factorisation is kept while each step leaves less than this share of the residuals


class Selection(NamedTuple):
    """The rows that are equations, and the variables that are unknown, by their compiled positions."""

    rows: Any
    targets: Point
    columns: Any
    entries: Any  # the Jacobian's nonzeros among them
    places: tuple[Any, Any]  # where those and the diagonal go in the matrix of a step


class StepOutcome(NamedTuple):
    point: Point
    residual: float
    worst: int  # the constraint that is furthest from holding

    @property
    def converged(self) -> bool:
        return self.residual <= TOLERANCE


def _quick(function: casadi.Function) -> Callable[[Array], Array]:
    """Return a function that gives its nonzeros. CasADi's buffers skip its slow conversions to NumPy."""
    buffer, evaluate = function.buffer()
    given, found = np.zeros(function.nnz_in(0)), np.zeros(function.nnz_out(0))
    buffer.set_arg(0, given.data)
    buffer.set_res(0, found.data)

    def call(values: Array, _alive: object = (function, buffer)) -> Array:
        given[:] = values
        evaluate()
        return found.copy()

    return call


def _inner_solver(symbolic: Symbolic, columns: list[int], rows: list[int]) -> Callable[[Array], Array]:
    """Return a function that finds these variables at a point, by Newton's method on a row each."""
    own, residuals = symbolic.x[columns], symbolic.rows[rows]
    slopes = casadi.jtimes(residuals, own, casadi.DM.ones(len(columns)))
    improved = casadi.Function("improved", [symbolic.x], [casadi.fmax(own - residuals / slopes, own / 3)])
    point = casadi.SX(symbolic.x)
    for _ in range(_INNER_ITERATIONS):
        point[columns] = improved(point)
    return _quick(casadi.Function("implied", [symbolic.x], [point[columns]]))


class StepEquations:
    """Limits are left out, so that a step can cross one and be reported."""

    def __init__(
        self,
        program: Program,
        positive: Collection[int],
        followers: Collection[int],
        implied: Mapping[int, int],
    ) -> None:
        """A long step in one of the `followers` is cut short by itself, where any other shortens all.

        Each `implied` variable is positive, and is found from its row at every point that is tried.
        """
        self._program, symbolic = program, Symbolic(program)
        places = {index: place for place, index in enumerate(program.used)}
        self._implied = np.array([places[index] for index in implied], dtype=int)
        self._imply = (
            _inner_solver(symbolic, self._implied.tolist(), list(implied.values())) if implied else None
        )
        jacobian = casadi.jacobian(symbolic.rows, symbolic.x)
        self._bodies = _quick(casadi.Function("bodies", [symbolic.x], [casadi.densify(symbolic.rows)]))
        self._slopes = _quick(casadi.Function("slopes", [symbolic.x], [jacobian]))
        self._rows, self._columns = (
            np.array(places, dtype=int) for places in jacobian.sparsity().get_triplet()
        )
        self._used = np.array(program.used, dtype=int)
        self._positive = np.isin(self._used, list(positive))
        self._followers = np.isin(self._used, list(followers))

    def select(
        self, binaries: Mapping[int, float], held: Collection[int], ignored: Collection[int]
    ) -> Selection:
        """Select the equations at these binaries, with `held` variables known and no `ignored` rows."""
        targets = dict(self._equations(binaries, ignored))
        rows = np.array(sorted(targets), dtype=int)
        columns = np.flatnonzero(~np.isin(self._used, [*binaries, *held]))
        entries = np.flatnonzero(np.isin(self._rows, rows) & np.isin(self._columns, columns))
        below = len(columns) + np.searchsorted(rows, self._rows[entries])
        beside, diagonal = (
            np.searchsorted(columns, self._columns[entries]),
            np.arange(len(columns) + len(rows)),
        )
        places = np.concatenate([below, beside, diagonal]), np.concatenate([beside, below, diagonal])
        return Selection(rows, np.array([targets[row] for row in rows]), columns, entries, places)

    def _equations(
        self, binaries: Mapping[int, float], ignored: Collection[int]
    ) -> Iterator[tuple[int, float]]:
        """Give each equation's row and value."""
        rows = [(position, row) for position, row in enumerate(self._program.rows) if position not in ignored]
        yield from ((position, row.lower) for position, row in rows if row.lower == row.upper)
        sided = (
            (position, row._replace(body=substitute(row.body, binaries)))
            for position, row in rows
            if row.lower < row.upper
        )
        for position, _ in closed_groups(sided, self._program):
            yield position, finite_limit(self._program.rows[position])

    def solve(self, selection: Selection, start: Point, weights: Point) -> StepOutcome:
        """Solve by Newton's method. Each variable's move counts by its weight towards a step's length."""
        rows, targets, columns = selection[:3]
        values, positive, followers = start[self._used], self._positive[columns], self._followers[columns]
        implied, weights = np.isin(columns, self._implied), weights[self._used][columns]

        def residuals_at(trial: Point) -> Point:
            if self._imply:
                trial[self._implied] = self._imply(trial)
            return self._bodies(trial)[rows] - targets

        residuals, newton = residuals_at(values), None
        for _ in range(_ITERATIONS):
            if not (
                np.isfinite(residuals).all() and (newton := newton or self._factorise(selection, values))
            ):
                break
            step = newton(residuals)
            step[implied] = 0
            step = np.where(followers, np.clip(step, -_FOLLOWING, _FOLLOWING), step)
            falling = (-step[positive] / values[columns][positive]).max(initial=0) / _TO_BOUNDARY
            step /= max(np.abs(step * weights).max(initial=0) / _LONGEST_STEP, falling, 1)
            for share in _SHARES:
                trial = values.copy()
                trial[columns] += share * step
                found = residuals_at(trial)
                if np.linalg.norm(found) < max(float(np.linalg.norm(residuals)), TOLERANCE):
                    break
            if not np.isfinite(found).all():
                break
            # Near the solution the slopes hardly change, and factorising them is most of the work.
            newton = newton if np.linalg.norm(found) < _CHORD * np.linalg.norm(residuals) else None
            values, residuals = trial, found
            if np.abs(residuals).max() <= TOLERANCE:
                break
        point, sizes = start.copy(), np.nan_to_num(np.abs(residuals), nan=math.inf)
        point[self._used] = values
        return StepOutcome(point, float(sizes.max()), self._program.rows[rows[sizes.argmax()]].origin)

    def slopes_in(self, selection: Selection, point: Point, known: Sequence[int]) -> Array:
        """Return the slopes of the solution about a point, by variable, in each of some known variables."""
        values, found = point[self._used], np.zeros((len(point), len(known)))
        slopes = self._slopes(values)
        whole = sparse.csc_array(
            (slopes, (self._rows, self._used[self._columns])), (len(self._program.rows), len(point))
        )
        pushes = whole[:, known].toarray()[selection.rows]
        felt = np.flatnonzero(pushes.any(axis=0))
        if newton := self._factorise(selection, values):
            found[np.ix_(self._used[selection.columns], felt)] = newton(pushes[:, felt])
        return found

    def _factorise(self, selection: Selection, values: Point) -> Callable[[Array], Array] | None:
        """Return what gives the shortest step to zero the linearised residuals: Newton's, if unique."""
        slopes, count = self._slopes(values)[selection.entries], len(selection.columns)
        diagonal = np.repeat([_REGULARISATION, -_REGULARISATION], [count, len(selection.rows)])
        if not np.isfinite(slopes).all():
            return None
        try:
            factors = splu(sparse.csc_array((np.concatenate([slopes, slopes, diagonal]), selection.places)))
        except RuntimeError:
            return None
        return lambda residuals: factors.solve(
            np.concatenate([np.zeros((count, *residuals.shape[1:])), -residuals])
        )[:count]
