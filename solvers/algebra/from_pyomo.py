"""Reading Pyomo expressions into nodes."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types, value
from pyomo.core.expr import numeric_expr

from linepack.solvers.kernel.expression import (
    Node,
    function,
    power,
    product,
    quotient,
    scaled,
    weighted_sum,
)
from linepack.solvers.kernel.operators import functions_of

Read = Callable[[Any], Node]
_FUNCTIONS = functions_of(pyo)


def _sinh_or_cosh(sign: float) -> Callable[[Node], Node]:
    return lambda x: weighted_sum([(0.5, function("exp", x)), (sign / 2, function("exp", scaled(-1, x)))])


_IN_OTHER_TERMS: dict[str, Callable[[Node], Node]] = {
    "sqrt": lambda x: power(x, 0.5),
    "log10": lambda x: scaled(1 / math.log(10), function("log", x)),
    "tan": lambda x: quotient(function("sin", x), function("cos", x)),
    "sinh": _sinh_or_cosh(-1),
    "cosh": _sinh_or_cosh(1),
}
SUPPORTED = ", ".join([*_FUNCTIONS, *_IN_OTHER_TERMS])


class UnsupportedError(Exception):
    """The expression uses something that nodes cannot say by themselves. `advice` tells the way round."""

    def __init__(self, what: str, advice: str = "") -> None:
        super().__init__(what)
        self.advice = advice


def refuse(expression: Any) -> Node:
    raise UnsupportedError(expression.getname())


def read_expression(expression: Any, read_variable: Read, read_other: Read = refuse) -> Node:
    """Read a Pyomo expression into a node.

    `read_other` gets each part that needs more than a node, such as `Expr_if` or a variable exponent.
    """
    if expression.__class__ in native_numeric_types or not expression.is_potentially_variable():
        number = float(value(expression))
        if not math.isfinite(number):
            raise UnsupportedError(f"the number {number}", "give each coefficient a finite value")
        return number
    if expression.is_variable_type():
        return read_variable(expression)
    if expression.is_named_expression_type():
        if expression.expr is None:
            raise UnsupportedError(f"{expression.name}, which is empty", "give it an expression")
        return read_expression(expression.expr, read_variable, read_other)
    if not isinstance(expression, _PLAIN):
        return read_other(expression)
    arguments = [read_expression(argument, read_variable, read_other) for argument in expression.args]
    if isinstance(expression, numeric_expr.SumExpression):
        return weighted_sum([(1.0, argument) for argument in arguments])
    if isinstance(expression, numeric_expr.ProductExpression):
        return product(*arguments)
    if isinstance(expression, numeric_expr.DivisionExpression):
        return quotient(*arguments)
    if isinstance(expression, numeric_expr.PowExpression):
        return (
            power(arguments[0], arguments[1]) if isinstance(arguments[1], float) else read_other(expression)
        )
    if isinstance(expression, numeric_expr.NegationExpression):
        return scaled(-1.0, arguments[0])
    name = expression.getname()
    if name in _FUNCTIONS:
        return function(name, arguments[0])
    return _IN_OTHER_TERMS[name](arguments[0]) if name in _IN_OTHER_TERMS else read_other(expression)


_PLAIN = (
    numeric_expr.SumExpression,
    numeric_expr.ProductExpression,
    numeric_expr.DivisionExpression,
    numeric_expr.PowExpression,
    numeric_expr.NegationExpression,
    numeric_expr.UnaryFunctionExpression,
)
