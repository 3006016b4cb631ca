"""Reading Pyomo expressions into nodes."""

import math
from collections.abc import Callable
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr
from pyomo.environ import value

from linepack.solvers.algebra.expression import (
    FUNCTIONS,
    Node,
    function,
    power,
    product,
    quotient,
    scaled,
    weighted_sum,
)


def _sinh_or_cosh(sign: float) -> Callable[[Node], Node]:
    return lambda x: weighted_sum([(0.5, function("exp", x)), (sign / 2, function("exp", scaled(-1, x)))])


_IN_OTHER_TERMS: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: power(x, 0.5),
    "log10": lambda x: scaled(1 / math.log(10), function("log", x)),
    "tan": lambda x: quotient(function("sin", x), function("cos", x)),
    "sinh": _sinh_or_cosh(-1),
    "cosh": _sinh_or_cosh(1),
    "tanh": lambda x: quotient(_sinh_or_cosh(-1)(x), _sinh_or_cosh(1)(x)),
}
SUPPORTED = ", ".join([*FUNCTIONS, *_IN_OTHER_TERMS])


class UnsupportedError(Exception):
    """The expression uses something that the solvers cannot take."""


def read_expression(expression: Any, read_variable: Callable[[Any], Node]) -> Node:
    if expression.__class__ in native_numeric_types or not expression.is_potentially_variable():
        number = float(value(expression))
        if not math.isfinite(number):
            raise UnsupportedError(f"the number {number}")
        return number
    if expression.is_variable_type():
        return read_variable(expression)
    if expression.is_named_expression_type():
        return read_expression(expression.expr, read_variable)
    if not isinstance(expression, numeric_expr.NumericExpression):
        raise UnsupportedError(expression.getname())
    if isinstance(expression, numeric_expr.Expr_ifExpression):
        raise UnsupportedError("Expr_if")
    arguments = [read_expression(argument, read_variable) for argument in expression.args]
    if isinstance(expression, numeric_expr.SumExpression):
        return weighted_sum([(1.0, argument) for argument in arguments])
    if isinstance(expression, numeric_expr.ProductExpression):
        return product(*arguments)
    if isinstance(expression, numeric_expr.DivisionExpression):
        return quotient(*arguments)
    if isinstance(expression, numeric_expr.PowExpression):
        return power(*arguments)
    if isinstance(expression, numeric_expr.NegationExpression):
        return scaled(-1.0, arguments[0])
    name = expression.getname()
    if isinstance(expression, numeric_expr.UnaryFunctionExpression):
        if name in FUNCTIONS:
            return function(name, arguments[0])
        if name in _IN_OTHER_TERMS:
            return _IN_OTHER_TERMS[name](arguments[0])
    raise UnsupportedError(name)
