"""SCIP's LP solver on columns from 0 to 1. Nothing that it returns is trusted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from scipy import sparse

from linepack.data.arrays import Array

_PARAMETER = pyscipopt.SCIP_LPPARAM
_MOST_ITERATIONS = 20_000
_MOST_RESCUES = 4
_ELASTIC_PRICE = 1e4  # the costs are at most 1
_LEAST_SAFE_ENTRY = 1e-6


class Attempt(NamedTuple):
    """One answer of the LP solver."""

    point: Array | None  # None: the duals are offered as proof that there is none
    duals: Array


class Simplex:
    """A linear program that keeps its basis between solves."""

    def __init__(self, count: int) -> None:
        self._count, self._rescues = count, 0
        self._batches: list[tuple[Any, Array, Array]] = []
        self._start(careful=False)

    def add_rows(self, matrix: Any, low: Array, high: Array) -> None:
        """Add the rows low <= matrix x <= high, whose matrix is in CSR form."""
        self._batches.append((matrix, low, high))
        _add_rows(self._solver, matrix, low, high)

    def attempts(self, cost: Array, *, dual: bool) -> Iterator[Attempt]:
        """Yield answers by ever more careful means, for as long as the caller finds them wanting.

        Whether the quick way meets a singular basis hangs on the last digits. A node left without a bound
        passes its rows on to its halves, which then fail alike.
        """
        yield from self._solve(cost, dual)
        if self._rescues < _MOST_RESCUES:
            self._rescues += 1
            self._start(careful=True)
            yield from self._solve(cost, True)
            yield from self._solve_elastic(cost)

    def attempt_within(self, cost: Array, low: Array, high: Array) -> Attempt | None:
        """Return the quick answer, if there is one, with narrower limits on the columns for this once."""
        narrower = np.flatnonzero((low > 0) | (high < 1)).tolist()
        for position in narrower:
            self._solver.chgBound(position, low[position], high[position])
        attempt = next(self._solve(cost, True), None)
        for position in narrower:
            self._solver.chgBound(position, 0.0, 1.0)
        return attempt

    def _start(self, *, careful: bool) -> None:
        self._solver, self._cost = _new_solver(self._count, careful=careful), np.zeros(self._count)
        for batch in self._batches:
            _add_rows(self._solver, *batch)

    def _solve(self, cost: Array, dual: bool) -> Iterator[Attempt]:
        for position in np.flatnonzero(cost != self._cost).tolist():
            self._solver.chgObj(position, cost[position])
        self._cost = cost
        if attempt := _attempt(self._solver, dual):
            yield attempt

    def _solve_elastic(self, cost: Array) -> Iterator[Attempt]:
        """Rows may be broken at a price, so there is always an optimum. Its duals suit the true rows too."""
        matrices, lows, highs = zip(*self._batches, strict=True)
        matrix = sparse.vstack(matrices, format="csr")
        matrix.data[np.abs(matrix.data) < _LEAST_SAFE_ENTRY] = 0.0
        matrix.eliminate_zeros()
        rows, solver = matrix.shape[0], _new_solver(self._count, careful=True)
        solver.addCols([[]] * 2 * rows, [_ELASTIC_PRICE] * 2 * rows, [0.0] * 2 * rows, [1e6] * 2 * rows)
        stretch = sparse.identity(rows)
        whole = sparse.hstack([matrix, stretch, -stretch], format="csr")
        _add_rows(solver, whole, np.concatenate(lows), np.concatenate(highs))
        for position in np.flatnonzero(cost).tolist():
            solver.chgObj(position, cost[position])
        if (attempt := _attempt(solver, True)) and attempt.point is not None:
            yield Attempt(None, attempt.duals)
            yield Attempt(attempt.point[: self._count], attempt.duals)


def _new_solver(count: int, *, careful: bool) -> Any:
    solver = pyscipopt.LP()
    solver.setIntParam(_PARAMETER.LPITLIM, _MOST_ITERATIONS)
    solver.setIntParam(_PARAMETER.PRESOLVING, 0)
    solver.setIntParam(_PARAMETER.TIMING, 0)  # reading its clock takes a sixth of a solve
    solver.setIntParam(_PARAMETER.SCALING, int(careful))
    if careful:
        solver.setRealParam(_PARAMETER.MARKOWITZ, 0.9)
    solver.addCols([[]] * count, [0.0] * count, [0.0] * count, [1.0] * count)
    return solver


def _add_rows(solver: Any, matrix: Any, low: Array, high: Array) -> None:
    pairs, endless = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)), solver.infinity()
    if matrix.shape[0]:
        solver.addRows(
            [pairs[first:last] for first, last in pairwise(matrix.indptr.tolist())],
            np.maximum(low, -endless).tolist(),
            np.minimum(high, endless).tolist(),
        )


def _attempt(solver: Any, dual: bool) -> Attempt | None:
    try:
        solver.solve(dual)
        if solver.isOptimal():
            return Attempt(np.clip(solver.getPrimal(), 0, 1), np.array(solver.getDual()))
        return None if (ray := solver.getDualRay()) is None else Attempt(None, np.array(ray))
    except Exception:  # PySCIPOpt raises a bare one on numerical trouble
        return None
