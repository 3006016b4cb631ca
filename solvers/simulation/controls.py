"""A simulator's answer, as values of the model's variables."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Mask, Numbers
from linepack.solvers.algebra.problem import Problem, Values
from linepack.solvers.kernel.program import Point

# The simulator's values of the model's variables and named expressions, each for a batch of points.
Readings = Iterable[tuple[Any, Numbers]]

_OF_MACHINES = {
    "speed": ("compressor.speed", "driver.speed"),
    "power": ("compressor.power", "driver.power"),
    "fuel": ("driver.fuel",),
    "electricity": ("driver.electricity",),
}


class Controls(NamedTuple):
    """The values that a simulated operating point gives the model's variables."""

    fixed: Values  # what the method decided, every binary included
    state: Values  # what the simulator found for other variables; only a starting point
    objective: float  # the simulator's, in the case's unit

    def point(self, problem: Problem) -> Point:
        return problem.point([*self.state, *self.fixed])


def named_values(block: Any, values: Mapping[str, Numbers]) -> Readings:
    """Pair the values with the block's variables and expressions of these dotted names, where it has them."""
    for name, value in values.items():
        part = block
        for step in name.split("."):
            part = None if part is None else part.component(step)
        if part is not None and not part.is_indexed():
            yield part, value


def unit_values(unit: Any, on: Mask, totals: Mapping[str, Numbers], inner: Mapping[str, Numbers]) -> Readings:
    """Pair a unit's parts with their values. While it is off, `totals` are zero and the `inner` ones NaN."""
    copies = {path: totals[name] for name, paths in _OF_MACHINES.items() for path in paths}
    yield unit.on, on.astype(float)
    yield from named_values(unit, {name: np.where(on, value, 0.0) for name, value in totals.items()})
    yield from named_values(
        unit, {name: np.where(on, one, np.nan) for name, one in {**copies, **inner}.items()}
    )


def free_variables(readings: Readings) -> list[tuple[Any, float]]:
    """Return the batch's first values of those parts that are free variables, where they have one."""
    firsts = ((part, float(np.ravel(values)[0])) for part, values in readings)
    return [
        (part, value)
        for part, value in firsts
        if part.is_variable_type() and not part.fixed and np.isfinite(value)
    ]
