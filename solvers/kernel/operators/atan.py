"""The arctangent."""

import math
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.shapes import Sigmoid


class Atan(Sigmoid):
    name = "atan"

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        place = np.sqrt(1 / slope - 1)
        return [place, -place]

    @staticmethod
    def implicit(x: Any, y: Any) -> Any:
        # Unlike tan y = x, this has no pole, and a small error in it leaves an error no larger in y.
        return ("sum", 0.0, ((1.0, ("sin", y)), (-1.0, ("mul", x, ("cos", y)))))


OPERATOR = Atan(
    value=np.arctan,
    inverse=np.tan,
    slope=lambda x: 1 / (1 + x * x),
    bend=lambda x: -2 * x / (1 + x * x) ** 2,
    limit=math.pi / 2,
    sharpest=3**-0.5,
)
