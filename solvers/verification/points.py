"""Checking a point on the user's own Pyomo model. No size that a solver works with has a say here."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import numeric_expr, relational_expr

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.statements import Relation, Statement
from linepack.solvers.kernel.program import TOLERANCE, Point

_ARGUMENT_ERROR = 1e-9  # of its terms: how far off a function's argument may be
_NOTHING, _NEAR_ZERO = 1e-9, 1e-6  # in the model's units: a residual, and a variable's value


class Breach(NamedTuple):
    """A constraint, bound or integrality that a point breaks."""

    violation: float  # relative to `size`
    component: Any
    size: float  # of the largest term at the point


class Verdict(NamedTuple):
    """The outcome of checking a point on the user's model."""

    objective: float
    violation: float  # the greatest
    breaches: list[Breach]  # those beyond the tolerance, the worst first

    @property
    def passed(self) -> bool:
        """Whether the point breaks nothing."""
        return not self.breaches


def verify(problem: Problem, point: Point) -> Verdict:
    """Check a point of the program on the user's own model."""
    return verify_values(problem, problem.unscaled(point))


def verify_values(problem: Problem, values: list[float]) -> Verdict:
    """Evaluate all that the model states at these values of `problem.variables`. The model is not changed."""
    statements, at = problem.statements, _Values(problem, values)
    objective = at.measure(statements.cost)[0] + 0.0
    if not math.isfinite(objective):
        return Verdict(math.nan, math.inf, [Breach(math.inf, statements.objective, 0.0)])
    found = [breach for statement in statements.stated for breach in at.breaches(statement)]
    for variable, number in zip(problem.variables[: problem.draft.own_count], values, strict=False):
        if beyond := _beyond(number, *statements.bounds(variable)):
            is_rounding = variable.fixed and beyond <= _NOTHING and abs(number) <= _NOTHING
            found += [] if is_rounding else [Breach(beyond / max(abs(number), beyond), variable, abs(number))]
        if variable.is_integer() and math.isfinite(number) and number % 1:
            found.append(Breach(abs(number - round(number)), variable, 1.0))
    for boolean in statements.booleans:
        if boolean.fixed and (binary := boolean.get_associated_binary()) is not None:
            found.append(Breach(float(at.is_true(binary) != boolean.value), boolean, 1.0))
    found = [one._replace(violation=math.inf) if math.isnan(one.violation) else one for one in found]
    breaches = sorted((one for one in found if one.violation > TOLERANCE), key=lambda one: -one.violation)
    return Verdict(objective, max((one.violation for one in found), default=0.0), breaches)


class _Values:
    def __init__(self, problem: Problem, values: list[float], least: float = 0.0) -> None:
        """A continuous value below `least` counts as zero."""
        self._problem, self._values, self._least = problem, values, least
        self._positions, self._integer = problem.draft.positions, problem.draft.box.integer

    def breaches(self, statement: Statement) -> Iterator[Breach]:
        component = statement.component
        if not all(map(self.is_true, statement.guards)):
            return
        if statement.kind == "Disjunction":
            chosen = sum(self.is_true(one.binary_indicator_var) for one in component.disjuncts)
            yield Breach(float(chosen < 1 or (component.xor and chosen > 1)), component, 1.0)
        elif statement.kind == "LogicalConstraint":
            yield Breach(float(not self.is_true(component.expr)), component, 1.0)
        elif statement.kind == "SOSConstraint":
            members = [variable for variable, _ in sorted(component.get_items(), key=lambda item: item[1])]
            used = [place for place, one in enumerate(members) if abs(self.measure(one)[0]) > _NOTHING]
            yield Breach(float(bool(used) and used[-1] - used[0] >= component.level), component, 0.0)
        for relation in statement.relations:
            beyond, size = self._residual(relation)
            if beyond and not (beyond > TOLERANCE * size and self._vanishes(relation, beyond)):
                yield Breach(beyond / size, component, size)

    def _residual(self, relation: Relation) -> tuple[float, float]:
        """Return how far the row is from holding, and the size of its terms."""
        number, size, exact = self.measure(relation.body)
        beyond = _beyond(number, relation.low, relation.high)
        if not beyond or math.isinf(beyond):
            return beyond, 1.0
        limit = relation.low if number < relation.low else relation.high
        # A row of integers and numbers alone has only its rounding.
        return beyond, max(size, abs(exact - limit), 1e-6 * abs(limit), beyond)

    def _vanishes(self, relation: Relation, beyond: float) -> bool:
        """Tell whether a row holds with its tiny terms at zero, since those give it no size."""
        if beyond > _NOTHING:
            return False
        beyond, size = _Values(self._problem, self._values, _NEAR_ZERO)._residual(relation)
        return beyond <= TOLERANCE * size

    def is_true(self, expression: Any) -> bool:
        return abs(self.measure(expression)[0]) > 0.5

    def measure(self, expression: Any) -> tuple[float, float, float]:
        """Return the value or NaN, the largest term with a continuous variable, and the sum of the others."""
        try:
            number, size, exact = self._measure(expression)
            return float(number), float(size), float(exact)
        except (ArithmeticError, ValueError, TypeError):  # TypeError: a complex power
            return math.nan, 0.0, 0.0

    def _measure(self, node: Any) -> tuple[Any, Any, Any]:
        """Measure by Pyomo's own operations. Plain recursion is several times faster than its walker."""
        if node.__class__ in native_types:
            return node, 0.0, node
        if not node.is_expression_type():
            return self._leaf(node)
        if isinstance(node, numeric_expr.Expr_ifExpression):
            return self._measure(node.args[1 if self._measure(node.args[0])[0] else 2])
        parts = [self._measure(argument) for argument in node.args]
        if isinstance(node, numeric_expr.SumExpression):
            numbers, sizes, exacts = zip(*parts, strict=True) if parts else ((), (0.0,), ())
            return sum(numbers), max(sizes), sum(exacts)
        if node.is_named_expression_type():
            return parts[0]
        if isinstance(node, numeric_expr.NegationExpression):
            return -parts[0][0], parts[0][1], -parts[0][2]
        if isinstance(node, numeric_expr.ProductExpression):
            (a, size_a, exact_a), (b, size_b, exact_b) = parts
            return a * b, max(size_a * abs(b), size_b * abs(a)), exact_a * exact_b
        if isinstance(node, numeric_expr.DivisionExpression):
            (a, size_a, exact_a), (b, size_b, _) = parts
            return a / b, max(size_a / abs(b), abs(a / b) if size_b else 0.0), 0.0 if size_b else exact_a / b
        return _function(node, parts)

    def _leaf(self, node: Any) -> tuple[Any, Any, Any]:
        if (index := self._positions.get(id(node))) is not None:
            number = self._values[index]
            if self._integer[index]:
                return number, 0.0, number
            return (number, abs(number), 0.0) if abs(number) >= self._least else (0.0, 0.0, 0.0)
        if node.is_logical_type() and node.is_variable_type() and not node.fixed:
            binary = self._problem.draft.binary_of.get(node, node.get_associated_binary())
            number = binary is not None and self.is_true(binary)
        else:
            number = value(node)
        return number, 0.0, number


def _function(node: Any, parts: list[tuple[Any, Any, Any]]) -> tuple[Any, Any, Any]:
    """Measure a function as one term, as large as its value. Near a root, its argument's error counts too."""
    arguments = [number for number, _, _ in parts]
    if isinstance(node, relational_expr.EqualityExpression):
        number = math.isclose(arguments[0], arguments[1], rel_tol=1e-12)
        return number, 0.0, number
    number = _applied(node, arguments)
    if node.is_logical_type() or not any(size for _, size, _ in parts):
        return number, 0.0, number
    if isinstance(node, numeric_expr.AbsExpression | numeric_expr.MaxExpression | numeric_expr.MinExpression):
        taken = [size for own, size, _ in parts if abs(own) == abs(number)]
        return number, max(abs(number), *taken), 0.0
    moved = _applied(node, [own + _ARGUMENT_ERROR * size for own, size, _ in parts[:1]] + arguments[1:])
    error = abs(moved - number) if math.isfinite(abs(moved - number)) else 0.0
    return number, max(abs(number), error / TOLERANCE), 0.0


def _applied(node: Any, arguments: list[Any]) -> Any:
    try:
        return node._apply_operation(arguments)
    except OverflowError:
        if node.getname() not in ("exp", "cosh"):
            raise
        return math.inf  # 1 / (1 + exp(1000)) is 0


def _beyond(number: float, low: float, high: float) -> float:
    return max(0.0, low - number, number - high) if math.isfinite(number) else math.inf
