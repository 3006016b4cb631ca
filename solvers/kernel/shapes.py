"""Families of operators that follow from a few formulas: sigmoids and waves.

The formulas use only arithmetic and NumPy's ufuncs, so the same ones serve for arrays, floats and Numba.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import Interval, Range
from linepack.solvers.kernel.rounding import ROUNDING, outward, scalar_outward
from linepack.solvers.kernel.univariate import Operator, ScalarForms, Tangent, ends_around, tangent_by_bend

Formula = Callable[[Any], Any]


class _Smooth(Operator):
    """A function that is defined everywhere, with known ranges of itself and of its second derivative."""

    def __init__(
        self,
        value: Formula,
        slope: Formula,
        image: Callable[[Any, Any, float], Any],
        preimage: Callable[[float, float, float, float, float], Range],
        bends: Callable[[Any, Any], Any],
    ) -> None:
        def tangent(centre: float, radius: float, _: float) -> Tangent:
            a, b = ends_around(centre, radius)
            least, most = bends(a, b)
            return tangent_by_bend(value(centre), slope(centre), least, most, radius)

        self._value, self._slope, self._image, self._bends = value, slope, image, bends
        self.scalar = ScalarForms(image, preimage, tangent)

    def value(self, x: Any) -> Any:
        return self._value(x)

    def slope(self, x: Any) -> Any:
        return self._slope(x)

    def image(self, x: Interval) -> Interval:
        return self._image(x[0], x[1], 0.0)

    def remainder(self, x: Array, reach: Array) -> Array:
        least, most = self._bends(*outward(x - reach, x + reach))
        return np.maximum(-least, most) * reach**2 / 2


class Sigmoid(_Smooth):
    """An odd function that rises from -`limit` to `limit`, and is concave above zero.

    `bend` is its second derivative, which has one trough above zero, at `sharpest`.
    """

    def __init__(
        self, value: Formula, inverse: Formula, slope: Formula, bend: Formula, limit: float, sharpest: float
    ) -> None:
        def image(a: Any, b: Any, _: float) -> Any:
            return np.fmax(value(a), -limit), np.fmin(value(b), limit)

        def preimage(least: float, most: float, a: float, b: float, _: float) -> Range:
            least, most = scalar_outward(least, most)  # near the limit, the last digit stands for a long way
            low = inverse(least) if abs(least) < limit else -math.inf
            return low, inverse(most) if abs(most) < limit else math.inf

        def bends(a: Any, b: Any) -> Any:
            first, last = bend(a), bend(b)
            trough = bend(np.minimum(np.maximum(sharpest, a), b))
            crest = bend(np.minimum(np.maximum(-sharpest, a), b))
            return np.minimum(np.minimum(first, last), trough), np.maximum(np.maximum(first, last), crest)

        super().__init__(value, slope, image, preimage, bends)
        self._inverse, self._limit = inverse, limit

    def preimage(self, y: Interval, x: Interval) -> Interval:
        least, most = outward(*y)
        low = np.where(np.abs(least) < self._limit, self._inverse(least), -np.inf)
        return low, np.where(np.abs(most) < self._limit, self._inverse(most), np.inf)


class Wave(_Smooth):
    """A sine that is shifted to have a crest at `crest` turns. Its values say nothing of its argument."""

    def __init__(self, value: Formula, slope: Formula, crest: float) -> None:
        def image(a: Any, b: Any, _: float) -> Any:
            # It is extreme at the ends, unless a crest or a trough lies between them.
            first = a / math.tau - crest - ROUNDING * (1 + np.abs(a))
            last = b / math.tau - crest + ROUNDING * (1 + np.abs(b))
            floor, ceiling = 2.0 * (np.ceil(first - 0.5) > last - 0.5) - 1, 1 - 2.0 * (np.ceil(first) > last)
            left, right = value(a), value(b)
            return np.fmin(np.fmin(left, right), floor), np.fmax(np.fmax(left, right), ceiling)

        def preimage(least: float, most: float, a: float, b: float, _: float) -> Range:
            return a, b

        def bends(a: Any, b: Any) -> Any:
            least, most = image(a, b, 0.0)
            return -most, -least

        super().__init__(value, slope, image, preimage, bends)
        self._crest = crest

    def preimage(self, y: Interval, x: Interval) -> Interval:
        return x

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        angle, rising = np.arccos(slope), math.tau * (self._crest - 0.25)
        return [
            phase + math.tau * whole((end - phase) / math.tau)
            for phase in (rising + angle, rising - angle)
            for whole, end in ((np.ceil, low), (np.floor, high))  # the first and the last such place
        ]
