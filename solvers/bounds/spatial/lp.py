"""Linear programs over a box, solved by SCIP's LP solver. Each bound is checked from the duals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from linepack.data.arrays import Array, Indices
from linepack.solvers.bounds.spatial.envelopes import Rows
from linepack.solvers.bounds.spatial.graph import Graph
from linepack.solvers.bounds.spatial.simplex import Simplex

_NEGLIGIBLE = 1e-8  # a smaller entry moves into its row's limits
_LARGEST = 1e100

_Entries = tuple[Indices, Indices, Array, Array, Array, Indices]  # row, column, weight; low, high, term


class Solution(NamedTuple):
    bound: float  # proven whatever the LP solver did; infinite if there is no point
    point: Array | None
    duals: Array
    reduced_costs: Array  # for each column, the rise of the bound across its whole range


class LinearProgram:
    """The solver sees each column run from 0 to 1, so narrow boxes stay well conditioned."""

    def __init__(self, graph: Graph, low: Array, high: Array, batches: Sequence[Rows]) -> None:
        self._low, self._width = low.copy(), high - low
        self._free = np.flatnonzero(self._width > 0)
        self._position = np.cumsum(self._width > 0) - 1
        count = len(self._free)
        self._simplex, self._slack = Simplex(count), graph.slack
        self._transposed = sparse.csr_array((count, 0))
        self._row_low = self._row_high = self._row_size = np.zeros(0)
        self._terms = np.zeros(0, dtype=int)
        self._hopeless = False
        linear = graph.matrix
        self._add(
            [
                (
                    linear.row,
                    linear.col,
                    linear.data,
                    graph.row_low,
                    graph.row_high,
                    np.full(linear.shape[0], -1),
                ),
                *map(_entries, batches),
            ]
        )

    def add(self, batches: Sequence[Rows]) -> None:
        self._add([_entries(rows) for rows in batches])

    def _add(self, batches: Sequence[_Entries]) -> None:
        starts = np.cumsum([0, *(len(batch[3]) for batch in batches)])
        row = np.concatenate([batch[0] + start for batch, start in zip(batches, starts, strict=False)])
        _, column, weight, low, high, terms = map(np.concatenate, zip(*batches, strict=True))
        count = len(low)
        with np.errstate(all="ignore"):
            at_low, entry = weight * self._low[column], weight * self._width[column]
            # A row with a number that is NaN, or could overflow, says nothing.
            known = np.bincount(row, np.abs(at_low) + np.abs(entry), count) < _LARGEST
        at_low, entry = np.where(known[row], at_low, 0.0), np.where(known[row], entry, 0.0)
        low, high = (
            np.where(known & (low < np.inf), low, -np.inf),
            np.where(known & (high > -np.inf), high, np.inf),
        )
        shift = np.bincount(row, at_low, count)
        slack = self._slack + 1e-13 * np.bincount(row, np.abs(at_low) + np.abs(entry), count)
        size = np.full(count, 1e-5)
        np.maximum.at(size, row, np.abs(entry))
        kept = np.abs(entry) > _NEGLIGIBLE * size[row]
        slack += np.bincount(row, np.abs(entry) * ~kept, count)
        low, high, entry = (
            (low - shift - slack) / size,
            (high - shift + slack) / size,
            entry * kept / size[row],
        )

        least, most = (
            np.bincount(row, np.minimum(entry, 0), count),
            np.bincount(row, np.maximum(entry, 0), count),
        )
        self._hopeless |= bool(((low > most) | (high < least)).any())
        low, high = np.where(low > least, low, -np.inf), np.where(high < most, high, np.inf)
        binding = np.isfinite(low) | np.isfinite(high)
        kept &= binding[row]
        places = (np.cumsum(binding) - 1)[row[kept]], self._position[column[kept]]
        matrix = sparse.csr_array((entry[kept], places), (int(binding.sum()), len(self._free)))
        self._simplex.add_rows(matrix, low[binding], high[binding])
        self._transposed = sparse.hstack([self._transposed, matrix.T], format="csr")
        # A side that the box implies stands in for a missing one, so that any duals give a bound.
        self._row_low = np.concatenate([self._row_low, np.maximum(low, least)[binding]])
        self._row_high = np.concatenate([self._row_high, np.minimum(high, most)[binding]])
        self._row_size = np.concatenate([self._row_size, size[binding]])
        self._terms = np.concatenate([self._terms, terms[binding]])

    def minimise(self, cost: Array, *, dual: bool = True) -> Solution:
        """Use the dual simplex method after adding rows, and the primal after changing the cost."""
        nothing = np.zeros(len(self._row_low))
        if self._hopeless:
            return Solution(math.inf, None, nothing, np.zeros(len(cost)))
        objective = (cost * self._width)[self._free]
        size = float(np.abs(objective).max(initial=0.0)) or 1.0
        objective /= size
        duals, point = nothing, None  # if every attempt fails, these still give a bound
        for attempt in self._simplex.attempts(objective, dual=dual):
            if attempt.point is None:
                if self._bound(0 * objective, attempt.duals)[0] > 0:
                    return Solution(math.inf, None, nothing, np.zeros(len(cost)))
            elif np.isfinite(attempt.point).all() and np.isfinite(attempt.duals).all():
                duals, point = attempt.duals, self._low.copy()
                point[self._free] += attempt.point * self._width[self._free]
                break
        bound, reduced = self._bound(objective, duals)
        reduced_costs = np.zeros(len(cost))
        reduced_costs[self._free] = reduced * size
        rounding = 1e-12 + 1e-14 * (float(np.abs(cost) @ np.abs(self._low)) + size * len(objective))
        bound = float(cost @ self._low) + size * bound - rounding
        if not math.isfinite(bound):
            return Solution(-math.inf, point, nothing, np.zeros(len(cost)))
        return Solution(bound, point, duals * size, reduced_costs)

    def _bound(self, objective: Array, duals: Array) -> tuple[float, Array]:
        """Weak duality over the box (Neumaier and Shcherbina), less the rounding of these sums."""
        reduced = objective - self._transposed @ duals
        by_rows = duals * np.where(duals > 0, self._row_low, self._row_high)
        rounding = 1e-12 * (np.abs(duals).sum() + np.abs(by_rows).sum())
        bound = float(by_rows.sum() + np.minimum(reduced, 0).sum() - rounding)
        return bound if math.isfinite(bound) else -math.inf, reduced

    def narrow(self, solution: Solution, limit: float, low: Array, high: Array) -> None:
        """Drop from the limits what would take the solved objective above `limit`."""
        with np.errstate(all="ignore"):
            reach = (limit - solution.bound) / np.abs(solution.reduced_costs) * self._width + 1e-12
        np.fmin(high, np.where(solution.reduced_costs > 0, self._low + reach, np.inf), out=high)
        np.fmax(low, np.where(solution.reduced_costs < 0, self._low + self._width - reach, -np.inf), out=low)

    def prices(self, solution: Solution, count: int) -> Array:
        """For each term, how much the bound gains from each unit by which its rows tighten."""
        return np.bincount(self._terms + 1, np.abs(solution.duals) / self._row_size, count + 1)[1:].astype(
            float
        )


def _entries(rows: Rows) -> _Entries:
    count, length = rows.columns.shape
    return (
        np.repeat(np.arange(count), length),
        rows.columns.ravel(),
        rows.weights.ravel(),
        rows.low,
        rows.high,
        rows.term,
    )
