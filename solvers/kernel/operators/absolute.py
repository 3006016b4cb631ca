"""The absolute value."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import (
    Interval,
    Range,
    magnitude,
    scalar_with_magnitude,
    with_magnitude,
)
from linepack.solvers.kernel.univariate import (
    Operator,
    ScalarForms,
    Tangent,
)


def _image(a: float, b: float, _: float) -> Range:
    if not a <= b:
        return 0.0, math.inf
    return max(max(a, -b), 0.0), max(-a, b)


def _preimage(least: float, most: float, a: float, b: float, _: float) -> Range:
    return scalar_with_magnitude(least, most, a, b)


def _tangent(centre: float, radius: float, _: float) -> Tangent:
    a, b = centre - radius, centre + radius
    if a >= 0 or b <= 0:
        return abs(centre), 1.0 if a >= 0 else -1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    return radius, centre / radius, a * b / radius, 0.0, -math.inf, math.inf, 0.0  # the chord


class Abs(Operator):
    name = "abs"
    scalar = ScalarForms(_image, _preimage, _tangent)
    degree = 1.0

    def value(self, x: Any) -> Any:
        return np.abs(x)

    def slope(self, x: Any) -> Any:
        return np.sign(x)

    def image(self, x: Interval) -> Interval:
        return magnitude(x)

    def preimage(self, y: Interval, x: Interval) -> Interval:
        return with_magnitude(y, x)

    def remainder(self, x: Array, reach: Array) -> Array:
        return 2 * np.maximum(reach - np.abs(x), 0.0)

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return []

    def in_library(self, library: ModuleType) -> Callable[[Any], Any]:
        return getattr(library, "fabs", abs)


OPERATOR = Abs()
