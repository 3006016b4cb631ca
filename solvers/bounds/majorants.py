"""A fitted gas's polynomials at lattice points, with limits on their derivatives in the cells around those.

The limits are majorants: each operation adds and multiplies sizes, so nothing cancels and nothing is sampled.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.physics.gas_fit import GasFit, Term

WAYS = np.eye(2)[:, :, None, None]  # for the derivatives in the first pressure, and in the second


class Majorant(NamedTuple):
    """A function's value at each lattice point, and limits on its size and derivatives around it.

    The first axis of `slope` and `bend` runs over the logarithms of the two pressures.
    """

    value: Numbers
    size: Numbers
    slope: Numbers = 0.0
    bend: Numbers = 0.0

    @classmethod
    def around(cls, value: Array, slope: Array, bend: Array, spacing: Array) -> "Majorant":
        """Make a majorant from values and limits on derivatives, for cells of this spacing."""
        return cls(value, np.abs(value) + (slope * spacing).sum(axis=0), slope, bend)

    @classmethod
    def constant(cls, value: float) -> "Majorant":
        """Make the majorant of a constant."""
        return cls(value, abs(value))

    def times(self, other: "Majorant") -> "Majorant":
        """Multiply two majorants by the product rule."""
        slope = self.slope * other.size + self.size * other.slope
        bend = self.bend * other.size + 2 * self.slope * other.slope + self.size * other.bend
        return Majorant(self.value * other.value, self.size * other.size, slope, bend)


def compression_variables(
    fit: GasFit, temperature: float, logs: tuple[Array, Array], spacing: Array, drop: float = 0.0
) -> list[Majorant]:
    """Return the variables of a `Term`, from the logarithms of suction and of discharge less `drop`."""
    reach, suction, discharge = fit.pressure.reach, np.exp(logs[0]), np.exp(logs[1]) + drop
    first, second = (way * np.exp(log + d) / reach for way, log, d in zip(WAYS, logs, spacing, strict=True))
    return [
        Majorant.around((suction - fit.pressure.centre) / reach, first, first, spacing),
        Majorant.constant((1 / temperature - fit.coldness.centre) / fit.coldness.reach),
        Majorant.around((discharge - suction) / reach, first + second, first + second, spacing),
        Majorant.around(np.log(discharge / suction), WAYS.sum(axis=0), WAYS[1] / 4 * (drop > 0), spacing),
    ]


def polynomial(terms: Sequence[Term], variables: Sequence[Majorant]) -> Majorant:
    """Return the majorant of a polynomial in these variables."""
    total = Majorant.constant(0.0)
    for coefficient, *powers in terms:
        part = Majorant.constant(coefficient)
        for variable, power in zip(variables, powers, strict=True):
            for _ in range(int(power)):
                part = part.times(variable)
        total = Majorant(*(one + other for one, other in zip(total, part, strict=True)))
    return total
