"""The signed square x |x| of a pipe's law, whose envelope is tighter than the product's."""

from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import Interval
from linepack.solvers.kernel.rounding import TINY
from linepack.solvers.kernel.univariate import Operator, ScalarForms, Tangent, tangent_by_bend


def _image(a: Any, b: Any, _: float) -> Any:
    return a * np.abs(a) - TINY * (a < 0), b * np.abs(b) + TINY * (b > 0)


def _preimage(least: Any, most: Any, a: Any, b: Any, _: float) -> Any:
    return np.sign(least) * np.sqrt(np.abs(least)), np.sign(most) * np.sqrt(np.abs(most))


def _tangent(centre: float, radius: float, _: float) -> Tangent:
    least, most = 2.0 if centre > radius else -2.0, -2.0 if centre < -radius else 2.0
    return tangent_by_bend(centre * abs(centre), 2 * abs(centre), least, most, radius)


class SignedSquare(Operator):
    name = "signed square"
    scalar = ScalarForms(_image, _preimage, _tangent)
    degree = 2.0

    def value(self, x: Any) -> Any:
        return x * np.abs(x)

    def slope(self, x: Any) -> Any:
        return 2 * np.abs(x)

    def image(self, x: Interval) -> Interval:
        return self.value(x[0]), self.value(x[1])

    def preimage(self, y: Interval, x: Interval) -> Interval:
        return _preimage(*y, *x, 0.0)

    def remainder(self, x: Array, reach: Array) -> Array:
        return reach**2

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        return [slope / 2, -slope / 2]

    def base_of(self, node: Any) -> Any:
        """Return x if the node is the product of x and |x|, and otherwise None."""
        pairs = (node[1:], node[:0:-1]) if node[0] == "mul" else ()
        return next((base for base, other in pairs if other == ("abs", base)), None)


OPERATOR = SignedSquare()
