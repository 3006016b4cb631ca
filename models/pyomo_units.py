"""`pyomo.units` in a user's edits. A built variable is a plain number in the unit that its `doc` names."""

import math
import re
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr, relational_expr

from linepack.data.errors import InputError

_ALIKE = (  # operations whose arguments must be in one unit
    numeric_expr.SumExpression,
    numeric_expr.MaxExpression,
    numeric_expr.MinExpression,
    relational_expr.RelationalExpression,
)


class _Measured(NamedTuple):
    expression: Any
    unit: Any = None  # pint's; None where nothing tells
    stated: bool = False  # by Pyomo's units, and not only by a doc
    constant: bool = False


def units_in_use() -> bool:
    """Return whether Pyomo has set its units up. Until then no model has any."""
    module = sys.modules.get("pyomo.core.base.units_container")
    return module is not None and "Deferred" not in type(module.units).__name__


class UnitConverter:
    """Brings the terms of each sum and relation to one unit, and adds a warning for each that it converts."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._registry = pyo.units.pint_registry
        self._documented: dict[str, Any] = {}
        self._name = self._family = ""

    def convert(self, component: Any, sides: Sequence[Any]) -> list[Any]:
        """Return the sides of a relation, or one expression."""
        if not any(map(_has_units, sides)):
            return list(sides)
        self._name, self._family = component.name, component.parent_component().name
        return [side.expression for side in self._in_one_unit([self._measure(side) for side in sides])]

    def bounds(self, variable: Any) -> tuple[float, float] | None:
        """Return the bounds in the variable's own unit, if either has one. Pyomo would drop it."""
        limits = (variable.lower, variable.upper)
        if variable.get_units() is not None or not any(map(_has_units, limits)):
            return None
        low, high = (
            absent if limit is None else self.in_unit_of(variable, limit)
            for limit, absent in zip(limits, (-math.inf, math.inf), strict=True)
        )
        return low, high

    def in_unit_of(self, variable: Any, quantity: Any) -> float:
        return float(pyo.value(self.convert(variable, [variable, quantity])[1]))

    def _measure(self, node: Any) -> _Measured:
        if node.__class__ in native_types:
            return _Measured(node, constant=True)
        if not node.is_expression_type():
            constant = not node.is_variable_type()
            if (unit := _stated_unit(node)) is not None:
                return _Measured(node, unit, True, constant)
            return _Measured(node, None if constant else self._unit_in_doc(node), False, constant)
        if node.is_named_expression_type():
            if not _has_units(node) and (unit := self._unit_in_doc(node)) is not None:
                return _Measured(node, unit)
            return self._measure(node.expr)
        parts = [self._measure(argument) for argument in node.args]
        if isinstance(node, _ALIKE):
            parts = self._in_one_unit(parts)
        elif isinstance(node, numeric_expr.Expr_ifExpression):
            parts[1:] = self._in_one_unit(parts[1:])
        arguments = [part.expression for part in parts]
        same = all(new is old for new, old in zip(arguments, node.args, strict=True))
        return _Measured(
            node if same else node.create_node_with_local_data(tuple(arguments)),
            self._unit_of(node, parts),
            any(part.stated for part in parts),
            all(part.constant for part in parts),
        )

    def _unit_of(self, node: Any, parts: list[_Measured]) -> Any:
        units = [part.unit for part in parts]
        if isinstance(node, numeric_expr.ProductExpression | numeric_expr.DivisionExpression):
            if units == [None, None]:
                return None
            first, second = (self._registry.dimensionless if unit is None else unit for unit in units)
            return first * second if isinstance(node, numeric_expr.ProductExpression) else first / second
        if isinstance(node, numeric_expr.PowExpression):
            return units[0] ** pyo.value(parts[1].expression) if units[0] and parts[1].constant else None
        if isinstance(node, numeric_expr.UnaryFunctionExpression) and node.getname() != "abs":
            return units[0] ** 0.5 if units[0] and node.getname() == "sqrt" else None
        keeps = (*_ALIKE[:3], numeric_expr.NegationExpression, numeric_expr.AbsExpression)
        if isinstance(node, numeric_expr.Expr_ifExpression):
            units = units[1:]
        elif not isinstance(node, keeps):
            return None
        return next((unit for unit in units if unit is not None), None)

    def _in_one_unit(self, parts: list[_Measured]) -> list[_Measured]:
        """Convert the terms to the unit of the first with a variable, as a bare number is taken to be."""
        known = sorted((part for part in parts if part.unit is not None), key=lambda part: part.constant)
        if not any(part.stated for part in known):
            return parts
        target = known[0].unit
        bare = next((part for part in parts if part.unit is None and not part.constant), None)
        if bare and known[0].constant and not math.isclose(self._to_si(target)[0], 1):
            raise InputError(
                f"{self._name} sets {bare.expression}, which has no unit, against {target}; "
                "give its variables units, or write the number alone"
            )
        return [part if part.unit is None else self._in(part, known[0]) for part in parts]

    def _in(self, part: _Measured, leader: _Measured) -> _Measured:
        if part.unit == (target := leader.unit):
            return part
        (factor, base), (target_factor, target_base) = self._to_si(part.unit), self._to_si(target)
        if math.isclose(factor, target_factor) and (base == target_base or math.isclose(factor, 1)):
            return part._replace(unit=target)  # nothing to convert
        if base != target_base and all(one.stated and not one.constant for one in (part, leader)):
            # Between the user's own variables, a bare coefficient holds the rest: pyomo.dae's step is one.
            self._warn(f"{self._family} sets {part.unit} against {target}; its numbers are taken as written.")
            return part._replace(unit=target)
        if base != target_base:
            raise InputError(
                f"{self._name} sets {part.unit} against {target}, and one is no multiple of the other; "
                "give each coefficient its unit, use rpm for speeds, or write plain numbers in SI"
            )
        self._warn(f"{self._name}: {part.unit} was converted to {target}.")
        return part._replace(expression=factor / target_factor * part.expression, unit=target)

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)

    def _to_si(self, unit: Any) -> tuple[float, Any]:
        one = self._registry.Quantity(1.0, unit).to_base_units()
        return float(one.magnitude), one.units

    def _unit_in_doc(self, component: Any) -> Any:
        doc = component.parent_component().doc or ""
        if doc not in self._documented:
            written = re.search(r"\[([^\[\]]+)\]$", doc)
            try:
                spelled = written and re.sub(r"(?<=[a-zA-Z])(\d)", r"**\1", written[1])
                self._documented[doc] = self._registry.Unit(spelled) if spelled and spelled != "-" else None
            except Exception:  # pint has many errors for a text that is no unit
                self._documented[doc] = None
        return self._documented[doc]


def _stated_unit(leaf: Any) -> Any:
    unit = leaf if hasattr(leaf, "_pint_unit") else getattr(leaf, "get_units", lambda: None)()
    return None if unit is None else pyo.units.get_units(unit)._pint_unit


def _has_units(node: Any) -> bool:
    if node.__class__ in native_types:
        return False
    if node.is_expression_type():
        return any(map(_has_units, node.args))
    return hasattr(node, "_pint_unit") or getattr(node, "get_units", lambda: None)() is not None
