"""Linear programs whose bounds are recomputed from the duals, and so hold whatever the solver did.

The method is that of Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming",
Mathematical Programming 99 (2004).
"""

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from linepack.data.arrays import Array, Indices, Numbers
from linepack.solvers.kernel.envelopes import Rows
from linepack.solvers.kernel.fbbt.graph import Graph
from linepack.solvers.kernel.rounding import ROUNDING, outward
from linepack.solvers.kernel.simplex import Simplex

_NEGLIGIBLE = 1e-8  # a smaller entry moves into its row's limits
_LARGEST = 1e100

_Entries = tuple[Indices, Indices, Array, Array, Array, Indices]  # row, column, weight; low, high, term


class SafeBound:
    """Bounds by weak duality for one sparse matrix of rows. Any duals give one, though it may be -inf."""

    def __init__(self, matrix: Any) -> None:
        self._transposed, self._sizes = matrix.T, abs(matrix).T
        self._share = ROUNDING + sys.float_info.epsilon * sum(matrix.shape)

    @np.errstate(all="ignore")
    def of(self, cost: Array, duals: Array, sides: Array, low: Numbers, high: Numbers) -> tuple[float, Array]:
        """Bound the least cost within [low, high], and return the reduced costs too.

        `sides` holds the lower limit of each row whose dual is positive, and otherwise its upper limit.
        """
        reduced = cost - self._transposed @ duals
        error = self._share * (np.abs(cost) + self._sizes @ np.abs(duals))
        ends, reach = np.where(reduced > 0, low, high), np.maximum(-low, high)
        if np.isinf(reach).any():  # such a limit does no harm if the reduced cost surely points away from it
            reach = np.where(np.isinf(reach) & (np.abs(reduced) > error), np.abs(ends), reach)
        by_columns, by_rows = (reduced * ends - error * reach)[error != 0], (duals * sides)[duals != 0]
        bound = float(by_rows.sum() + by_columns.sum() - self._share * np.abs(by_rows).sum())
        return bound if math.isfinite(bound) else -math.inf, reduced


class Solution(NamedTuple):
    """What one solve of a linear program proves, and the point that it found."""

    bound: float  # proven whatever the LP solver did; infinite if there is no point
    point: Array | None
    duals: Array
    reduced_costs: Array  # for each column, the rise of the bound across its whole range


class LinearProgram:
    """A graph's linear rows and further batches of rows, over a box.

    The solver sees each column run from 0 to 1, so narrow boxes stay well conditioned.
    """

    def __init__(self, graph: Graph, low: Array, high: Array, batches: Sequence[Rows]) -> None:
        self._low, self._width = low.copy(), high - low
        self._free = np.flatnonzero(self._width > 0)
        self._position = np.cumsum(self._width > 0) - 1
        count = len(self._free)
        self._simplex, self._slack = Simplex(count), graph.slack
        self._matrix = sparse.csr_array((0, count))
        self._row_low = self._row_high = self._row_size = np.zeros(0)
        self._terms = np.zeros(0, dtype=int)
        self._hopeless = False
        linear = graph.matrix
        own = linear.row, linear.col, linear.data, graph.row_low, graph.row_high, np.full(linear.shape[0], -1)
        self._add([own, *map(_entries, batches)])

    def add(self, batches: Sequence[Rows]) -> None:
        """Add rows, such as cuts."""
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
        slack = self._slack + ROUNDING * np.bincount(row, np.abs(at_low) + np.abs(entry), count)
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
        self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
        self._safe = SafeBound(self._matrix)
        # A side that the box implies stands in for a missing one, so that any duals give a bound.
        self._row_low = np.concatenate([self._row_low, np.maximum(low, least)[binding]])
        self._row_high = np.concatenate([self._row_high, np.minimum(high, most)[binding]])
        self._row_size = np.concatenate([self._row_size, size[binding]])
        self._terms = np.concatenate([self._terms, terms[binding]])

    def minimise(self, cost: Array, *, dual: bool = True) -> Solution:
        """Minimise a cost. The dual simplex method suits new rows, and the primal a new cost."""
        nothing = np.zeros(len(self._row_low))
        if self._hopeless:
            return Solution(math.inf, None, nothing, np.zeros(len(cost)))
        objective, size = self._scaled(cost)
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
        if not math.isfinite(bound := self._unscaled(bound, cost, size)):
            return Solution(-math.inf, point, nothing, np.zeros(len(cost)))
        return Solution(bound, point, duals * size, reduced_costs)

    def bound_within(self, cost: Array, low: Array, high: Array) -> float:
        """Bound a cost within narrower limits, in one quick solve. It is infinite if they hold no point."""
        objective, size = self._scaled(cost)
        shares = ((end - self._low)[self._free] / self._width[self._free] for end in (low, high))
        least, most = np.clip(outward(*shares), 0, 1)
        if (attempt := self._simplex.attempt_within(objective, least, most)) is None:
            return -math.inf
        if attempt.point is None:
            return math.inf if self._bound(0 * objective, attempt.duals, least, most)[0] > 0 else -math.inf
        return self._unscaled(self._bound(objective, attempt.duals, least, most)[0], cost, size)

    def _scaled(self, cost: Array) -> tuple[Array, float]:
        objective = (cost * self._width)[self._free]
        size = float(np.abs(objective).max(initial=0.0)) or 1.0
        return objective / size, size

    def _unscaled(self, bound: float, cost: Array, size: float) -> float:
        rounding = 1e-12 + 1e-14 * (float(np.abs(cost) @ np.abs(self._low)) + size * len(self._free))
        return float(cost @ self._low) + size * bound - rounding

    def _bound(
        self, objective: Array, duals: Array, low: Numbers = 0.0, high: Numbers = 1.0
    ) -> tuple[float, Array]:
        sides = np.where(duals > 0, self._row_low, self._row_high)
        return self._safe.of(objective, duals, sides, low, high)

    def narrow(self, solution: Solution, limit: float, low: Array, high: Array) -> None:
        """Tighten the limits by reduced costs, dropping what would take the objective above `limit`."""
        with np.errstate(all="ignore"):
            reach = (limit - solution.bound) / np.abs(solution.reduced_costs) * self._width + 1e-12
        np.fmin(high, np.where(solution.reduced_costs > 0, self._low + reach, np.inf), out=high)
        np.fmax(low, np.where(solution.reduced_costs < 0, self._low + self._width - reach, -np.inf), out=low)

    def prices(self, solution: Solution, count: int) -> Array:
        """Return, for each term, how much the bound gains from each unit by which its rows tighten."""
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
