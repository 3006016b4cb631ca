"""A model under edit. Its known points follow each edit, so the best of them bounds the optimum."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.environ as pyo

from .base import Base, Dice
from .conditions import feasible
from .evaluation import Array, Mask, Points


class Quantity(NamedTuple):
    expression: Any
    values: Array  # at the known points
    size: float
    unit: str


class Draft:
    floor = -math.inf  # a cost that the optimum is known not to fall below

    def __init__(self, base: Base) -> None:
        self.base = base
        self.model = self.home = base.build()  # `model` may become a parent of `home`
        self.objective = self.model.objective
        self.points = base.points_on(self.model)
        self.points = self.points.where(np.isfinite(self.costs()))
        self.scale = max(abs(float(self.costs().min())), 0.1)  # of the objective
        self.exact = base.exact
        self.truth: Literal["finite", "infeasible", "unbounded"] = "finite"
        self.algebraic = True  # it has only variables and constraints, without units
        self.opaque: set[int] = set()  # blocks whose inner variables the points lack
        self.limited: set[str] = set()  # variables that an edit gave a bound
        self.subject: Any = None  # a transformed copy, to be solved in place of the model
        self.read_back: Callable[[], None] = lambda: None
        self._added = 0

    def costs(self) -> Array:
        """Return the objective at each point, negated if it is maximised."""
        return int(self.objective.sense) * self.points(self.objective.expr)

    def drop_infeasible_points(self) -> None:
        self.points = self.points.where(
            feasible(self.model, self.points, self.opaque) & np.isfinite(self.costs())
        )

    def part(self, name: str) -> Any:
        return self.home.find_component(name)

    def quantity(self, dice: Dice, names: list[str] | None = None) -> Quantity:
        name = dice.pick(names or list(self.base.quantities))
        values = self.points(self.part(name))
        size = max(float(abs(values).max()), 0.1 * self.base.typical.get(name, 0.0)) or 1.0
        return Quantity(self.part(name), values, size, self.base.quantities[name])

    def variable_names(self) -> list[str]:
        """Return the quantities that are variables."""
        return [name for name in self.base.quantities if self.part(name).is_variable_type()]

    def switch(self, dice: Dice) -> Any:
        return self.part(dice.pick(self.base.switches))

    def block(self, dice: Dice) -> Any:
        return self.part(dice.pick(self.base.blocks)) if self.base.blocks and dice.chance(0.5) else self.home

    def level(self, quantity: Quantity, dice: Dice) -> float:
        """Return a value a little above the quantity's at one of the known points."""
        return float(dice.pick(quantity.values.tolist())) + dice.decades(-4, -1.5) * quantity.size

    def price(self, dice: Dice) -> float:
        """Return a price large enough to move the optimum, and too small to swamp it."""
        return self.scale * dice.decades(-2, -0.5)

    def add(self, component: Any, block: Any = None, name: str = "") -> Any:
        self._added += 1
        (self.home if block is None else block).add_component(name or f"added_{self._added}", component)
        return component

    def variable(
        self, values: Array | Mask | float, block: Any = None, name: str = "", **options: Any
    ) -> Any:
        """Add a variable that has these values at the known points. The model is not told them."""
        variable = self.add(pyo.Var(**options), block, name)
        self.points.put(variable, values)
        return variable

    def constant(self, value: float) -> Any:
        """Add a parameter, written as a fixed variable."""
        variable = self.variable(value)
        variable.fix(value)
        return variable

    def require(self, relation: Any, block: Any = None) -> None:
        self.add(pyo.Constraint(expr=relation), block)

    def charge(self, cost: Any) -> None:
        self.objective.set_value(self.objective.expr + int(self.objective.sense) * cost)


class PairedDraft(Draft):
    """A model with no known points. The answer to `reference` takes their place."""

    def __init__(self, model: Any, reference: Any) -> None:
        self.model, self.objective, self.reference = model, model.objective, reference
        sizes = getattr(model, "scaling_factor", {})
        self.points = Points(0, typical={id(variable): 1 / factor for variable, factor in sizes.items()})
        self.scale, self.exact, self.truth, self.subject = 0.1, False, "finite", None
        self.read_back = lambda: None


Edit = Callable[[Draft, Dice], None]
