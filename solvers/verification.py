"""Checking a point on the user's own Pyomo model, whatever a solver says of it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types, value

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import TOLERANCE, Point


class Verdict(NamedTuple):
    objective: float
    violation: float  # relative to the size of the constraint's largest term, or of the variable
    culprit: Any  # the constraint or variable with that violation

    @property
    def passed(self) -> bool:
        return self.violation <= TOLERANCE


def verify(problem: Problem, point: Point) -> Verdict:
    """Load the point into the model, and evaluate every active constraint, bound and integer there."""
    problem.load(point)
    objective = _value(problem.objective.expr)
    if not math.isfinite(objective):
        return Verdict(math.nan, math.inf, problem.objective)
    violation, culprit = max(_violations(problem), key=lambda found: found[0], default=(0.0, None))
    return Verdict(objective, violation, culprit)


def _violations(problem: Problem) -> Iterator[tuple[float, Any]]:
    for constraint, size in zip(problem.constraints, problem.row_sizes, strict=True):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        yield _beyond(_value(body), low, high) / size, constraint
    for variable, size in zip(problem.variables, problem.sizes.tolist(), strict=True):
        beyond = _beyond(variable.value, *variable.bounds) / size
        if variable.is_integer() and math.isfinite(beyond):
            beyond = max(beyond, abs(variable.value - round(variable.value)))
        yield beyond, variable


def _beyond(number: float, low: float | None, high: float | None) -> float:
    if not math.isfinite(number):
        return math.inf
    return max(0.0, 0.0 if low is None else low - number, 0.0 if high is None else number - high)


def _value(expression: Any) -> float:
    try:
        return float(_evaluated(expression))
    except (ArithmeticError, ValueError, TypeError):  # TypeError: a complex power
        return math.nan


def _evaluated(expression: Any) -> Any:
    """By Pyomo's own operations. Plain recursion is several times faster than its general walker."""
    if expression.__class__ in native_numeric_types:
        return expression
    if expression.is_expression_type():
        return expression._apply_operation([_evaluated(argument) for argument in expression.args])
    return expression.value if expression.is_variable_type() else value(expression)
