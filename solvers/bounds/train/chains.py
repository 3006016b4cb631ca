"""The least cost of a given choice of stages, for many choices at once.

Give each stage a price for its lift, the logarithm of its ratio, and let it take the lift that gains it most.
If each price is the one before less the share of the pressure that the cooler loses, no other way to the
pressure so reached is cheaper, and the least cost lies above its tangent there. That is because a stage's
cost is convex in its lift, and the logarithm of what a cooler leaves is concave in that of what it gets.
So any first price gives a bound, and bisection finds the one that meets the duty.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.solvers.kernel.program import DESIGN_MARGIN

_BATCH = 2**13
_BISECTIONS = 50
_WIDEST = 35.0  # the logarithm of the greatest first price, over a typical one
_ROUNDING = 1e-12

Range = tuple[float, float]


class CandidateStage(NamedTuple):
    """A stage that may be built, in SI. Its limits hold if it is built."""

    options: tuple[int, ...]  # the values that its binary may take
    heating: float  # a stage's rise in temperature is this times inlet temperature * (ratio^exponent - 1)
    price: float  # of a kelvin of that rise
    fixed_price: float
    ratio: Range
    rise: Range
    hottest: float  # of the discharge
    cooled_to: float
    coolest_cooled: float  # the least discharge temperature that its cooler takes
    drop: float
    rule_weights: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Train:
    candidates: list[CandidateStage]
    exponent: float
    suction_pressure: Range
    suction_temperature: Range
    discharge_pressure: Range
    pressures: Range  # of all suctions
    rule_limits: Array  # rule_weights @ built is at most these

    def choices(self) -> Iterator[Mask]:
        """Yield batches, a row a stage and a column a choice. Of like neighbours, the first are built."""
        groups = [(stage.options, len(list(members))) for stage, members in groupby(self.candidates)]
        shape = [len(options) and 1 + size * (len(options) - 1) for options, size in groups]
        weights = np.array([stage.rule_weights for stage in self.candidates]).T
        for first in range(0, math.prod(shape), _BATCH):
            counts = np.unravel_index(np.arange(first, min(first + _BATCH, math.prod(shape))), shape)
            built = np.vstack(
                [
                    np.arange(size)[:, None] < count + size * options[0]
                    for (options, size), count in zip(groups, counts, strict=True)
                ]
            )
            yield built[:, (weights @ built <= self.rule_limits[:, None]).all(axis=0)]


class _Chains(NamedTuple):
    """Many choices of stages, a row a stage and a column a choice. An unbuilt stage changes nothing."""

    weight: Array  # a stage costs this times (ratio^exponent - 1)
    least_lift: Array
    greatest_lift: Array
    drop: Array


def least_costs(train: Train, built: Mask, cutoff: float = math.inf) -> Array:
    """Bound each choice: by its least cost if that is below `cutoff`, by infinity if it cannot work."""
    chains, bounds = _chains(train, built), np.full(built.shape[1], np.inf)
    fixed_costs = np.array([stage.fixed_price for stage in train.candidates]) @ built
    live = np.flatnonzero(_can_work(train, chains))
    bounds[live] = fixed_costs[live]
    ends = np.array([[-1.0], [1.0]]).repeat(len(bounds), axis=1)
    typical = train.exponent * np.where(chains.weight.any(axis=0), chains.weight.max(axis=0), 1.0)
    for _ in range(_BISECTIONS):
        if not (live := live[bounds[live] < cutoff]).size:
            break
        middle = ends[:, live].mean(axis=0)
        price = typical[live] * np.exp(_WIDEST * middle**3)  # the cube tries typical prices early
        bound, short = _at_price(train, _Chains(*(part[:, live] for part in chains)), price)
        bounds[live] = np.fmax(bounds[live], fixed_costs[live] + bound)
        ends[np.where(short, 0, 1), live] = middle
    return bounds


def _chains(train: Train, built: Mask) -> _Chains:
    cooled = built & (np.cumsum(built[::-1], axis=0)[::-1] > 1)
    coolest, warmest = (np.full(built.shape[1], limit) for limit in train.suction_temperature)
    rows = []
    for stage, is_built, is_cooled in zip(train.candidates, built, cooled, strict=True):
        least_rise = np.maximum(stage.rise[0], is_cooled * stage.coolest_cooled - warmest)
        greatest_rise = np.minimum(stage.rise[1], stage.hottest - coolest)
        least, greatest = (
            np.log1p(np.maximum(rise / (stage.heating * inlet), -0.5)) / train.exponent
            for rise, inlet in ((least_rise, warmest), (greatest_rise, coolest))
        )
        least = np.maximum(least, math.log(stage.ratio[0])) - DESIGN_MARGIN
        greatest = np.minimum(greatest, math.log(stage.ratio[1])) + DESIGN_MARGIN
        weight = stage.price * stage.heating * coolest
        rows.append(np.where(is_built, [weight, least, greatest, is_cooled * stage.drop], 0.0))
        coolest, warmest = (np.where(is_cooled, stage.cooled_to, inlet) for inlet in (coolest, warmest))
    return _Chains(*np.swapaxes(rows, 0, 1))


def _can_work(train: Train, chains: _Chains) -> Mask:
    lowest, highest = train.suction_pressure
    for _, least, greatest, drop in zip(*chains, strict=True):
        lowest = np.maximum(lowest * np.exp(least) - drop, 0.0)
        highest = np.maximum(highest * np.exp(greatest) - drop, 1e-30)
    low, high = train.discharge_pressure
    # Each test is one that NaN fails, so that NaN rules nothing out.
    no_room = (chains.least_lift > chains.greatest_lift).any(axis=0)
    out_of_reach = (lowest > high * (1 + DESIGN_MARGIN)) | (highest < low * (1 - DESIGN_MARGIN))
    return np.logical_not(out_of_reach | no_room)


def _at_price(train: Train, chains: _Chains, price: Array) -> tuple[Array, Mask]:
    """Return the Lagrangian bound at this price, or NaN, and whether the pressure falls short."""
    exponent, cost = train.exponent, 0.0
    pressure: Numbers = train.suction_pressure[1]
    with np.errstate(all="ignore"):
        for weight, least, greatest, drop in zip(*chains, strict=True):
            lift = np.clip(np.log(price / (exponent * weight)) / exponent, least, greatest)
            cost += weight * np.expm1(exponent * lift)
            discharge = pressure * np.exp(lift)
            pressure = np.where(discharge > drop, discharge - drop, np.nan)
            price = price * pressure / discharge
        missing = np.log(train.discharge_pressure[0] * (1 - DESIGN_MARGIN) / pressure)
        bound = cost + price * missing - _ROUNDING * (np.abs(cost) + price * (1 + np.abs(missing)))
    return np.where(np.isfinite(bound), bound, np.nan), ~(missing < 0)
