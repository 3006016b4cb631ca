"""Pyomo expressions at many points at once, in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr, relational_expr

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

SI_FACTORS = {"MW": 1e6, "kW": 1e3, "bar": 1e5, "MPa": 1e6, "kg": 1, "g": 1e-3, "s": 1, "h": 3600}
SI_FACTORS |= {"km": 1e3, "mm": 1e-3}
_NEAR_ZERO = 0.01  # of its typical size: a smaller value counts as this large
_NUDGE = 1e-6

_LOGIC: dict[str, Callable[..., Any]] = {
    "NotExpression": lambda *parts: 1 - parts[0],
    "AndExpression": lambda *parts: reduce(np.minimum, parts),
    "OrExpression": lambda *parts: reduce(np.maximum, parts),
    "XorExpression": lambda *parts: sum(parts) % 2,
    "ImplicationExpression": lambda *parts: 1.0 * (parts[0] <= parts[1]),
    "EquivalenceExpression": lambda *parts: 1.0 * (parts[0] == parts[1]),
    "AtMostExpression": lambda count, *parts: 1.0 * (sum(parts) <= count),
    "AtLeastExpression": lambda count, *parts: 1.0 * (sum(parts) >= count),
    "ExactlyExpression": lambda count, *parts: 1.0 * (sum(parts) == count),
}


class Sized(NamedTuple):
    value: Array
    size: Array  # of the terms that make up the value, which may cancel


@dataclass
class Points:
    """A column of values for each variable, by its `id`. NaN stands for what is undefined."""

    count: int
    columns: dict[int, Array] = field(default_factory=dict)
    typical: dict[int, float] = field(default_factory=dict)

    def put(self, variable: Any, values: Array | Mask | float, typical: float | None = None) -> None:
        column = self.columns[id(variable)] = np.zeros(self.count) + values
        self.typical[id(variable)] = typical or float(np.abs(column).max(initial=0)) or 1.0

    def where(self, kept: Mask) -> "Points":
        columns = {key: column[kept] for key, column in self.columns.items()}
        return Points(int(kept.sum()), columns, self.typical)

    def __call__(self, expression: Any) -> Array:
        return np.zeros(self.count) + self.sized(expression).value

    def sized(self, expression: Any) -> Sized:
        with np.errstate(all="ignore"):
            return self._walk(expression)

    def _walk(self, node: Any) -> Sized:
        if node.__class__ in native_types:
            return _exact(np.float64(node))
        if not node.is_expression_type():
            return self._leaf(node)
        if node.is_named_expression_type():
            return self._walk(node.expr)
        return _combine(node, [self._walk(argument) for argument in node.args])

    def _leaf(self, node: Any) -> Sized:
        if type(node).__name__ == "_PyomoUnit":
            return _exact(np.float64(SI_FACTORS[str(node)]))
        if node.is_logical_type() and (binary := node.get_associated_binary()) is not None:
            node = binary
        if id(node) not in self.columns:
            return _exact(np.float64(np.nan if node.value is None else node.value))
        column = self.columns[id(node)]
        if node.is_logical_type() or node.is_integer():
            return _exact(np.round(column))
        return Sized(column, np.maximum(abs(column), _NEAR_ZERO * self.typical.get(id(node), 1.0)))


def _exact(value: Any) -> Sized:
    return Sized(value, abs(value))


def _combine(node: Any, parts: list[Sized]) -> Sized:
    values, sizes = [part.value for part in parts], [part.size for part in parts]
    if isinstance(node, numeric_expr.SumExpression):
        return Sized(reduce(np.add, values), reduce(np.maximum, sizes))
    if isinstance(node, numeric_expr.ProductExpression):
        return Sized(values[0] * values[1], sizes[0] * sizes[1])
    if isinstance(node, numeric_expr.DivisionExpression):
        return Sized(values[0] / values[1], sizes[0] / abs(values[1]))
    if isinstance(node, numeric_expr.NegationExpression):
        return Sized(-values[0], sizes[0])
    if isinstance(node, numeric_expr.PowExpression):
        return Sized(values[0] ** values[1], np.where(values[1] > 0, sizes[0], abs(values[0])) ** values[1])
    if isinstance(node, numeric_expr.UnaryFunctionExpression):
        function = getattr(np, node.getname())
        value = function(values[0])
        slope = abs(function(values[0] + _NUDGE * sizes[0]) - value) / _NUDGE
        return Sized(value, np.fmax(abs(value), slope))
    if isinstance(node, numeric_expr.MaxExpression | numeric_expr.MinExpression):
        pick = np.maximum if isinstance(node, numeric_expr.MaxExpression) else np.minimum
        return Sized(reduce(pick, values), reduce(np.maximum, sizes))
    if isinstance(node, numeric_expr.Expr_ifExpression):
        return Sized(np.where(values[0], *values[1:]), np.where(values[0], *sizes[1:]))
    if isinstance(node, relational_expr.InequalityExpression):
        return _exact(1.0 * (values[0] < values[1] if node.strict else values[0] <= values[1]))
    return _exact(_LOGIC[type(node).__name__](*values))
