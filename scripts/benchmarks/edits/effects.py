"""Edits that move the optimum. Each keeps some known point feasible, unless it says otherwise."""

import math

import numpy as np
import pyomo.environ as pyo

from .base import Dice
from .draft import Draft, Edit


def cap(draft: Draft, dice: Dice) -> None:
    q, sign = draft.quantity(dice), dice.pick([1, -1])
    q = q._replace(expression=sign * q.expression, values=sign * q.values)
    draft.require(q.expression <= draft.level(q, dice), draft.block(dice))


def tighter_bound(draft: Draft, dice: Dice) -> None:
    name = dice.pick(draft.variable_names())
    q = draft.quantity(dice, [name])
    level = draft.level(q, dice)
    if name not in draft.limited and (q.expression.ub is None or level < q.expression.ub):
        q.expression.setub(level)
        draft.limited.add(name)


def curved_limit(draft: Draft, dice: Dice) -> None:
    a, b = (q.expression / q.size for q in (draft.quantity(dice), draft.quantity(dice)))
    body = dice.pick([a * b, -a * b, a**2 + b**2, -((a - 0.5) ** 2), pyo.sin(5 * a) + b, abs(a - b)])
    draft.require(body <= dice.pick(draft.points(body).tolist()) + dice.decades(-3, -1))


def soft_cap(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    limit = draft.level(q, dice)
    slack = draft.variable(np.maximum(q.values - limit, 0), domain=pyo.NonNegativeReals)
    draft.points.typical[id(slack)] = q.size
    draft.require(q.expression - slack <= limit)
    draft.charge(draft.scale / q.size * dice.decades(-1, 8) * slack)


def fixed_switch(draft: Draft, dice: Dice) -> None:
    switch = draft.switch(dice)
    switch.fix(dice.pick(draft.points(switch).tolist()))


def earlier_answer(draft: Draft, dice: Dice) -> None:
    """Fix some variables at their values in the best known point, or in another."""
    row = int(draft.costs().argmin()) if dice.chance(0.6) else dice.pick(range(draft.points.count))
    names = dice.some(draft.variable_names(), dice.pick([1, 1, 2])) + dice.pick([[], draft.base.switches])
    for variable in map(draft.part, names):
        variable.fix(float(draft.points(variable)[row]), skip_validation=True)


def running_cost(draft: Draft, dice: Dice) -> None:
    for name in draft.base.switches:
        draft.charge(draft.price(dice) * draft.part(name))


def curved_cost(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    off = (q.expression - draft.level(q, dice)) / q.size
    costs = [abs(off), off**2, pyo.sqrt(off**2 + 0.01), pyo.cos(6 * off), pyo.log(1 + off**2)]
    draft.charge(draft.price(dice) * dice.pick(costs))


def smooth_step_cost(draft: Draft, dice: Dice) -> None:
    q = draft.quantity(dice)
    rise = dice.pick([10, 100, 600]) / q.size * (q.expression - dice.between(0.1, 0.9) * q.size)
    steps = [pyo.tanh(rise), 1 / (1 + pyo.exp(-rise)), pyo.tanh(5 * q.expression)]
    draft.charge(draft.price(dice) * dice.pick(steps))


def power_cost(draft: Draft, dice: Dice) -> None:
    """Charge for a power whose exponent is a fixed variable, a free integer or a free number."""
    q = draft.quantity(dice)
    base, kind = q.expression / q.size, dice.pick(["fixed", "fixed", "integer", "real"])
    if kind == "fixed":
        exponent = draft.constant(dice.pick([2, 3]))
    else:
        base = (
            base
            if kind == "integer" or (q.expression.is_variable_type() and q.expression.lb == 0)
            else base**2
        )
        values = draft.points(base)
        best = np.where(values**2 <= values**3, 2, 3)
        exponent = draft.variable(
            best, bounds=(2, 3), domain=pyo.Integers if kind == "integer" else pyo.Reals
        )
    draft.charge(draft.price(dice) * base**exponent)


def counted_steps(draft: Draft, dice: Dice) -> None:
    """Charge for capacity that comes in whole steps."""
    q, block = draft.quantity(dice), draft.block(dice)
    step = q.size / dice.between(1.5, 6)
    needed = np.maximum(np.ceil(q.values / step), 0)
    count = draft.variable(needed, block, domain=pyo.NonNegativeIntegers, bounds=(0, dice.pick([20, None])))
    draft.require(q.expression <= step * count, block)
    draft.charge(draft.price(dice) * count)


def other_objective(draft: Draft, dice: Dice) -> None:
    q, sign = draft.quantity(dice), dice.pick([1, -1])
    draft.charge(sign * draft.scale * dice.between(0.5, 3) * q.expression / q.size)


def hidden_well(draft: Draft, dice: Dice) -> None:
    """Add a narrow dip to the cost, which makes another point the best.

    A false bound shows only where the first point found is not the optimum, and local solvers miss this one.
    """
    q, costs, row = draft.quantity(dice), draft.costs(), dice.pick(range(draft.points.count))
    off = (q.expression - float(q.values[row])) / (dice.decades(-2.5, -1.5) * q.size)
    depth = min(float(costs[row] - costs.min()), 10 * draft.scale) + draft.price(dice)
    draft.charge(-depth * dice.pick([pyo.exp(-(off**2)), 1 / (1 + off**2)]))


def contradiction(draft: Draft, dice: Dice) -> None:
    """Add rows that no point can meet, each by the inequality that its comment names."""
    q, reach = draft.quantity(dice), dice.pick([10, 1e4, None])
    x, y = (draft.variable(1.0, bounds=(reach and -reach, reach)) for _ in range(2))
    a, level, margin = q.expression / q.size, dice.between(0.2, 1), 1 + dice.decades(-2, 0)
    first, second = map(draft.part, (draft.base.switches[0], draft.base.switches[-1]))
    for row in dice.pick(
        [
            [x**2 + y**2 <= 2, x * y >= margin],  # 2xy ≤ x² + y²
            [a >= margin * level, a**2 <= level**2],  # squares keep order
            [pyo.exp(x) <= x + 1 / margin, y == a],  # exp(x) ≥ 1 + x
            [pyo.tanh(q.expression) >= margin, x == y],  # tanh < 1
            [x == first + second, (x - 0.5) ** 2 <= 0.2],  # no whole number lies there
        ]
    ):
        draft.require(row)
    draft.truth = "infeasible"


def endless_gain(draft: Draft, dice: Dice) -> None:
    """Add a variable that lowers the cost without limit, however slowly."""
    x = draft.variable(1.0, bounds=(0, math.inf))
    draft.charge(-draft.price(dice) * dice.pick([x, pyo.sqrt(x), pyo.log(1 + x), x**0.6, x**2]))
    draft.truth = "unbounded"


EFFECTS: list[Edit] = [
    *(cap, tighter_bound, curved_limit, soft_cap, fixed_switch, earlier_answer, running_cost, curved_cost),
    *(smooth_step_cost, power_cost, counted_steps, other_objective),
]
