"""Edits that leave the optimum where it is, or move it by a closed form."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import EqualityExpression

from .base import Dice
from .conditions import variables_of
from .draft import Draft, Edit

_ODD_NAMES = ("case", "laws", "on", "built", "unit", "dual", "fuel", "scaling_factor", "built_objective")
_ODD_NAMES_TOO = ("CO₂ [t/h]", "a.b", "x[1]", "it's", "1", "cost", "station", "at")


def tally(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    law = dice.pick(
        [
            2.75 * q.expression,
            q.expression**2,
            pyo.exp(q.expression / q.size),
            q.expression * draft.switch(dice),
        ]
    )
    values = draft.points(law)
    draft.require(draft.variable(values, **_loose(dice, values)) == law)


def tally_by_machine(draft: Draft, dice: Dice) -> None:
    """Add a reporting variable to each machine's block, and their total."""
    factor, parts = dice.pick([2.75, 1e-3, 3600]), []
    options = _loose(dice, draft.points(factor * sum(abs(draft.part(name)) for name in draft.base.shares)))
    if not draft.base.blocks:
        options = {}  # the shares of a plain MINLP may be negative, and of any size
    for share in map(draft.part, draft.base.shares):
        parts.append(draft.variable(draft.points(factor * share), share.parent_block(), **options))
        draft.require(parts[-1] == factor * share, share.parent_block())
    draft.require(draft.variable(draft.points(sum(parts)), **options) == sum(parts))


def redundant_row(draft: Draft, dice: Dice) -> None:
    a, b = (q.expression / q.size for q in (draft.quantity(dice), draft.quantity(dice)))
    factor = dice.decades(-6, 6)
    rows = [factor * (a**2 + b**2) >= factor * (2 * a * b - 0.1), pyo.exp(a) >= a, factor * a <= factor * 1e4]
    draft.require(dice.pick(rows), draft.block(dice))


def repeated_row(draft: Draft, dice: Dice) -> None:
    if row := _equation(draft, dice):
        factor = dice.decades(-3, 3)
        draft.require(factor * row.expr.args[0] == factor * row.expr.args[1])


def smooth_step_that_holds(draft: Draft, dice: Dice) -> None:
    """Add a redundant row of smooth steps, whose exponentials overflow."""
    quantities = [draft.quantity(dice) for _ in range(dice.pick([1, 3]))]
    steepness = dice.pick([1, 5, 500])
    if dice.chance(0.5):
        steps = [pyo.tanh(steepness * q.expression) for q in quantities]
    else:
        steps = [1 / (1 + pyo.exp(-steepness * (q.expression / q.size - 0.3))) for q in quantities]
    draft.require(sum(steps) <= len(steps) + 0.5)


def power_that_holds(draft: Draft, dice: Dice) -> None:
    """Add a redundant even power with a variable exponent, whose base may be zero or negative."""
    q = draft.quantity(dice)
    base = q.expression / q.size - dice.pick([0, 0, 0.5, 2])
    draft.require(base ** draft.constant(dice.pick([2, 4])) >= -1)


def dear_slack(draft: Draft, dice: Dice) -> None:
    """Add a soft limit that the optimum keeps, with a huge price on its slack."""
    q = draft.quantity(dice)
    limit = float(q.values[draft.costs().argmin()]) + dice.between(0.02, 0.3) * q.size
    slack = draft.variable(np.maximum(q.values - limit, 0), bounds=(0, dice.pick([None, 100 * q.size])))
    draft.points.typical[id(slack)] = q.size
    draft.require(q.expression <= limit + slack)
    draft.charge(draft.scale / q.size * dice.decades(2, 9) * slack)


def other_units(draft: Draft, dice: Dice) -> None:
    """Multiply an equation through, and give a quantity a copy in another unit."""
    if row := _equation(draft, dice):
        factor = dice.decades(-6, 6)
        row.set_value(factor * row.expr.args[0] == factor * row.expr.args[1])
    q, factor = draft.quantity(dice), dice.pick([1e-6, 1 / 745.7, 3600, 1e6])
    draft.require(draft.variable(factor * q.values) / factor == q.expression)


def wide_bounds(draft: Draft, dice: Dice) -> None:
    """Widen some bounds 10⁴ times. Those that were limits become constraints."""
    for name in dice.some(draft.variable_names(), dice.pick([1, 2, 8])):
        _move_bounds(draft, name, 1e4)


def no_bounds(draft: Draft, dice: Dice) -> None:
    for name in dice.some(draft.variable_names(), dice.pick([1, 2, 8])):
        _move_bounds(draft, name, math.inf)


def parameter_as_variable(draft: Draft, dice: Dice) -> None:
    number = dice.decades(-3, 3)
    if (row := _equation(draft, dice)) and dice.chance(0.7):
        parameter = draft.add(pyo.Param(initialize=number, mutable=True))
        row.set_value(draft.constant(number) * row.expr.args[0] == parameter * row.expr.args[1])
    else:
        draft.objective.set_value(draft.objective.expr * draft.constant(number) / number)


def odd_name(draft: Draft, dice: Dice) -> None:
    """Add a component under a name that linepack or a solver might take for its own."""
    block = draft.block(dice)
    name = dice.pick([name for name in (*_ODD_NAMES, *_ODD_NAMES_TOO) if not hasattr(block, name)])
    if dice.chance(0.3):
        draft.add(dice.pick([pyo.Set(initialize=["low", "high"]), pyo.Param(initialize=3)]), block, name)
    else:
        _needless_binary(draft, dice, block, name)


def own_binary(draft: Draft, dice: Dice) -> None:
    block = draft.block(dice)
    _needless_binary(draft, dice, block, "" if hasattr(block, "on") else "on")


def side_problem(draft: Draft, dice: Dice) -> None:
    """Add two widely bounded variables whose product has a floor. Each is best at its square root."""
    floor, most = dice.decades(-1, 2), dice.pick([100, 1e4, 1e6, None])
    block = draft.block(dice)
    x, y = (draft.variable(math.sqrt(floor), block, bounds=(0, most)) for _ in range(2))
    draft.require(x * y >= floor, block)
    draft.charge(draft.price(dice) / math.sqrt(floor) * (x + y))


def inactive_parts(draft: Draft, dice: Dice) -> None:
    block = draft.add(pyo.Block(), draft.block(dice))
    q = draft.quantity(dice)
    block.impossible = pyo.Constraint(expr=q.expression**2 <= -1)
    block.rival = pyo.Objective(expr=-q.expression)
    block.deactivate()


def earlier_start(draft: Draft, dice: Dice) -> None:
    """Leave another feasible point in the model, from which a search will start."""
    row = dice.pick(range(draft.points.count))
    for variable in variables_of(draft.model):
        if not variable.fixed and id(variable) in draft.points.columns:
            variable.set_value(float(draft.points(variable)[row]), skip_validation=True)


def _needless_binary(draft: Draft, dice: Dice, block: Any, name: str) -> None:
    q = draft.quantity(dice)
    needed = q.values > 2 * q.size
    binary = draft.variable(needed, block, name, domain=pyo.Binary)
    draft.require(q.expression <= q.size * (2 + 10 * binary), block)
    draft.charge(draft.price(dice) * binary)


def _loose(dice: Dice, values: Any) -> dict[str, Any]:
    """Return bounds for a reporting variable that cut off none of the known points."""
    reach = 1e4 * (float(abs(values).max()) or 1.0)
    half = [(0, None)] if values.min() >= 0 else []
    return {"bounds": dice.pick([(None, None), (None, None), (-reach, reach), *half])}


def _equation(draft: Draft, dice: Dice) -> Any:
    rows = [
        row
        for row in draft.home.component_data_objects(pyo.Constraint, active=True)
        if isinstance(row.expr, EqualityExpression) and id(row.parent_block()) not in draft.opaque
    ]
    return dice.pick(rows) if rows else None


def _move_bounds(draft: Draft, name: str, factor: float) -> None:
    variable = draft.part(name)
    if variable.fixed or not (variable.has_lb() and variable.has_ub()):
        return
    if name not in draft.base.derived or name in draft.limited:
        draft.require(pyo.inequality(variable.lower, variable, variable.upper))
    reach = factor * max(abs(variable.lb), abs(variable.ub), draft.points.typical[id(variable)])
    variable.bounds = 0 if variable.lb == 0 and factor < math.inf else -reach, reach


NEUTRAL: list[Edit] = [
    *(tally, tally_by_machine, redundant_row, repeated_row, smooth_step_that_holds, power_that_holds),
    *(dear_slack, other_units, wide_bounds, no_bounds, parameter_as_variable, odd_name, own_binary),
    *(side_problem, inactive_parts, earlier_start),
]
