"""The program's first-order model at a solution, with its switches held. Its duals are the multipliers."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import casadi
import numpy as np
from scipy import optimize, sparse

from linepack.data.arrays import Array
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.explain.marginals.kinks import with_kinks_opened
from linepack.solvers.kernel.expression import substitute
from linepack.solvers.kernel.program import Point, Program, Row

_BINDS = 2e-6  # a row or a variable this near its limit rests on it
_REACH = (
    1e3  # of a step, for a shift of 1; without a limit, the solver's rounding would be a descent for ever
)
_PLAY = 1e-5  # of a shift: equations that say the same thing must not disagree by their second order
_ROOM = 1e-4  # around the variables' limits, so that rows take the multiplier where either could
_STATIONARY = 1e-5  # the greatest descent that a step of 1 may still give

Ends = tuple[float, float]  # how far the lower and the upper limit move


class Shift(NamedTuple):
    """The change in a program that one input causes, in the program's own scales."""

    rows: Mapping[int, Ends]
    variables: Mapping[int, Ends]
    cost: float = 0.0

    def reversed(self) -> "Shift":
        rows, variables = ({key: (-low, -high) for key, (low, high) in own.items()} for own in self[:2])
        return Shift(rows, variables, -self.cost)


class Linearisation:
    """A program's first-order model at a solution, with its integers held."""

    def __init__(self, program: Program, point: Point, maxima: Sequence[tuple[range, range]] = ()) -> None:
        self._own_rows = len(program.rows)
        program, point, kinks = with_kinks_opened(program, point, maxima, _BINDS)
        held = {index: float(point[index]) for index in np.flatnonzero(program.integer).tolist()}
        rows = tuple(row._replace(body=substitute(row.body, held)) for row in program.rows)
        smooth = Program(
            program.lower, program.upper, program.integer, rows, substitute(program.objective, held)
        )
        self._used = np.array(smooth.used, dtype=int)
        values, gradient, jacobian = _derivatives(smooth, point)
        self._at_row = _resting(values, *_row_limits(rows))
        self._at_limit = _resting(point, program.lower, program.upper) & ~program.integer
        self._fixed = (program.lower >= program.upper)[self._used]
        # Where a law has no slope, as a root at zero, its variable stays where it is.
        self._stuck = ~np.isfinite(gradient) | ~np.isfinite(np.asarray(abs(jacobian).sum(axis=0)).ravel())
        self._gradient = np.where(self._stuck, 0.0, gradient)
        jacobian.data[~np.isfinite(jacobian.data)] = 0.0
        self._sides, self._rows = np.nonzero(self._at_row)
        self._signs = 2.0 * self._sides - 1
        self._matrix = sparse.diags_array(self._signs) @ jacobian[self._rows]
        self._kinks = [np.flatnonzero(np.isin(self._rows, kink)) for kink in kinks]  # by rows of the matrix
        self._base = self._solve(Shift({}, {}), _REACH)

    @property
    def rows(self) -> list[int]:
        """The rows that rest on a limit."""
        return np.flatnonzero(self._at_row[:, : self._own_rows].any(axis=0)).tolist()

    @property
    def variables(self) -> list[int]:
        """The continuous variables that rest on a limit."""
        return np.flatnonzero(self._at_limit.any(axis=0)).tolist()

    @property
    def is_stationary(self) -> bool:
        """Whether no small step pays. Otherwise there are no multipliers."""
        size = max(float(np.abs(self._gradient).max(initial=0.0)), 1.0)
        return self._base.status == 0 and -self._base.fun <= _STATIONARY * _REACH * size

    def slope(self, shift: Shift) -> float:
        """Return the one-sided derivative of the least cost along the shift.

        Infinity if no point near this one can follow it, and NaN if that could not be worked out.
        """
        moves = [
            abs(end)
            for own, resting in ((shift.rows, self._at_row), (shift.variables, self._at_limit))
            for key, ends in own.items()
            for end, rests in zip(ends, resting[:, key], strict=True)
            if rests
        ]
        if not (size := max(moves, default=0.0)):
            return shift.cost
        found = self._solve(shift, size * _REACH, size)
        if found.status:
            return math.inf if found.status == 2 else math.nan
        return shift.cost + size * float(found.fun - self._base.fun)

    def multipliers(self) -> Array:
        """Return, for each row, the cost's change as its limits rise."""
        found, duals = self._solve(Shift({}, {}), 1.0, room=_ROOM), np.zeros(self._at_row.shape[1])
        if found.status == 0 and len(self._rows):
            np.add.at(duals, self._rows, self._signs * found.ineqlin.marginals[: len(self._rows)])
        return duals[: self._own_rows]

    def _solve(
        self, shift: Shift, reach: float, size: float = 1.0, room: float = 0.0
    ) -> optimize.OptimizeResult:
        if not len(self._used):
            return optimize.OptimizeResult(status=0, fun=0.0, ineqlin=optimize.OptimizeResult(marginals=0.0))
        rows, limits = (
            _as_array(own, resting.shape) / size
            for own, resting in ((shift.rows, self._at_row), (shift.variables, self._at_limit))
        )
        moved, limits = rows[self._sides, self._rows], limits[:, self._used]
        play = (_PLAY * np.abs(limits) + room) * ~self._fixed
        outwards = np.array([[-1.0], [1.0]])
        bounds = np.where(self._at_limit[:, self._used], limits + outwards * play, outwards * reach / size)
        bounds[:, self._stuck & ~self._fixed] = 0.0
        return self._least(self._signs * moved + _PLAY * np.abs(moved), bounds.T, [])

    def _least(self, sides: Array, bounds: Array, tight: list[int]) -> optimize.OptimizeResult:
        """Solve with the rows `tight` as equations.

        A kink that the step leaves on no piece is tried on each.
        """
        found = optimize.linprog(
            self._gradient,
            A_ub=sparse.vstack([self._matrix, -self._matrix[tight]]) if tight else self._matrix,
            b_ub=np.append(sides, -sides[tight]),
            bounds=bounds,
            options={"presolve": False, "dual_feasibility_tolerance": 1e-9},
        )
        for kink in () if found.status else self._kinks:
            if len(kink) and found.slack[kink].min() > _PLAY and set(tight).isdisjoint(kink):
                tried = []
                for row in kink[np.argsort(found.slack[kink])].tolist():
                    tried.append(own := self._least(sides, bounds, [*tight, row]))
                    if own.status == 0 and own.fun <= found.fun + 1e-9:
                        break
                return min(tried, key=lambda own: (own.status != 0, own.status == 2, own.fun or 0.0))
        return found


def _derivatives(program: Program, point: Point) -> tuple[Array, Array, sparse.csr_array]:
    """Return the rows' values, the cost's gradient and the rows' Jacobian."""
    symbolic = Symbolic(program)
    x, rows = symbolic.x, symbolic.rows
    outputs = [rows, casadi.gradient(symbolic.cost, x), casadi.jacobian(rows, x)]
    values, gradient, jacobian = casadi.Function("tangent", [x], outputs)(point[program.used])
    return values.full().ravel(), gradient.full().ravel(), sparse.csr_array(jacobian.sparse())


def _row_limits(rows: tuple[Row, ...]) -> tuple[Array, Array]:
    return np.array([row.lower for row in rows]), np.array([row.upper for row in rows])


def _resting(values: Array, lower: Array, upper: Array) -> np.ndarray[tuple[int, int], np.dtype[np.bool_]]:
    """Tell which values rest on their lower limit, and which on their upper."""
    return np.array([values - lower <= _BINDS, upper - values <= _BINDS]).reshape(2, -1)


def _as_array(moves: Mapping[int, Ends], shape: tuple[int, ...]) -> Array:
    array = np.zeros(shape)
    for key, ends in moves.items():
        array[:, key] = ends
    return array
