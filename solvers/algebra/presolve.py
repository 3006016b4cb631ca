"""Removing what fixed variables decide. The feasible set stays the same."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from linepack.solvers.kernel.expression import (
    is_linear,
    linear_split,
    substitute,
    variables_in,
)
from linepack.solvers.kernel.program import MARGIN, TOLERANCE, Program, Row

_SAME = 1e-12
_TINY_WEIGHT = 1e-6


class InfeasibleError(Exception):
    """The row from this constraint, or else the bounds of this variable, cannot hold."""

    def __init__(self, *, origin: int = -1, variable: int = -1) -> None:
        super().__init__(origin, variable)
        self.origin, self.variable = origin, variable


def presolve(program: Program, fixed: Mapping[int, float] | None = None) -> Program:
    """Fix the given variables, fold fixed ones into the rows, and turn one-variable rows into bounds."""
    state = _Presolve(program)
    for index in np.flatnonzero(program.lower >= program.upper).tolist():
        state.tighten(index, -math.inf, math.inf)
    for index, value in (fixed or {}).items():
        state.tighten(index, float(value), float(value))
    state.run()
    try:
        objective = substitute(program.objective, state.values)
    except OverflowError:  # a value that is not known rules nothing out
        objective = program.objective
    except (ArithmeticError, ValueError):
        raise InfeasibleError from None
    rows = tuple(row for row in state.rows if row is not None)
    return replace(
        program, lower=np.array(state.lower), upper=np.array(state.upper), rows=rows, objective=objective
    )


class _Presolve:
    def __init__(self, program: Program) -> None:
        self.lower: list[float] = program.lower.tolist()
        self.upper: list[float] = program.upper.tolist()
        self.integer = program.integer
        self.rows: list[Row | None] = list(program.rows)
        self.values: dict[int, float] = {}
        self.pending = deque(range(len(self.rows)))
        self.stale: set[int] = set()
        self.rows_with: dict[int, list[int]] = defaultdict(list)
        for position, row in enumerate(program.rows):
            for index in variables_in(row.body):
                self.rows_with[index].append(position)

    def tighten(
        self, index: int, low: float, high: float, slack: float = TOLERANCE, origin: int = -1
    ) -> None:
        was = self.lower[index], self.upper[index]
        low, high = max(low, was[0]), min(high, was[1])
        if self.integer[index]:
            low, high = float(np.ceil(low - TOLERANCE)), float(np.floor(high + TOLERANCE))
        if low > high + (0 if self.integer[index] else slack):
            raise InfeasibleError(origin=origin, variable=index)
        if high - low <= _SAME:
            low = high = self.values[index] = min(max(low, was[0]), was[1]) + 0.0
            fresh = [position for position in self.rows_with[index] if position not in self.stale]
            self.stale.update(fresh)
            self.pending.extend(fresh)
        self.lower[index], self.upper[index] = low, high

    def run(self) -> None:
        while self.pending:
            position = self.pending.popleft()
            if (row := self.rows[position]) is None:
                continue
            if position in self.stale:
                self.stale.remove(position)
                try:
                    row = row._replace(body=substitute(row.body, self.values))
                except OverflowError:
                    continue
                except (ArithmeticError, ValueError):
                    raise InfeasibleError(origin=row.origin) from None
            self.rows[position] = None if is_linear(row.body) and self._absorb(row) else row

    def _absorb(self, row: Row) -> bool:
        """Turn a linear row into bounds, and tell whether they say all that it says."""
        constant, terms = linear_split(row.body)
        low, high = row.lower - constant, row.upper - constant
        if not terms:
            if low > TOLERANCE or high < -TOLERANCE:
                raise InfeasibleError(origin=row.origin)
            return True
        if len(terms) == 1:
            weight, index = terms[0]
            # With fixed values, `on * (a - b) = 0` leaves a weight of mere rounding, which decides nothing.
            reached = weight * self.lower[index], weight * self.upper[index]
            if low - MARGIN <= min(reached) and max(reached) <= high + MARGIN and abs(weight) < TOLERANCE:
                return True
            # Dividing by a tiny weight would magnify the row's rounding into a limit.
            room = (
                TOLERANCE if self.integer[index] else MARGIN * (abs(weight) < _TINY_WEIGHT and bool(constant))
            )
            ends = sorted(((low - room) / weight, (high + room) / weight))
            self.tighten(index, ends[0], ends[1], TOLERANCE * max(1, 1 / abs(weight)), row.origin)
            return True
        return self._force(terms, high, 1) or self._force(terms, low, -1)

    def _force(self, terms: list[tuple[float, int]], limit: float, sign: int) -> bool:
        """Fix the variables of a row that only their bounds can meet, such as flows that sum to zero."""
        ends = [(self.lower if sign * weight > 0 else self.upper)[index] for weight, index in terms]
        if not abs(sum(weight * end for (weight, _), end in zip(terms, ends, strict=True)) - limit) <= 0:
            return False
        largest = max(abs(weight * end) for (weight, _), end in zip(terms, ends, strict=True))
        if any(abs(weight) < _TINY_WEIGHT * largest for weight, _ in terms):
            return False  # its term may be lost in the sum's rounding
        for (_, index), end in zip(terms, ends, strict=True):
            self.tighten(index, end, end)
        return True
