"""Plain MINLPs in two continuous variables and two binaries. Their points are a grid and any closed form."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from .base import Base, Dice
from .conditions import feasible
from .evaluation import Array, Points

_NAMES = "x", "y", "b[0]", "b[1]"
_GRID = 21
_ZOOMS = 5


class Shape(NamedTuple):
    cost: Any
    window: tuple[float, float]  # for the grid, in x and y alike; the bounds may be far wider
    optima: tuple[tuple[float, float], ...] = ()  # for every setting of the binaries, one of these is best


def minlp(dice: Dice) -> Base:
    seed, form = int(dice.rng.integers(2**31)), dice.pick(_FORMS)

    def written() -> tuple[Any, Shape]:
        model, own = pyo.ConcreteModel(name=form.__name__.strip("_")), Dice(seed)
        model.x, model.y, model.b = pyo.Var(), pyo.Var(), pyo.Var([0, 1], domain=pyo.Binary)
        model.rows = pyo.ConstraintList()
        shape = form(model, own)
        model.objective = pyo.Objective(
            expr=shape.cost + sum(own.between(-0.3, 0.6) * b for b in model.b.values())
        )
        return model, shape

    model, shape = written()
    return Base(
        build=lambda: written()[0],
        quantities={"x": "", "y": ""},
        switches=list(_NAMES[2:]),
        shares=["x", "y"],
        exact=bool(shape.optima),
        columns=dict(zip(_NAMES, _searched(model, shape).T, strict=True)),
    )


def _searched(model: Any, shape: Shape) -> Array:
    """Return the feasible points of a grid, and of ever finer grids around the best."""

    def admitted(pairs: Array) -> tuple[Array, Array]:
        rows = np.vstack([np.c_[pairs, np.tile(b, (len(pairs), 1))] for b in product((0, 1), repeat=2)])
        points = Points(len(rows))
        for name, column in zip(_NAMES, rows.T, strict=True):
            points.put(model.find_component(name), column)
        kept = feasible(model, points)
        return rows[kept], points(model.objective.expr)[kept]

    def grid(low: float, high: float, count: int) -> Array:
        return np.array(list(product(np.linspace(low, high, count), repeat=2)))

    rows, costs = admitted(np.vstack([grid(*shape.window, _GRID), *shape.optima]))
    reach = (shape.window[1] - shape.window[0]) / _GRID
    for zoom in range(0 if shape.optima else _ZOOMS):
        more, their_costs = admitted(rows[costs.argmin(), :2] + grid(-reach, reach, 11) / 4**zoom)
        rows, costs = np.vstack([rows, more]), np.r_[costs, their_costs]
    return rows


def _box(model: Any, low: float | None, high: float | None) -> None:
    model.x.bounds = model.y.bounds = low, high


def _hyperbola(model: Any, dice: Dice) -> Shape:
    area, price = dice.decades(-1, 2), dice.between(0.5, 2)
    _box(model, 0, dice.pick([30, 1e3, 1e4, 1e6, None]))
    model.rows.add(model.x * model.y >= area)
    best = math.sqrt(area * price), math.sqrt(area / price)
    return Shape(model.x + price * model.y, (0, 3 * math.sqrt(area)), (best,))


def _disc(model: Any, dice: Dice) -> Shape:
    radius, angle, reach = dice.decades(-1, 1), dice.between(0, 2 * math.pi), dice.pick([10, 1e4, math.inf])
    _box(model, -reach, reach)
    model.rows.add(model.x**2 + model.y**2 <= radius**2)
    cost = math.cos(angle) * model.x + math.sin(angle) * model.y
    return Shape(cost, (-radius, radius), ((-radius * math.cos(angle), -radius * math.sin(angle)),))


def _camel(model: Any, dice: Dice) -> Shape:
    reach, x, y = dice.pick([2, 3, 10, 100]), model.x, model.y
    _box(model, -reach, reach)
    cost = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    return Shape(cost, (-2, 2), ((0.08984201, -0.71265640),))


def _economies_of_scale(model: Any, dice: Dice) -> Shape:
    """Write a concave cost, which is least at a vertex, with a big-M row for each plant."""
    need, most, exponent = dice.between(2, 8), dice.pick([10, 1e3, 1e5]), dice.between(0.4, 0.9)
    _box(model, 0, most)
    model.rows.add(model.x + model.y >= need)
    model.rows.add(model.x <= most * model.b[0])
    model.rows.add(model.y <= most * model.b[1])
    cost = dice.between(2, 4) * model.x**exponent + dice.between(2, 4) * model.y**exponent
    return Shape(cost, (0, 10), ((need, 0), (0, need)))


def _entropy(model: Any, dice: Dice) -> Shape:
    """Write exp(x) − a x + y − c log(y), which is least at x = log(a) and y = c."""
    a, c = dice.between(0.5, 6), dice.between(0.5, 3)
    model.x.bounds = dice.pick([(-5, 5), (-1e3, 1e3), (None, None)])
    model.y.bounds = dice.pick([1e-3, 1e-9]), dice.pick([10, 1e6, None])
    cost = pyo.exp(model.x) - a * model.x + model.y - c * pyo.log(model.y)
    return Shape(cost, (-1, 4), ((math.log(a), c),))


def _random_terms(model: Any, dice: Dice) -> Shape:
    """Write sums of random terms, with rows that all hold strictly at one point of the grid."""
    reach = dice.pick([1, 2, 3])
    _box(model, -reach, reach)
    inside = Points(1)
    for variable in (model.x, model.y):
        inside.put(variable, dice.pick(np.linspace(-reach, reach, _GRID).tolist()))
    for binary in model.b.values():
        inside.put(binary, dice.pick([0, 1]))

    def terms(count: int) -> Any:
        orders = (model.x, model.y), (model.y, model.x)
        return sum(
            dice.between(-2, 2) * term(*dice.pick(orders), model.b[dice.pick([0, 1])])
            for term in dice.some(_TERMS, count)
        )

    for _ in range(dice.pick([0, 1, 2])):
        body = terms(2)
        model.rows.add(body <= float(inside(body)[0]) + dice.between(0.05, 1))
    return Shape(terms(dice.pick([2, 3, 4])), (-reach, reach))


_TERMS: list[Callable[[Any, Any, Any], Any]] = [
    lambda x, y, b: x * y,
    lambda x, y, b: x**2,
    lambda x, y, b: x**3,
    lambda x, y, b: b * x,
    lambda x, y, b: (x - b) ** 2 * y,
    lambda x, y, b: abs(x - y / 2),
    lambda x, y, b: x / (1 + y**2),
    lambda x, y, b: pyo.sin(2 * x + y),
    lambda x, y, b: pyo.cos(3 * x),
    lambda x, y, b: pyo.exp(x / 2),
    lambda x, y, b: pyo.log(4 + x),
    lambda x, y, b: pyo.sqrt(3 + x),
    lambda x, y, b: pyo.tanh(3 * x),
    lambda x, y, b: pyo.cosh(x / 2),
    lambda x, y, b: 2**x,
    lambda x, y, b: (4 + x) ** (y / 3),
]
_FORMS = [_hyperbola, _disc, _camel, _economies_of_scale, _entropy, *[_random_terms] * 4]
