"""The rows of the table `marginals`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from linepack.data import Case
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.explain.marginals.inputs import Input, inputs_of
from linepack.solvers.explain.marginals.shifts import Shifts
from linepack.solvers.explain.marginals.tangent import Linearisation

COLUMNS = (
    "path",
    "type",
    "value",
    "unit",
    "marginal",
    "unique",
    "marginal_up",
    "marginal_down",
    "balanced_by",
)

_STEP = 1e-6  # of a value
_AGREEMENT = 2e-3  # between the two sides of a marginal that is unique
_NOTHING = 1e-6  # of the cost, for a change as large as the value itself


class Appraisal:
    """The marginals of a case's inputs at a solution."""

    def __init__(self, problem: Problem, tangent: Linearisation, case: Case, cost: float) -> None:
        self._problem, self._tangent, self._shifts = problem, tangent, Shifts(problem, tangent, case)
        self._inputs = inputs_of(case)
        self._noise = _STEP * _NOTHING * (abs(cost) or 1.0)
        self._typical: dict[str, float] = {}
        for one in self._inputs:
            self._typical[one.unit] = max(self._typical.get(one.unit, 0.0), abs(one.value))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row for each limit that binds, and then for each flow and pressure that the case fixes."""
        for one in self._binding([one for one in self._inputs if one.tighter]):
            yield from self._row(one)
        for one in self._inputs:
            if not one.tighter:
                yield from self._row(one)

    def _step(self, one: Input) -> float:
        """Choose an input's step.

        A flow's is a share of the greatest flow, or it could be lost in rounding.
        """
        typical = self._typical[one.unit] if one.unit == "kg/s" or not one.value else abs(one.value)
        return _STEP * (typical or 1.0)

    def _binding(self, limits: list[Input]) -> Iterator[Input]:
        """Find the limits that bind. If tightening many together costs nothing, none of them does."""
        if len(limits) > 1:
            cost = self._cost({one: one.tighter * self._step(one) for one in limits})
            if cost is None or not abs(cost) <= self._noise:
                yield from self._binding(limits[: len(limits) // 2])
                yield from self._binding(limits[len(limits) // 2 :])
        else:
            yield from limits

    def _cost(self, changes: Mapping[Input, float]) -> float | None:
        shift = self._shifts.of(changes)
        return None if shift is None else self._tangent.slope(shift)

    def _row(self, one: Input) -> Iterator[dict[str, Any]]:
        step, partner = self._step(one), None
        costs = self._both_ways({one: step})
        if costs == (math.inf, math.inf) and (partner := self._partner(one)):
            costs = self._both_ways({one: step, partner: -step if one.type == partner.type else step})
        if costs is None or (one.type in ("limit", "rating") and not any(costs)):
            return
        if one.type == "rating" and costs[0] < 0:  # more of it would pay
            one = one._replace(type="limit")
        factor = self._problem.cost_size / step
        up, down = (
            sign * factor * cost + 0.0 if math.isfinite(cost) else math.nan
            for sign, cost in zip((1, -1), costs, strict=True)
        )
        unique = math.isclose(up, down, rel_tol=_AGREEMENT, abs_tol=abs(factor) * self._noise)
        marginal = (up + down) / 2 if unique else down if math.isnan(up) else up
        one = one._replace(value=self._shifts.value_solved(one, step))
        cells = *one[:4], marginal, unique and not partner, up, down, partner.path if partner else None
        yield dict(zip(COLUMNS, cells, strict=True))

    def _both_ways(self, changes: Mapping[Input, float]) -> tuple[float, float] | None:
        """Price the changes and their opposite. Where the case takes only one, the other mirrors it."""
        up, down = (self._shifts.of({one: way * by for one, by in changes.items()}) for way in (1, -1))
        up, down = up or (down and down.reversed()), down or (up and up.reversed())
        if up is None or down is None:
            return None
        first, second = (
            0.0 if abs(cost) <= self._noise else cost for cost in map(self._tangent.slope, (up, down))
        )
        return first, second

    def _partner(self, one: Input) -> Input | None:
        """Find what balances a change.

        Where all flows are fixed, the largest supply makes up the difference.
        """
        if one.type not in ("supply", "demand"):
            return None
        block = one.path.partition("nodes.")[0]
        others = [
            other
            for other in self._inputs
            if other.type in ("supply", "demand") and other != one and other.path.startswith(block)
        ]
        return max(others, key=lambda other: (other.type == "supply", other.value), default=None)


def ranked(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Sort the rows by what loosening each by 1% is worth, with the bottlenecks first."""

    def worth(row: dict[str, Any]) -> tuple[bool, float]:
        sides = [abs(row[name]) for name in ("marginal_up", "marginal_down") if not math.isnan(row[name])]
        return row["type"] != "limit", -min(sides, default=0.0) * abs(row["value"])

    return sorted(rows, key=worth)
