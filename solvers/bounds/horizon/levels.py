"""The gas by its level, the logarithm of its pressure over a middling one: proven limits on Z and density.

At one temperature, lifting a kilogram by one level takes about Z R T of work, and friction destroys as much.
"""

import math

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import add_compressibility
from linepack.models.variables import Expression, Limits, variable
from linepack.solvers.algebra.from_pyomo import read_expression
from linepack.solvers.bounds.horizon.patches import Formulas
from linepack.solvers.kernel.expression import var, weighted_sum
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.intervals import Interval

_SLABS = 1000
_SLICES, _PASSES = 12, 5
_POWERS = np.arange(1, 6)


class Levels:
    """The gas between two pressures.

    Its density is a rising polynomial in the pressure, give or take `error`. `state` has the formulas of a
    level, its square, the pressure, that density, and the work stored: the level's integral over the density.
    """

    def __init__(self, gas: Gas, temperature: float, pressures: Limits, middling: float) -> None:
        self.middling, self.flow_work = middling, gas.specific_gas_constant * temperature
        self.temperature, (low, high) = temperature, self.of(pressures)
        self._edges = np.linspace(low - 1e-6, high + 1e-6, _SLABS + 1)
        at = middling * np.exp(self._edges)
        z = np.array(_compressibilities(gas, temperature, at))
        onwards = np.arange(_SLABS) >= np.arange(_SLABS)[:, None]  # by the first slab and the last
        self._least = np.minimum.accumulate(np.where(onwards, z[0], math.inf), axis=1)
        self._greatest = np.maximum.accumulate(np.where(onwards, z[1], 0.0), axis=1)
        self.greatest_z = float(z[1].max())
        self._fit(at / middling, z)
        self.state = Formulas(1, self._state)

    def _fit(self, shares: Array, z: Array) -> None:
        """Fit the density. Within a slab its error leaves that at the corners by `bend` at most."""
        powers, steps = shares[:, None] ** _POWERS, np.diff(shares)
        corners = np.array([powers[:-1], powers[1:]])
        densities = corners[None, :, :, 0] * self.middling / (z[:, None] * self.flow_work)
        for count in range(len(_POWERS), 0, -1):
            fitted = np.linalg.lstsq(corners.mean(axis=0)[:, :count], densities.mean(axis=(0, 1)))[0]
            self._terms = np.pad(fitted, (0, len(_POWERS) - count))
            if (corners * self._terms * _POWERS).min(axis=0).sum(axis=1).min() > 0:  # it rises
                break
        bend = (powers[1:] @ np.abs(self._terms * _POWERS**2) * (steps / shares[:-1]) ** 2).max()
        self.error = float(np.abs(corners @ self._terms - densities).max() + bend + 1e-9)
        self._densities = powers @ self._terms

    def _state(self, level: Expression) -> list[Expression]:
        terms = [
            (float(c) * pyo.exp(int(k) * level), int(k)) for c, k in zip(self._terms, _POWERS, strict=True)
        ]
        density, stored = sum(term for term, _ in terms), sum(term * (level - 1 / k) for term, k in terms)
        return [level, level**2, self.middling * pyo.exp(level), density, stored]

    def of(self, pressures: Limits) -> Limits:
        return math.log(pressures[0] / self.middling), math.log(pressures[1] / self.middling)

    def of_densities(self, densities: Limits) -> Limits:
        """Return limits on the levels at which the polynomial gives these densities."""
        first, last = np.searchsorted(self._densities, densities).tolist()
        if not 0 < first <= last <= _SLABS:
            raise ArithmeticError("the start lies outside the limits")
        return float(self._edges[first - 1]), float(self._edges[last])

    def z(self, levels: Interval) -> Interval:
        """Return limits on Z between these levels."""
        start, width = self._edges[0], (self._edges[-1] - self._edges[0]) / _SLABS
        first, last = (np.clip((end - start) / width, 0, _SLABS - 1).astype(int) for end in levels)
        slabs = first * _SLABS + np.maximum(first, last)
        return self._least.take(slabs), self._greatest.take(slabs)


def _compressibilities(gas: Gas, temperature: float, pressures: Array) -> tuple[Array, Array]:
    """Return the least and the greatest Z between each two pressures, by FBBT on slices of its range."""
    block = pyo.ConcreteModel()
    block.pressure = variable((pressures[0], pressures[-1]), "Absolute pressure [Pa]")
    add_compressibility(block, gas, block.pressure, temperature)
    least, greatest = (np.full(len(pressures) - 1, end) for end in block.compressibility.bounds)
    if block.compressibility.fixed:
        return least, greatest
    law = read_expression(block.compressibility_law.body, lambda one: var(int(one is not block.pressure)))
    tape = EquationSystem([weighted_sum([(1.0, law)], -block.compressibility_law.ub)], 2)
    first, last = (
        np.repeat(pressures[:-1] * (1 - 1e-12), _SLICES),
        np.repeat(pressures[1:] * (1 + 1e-12), _SLICES),
    )
    for _ in range(_PASSES):
        cuts = np.linspace(least, greatest, _SLICES + 1, axis=1)
        with np.errstate(all="ignore"):
            low, high, alive = tape.narrow(
                np.array([first, cuts[:, :-1].ravel()]), np.array([last, cuts[:, 1:].ravel()])
            )
        lows = np.where(alive, low[1], np.inf).reshape(-1, _SLICES).min(axis=1)
        highs = np.where(alive, high[1], -np.inf).reshape(-1, _SLICES).max(axis=1)
        least, greatest = np.where(lows <= highs, lows, least), np.where(lows <= highs, highs, greatest)
    return least, greatest
