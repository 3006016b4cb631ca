"""The natural logarithm."""

import math
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import (
    Interval,
    Range,
)
from linepack.solvers.kernel.rounding import TINY
from linepack.solvers.kernel.univariate import (
    NO_TANGENT,
    Operator,
    ScalarForms,
    Tangent,
    ends_around,
    tangent_by_ends,
)


def _image(a: float, b: float, _: float) -> Range:
    return np.log(a) if a > 0 else -math.inf, np.log(TINY if b < TINY else b)


def _preimage(least: float, most: float, a: float, b: float, _: float) -> Range:
    return np.exp(least), np.exp(most) + TINY


def _tangent(centre: float, radius: float, _: float) -> Tangent:
    a, b = ends_around(centre, radius)
    if not a > 0:
        return NO_TANGENT
    return tangent_by_ends(np.log(centre), 1 / centre, np.log(a), np.log(b), centre, radius)


class Log(Operator):
    name = "log"
    scalar = ScalarForms(_image, _preimage, _tangent)
    convexity = -1
    needs_positive = has_pole = True

    def value(self, x: Any) -> Any:
        return np.log(x)

    def slope(self, x: Any) -> Any:
        return 1 / x

    def image(self, x: Interval) -> Interval:
        return np.log(np.maximum(x[0], 0.0)), np.log(np.maximum(x[1], 0.0))

    def preimage(self, y: Interval, x: Interval) -> Interval:
        return np.exp(y[0]), np.exp(y[1])

    def remainder(self, x: Array, reach: Array) -> Array:
        return (reach / np.maximum(x - reach, 0.0)) ** 2 / 2

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [1 / slope]


OPERATOR = Log()
