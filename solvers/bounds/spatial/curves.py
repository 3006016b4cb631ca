"""Functions of one variable: their ranges, and the lines that enclose them."""

import math
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.enclosures import intervals
from linepack.solvers.bounds.enclosures.intervals import Interval

NAMES = ("pow", "exp", "log", "abs", "tanh", "sin", "cos", "signed square")
_STEEPEST = 1e5


class Curve(NamedTuple):
    name: str
    exponent: float = 0.0

    def value(self, x: Array) -> Array:
        if self.name == "pow":
            return (x if self.exponent % 1 == 0 else np.maximum(x, 0.0)) ** self.exponent
        return x * np.abs(x) if self.name == "signed square" else getattr(np, self.name)(x)

    def image(self, x: Interval) -> Interval:
        match self.name:
            case "pow":
                return intervals.power(x, self.exponent)
            case "signed square":
                return x[0] * np.abs(x[0]), x[1] * np.abs(x[1])
        return intervals.image(self.name, x)

    def preimage(self, y: Interval, x: Interval) -> Interval:
        match self.name:
            case "pow":
                return intervals.root(y, self.exponent, x)
            case "signed square":
                return np.sign(y[0]) * np.sqrt(np.abs(y[0])), np.sign(y[1]) * np.sqrt(np.abs(y[1]))
        return intervals.preimage(self.name, y, x)

    def slope(self, x: Array) -> Array:
        match self.name:
            case "pow":
                slope = self.exponent * Curve("pow", self.exponent - 1).value(x)
            case "exp":
                slope = np.exp(x)
            case "log":
                slope = 1 / x
            case "abs":
                slope = np.sign(x)
            case "tanh":
                slope = 1 / np.cosh(x) ** 2
            case "sin":
                slope = np.cos(x)
            case "cos":
                slope = -np.sin(x)
            case _:
                slope = 2 * np.abs(x)
        return np.clip(np.nan_to_num(slope), -_STEEPEST, _STEEPEST)

    def offsets(self, slope: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The range of value(x) − slope x.

        Its extremes are at the ends, at zero, or where the slopes agree.
        """
        turns = np.nan_to_num([*self._with_slope(slope, low, high), np.zeros_like(low)])
        places = np.array([low, high, *np.clip(turns, low, high)])
        values, lines = self.value(places), slope * places
        rounding = 1e-13 * (np.abs(values) + np.abs(lines)).max(axis=0)
        return intervals.outward(
            (values - lines).min(axis=0) - rounding, (values - lines).max(axis=0) + rounding
        )

    def _with_slope(self, slope: Array, low: Array, high: Array) -> list[Array]:
        """Places that include all where the function has this slope; of a wave, the first and the last."""
        match self.name:
            case "pow":
                level = np.abs(slope / self.exponent) ** (1 / (self.exponent - 1))
            case "exp":
                level = np.log(np.abs(slope))
            case "log":
                level = 1 / slope
            case "tanh":
                level = np.arccosh(1 / np.sqrt(slope))
            case "sin" | "cos":
                angle, shift = np.arccos(slope), math.pi / 2 * (self.name == "cos")
                return [
                    phase + math.tau * whole((end - phase) / math.tau)
                    for phase in (angle - shift, -angle - shift)
                    for whole, end in ((np.ceil, low), (np.floor, high))
                ]
            case _:
                level = slope / 2
        return [level, -level]
