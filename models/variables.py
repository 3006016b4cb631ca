"""Declaring bounded, scaled and described variables, and reading them back."""

import math
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import NOTSET
from pyomo.common.numeric_types import native_types
from pyomo.core.base.var import ScalarVar

from linepack.models.pyomo_units import UnitConverter, units_in_use
from linepack.models.standing import UNLIMITED, clipped, standing

Block = Any  # a Pyomo block; Pyomo ships no types
Expression = Any  # a number, variable or Pyomo expression
Limits = tuple[float, float]

_ROUNDING = 1e-9  # a bound derived from others must not cut off what they allow


class _Documented(ScalarVar):
    """Pyomo drops the units of a value that is given to a variable without any. This one converts it."""

    def set_value(self, val: Any, skip_validation: bool = False) -> None:
        if val.__class__ not in native_types and units_in_use():
            val = UnitConverter([]).in_unit_of(self, val)
        super().set_value(val, skip_validation)

    def fix(self, value: Any = NOTSET, skip_validation: bool = False) -> None:
        """Fix it, without Pyomo's warning of a value beyond bounds that will follow it."""
        follows = self.fixed or (self.within is not None and self.within != self.bounds)
        super().fix(value, skip_validation or follows)

    def construct(self, data: Any = None) -> None:
        super().construct(data)
        standing().declare(self)


def variable(
    limits: Limits,
    doc: str,
    start: float | None = None,
    *,
    size: float | None = None,
    by: Sequence[str] = (),
    within: Limits | None = None,
) -> Any:
    """Return a continuous variable. `doc` ends in its unit, in square brackets.

    Solvers see it divided by `size`, by default its largest limit, and tolerances are relative to that.

    With `by` or `within`, the `limits` are derived, and follow a user's edits. `by` names the rows of its
    block that they follow from. `within` is what the case or nature allows it, and by default only its sign.
    Whatever else they rest on must come from the bounds of other variables or from the setting.
    """
    derived = float(limits[0]), float(limits[1])
    if by and within is None:
        within = (0.0, math.inf) if derived[0] >= 0 else UNLIMITED
    low, high = derived if within is None else map(float, clipped(derived, within))
    initial = (low + high) / 2 if start is None else min(max(float(start), low), high)
    var = _Documented(bounds=(low, high), initialize=initial, doc=doc)
    var.typical_size, var.derived, var.by, var.within = size, derived, by, within
    return var


def size_of(var: Any) -> float:
    """Return the size by which solvers see a variable divided."""
    largest_limit = max((abs(limit) for limit in var.bounds if limit is not None), default=0.0)
    return getattr(var, "typical_size", None) or largest_limit


def padded(low: float, high: float) -> Limits:
    """Return limits that follow from other limits, widened past rounding error."""
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


def declare_scales(model: Block) -> None:
    """Put each variable's size in Pyomo's `scaling_factor` suffix, unless it is there already."""
    if model.component("scaling_factor") is None:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    for var in model.component_data_objects(pyo.Var):
        size = size_of(var)
        if 0 < size < math.inf and var not in model.scaling_factor:
            model.scaling_factor[var] = 1 / size


def value(expression: Expression) -> float:
    """Return the value of a number, a variable or an expression as a float."""
    return float(pyo.value(expression))


def is_on(binary: Expression) -> bool:
    """Return whether a binary rounds to 1."""
    return value(binary) > 0.5
