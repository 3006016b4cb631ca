"""A power with a constant exponent. Only a whole exponent takes a negative base."""

import math
from types import ModuleType
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import (
    Interval,
    Range,
    divide,
    magnitude,
    with_magnitude,
)
from linepack.solvers.kernel.rounding import ROUNDING, TINY, outward
from linepack.solvers.kernel.univariate import (
    NO_TANGENT,
    Operator,
    ScalarForms,
    Tangent,
    ends_around,
    tangent_by_ends,
)

_ZERO = np.float64(0.0)  # whose negative powers are infinite, where those of a Python float raise


def _raised(base: float, exponent: float) -> float:
    if exponent == 2:
        return base * base
    if exponent == -1:
        return 1 / base
    if exponent == 0.5:
        return math.sqrt(base)
    return base**exponent


def _image(a: float, b: float, exponent: float) -> Range:
    if not a <= b:
        return -math.inf, math.inf
    is_odd = False
    if exponent != math.floor(exponent):
        a, b = a if a > 0 else _ZERO, b if b > 0 else _ZERO
    elif a <= 0 and exponent % 2 == 0:
        a, b = -b if b < 0 else _ZERO, max(-a, b)
    elif a <= 0:
        is_odd = True
    if exponent < 0 and (a == b == 0 or (is_odd and b >= 0)):
        return _raised(b, exponent) if a == 0 < b else -math.inf, _raised(
            a, exponent
        ) if a < 0 == b else math.inf
    first, last = _raised(a, exponent), _raised(b, exponent)
    # The tiny terms allow for underflow.
    return min(first, last) - (TINY if a < 0 else 0.0), max(first, last) + (TINY if b > 0 else 0.0)


def _roots(least: float, most: float, exponent: float) -> Range:
    """Enclose the numbers from zero up whose power is in [least, most]."""
    if most < 0:
        return 1.0, -1.0
    first = _raised(least if least > 0 else _ZERO, 1 / exponent)
    last = _raised(abs(most), 1 / exponent)
    if exponent < 0:
        first, last = last, first
    return first * (1 - 2 * ROUNDING), last * (1 + 2 * ROUNDING) + TINY  # the inverse exponent is rounded


def _preimage(least: float, most: float, a: float, b: float, exponent: float) -> Range:
    near, far = _roots(least, most, exponent)
    if a >= 0 or exponent != math.floor(exponent):
        return near, far
    near_below, far_below = _roots(-most, -least, exponent) if exponent % 2 else (near, far)
    if math.isnan(near) or math.isnan(far) or math.isnan(near_below) or math.isnan(far_below):
        return a, b
    below, above = far_below >= 0 and not a > -near_below, far >= 0 and not b < near
    return -far_below if below else near, far if above else -near_below


def _tangent(centre: float, radius: float, exponent: float) -> Tangent:
    if exponent == 2:
        return centre * centre, 2 * centre, 0.0, radius * radius, 1.0, 1.0, 0.0
    a, b = ends_around(centre, radius)
    if not (a > 0 or (b < 0 and exponent == math.floor(exponent))):
        return NO_TANGENT
    value, first, last = _raised(centre, exponent), _raised(a, exponent), _raised(b, exponent)
    return tangent_by_ends(value, exponent * value / centre, first, last, centre, radius)


class Power(Operator):
    """The power x**`number`, whose exponent is neither 0 nor 1."""

    name = "pow"
    scalar = ScalarForms(_image, _preimage, _tangent)

    def __init__(self, exponent: float) -> None:
        self.number = self.degree = exponent
        self.needs_positive, self.has_pole = exponent % 1 != 0, exponent < 0

    def value(self, x: Any) -> Any:
        return (np.maximum(x, 0.0) if self.needs_positive else x) ** self.number

    def slope(self, x: Any) -> Any:
        return self.number * (np.maximum(x, 0.0) if self.needs_positive else x) ** (self.number - 1)

    def image(self, x: Interval) -> Interval:
        size = abs(self.number)
        if size % 2 != 1:
            x = (np.maximum(x[0], 0.0), np.maximum(x[1], 0.0)) if self.needs_positive else magnitude(x)
        low, high = x[0] ** size, x[1] ** size
        if not self.has_pole:
            return low, high
        return divide((1.0, 1.0), (low, high)) if size % 2 == 1 else (1 / np.abs(high), 1 / np.abs(low))

    def preimage(self, y: Interval, x: Interval) -> Interval:
        exponent = self.number
        if exponent % 2 == 1:
            low, high = divide((1.0, 1.0), y) if exponent < 0 else y
            inverse = 1 / abs(exponent)
            return np.sign(low) * np.abs(low) ** inverse, np.sign(high) * np.abs(high) ** inverse
        ends = [np.abs(np.maximum(end, 0.0)) ** (1 / exponent) for end in y]
        size = outward(*(ends if exponent > 0 else ends[::-1]))
        return (np.maximum(size[0], 0.0), size[1]) if self.needs_positive else with_magnitude(size, x)

    def remainder(self, x: Array, reach: Array) -> Array:
        # The second derivative is greatest in size farthest from zero, or nearest to it.
        p = self.number
        if p >= 2:
            return p * (p - 1) * (np.abs(x) + reach) ** (p - 2) * reach**2 / 2
        worst = np.maximum((x if self.needs_positive else np.abs(x)) - reach, 0.0)
        return abs(p * (p - 1)) * worst**p * (reach / worst) ** 2 / 2  # in this order it cannot underflow

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        place = np.abs(slope / self.number) ** (1 / (self.number - 1))
        return [place, -place]

    def in_library(self, library: ModuleType) -> None:
        """Return None, since every library writes a power as `**`."""


OPERATOR = Power(2.0)
