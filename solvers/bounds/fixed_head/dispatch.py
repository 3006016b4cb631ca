"""Economic dispatch: a Lagrangian bound for a few units that only one linear balance ties together.

With a price on the balance, each running unit can do no better than its least cost less the price of its
load. For any price, the sum is a bound on that set of running units. The best price leaves no duality gap
unless a unit runs where its curve is concave.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.blocks.first_cover import first_cover
from linepack.solvers.bounds.blocks.switched import Switch, rows_outside
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.kernel.expression import Node, is_linear, split
from linepack.solvers.kernel.program import Point, Program, Row, margin_within

_MOST_SETS = 4096
_PRICES = 200  # among the units' marginal costs
_BEYOND = 2.0 ** np.arange(-7, 11)  # prices outside those, for sets that are at the end of their range


class Dispatch(NamedTuple):
    """The least bound over all sets of running units, with a start for Ipopt."""

    bound: float
    point: Point  # near the optimum of the set with the least bound


class _Group(NamedTuple):
    """A group of interchangeable units. The weights are on their shared variables, and last on `on`."""

    switches: list[Switch]
    cost: Array
    load: Array

    @property
    def counts(self) -> range:
        """The numbers of these units that may run."""
        first, size = self.switches[0], len(self.switches)
        return range(size if first.when_off is None else 0, (size if first.running else 0) + 1)


def dispatch(
    program: Program, start: Point, switches: list[Switch], tolerance: float, in_time: Callable[[], object]
) -> Dispatch | None:
    """Return the bound, or None if the time is up or the model seems infeasible."""
    rest = rows_outside(program, switches)
    groups = _groups(switches, program.objective, rest[0].body) if len(rest) == 1 else None
    if groups is None:
        raise NotApplicableError("it needs a linear cost, and units that only one linear balance couples")
    if (sets := math.prod(len(group.counts) for group in groups)) > _MOST_SETS:
        raise NotApplicableError(f"there are over {_MOST_SETS} sets of running units")
    groups = [group for group in groups if group.switches[0].running]
    covers = [first_cover(group.switches[0], tolerance, in_time) for group in groups]
    curves = [cover for cover in covers if cover and not cover.empty]
    if any(cover.freedom != 1 for cover in curves):
        raise NotApplicableError("it needs units with one degree of freedom")
    if not sets or not curves or len(curves) < len(groups):
        return None
    balance = rest[0].loosened(margin_within(tolerance))
    return _best_set(program, start, balance, list(zip(groups, curves, strict=True)))


def _groups(switches: list[Switch], objective: Node, balance: Node) -> list[_Group] | None:
    if not (is_linear(objective) and is_linear(balance)):
        return None
    cost, load = ({part[1]: weight for weight, part in split(node)[1]} for node in (objective, balance))
    alike: dict[Any, list[Switch]] = defaultdict(list)
    for switch in switches:
        if any(limits != (0, 0) for limits in switch.when_off or ()):
            return None
        seen = (*switch.shared, switch.on)
        weights = (tuple(form.pop(index, 0.0) for index in seen) for form in (cost, load))
        alike[switch.running, switch.when_off is None, *weights].append(switch)
    if cost or load:  # they hold a variable of no unit
        return None
    return [_Group(members, np.array(key[2]), np.array(key[3])) for key, members in alike.items()]


def _best_set(
    program: Program, start: Point, balance: Row, curves: list[tuple[_Group, Cover]]
) -> Dispatch | None:
    prices = _prices(curves)
    weights = [group.cost - prices[:, None] * group.load for group, _ in curves]
    least = [
        cover.lower_bounds(own[:, :-1], math.inf) + own[:, -1]
        for (_, cover), own in zip(curves, weights, strict=True)
    ]
    demand = np.where(prices > 0, balance.lower, balance.upper) - split(balance.body)[0]
    sets = np.array(list(itertools.product(*(group.counts for group, _ in curves))))
    bounds = sets @ np.array(least) + prices * np.where(prices == 0, 0.0, demand)
    bounds = np.where(np.isfinite(bounds), bounds, -math.inf)
    best = int(bounds.max(axis=1).argmin())
    price = int(bounds[best].argmax())
    if price in (0, len(prices) - 1):  # no price is high enough to make that set meet the balance
        return None
    point = np.where(program.integer, program.lower, start)
    for (group, cover), own, count in zip(curves, weights, sets[best].tolist(), strict=True):
        middles = np.clip(cover.boxes.origin, cover.boxes.low, cover.boxes.high)
        cheapest = middles[(middles[:, : cover.limits.shared] @ own[price, :-1]).argmin()]
        for switch in group.switches[:count]:
            switch.move_to(cheapest, point)
            point[switch.on] = 1.0
    return Dispatch(float(bounds[best, price]) + split(program.objective)[0], point)


def _prices(curves: list[tuple[_Group, Cover]]) -> Array:
    """Return the Lagrange multipliers to try, in rising order. Any values give valid bounds."""
    slopes = [np.zeros(1)]
    for group, cover in curves:
        along = cover.boxes.axes[:, : cover.limits.shared, 0]
        rise, run = along @ group.cost[:-1], along @ group.load[:-1]
        usable = np.abs(run) > 1e-6 * np.abs(rise)
        slopes.append(rise[usable] / run[usable])
    marginal = np.unique(np.concatenate(slopes))
    spaced = marginal[:: math.ceil(len(marginal) / _PRICES)]
    size = float(np.median(np.abs(marginal))) or 1.0
    return np.unique([*spaced, 0.0, *(marginal[0] - size * _BEYOND), *(marginal[-1] + size * _BEYOND)])
