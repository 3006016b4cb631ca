"""The gas by its level, the logarithm of its pressure over the least: proven limits on Z, density and head.

At one temperature, lifting a kilogram by one level takes about Z R T of work, and friction destroys as much.
"""

import math

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import compressibility_limits
from linepack.models.variables import Limits

_SLABS = 400


class Levels:
    """The gas's levels.

    A cell's level is taken from its density, as `a ln(ρ) + b ρ + c`, which is true to `error`.
    """

    def __init__(self, gas: Gas, temperature: float, pressures: Limits) -> None:
        self.least, self.flow_work = pressures[0], gas.specific_gas_constant * temperature
        self.top = max(math.log(pressures[1] / pressures[0]), 1e-6)
        self.edges = np.linspace(0, self.top, _SLABS + 1)
        at = self.least * np.exp(self.edges)
        slabs = zip(at[:-1] * (1 - 1e-12), at[1:] * (1 + 1e-12), strict=True)
        z = np.array([compressibility_limits(gas, slab, (temperature, temperature)) for slab in slabs]).T
        onwards = np.where(np.arange(_SLABS) >= np.arange(_SLABS)[:, None], z[0], math.inf)
        self._least_z: Array = np.minimum.accumulate(onwards, axis=1)  # by the first slab and the last
        self.greatest_z = float(z[1].max())
        self._fit(np.array([self.edges[:-1], self.edges[1:]])[:, None], z[None])

    def _fit(self, levels: Array, z: Array) -> None:
        """Fit the level.

        The error is monotone in Z, and within a slab it leaves the corners' by `bend` at most.
        """
        densities = self.least * np.exp(levels) / (z * self.flow_work)
        levels = np.broadcast_to(levels, densities.shape)
        self.densities = float(densities.min()), float(densities.max())
        for slope in (1.0, 0.0):
            terms = np.stack([np.log(densities), slope * densities, np.ones_like(densities)], axis=-1)
            self._a, self._b, self._c = np.linalg.lstsq(terms.reshape(-1, 3), levels.ravel())[0].tolist()
            if min(self._a + self._b * density for density in self.densities) > 0:
                break
        else:
            raise ArithmeticError("density does not rise with pressure")
        bend = abs(self._b) * self.densities[1] * (self.top / _SLABS) ** 2
        self.error = float(np.abs(self.of_density(densities) - levels).max()) + bend + 1e-9

    def of(self, pressures: Limits) -> Limits:
        return math.log(pressures[0] / self.least), math.log(pressures[1] / self.least)

    def of_density(self, density: Numbers) -> Array:
        return np.asarray(self._a * np.log(density) + self._b * density + self._c)

    def stored(self, density: Numbers) -> Array:
        """Return what a cubic metre holds: the integral of `of_density`, which is convex."""
        return np.asarray(density * (self._a * (np.log(density) - 1) + self._b * density / 2 + self._c))

    def least_z(self, low: Array, high: Array) -> Array:
        """Return the least Z between these levels."""
        first, last = (
            np.clip(np.floor(end / self.top * _SLABS), 0, _SLABS - 1).astype(int) for end in (low, high)
        )
        return self._least_z[first, np.maximum(last, first)]

    def head_lines(
        self, exponent: float, suctions: Limits, highest: float, factor: float
    ) -> tuple[Array, Array]:
        """Return slopes a and offsets b.

        The head of a lift x, up to the level `highest`, is at least a x − b.
        """
        lifts = np.linspace(0, max(highest - suctions[0], 1e-6), 1001)
        z = self.least_z(np.full(1000, suctions[0]), np.minimum(highest - lifts[:-1], suctions[1]))
        heads = factor * z * self.flow_work / exponent * np.expm1(exponent * lifts[:-1])
        slopes = factor * self._least_z.min() * self.flow_work * np.linspace(1, 1.5, 26)
        offsets = (slopes[:, None] * lifts[1:] - heads).max(axis=1)
        offsets[0] = 0.0  # exp(x) − 1 ≥ x
        return slopes, offsets
