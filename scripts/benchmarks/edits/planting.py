"""Feasible points of a case. Local searches propose them, and only this package's evaluation admits them."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.solvers import solve

from .base import Base, Dice
from .conditions import RETURNED_TOLERANCE, feasible, limits, residual, variables_of
from .evaluation import Array, Points

Sides = tuple[Any, Any]

_MOST_SETTINGS = 16
_CORNERS = 2  # for each setting of the switches
_BLENDS = 300
_NEWTON_STEPS = 5
_STEP = 1e-7
_PATIENCE = 60  # s; never reached, so that the points do not depend on the machine's speed


def plant(base: Base, dice: Dice, methods: tuple[str, ...] = ()) -> bool:
    """Give the base its points, and say whether there are any. `methods` propose one more each."""
    model = base.build()
    variables = variables_of(model)
    typical = np.array([1 / model.scaling_factor.get(variable, 1.0) for variable in variables])
    groups = [np.array(group) for group in _proposals(base, dice, methods) if group]
    if not groups:
        return False
    found = list(groups)
    for group in groups:
        equations = _active_rows(model, _as_points(variables, group, typical))
        rough = np.vstack([group, _blends(group, _BLENDS // len(groups), dice)])
        found.append(_projected(variables, equations, rough, typical))
    rows = np.vstack(found)
    rows = rows[feasible(model, _as_points(variables, rows, typical))]
    base.columns = {variable.name: column for variable, column in zip(variables, rows.T, strict=True)}
    base.typical = dict(zip(base.columns, typical.tolist(), strict=True))
    return len(rows) > 0


def _proposals(base: Base, dice: Dice, methods: tuple[str, ...]) -> Iterator[list[list[float]]]:
    """Yield each switch setting's local optimum, with its extreme points in a random direction."""
    settings = list(product((0, 1), repeat=len(base.switches)))
    for setting in dice.some(settings, _MOST_SETTINGS):
        model = base.build()
        for name, state in zip(base.switches, setting, strict=True):
            model.find_component(name).fix(state)
        group = _solved(model, "ipopt")
        if group:
            quantities = [model.find_component(name) for name in base.quantities]
            direction = sum(dice.between(-1, 1) * q / max(abs(pyo.value(q)), 1.0) for q in quantities)
            for corner in range(_CORNERS):
                model.objective.set_value((-1) ** corner * direction)
                group += _solved(model, "ipopt")
        yield group
    for method in methods:
        yield _solved(base.build(), method)


def _solved(model: Any, method: str) -> list[list[float]]:
    found = solve(model, method, time_limit=_PATIENCE).solved
    return [[variable.value or 0.0 for variable in variables_of(model)]] if found else []


def _blends(group: Array, count: int, dice: Dice) -> Array:
    """Return convex combinations of the group's points, most of them near its first."""
    weights = dice.rng.dirichlet(np.full(len(group), 0.5), count if len(group) > 1 else 0)
    return group[0] + dice.rng.random((len(weights), 1)) ** 2 * (weights @ (group - group[0]))


def _as_points(variables: list[Any], rows: Array, typical: Array) -> Points:
    keys = [id(variable) for variable in variables]
    columns = dict(zip(keys, np.ascontiguousarray(rows.T), strict=True))
    return Points(len(rows), columns, dict(zip(keys, typical.tolist(), strict=True)))


def _active_rows(model: Any, points: Points) -> list[Sides]:
    """Return the rows that are active at every point, since two big-M rows may form an equation."""
    rows = model.component_data_objects(pyo.Constraint, active=True)
    pairs = [sides for row in rows for sides in pairwise(row.expr.args)]
    return [sides for sides in pairs if (abs(residual(*sides, points)) < RETURNED_TOLERANCE).all()]


def _projected(variables: list[Any], equations: list[Sides], rows: Array, typical: Array) -> Array:
    """Project the points onto the equations, by least-norm Newton steps scaled near the bounds."""
    low, high = np.array([limits(variable, Points(1)) for variable in variables]).T
    integer = np.array([variable.is_integer() for variable in variables])
    free = np.flatnonzero(~integer & ~np.array([variable.fixed for variable in variables]))
    nudges = np.vstack([np.zeros(len(variables)), np.diag(_STEP * typical)[free]])
    rows = np.where(integer, np.round(rows), rows)
    for _ in range(_NEWTON_STEPS):
        points = _as_points(variables, (rows[:, None] + nudges).reshape(-1, len(variables)), typical)
        errors = np.nan_to_num([residual(left, right, points) for left, right in equations])
        errors = errors.reshape(len(equations), len(rows), -1).transpose(1, 0, 2)
        room = np.clip(np.minimum(rows - low, high - rows) / typical, 0, 0.01)[:, free] * 100
        jacobian = (errors[..., 1:] - errors[..., :1]) / _STEP * room[:, None]
        normal = jacobian @ jacobian.transpose(0, 2, 1) + 1e-9 * np.eye(len(equations))
        step = (jacobian.transpose(0, 2, 1) @ np.linalg.solve(normal, errors[..., :1]))[..., 0]
        rows[:, free] = np.clip(rows[:, free] - step * room * typical[free], low[free], high[free])
    return rows
