"""What an operator is: a function of one variable, with all that the proofs and solvers need of it.

Its methods work on NumPy arrays, and its `ScalarForms` on floats. Both expect infinities and NaN in place of
exceptions, and leave the last outward rounding to their caller.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import Interval, Range
from linepack.solvers.kernel.rounding import ROUNDING, outward

# A value and a slope at the centre; the least and greatest rest beyond that line; the least and greatest
# factor by which the rest is the squared distance from the centre; and what rounding may add to the rest.
Tangent = tuple[float, float, float, float, float, float, float]
NO_TANGENT: Tangent = (math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class ScalarForms(NamedTuple):
    """An operator on floats, in functions that Numba can compile.

    Each takes the operator's `number` last, and calls other such functions by their bare names.
    """

    image: Callable[[float, float, float], Range]  # of [a, b]
    preimage: Callable[[float, float, float, float, float], Range]  # of [least, most], within [a, b]
    tangent: Callable[[float, float, float], Tangent]  # at a centre, within a radius


class Operator(ABC):
    """A function of one variable. Each module of `operators` defines one, as `OPERATOR`."""

    name: str  # in nodes, and in Pyomo, CasADi and `math`
    scalar: ScalarForms
    number = 0.0  # its parameter, such as an exponent
    degree = 0.0  # its size goes with this power of its argument's size
    convexity = 0  # 1 if it is convex and increasing, and -1 if it is concave and increasing
    needs_positive = False  # it is undefined below zero
    has_pole = False  # it is undefined at zero
    overflows = False  # a moderate argument can take it beyond the largest float
    # If SCIP lacks it: given nodes x and y, a node that is zero just where y, within its range, is f(x).
    implicit: Callable[[Any, Any], Any] | None = None

    @abstractmethod
    def value(self, x: Any) -> Any:
        """Return the function's value."""

    @abstractmethod
    def slope(self, x: Any) -> Any:
        """Return the function's derivative."""

    @abstractmethod
    def image(self, x: Interval) -> Interval:
        """Enclose the function's values over the part of `x` where it is defined."""

    @abstractmethod
    def preimage(self, y: Interval, x: Interval) -> Interval:
        """Enclose the part of `x` that the function takes into `y`. This is reverse propagation."""

    @abstractmethod
    def remainder(self, x: Array, reach: Array) -> Array:
        """Bound the function's distance from its tangent at `x`, within `reach` of `x`."""

    @abstractmethod
    def with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        """List the places, besides zero and the ends, at which value(x) − slope x may be extreme."""

    def envelope(self, slope: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Return the offsets, rounded outwards, of two lines of this slope that enclose the function."""
        turns = np.nan_to_num([*self.with_slope(slope, low, high), np.zeros_like(low)])
        places = np.array([low, high, *np.clip(turns, low, high)])
        values, lines = self.value(places), slope * places
        rounding = ROUNDING * (np.abs(values) + np.abs(lines)).max(axis=0)
        return outward((values - lines).min(axis=0) - rounding, (values - lines).max(axis=0) + rounding)

    def in_library(self, library: ModuleType) -> Callable[[Any], Any] | None:
        """Return the function as `math`, CasADi, PySCIPOpt or Pyomo has it, or None if that lacks it."""
        return getattr(library, self.name, None)


def ends_around(centre: float, radius: float) -> Range:
    """Return ends that hold everything within the radius, in spite of rounding."""
    a, b = centre - radius, centre + radius
    return a - 4e-16 * abs(a), b + 4e-16 * abs(b)


def tangent_by_ends(
    value: float, slope: float, first: float, last: float, centre: float, radius: float
) -> Tangent:
    """Expand a function whose second and third derivatives keep their signs, so that its ends decide.

    `first` and `last` are its values at `ends_around(centre, radius)`.
    """
    a, b = ends_around(centre, radius)
    lost = ROUNDING * (abs(first) + abs(last) + abs(slope) * (abs(centre) + radius))
    first, last = first - value - slope * (a - centre), last - value - slope * (b - centre)
    least, most = min(min(first, last), 0.0), max(max(first, last), 0.0)
    if not math.isfinite(first + last):
        return NO_TANGENT
    if radius <= 1e-6 * abs(centre) + 1e-50:
        return value, slope, least, most, -math.inf, math.inf, lost
    first, last = first / (a - centre) ** 2, last / (b - centre) ** 2
    return value, slope, least, most, min(first, last), max(first, last), lost


def tangent_by_bend(value: float, slope: float, least: float, most: float, radius: float) -> Tangent:
    """Expand a function whose second derivative lies in [least, most], by Taylor's theorem."""
    square = radius * radius
    lost = ROUNDING * (abs(value) + abs(slope) * radius + (abs(least) + abs(most)) * square)
    if not math.isfinite(lost):
        return NO_TANGENT
    return value, slope, min(least, 0.0) * square / 2, max(most, 0.0) * square / 2, least / 2, most / 2, lost
