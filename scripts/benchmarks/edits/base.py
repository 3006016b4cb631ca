"""The start of a trial: a model, the parts of it that edits may use, and points known to be feasible."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .conditions import variables_of
from .evaluation import Array, Points

Item = TypeVar("Item")


@dataclass(kw_only=True)
class Base:
    """A model to edit, with known feasible points. Components go by name, as each trial builds it anew."""

    build: Callable[[], Any]
    quantities: dict[str, str]  # variables and expressions, with their SI units
    switches: list[str]  # binaries
    blocks: list[str] = field(default_factory=list)  # where a user might add components
    shares: list[str] = field(default_factory=list)  # one variable of each machine; their sum means something
    derived: list[str] = field(default_factory=list)  # variables whose bounds follow from the equations
    case: Any = None  # that it is the model of
    exact: bool = False  # the best of the points is the optimum
    columns: dict[str, Array] = field(default_factory=dict)
    typical: dict[str, float] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return len(next(iter(self.columns.values())))

    def points_on(self, model: Any) -> Points:
        points = Points(self.count)
        for variable in variables_of(model):
            points.put(variable, self.columns[variable.name], self.typical.get(variable.name))
        return points


class Dice:
    """Seeded draws, as plain Python values that Pyomo and TOML take."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def pick(self, choices: Sequence[Item]) -> Item:
        return choices[int(self.rng.integers(len(choices)))]

    def some(self, choices: Sequence[Item], count: int) -> list[Item]:
        return [choices[index] for index in self.rng.permutation(len(choices))[:count]]

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def decades(self, low: float, high: float) -> float:
        return 10 ** self.between(low, high)
