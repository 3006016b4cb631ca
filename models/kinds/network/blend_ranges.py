"""Interval propagation on the fractions of a blend: by a limit on its quality, and by the streams that mix.

A box has a range for each gas's mass fraction. It holds wherever gas flows, and says nothing of still gas.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

from linepack.data.kinds.network.quality import QualityLimit
from linepack.data.physics.blends import Property
from linepack.models.variables import Limits

_ROUNDING = 1e-11  # of the terms that a new end was worked out from
_PROGRESS = 1e-3  # of a range's width
_ROOM = 0.01  # of a fraction: a limit on quality is to bind, and not the bound that follows from it
_TRACE = 1e-6  # a fraction too small to divide by
_HUGE = 1e30  # stands in for an endless flow, so that it can be multiplied by zero
_ENDLESS = 1e15  # what comes of that, and is no limit


class ContradictionError(Exception):
    """The limits leave a flow or a fraction no value."""


@dataclass
class Range:
    """The limits of one value, which only ever narrow."""

    low: float
    high: float

    def narrow(self, low: float = -math.inf, high: float = math.inf, size: float = 0.0) -> bool:
        """Narrow it, with room for the rounding of terms of this size. Return whether it gained much."""
        if low <= self.low and high >= self.high:
            return False
        width = self.high - self.low
        low = max(self.low, low - _ROUNDING * (abs(low) + size * bool(low))) if low > -_ENDLESS else self.low
        high = (
            min(self.high, high + _ROUNDING * (abs(high) + size * bool(high)))
            if high < _ENDLESS
            else self.high
        )
        if low > high:
            raise ContradictionError
        gain = (low - self.low if low > self.low else 0.0) + (self.high - high if high < self.high else 0.0)
        self.low, self.high = low, high
        return gain > _PROGRESS * width + 100 * _ROUNDING * size if math.isfinite(width) else gain > 0

    def towards(self, way: int) -> Limits:
        """Return its limits, or with a `way` of -1 those of its negative."""
        return (self.low, self.high) if way > 0 else (-self.high, -self.low)

    def narrow_towards(self, way: int, low: float, high: float, size: float = 0.0) -> bool:
        return self.narrow(low, high, size) if way > 0 else self.narrow(-high, -low, size)


Box = list[Range]


class Inflow(NamedTuple):
    """A flow that may bring gas of this box to a pool."""

    flow: Range
    way: int  # 1 if a flow above zero enters the pool
    box: Box

    @property
    def limits(self) -> Limits:
        low, high = self.flow.towards(self.way)
        return max(low, 0.0), min(high, _HUGE)


def bounds_in(box: Box) -> list[Limits]:
    """Return the bounds of the named gases' fractions in a model."""
    return [(one.low * (1 - _ROOM), min(one.high * (1 + _ROOM), 1.0)) for one in box[1:]]


def range_of(values: Sequence[float], box: Box) -> Limits:
    """Return the range of a sum of the values, weighted by fractions in the box that add up to 1."""
    ends = []
    for is_high in (False, True):
        total, left = (
            sum(value * one.low for value, one in zip(values, box, strict=True)),
            1 - sum(one.low for one in box),
        )
        for value, one in sorted(zip(values, box, strict=True), key=lambda pair: pair[0], reverse=is_high):
            taken = max(min(one.high - one.low, left), 0.0)
            total, left = total + value * taken, left - taken
        ends.append(total)
    return ends[0], ends[1]


def narrow_by_limit(box: Box, limit: QualityLimit, properties: Mapping[Property, Sequence[float]]) -> bool:
    """Narrow the box to the blends that may meet a limit, with a line for the power of their moles."""
    moles, moved = [one / properties["moles"][0] for one in properties["moles"]], False
    for _ in range(20):
        (low, high), power = range_of(moles, box), limit.exponent
        # That power is concave, so its secant lies below it and its tangents above.
        lines = [(at, power * at ** (power - 1)) for at in (low, high)]
        if limit.side < 0 and high > low * (1 + 1e-6):
            lines = [(low, (high**power - low**power) / (high - low))]
        elif limit.side < 0:
            lines = [(low, 0.0)]
        gained = False
        for at, slope in lines:
            pairs = zip(properties[limit.amount], moles, strict=True)
            gained |= _cut(
                box, [limit.side * (a - limit.level * (at**power + slope * (n - at))) for a, n in pairs]
            )
        if not gained:
            break
        moved = True
    return moved


def _cut(box: Box, weights: Sequence[float]) -> bool:
    """Narrow the box to where the weighted sum of the fractions is at most zero."""
    moved, size = False, max(map(abs, weights))
    for gas, other in permutations(range(len(box)), 2):  # the other makes up the sum of 1
        slopes = [weight - weights[other] for weight in weights]
        rest = sum(
            min(slope * one.low, slope * one.high)
            for slope, one in zip(slopes, box, strict=True)
            if one is not box[gas]
        )
        if abs(slopes[gas]) > 1e-9 * size:
            # A trace is left: were a gas ruled out, the model would have no row to keep it out.
            end = (-weights[other] - rest) / slopes[gas] + math.copysign(_TRACE, slopes[gas])
            ends = {"high" if slopes[gas] > 0 else "low": end}
            moved |= box[gas].narrow(**ends, size=size / abs(slopes[gas]))
    return moved


def narrow_by_mixing(box: Box, inflows: Sequence[Inflow], leaving: float) -> bool:
    """Narrow a pool's box, and the flows and boxes that feed it. At least `leaving` leaves the pool."""
    moved = False
    for gas, own in enumerate(box) if inflows else ():
        for side in (1, -1):
            shares = [inflow.box[gas].towards(side) for inflow in inflows]
            most = _greatest_mean(inflows, [high for _, high in shares], leaving)
            if most < own.towards(side)[0] - 1e-9 and not leaving:  # then no gas flows, and any blend will do
                return moved
            moved |= own.narrow_towards(side, -math.inf, most, 1.0)
            moved |= _narrow_inflows(inflows, gas, side, own.towards(side)[1])
    for own in box:
        others = [one for one in box if one is not own]
        moved |= own.narrow(1 - sum(one.high for one in others), 1 - sum(one.low for one in others), 1.0)
    return moved


def _greatest_mean(inflows: Sequence[Inflow], values: Sequence[float], least: float) -> float:
    """Return the greatest mean of the values, weighted by flows that add up to at least so much."""
    order = sorted(zip(values, (inflow.limits for inflow in inflows), strict=True), reverse=True)
    means = []
    for count in range(len(order) + 1):  # so many of the richest flow fully, and others as far as they must
        flows = [high if place < count else low for place, (_, (low, high)) in enumerate(order)]
        for place, (_, (_, high)) in enumerate(order):
            flows[place] = min(flows[place] + max(least - sum(flows), 0.0), high)
        if weight := sum(flows):
            means.append(sum(flow * value for flow, (value, _) in zip(flows, order, strict=True)) / weight)
    return max(means)


def _narrow_inflows(inflows: Sequence[Inflow], gas: int, side: int, most: float) -> bool:
    """A stream may be richer than the pool only as far as the others can thin it."""
    moved = False
    thinning = [max(flow * (most - one.box[gas].towards(side)[0]) for flow in one.limits) for one in inflows]
    for place, inflow in enumerate(inflows):
        others = thinning[:place] + thinning[place + 1 :]
        (low, high), share, room, size = inflow.limits, inflow.box[gas], sum(others), sum(map(abs, others))
        if low > 0:
            moved |= share.narrow_towards(
                side, -math.inf, most + max(room / low, room / high), 1 + size / low
            )
        if (excess := share.towards(side)[0] - most) > _TRACE:
            moved |= inflow.flow.narrow_towards(
                inflow.way, -math.inf, max(room / excess, 0.0), size / excess**2
            )
    return moved


def narrow_by_carrying(flow: Range, amounts: Sequence[Range], ends: tuple[Box, Box]) -> bool:
    """Narrow a flow, and that of each gas in it. Forward it has the first box, and backward the second."""
    moved = flow.narrow(
        math.fsum(one.low for one in amounts), math.fsum(one.high for one in amounts), _size(amounts)
    )
    for way, (source, other) in ((1, ends), (-1, ends[::-1])):
        for amount, share, back in zip(amounts, source, other, strict=True):
            (low, high), (least, most) = flow.towards(way), amount.towards(way)
            moved |= amount.narrow_towards(
                way, -math.inf, min(high, _HUGE) * (share.high if high > 0 else back.low)
            )
            if least > 0 and share.high > _TRACE:
                moved |= flow.narrow_towards(way, least / share.high, math.inf)
            if share.low > _TRACE:
                moved |= flow.narrow_towards(way, -math.inf, max(most, 0.0) / share.low)
            if low > 0:
                moved |= share.narrow(least / high if high < math.inf else 0.0, most / low, 1.0)
    return moved


def narrow_by_measure(
    flow: Range, amounts: Sequence[Range], box: Box, contents: Sequence[float], given: Limits
) -> bool:
    """Narrow a flow that is given by a measure, such as energy. `contents` are each gas's of that measure."""
    least, most = range_of(contents, box)
    moved = flow.narrow(given[0] / max(most, _TRACE), given[1] / max(least, _TRACE**3))
    for amount, share, own in zip(amounts, box, contents, strict=True):
        # The more of a gas there is, the more of it leaves, even where the whole then weighs less.
        rest = [
            content for content, one in zip(contents, box, strict=True) if one is not share and one.high
        ] or [own]
        low, high = (
            w / max(w * own + (1 - w) * pick(rest), _TRACE**3)
            for w, pick in ((share.low, max), (share.high, min))
        )
        moved |= amount.narrow(given[0] * low, min(given[1], _HUGE) * high)
    return moved


def narrow_by_balance(flows: Sequence[tuple[Range, int]]) -> bool:
    """Narrow each of the flows across a border to what the others leave. With 1, a flow points inward."""
    entering, moved = [flow.towards(way) for flow, way in flows], False
    sides, size = list(zip(*entering, strict=True)), _size([flow for flow, _ in flows])
    sums = [math.fsum(filter(math.isfinite, side)) for side in sides]
    endless = [sum(map(math.isinf, side)) for side in sides]
    for (flow, way), own in zip(flows, entering, strict=True):
        rest = [
            math.copysign(math.inf, side - 0.5)
            if endless[side] > math.isinf(own[side])
            else sums[side] - (own[side] if math.isfinite(own[side]) else 0.0)
            for side in (0, 1)
        ]
        moved |= flow.narrow_towards(way, -rest[1], -rest[0], size)
    return moved


def _size(ranges: Sequence[Range]) -> float:
    return max((abs(end) for one in ranges for end in (one.low, one.high) if math.isfinite(end)), default=0.0)
