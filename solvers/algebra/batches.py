"""Pyomo expressions, evaluated at a whole batch of points."""

from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import numeric_expr

from linepack.data.arrays import Numbers

Columns = Mapping[int, Numbers]  # the values of variables and named expressions, by their `id`

_ARITHMETIC = (
    numeric_expr.SumExpression,
    numeric_expr.ProductExpression,
    numeric_expr.DivisionExpression,
    numeric_expr.PowExpression,
    numeric_expr.NegationExpression,
)


def batch_value(expression: Any, columns: Columns) -> Numbers:
    """Return the expression's values, with NaN where it has none. What has no column has its own value."""
    with np.errstate(all="ignore"):
        return _value(expression, columns)


def _value(part: Any, columns: Columns) -> Any:
    if id(part) in columns:
        return np.asarray(columns[id(part)], dtype=float)
    if _is_leaf(part):
        return np.float64(value(part))
    arguments = [_value(argument, columns) for argument in part.args]
    if part.is_named_expression_type():
        return arguments[0]
    if isinstance(part, numeric_expr.UnaryFunctionExpression):
        return getattr(np, part.getname().replace("atan", "arctan"))(*arguments)
    if isinstance(part, _ARITHMETIC):
        return part._apply_operation(arguments)
    return np.vectorize(lambda *numbers: part._apply_operation(numbers), otypes=[float])(*arguments)


def inputs_of(expression: Any, known: Container[int]) -> Iterator[Any]:
    """Yield the variables in an expression. A named expression whose `id` is `known` counts as one."""
    if id(expression) in known or (_is_leaf(expression) and hasattr(expression, "fixed")):
        yield expression
    elif not _is_leaf(expression):
        for argument in expression.args:
            yield from inputs_of(argument, known)


def _is_leaf(part: Any) -> bool:
    return part.__class__ in native_types or not (
        part.is_expression_type() and part.is_potentially_variable()
    )
