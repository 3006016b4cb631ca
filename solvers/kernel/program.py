"""The flat program: minimise an expression over bounded variables, subject to rows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linepack.solvers.kernel.expression import Node, value_at, variables_in

Point = NDArray[np.float64]  # a scaled value for every variable of a program

TOLERANCE = 1e-6  # the greatest scaled violation of a feasible point
# Users fix variables at a solver's answer, whose rows hold only this well. So proofs allow each row as much.
MARGIN = 1e-8
DESIGN_MARGIN = 1e-7  # the same for the design proofs, which have limits but no rows


class Row(NamedTuple):
    """A constraint: lower <= body <= upper.

    `origin` is the position of the model's constraint, or -1 for a cut.
    """

    body: Node
    lower: float
    upper: float
    origin: int = -1

    def loosened(self, margin: float) -> "Row":
        """Return the row with both limits wider by the margin."""
        return Row(self.body, self.lower - margin, self.upper + margin, self.origin)


@dataclass(frozen=True, eq=False)
class Program:
    """A flat MINLP. Variables keep their positions through every transformation, so points carry over."""

    lower: Point
    upper: Point
    integer: NDArray[np.bool_]
    rows: tuple[Row, ...]
    objective: Node

    @cached_property
    def used(self) -> list[int]:
        """The variables that appear in the objective or a row."""
        bodies = (self.objective, *(row.body for row in self.rows))
        return sorted({index for body in bodies for index in variables_in(body)})

    @cached_property
    def free_integers(self) -> list[int]:
        """The integer variables that are used and not fixed."""
        return [index for index in self.used if self.integer[index] and self.lower[index] < self.upper[index]]

    def clipped(self, point: Point) -> Point:
        """Return the point within the bounds, padded with zeros if the program has gained variables."""
        padded = np.zeros(len(self.lower))
        padded[: len(point)] = point[: len(padded)]
        return np.clip(padded, self.lower, self.upper)

    def rounded(self, point: Point) -> Point:
        """Return the point within the bounds, with its integers rounded."""
        point = self.clipped(point)
        return np.where(self.integer, np.round(point), point)

    def expand(self, used_values: Any, rest: Point) -> Point:
        """Build a whole point from a solver's values for `used`."""
        point = self.rounded(rest)
        point[self.used] = used_values
        return point

    def cost(self, point: Point) -> float:
        """Return the objective's value at a point, or NaN where it is undefined."""
        return value_at(self.objective, point.tolist())

    def violation(self, point: Point) -> float:
        """Return the most by which a point breaks a row, a bound or integrality."""
        values = point.tolist()
        bodies = np.array([value_at(row.body, values) for row in self.rows])
        beyond = (
            np.array([row.lower for row in self.rows]) - bodies,
            bodies - np.array([row.upper for row in self.rows]),
            self.lower - point,
            point - self.upper,
            np.abs(point - np.round(point))[self.integer],
        )
        worst = float(np.concatenate(beyond).max(initial=0.0))
        return math.inf if math.isnan(worst) else worst

    def with_wider_limits(self, margin: float) -> "Program":
        """Return the program with the limits of its free continuous variables wider by this share."""
        exact = self.integer | (self.lower == self.upper)
        lower, upper = widened(self.lower, self.upper, margin)
        return replace(
            self, lower=np.where(exact, self.lower, lower), upper=np.where(exact, self.upper, upper)
        )

    def loosened(self, margin: float) -> "Program":
        """Return the program with the margin on its rows and its limits."""
        rows = tuple(row.loosened(margin) for row in self.rows)
        return replace(self.with_wider_limits(margin), rows=rows)

    def extended(self, rows: Iterable[Row], variables: Iterable[tuple[float, float, bool]] = ()) -> "Program":
        """Return the program with more rows, and more variables given as (lower, upper, integer)."""
        added = np.array(list(variables), dtype=float).reshape(-1, 3)
        return replace(
            self,
            lower=np.concatenate([self.lower, added[:, 0]]),
            upper=np.concatenate([self.upper, added[:, 1]]),
            integer=np.concatenate([self.integer, added[:, 2] > 0]),
            rows=(*self.rows, *rows),
        )


def margin_within(tolerance: float) -> float:
    """Return `MARGIN`, or less where that would keep a proof from this tolerance."""
    return min(max(tolerance / 100, MARGIN / 100), MARGIN)


def widened(lower: Point, upper: Point, margin: float) -> tuple[Point, Point]:
    """Widen limits by a share of their size. A zero stays, since laws may be undefined beyond it."""
    return lower - margin * np.abs(lower), upper + margin * np.abs(upper)
