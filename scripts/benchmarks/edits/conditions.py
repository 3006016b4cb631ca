"""Measuring how far points violate a Pyomo model's conditions, each relative to its terms."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import EqualityExpression
from pyomo.gdp import Disjunct, Disjunction

from .evaluation import Array, Mask, Points

PLANTED_TOLERANCE = 1e-7
RETURNED_TOLERANCE = 1e-5

Breach = tuple[Any, Array]  # a component, and by how much each point breaks it


def variables_of(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)))


def limits(variable: Any, points: Points) -> tuple[float, float]:
    """Return the bounds in SI. Pyomo's own `bounds` would drop their units."""
    low, high = variable.lower, variable.upper
    return (
        -np.inf if low is None else float(points.sized(low).value),
        np.inf if high is None else float(points.sized(high).value),
    )


def feasible(model: Any, points: Points, skipped: Collection[int] = ()) -> Mask:
    kept = np.ones(points.count, dtype=bool)
    for _, amount in breaches(model, points, skipped):
        kept &= amount <= PLANTED_TOLERANCE
    return kept


def breaches(block: Any, points: Points, skipped: Collection[int] = ()) -> Iterator[Breach]:
    """Yield the violation of each active condition outside the skipped blocks. NaN is a violation."""

    def own(kind: Any) -> Iterator[Any]:
        return block.component_data_objects(kind, active=True, descend_into=False)

    for variable in own(pyo.Var):
        if id(variable) in points.columns:
            yield variable, _outside(variable, points)
    for row in own(pyo.Constraint):
        for left, right in pairwise(row.expr.args):
            excess = residual(left, right, points)
            yield row, abs(excess) if isinstance(row.expr, EqualityExpression) else excess
    for rule in own(pyo.LogicalConstraint):
        yield rule, 1 - points(rule.expr)
    for ordered in own(pyo.SOSConstraint):
        yield ordered, _outside_window(ordered, points)
    for choice in own(Disjunction):
        chosen = np.sum([points(disjunct.binary_indicator_var) for disjunct in choice.disjuncts], axis=0)
        yield choice, abs(chosen - 1) if choice.xor else 1 - chosen
    for disjunct in own(Disjunct):
        holds = points(disjunct.binary_indicator_var) > 0.5
        for component, amount in breaches(disjunct, points, skipped):
            yield component, np.where(holds, amount, 0.0)
    for child in own(pyo.Block):
        if id(child) not in skipped:
            yield from breaches(child, points, skipped)


def residual(left: Any, right: Any, points: Points) -> Array:
    a, b = points.sized(left), points.sized(right)
    with np.errstate(all="ignore"):
        return np.zeros(points.count) + (a.value - b.value) / np.maximum(np.maximum(a.size, b.size), 1e-300)


def _outside(variable: Any, points: Points) -> Array:
    column, (low, high) = points.columns[id(variable)], limits(variable, points)
    if variable.fixed:
        low, high = max(low, variable.value), min(high, variable.value)
    beyond = np.maximum(low - column, column - high)
    if variable.is_integer():
        return np.maximum(beyond, abs(column - np.round(column)))
    return beyond / points.sized(variable).size


def _outside_window(ordered: Any, points: Points) -> Array:
    """Return the violation of an SOS, in which only one member or two neighbours may be nonzero."""
    members = [member for member, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
    shares = np.array([abs(points(member)) / points.typical.get(id(member), 1.0) for member in members])
    windows = [shares[first : first + ordered.level].sum(axis=0) for first in range(len(members))]
    return shares.sum(axis=0) - np.max(windows, axis=0)
