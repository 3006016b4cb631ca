"""The hyperbolic tangent."""

import math

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.shapes import Sigmoid


class Tanh(Sigmoid):
    name = "tanh"

    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        place = np.arccosh(1 / np.sqrt(slope))
        return [place, -place]


OPERATOR = Tanh(
    value=np.tanh,
    inverse=np.arctanh,
    slope=lambda x: 1 / np.cosh(x) ** 2,
    bend=lambda x: -2 * np.tanh(x) / np.cosh(x) ** 2,
    limit=1.0,
    sharpest=math.atanh(3**-0.5),
)
