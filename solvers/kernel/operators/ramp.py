"""The smooth ramp (x + √(x² + 1))/2, which is the part of a flow that runs one way.

Written out, its two terms all but cancel where gas runs the other way, and intervals do not see that.
"""

import math
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import Interval, Range
from linepack.solvers.kernel.rounding import ROUNDING, TINY
from linepack.solvers.kernel.univariate import NO_TANGENT, Operator, ScalarForms, Tangent, ends_around


def _ramp(x: Any) -> Any:
    return np.maximum(x, 0.0) + 0.5 / (np.hypot(x, 1.0) + np.abs(x))


def _slope(x: Any) -> Any:
    return _ramp(x) / np.hypot(x, 1.0)


def _image(a: Any, b: Any, _: float) -> Any:
    return _ramp(a), _ramp(b) + TINY


def _preimage(least: Any, most: Any, a: Any, b: Any, _: float) -> Range:
    least, most = np.maximum(least, 0.0), np.maximum(most, TINY)
    return least - 0.25 / least - ROUNDING, most - 0.25 / most + ROUNDING


def _tangent(centre: float, radius: float, _: float) -> Tangent:
    value, slope, (a, b) = _ramp(centre), _slope(centre), ends_around(centre, radius)
    lost = ROUNDING * (_ramp(b) + slope * (abs(centre) + radius)) + TINY
    most = max(_ramp(a) - slope * (a - centre), _ramp(b) - slope * (b - centre)) - value
    if not math.isfinite(lost + most):
        return NO_TANGENT
    far, near = np.hypot(max(-a, b), 1.0), np.hypot(max(max(a, -b), 0.0), 1.0)
    return value, slope, 0.0, max(most, 0.0), 0.25 / far**3, 0.25 / near**3, lost


class Ramp(Operator):
    name = "ramp"
    scalar = ScalarForms(_image, _preimage, _tangent)
    degree = 1.0
    convexity = 1

    def value(self, x: Any) -> Any:
        return _ramp(x)

    def slope(self, x: Any) -> Any:
        return _slope(x)

    def image(self, x: Interval) -> Interval:
        return _ramp(x[0]), _ramp(x[1])

    def preimage(self, y: Interval, x: Interval) -> Any:
        return _preimage(*y, *x, 0.0)

    def remainder(self, x: Array, reach: Array) -> Array:
        return reach**2 / 4

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [(slope - 0.5) / np.sqrt(slope * (1 - slope))]


OPERATOR = Ramp()
