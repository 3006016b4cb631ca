"""The exponential function."""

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
    Operator,
    ScalarForms,
    Tangent,
    ends_around,
    tangent_by_ends,
)


def _image(a: float, b: float, _: float) -> Range:
    return np.exp(a), np.exp(b) + TINY


def _preimage(least: float, most: float, a: float, b: float, _: float) -> Range:
    return np.log(least) if least > 0 else -math.inf, np.log(TINY if most < TINY else most)


def _tangent(centre: float, radius: float, _: float) -> Tangent:
    value, (a, b) = np.exp(centre), ends_around(centre, radius)
    return tangent_by_ends(value, value, np.exp(a), np.exp(b), centre, radius)


class Exp(Operator):
    name = "exp"
    scalar = ScalarForms(_image, _preimage, _tangent)
    convexity = 1
    overflows = True

    def value(self, x: Any) -> Any:
        return np.exp(x)

    slope = value

    def image(self, x: Interval) -> Interval:
        return np.exp(x[0]), np.exp(x[1])

    def preimage(self, y: Interval, x: Interval) -> Interval:
        return np.log(np.maximum(y[0], 0.0)), np.log(np.maximum(y[1], 0.0))

    def remainder(self, x: Array, reach: Array) -> Array:
        return np.exp(x + reach) * reach**2 / 2

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [np.log(slope)]


OPERATOR = Exp()
