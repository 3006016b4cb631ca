"""A schedule's pressures, each as its level and the level's square, and the flows that meet them."""

import math
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from linepack.models.variables import Limits
from linepack.solvers.bounds.horizon.levels import Levels
from linepack.solvers.bounds.horizon.patches import Formulas, Patch, grid
from linepack.solvers.bounds.horizon.relaxation import ONE, Form, ScheduleRelaxation, combined

_NARROW, _NARROW_START = 0.1, 0.35  # of the day's whole range
_USUAL = 0.08  # levels this near to the usual ones are sampled more closely


class Spot(NamedTuple):
    """The columns of a node or a cell at one time."""

    limits: Limits  # of the level
    usual: Limits
    level: Form
    squared: Form
    pressure: Form
    density: Form
    stored: Form


class Stream(NamedTuple):
    """A flow into a node."""

    node: str
    time: float
    flow: Form
    flux: Form  # the flow times the node's level
    squared: Form
    usual: float
    spread: float  # how far it may stray from that, as a rough weight; zero only if it is fixed
    is_led: bool = False  # nothing but the other streams at its node keeps it from straying


def span(ranges: Iterable[Limits]) -> Limits:
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)


def around(numbers: Iterable[float], room: float) -> Limits:
    return span((number - room, number + room) for number in numbers)


def pooled(ranges: Mapping[float, Limits]) -> dict[float, Limits]:
    """Give the times one range, so that they share their sets. Narrow ones keep their own."""
    whole = span(ranges.values())
    shares = {t: _NARROW if t else _NARROW_START for t in ranges}
    return {
        t: own if own[1] - own[0] <= shares[t] * (whole[1] - whole[0]) else whole for t, own in ranges.items()
    }


class Spots:
    """What adds pressures to a relaxation, and multiplies flows by their levels."""

    def __init__(self, linear: ScheduleRelaxation, levels: Levels) -> None:
        self.linear, self.levels = linear, levels

    def over_time(self, pressures: Mapping[float, Any]) -> dict[float, Spot]:
        """Add the spots of one place, whose pressure has a variable for each time."""
        linear, levels, spots = self.linear, self.levels, {}
        own = {t: levels.of(linear.limits(pressure)) for t, pressure in pressures.items()}
        usual = around((math.log(linear.usual(one) / levels.middling) for one in pressures.values()), _USUAL)
        for t, limits in pooled(own).items():
            spots[t] = self.within(limits, usual)
            if linear.matters(pressures[t]) or limits != own[t]:
                linear.equate(linear.of(pressures[t]), spots[t].pressure)
        return spots

    def within(self, limits: Limits, usual: Limits) -> Spot:
        shape = partial(Patch, self.levels.state, [grid(limits, 13)])
        return Spot(limits, usual, *self.linear.place(("spot", limits), shape))

    def tie(self, spot: Spot, level: Form, squared: Form) -> None:
        """Say that these have the spot's level and its square."""
        self.linear.equate(level, spot.level)
        self.linear.equate(squared, spot.squared)

    def flux(self, flow: Form, spot: Spot) -> Form:
        """Return the flow times the spot's level."""
        low, high = self.linear.range_of(flow)
        if low == high:
            return combined([(low, spot.level)])
        if spot.limits[0] == spot.limits[1]:
            return combined([(spot.limits[0], flow)])
        shape = partial(Patch, _product(), [grid(spot.limits, 9), np.array([0.0, 1.0])], straight=[1])
        level, squared, share, product = self.linear.place(("product", spot.limits), shape)
        self.tie(spot, level, squared)
        self.linear.equate(flow, combined([(low, ONE), (high - low, share)]))
        return combined([(low, level), (high - low, product)])

    def stream(self, node: str, t: float, spot: Spot, flow: Form, usual: float) -> Stream:
        """Return a stream of whose square only the secant is known."""
        low, high = self.linear.range_of(flow)
        if not high - low < 1e9:
            raise ArithmeticError("a flow has no limit")
        secant = combined([(low + high, flow), (-low * high, ONE)])
        return Stream(
            node, t, flow, self.flux(flow, spot), secant, min(max(usual, low), high), (high - low) / 2
        )


@cache
def _product() -> Formulas:
    return Formulas(2, lambda level, share: [level, level**2, share, share * level])
