"""One unit at one head, simulated: what it costs at each flow."""

import copy
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.solvers.simulation.physics.machines import UnitState

_POINTS = 1001
_INSIDE = 1e-7  # of the map's width: a point on a limit must not fall beyond it by rounding


class Curve:
    """One unit at one head. Each branch is a stretch of its map along which its intake rises."""

    def __init__(
        self,
        simulate: Callable[[Array], UnitState],
        places: tuple[float, float] | list[float],
        objective: str,
        recycle: bool,
    ) -> None:
        self.simulate, self._objective, self._recycle = simulate, objective, recycle
        self.branches = list(_branches(simulate, places))
        spans = [
            (float(b.fuel.min() if recycle else b.intake[0]), float(b.intake[-1])) for b in self.branches
        ]
        self.ranges = merged(spans)
        self.least, self.most = (self.ranges[0][0], self.ranges[-1][1]) if self.ranges else (0.0, 0.0)

    def cost(self, intake: Array) -> Array:
        """Return the least fuel or power at this intake; infinite where the unit cannot take it."""
        costs = [self._cost_on(branch, intake)[0] for branch in self.branches]
        return np.min([*costs, np.full(np.shape(intake), np.inf)], axis=0)

    def fuel(self, intake: Array) -> Array:
        """Return the least fuel at this intake."""
        by_fuel = copy.copy(self)
        by_fuel._objective = "fuel"
        return by_fuel.cost(intake)

    def place(self, intake: Numbers) -> Array:
        """Return where on its map the unit takes this intake at the least cost."""
        costs, places = zip(*(self._cost_on(branch, intake) for branch in self.branches), strict=True)
        return np.asarray(np.choose(np.argmin(costs, axis=0), places))

    def state(self, intake: float) -> UnitState:
        return self.simulate(self.place(intake))

    def _cost_on(self, branch: UnitState, intake: Numbers) -> tuple[Array, Array]:
        """Return the cost, and the place on the map that gives it."""
        costs = getattr(branch, self._objective)
        compressed = intake
        if self._recycle:
            # The compressor may take any greater flow, and return what is not wanted.
            cheapest = np.minimum.accumulate(costs[::-1])[::-1]
            at_least = np.where(costs == cheapest, branch.intake, np.inf)
            following = np.minimum(np.searchsorted(branch.intake, intake), len(costs) - 1)
            best = np.minimum.accumulate(at_least[::-1])[::-1][following]
            as_it_is = np.interp(intake, branch.intake, costs, left=np.inf) <= cheapest[following]
            compressed = np.where(as_it_is, intake, np.maximum(best, intake))
        cost = np.interp(compressed, branch.intake, costs, left=np.inf, right=np.inf)
        feeds_its_driver = intake >= np.interp(compressed, branch.intake, branch.fuel)
        place = np.interp(compressed, branch.intake, branch.place)
        return np.where(feeds_its_driver, cost, np.inf), np.asarray(place)


def merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the union of these ranges, as ranges in order that do not overlap."""
    union: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if union and low <= union[-1][1]:
            union[-1] = union[-1][0], max(high, union[-1][1])
        else:
            union.append((low, high))
    return union


def _branches(
    simulate: Callable[[Array], UnitState], places: tuple[float, float] | list[float]
) -> Iterator[UnitState]:
    if isinstance(places, tuple):
        for ends in _usable(simulate, *places):
            yield from _monotone(simulate(np.linspace(*ends, _POINTS)))
        return
    for place in places:  # a unit of one speed takes one flow, give or take the model's tolerance
        state = simulate(place * np.array([1 - _INSIDE, 1 + _INSIDE]))
        if np.isfinite(state.fuel).all():
            yield from _monotone(state)


def _usable(
    simulate: Callable[[Array], UnitState], surge: float, stonewall: float
) -> Iterator[tuple[float, float]]:
    """Return the stretches of the map where no limit is broken."""
    margin = _INSIDE * (stonewall - surge)
    grid = np.linspace(surge + margin, stonewall - margin, 2 * _POINTS)
    usable = np.isfinite(simulate(grid).fuel)
    changes = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    for first, beyond in zip(changes[::2], changes[1::2], strict=True):
        ends = []
        for inside, outside in ((first, max(first - 1, 0)), (beyond - 1, min(beyond, len(grid) - 1))):
            good, bad = grid[inside], grid[outside]
            for _ in range(2 * (inside != outside)):
                finer = np.linspace(good, bad, 200)
                last = max(int(np.isfinite(simulate(finer).fuel).argmin()), 1) - 1
                good, bad = finer[last], finer[last + 1]
            ends.append(float(good))
        if ends[1] - ends[0] > 2 * margin:
            yield ends[0] + margin, ends[1] - margin


def _monotone(state: UnitState) -> Iterator[UnitState]:
    state = UnitState(
        *(np.broadcast_to(values, state.fuel.shape)[np.isfinite(state.fuel)] for values in state)
    )
    rising = np.diff(state.intake) > 0
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(rising)) + 1), len(rising)]):
        yield UnitState(*(values[first : last + 1][:: 1 if rising[first] else -1] for values in state))
