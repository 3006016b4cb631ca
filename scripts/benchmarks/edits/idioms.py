"""Edits in the parts of Pyomo that go beyond algebra."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction

from .base import Dice
from .draft import Draft, Edit


def disjunction(draft: Draft, dice: Dice) -> None:
    """Require that a quantity stays low, or clears a forbidden band and pays a fee."""
    q, fee = draft.quantity(dice), draft.price(dice)
    level = draft.level(q, dice)
    below = q.values <= level
    paid = draft.variable(np.where(below, 0.0, fee), bounds=(0, 2 * fee))
    draft.points.typical[id(paid)] = fee
    low, high = draft.add(Disjunct()), draft.add(Disjunct())
    low.limit = pyo.Constraint(expr=q.expression <= level)
    high.limit = pyo.Constraint(expr=q.expression >= level + dice.between(0, 0.1) * q.size)
    high.fee = pyo.Constraint(expr=dice.pick([paid == fee, paid**2 >= fee**2]))
    draft.add(Disjunction(expr=[low, high]))
    draft.points.put(low.binary_indicator_var, below)
    draft.points.put(high.binary_indicator_var, ~below)
    draft.charge(paid)
    draft.algebraic = False


def logical_rule(draft: Draft, dice: Dice) -> None:
    flags = draft.add(pyo.BooleanVar([0, 1]))
    for flag, name in zip(flags.values(), dice.some(draft.base.switches, 2), strict=False):
        flag.associate_binary_var(draft.part(name))
    a, b = flags[0], flags[min(len(draft.base.switches), 2) - 1]
    rules = [a.implies(b), pyo.atmost(1, a, b), pyo.exactly(1, a, b), a.equivalent_to(b), pyo.lor(a, ~b)]
    rule = dice.pick([rule for rule in rules if draft.points(rule).any()])
    draft.add(pyo.LogicalConstraint(expr=rule))
    draft.algebraic = False


def piecewise_cost(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    knots = np.linspace(q.values.min() - 0.1 * q.size, q.values.max() + 0.1 * q.size, dice.pick([3, 4, 5]))
    heights = draft.price(dice) * dice.rng.random(len(knots))
    x = draft.variable(q.values, bounds=(float(knots[0]), float(knots[-1])))
    y = draft.variable(np.interp(q.values, knots, heights))
    draft.require(x == q.expression)
    form = dice.pick(["SOS2", "SOS2", "INC", "CC", "DCC", "MC"])
    curve = pyo.Piecewise(
        y,
        x,
        pw_pts=knots.tolist(),
        f_rule=heights.tolist(),
        pw_constr_type="EQ",
        pw_repn=form,
        warning_tol=-1.0,
    )
    draft.opaque.add(id(draft.add(curve)))
    draft.charge(y)
    draft.algebraic = False


def one_supplier(draft: Draft, dice: Dice) -> None:
    """Add an SOS1 by which one of two contracts covers a quantity. The cheap one is small."""
    q, price = draft.quantity(dice), draft.price(dice)
    needed, small = np.maximum(q.values, 0), max(draft.level(q, dice), 0.1 * q.size)
    bought = draft.add(pyo.Var([0, 1], bounds=lambda _, index: (0, 3 * q.size if index else small)))
    draft.points.put(bought[0], needed * (needed <= small), q.size)
    draft.points.put(bought[1], needed * (needed > small), q.size)
    draft.add(pyo.SOSConstraint(var=bought, sos=1))
    draft.require(bought[0] + bought[1] >= q.expression)
    draft.charge(price / q.size * (bought[0] + 2 * bought[1]))
    draft.algebraic = False


def conditional_cost(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    level = draft.level(q, dice)
    over = (q.expression - level) / q.size
    costs = [
        pyo.Expr_if(q.expression <= level, 0, 1),
        pyo.Expr_if(q.expression >= level, 3 * over, over**2),
        pyo.Expr_if(draft.switch(dice) >= 0.5, over**2, 0.5),
    ]
    draft.charge(draft.price(dice) * dice.pick(costs))
    draft.algebraic = False


def least_or_greatest(draft: Draft, dice: Dice) -> None:
    parts = tuple(q.expression / q.size for q in (draft.quantity(dice), draft.quantity(dice)))
    extreme = dice.pick([1, -1]) * dice.pick([MaxExpression, MinExpression])((*parts, dice.between(0, 1)))
    if dice.chance(0.5):
        draft.charge(draft.price(dice) * extreme)
    else:
        draft.require(extreme <= dice.pick(draft.points(extreme).tolist()) + 0.01)
    draft.algebraic = False


def ranged(draft: Draft, dice: Dice) -> None:
    """Keep a quantity in a band around one point's value, whose ends may move with a switch."""
    q, switch, row = draft.quantity(dice), draft.switch(dice), dice.pick(range(draft.points.count))
    low, high = (float(q.values[row]) + sign * dice.between(0.01, 0.3) * q.size for sign in (-1, 1))
    if dice.chance(0.5):
        shift = 0.5 * q.size * (switch - float(draft.points(switch)[row]))
        low, high = low + shift, high + shift
        draft.algebraic = False
    draft.require(pyo.inequality(low, q.expression, high))


def limit_with_units(draft: Draft, dice: Dice) -> None:
    """Add a limit in `pyomo.units` on a quantity that the model holds in SI."""
    units = pyo.units
    written = {
        "W": [units.MW, units.kW],
        "Pa": [units.bar, units.MPa],
        "kg/s": [units.kg / units.h, units.g / units.s],
        "m": [units.km, units.mm],
    }
    if names := [name for name, si in draft.base.quantities.items() if si and name not in draft.limited]:
        q = draft.quantity(dice, [name := dice.pick(names)])
        unit, level = dice.pick(written[q.unit]), draft.level(q, dice)
        limit = level / float(draft.points(unit)[0]) * unit
        if q.expression.is_variable_type() and level < (q.expression.ub or 0) and dice.chance(0.5):
            q.expression.setub(limit)
            draft.limited.add(name)
        else:
            draft.require(q.expression <= limit)
        draft.algebraic = False


IDIOMS: list[Edit] = [
    *(disjunction, logical_rule, piecewise_cost, one_supplier, conditional_cost, least_or_greatest, ranged),
    limit_with_units,
]
