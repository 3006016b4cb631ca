"""How a fitted gas's Z enters the tree: as a factor on each pipe's drop and on each station's lift."""

import math
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.data.physics.gas_fit import GasFit, Term
from linepack.solvers.bounds.majorants import compression_variables, polynomial

_POINTS = 33  # of the lattice on which the bends are bounded
_ROUNDING = 1e-10


class RealGas:
    """A real gas's factors in the laws, as functions of squared and scaled pressures or of their symbols."""

    def __init__(self, fit: GasFit, temperature: float, pressure: float, squares: Array, most: float) -> None:
        """Take the pressures' scale, the `squares` that stations span, and the `most` a factor can be."""
        self._fit, self._pressure, self.most = fit, pressure, most
        self._coldness = (1 / temperature - fit.coldness.centre) / fit.coldness.reach
        z = np.zeros(1 + max(term.pressure for term in fit.compressibility))
        for term in fit.compressibility:
            z[term.pressure] += term.coefficient * self._coldness**term.coldness
        turns = np.polynomial.Polynomial(z).deriv().roots().real * fit.pressure.reach + fit.pressure.centre
        self._turns = (turns.clip(0) / pressure) ** 2

        low, high = np.log(pressure * np.sqrt(squares))
        logs, step = np.linspace(low, high, _POINTS, retstep=True)
        variables = compression_variables(
            fit, temperature, (logs[:, None], logs[None]), np.full((2, 1, 1), step)
        )
        factor = polynomial(fit.compressibility, variables).times(polynomial(self._head_terms, variables))
        self._bends = np.broadcast_to(factor.bend, (2, _POINTS, _POINTS)).max(axis=(1, 2))

    def in_pipe(self, inlet: Any, outlet: Any) -> Any:
        """Return Z at the root of the mean of the squares."""
        return self._total(self._fit.compressibility, (inlet + outlet) / 2)

    def in_station(self, suction: Any, discharge: Any) -> Any:
        """Return the head over that of an ideal gas with the same exponent."""
        z = self._total(self._fit.compressibility, suction)
        return z * self._total(self._head_terms, suction, discharge)

    def pipe_range(self, inlets: Array, outlets: Array) -> tuple[Array, Array]:
        """Return the least and the greatest `in_pipe` for each pair of cells."""
        low, high = ((inlets[:, None, end] + outlets[:, end]) / 2 for end in (0, 1))
        trials = np.array([low, high, *(np.clip(turn, low, high) for turn in self._turns)])
        z = self.in_pipe(trials, trials)
        return np.maximum(z.min(axis=0) - _ROUNDING, _ROUNDING), np.maximum(z.max(axis=0), 0) + _ROUNDING

    def least_in_station(self, suctions: Array, discharges: Array) -> Array:
        """Return a lower limit for each pair of cells: its least corner, less what the bends allow."""
        corners = self.in_station(suctions.T[:, None, :, None], discharges.T[None, :, None, :])
        first, second = ((np.log(cells[:, 1] / cells[:, 0]) / 2) ** 2 for cells in (suctions, discharges))
        sag = (self._bends[0] * first[:, None] + self._bends[1] * second) / 8
        least = np.broadcast_to(corners, (2, 2, *sag.shape)).min(axis=(0, 1)) - sag - _ROUNDING
        return np.fmax(least, 0.0)

    @property
    def _head_terms(self) -> tuple[Term, ...]:
        return Term(1.0), *self._fit.head_correction

    def _total(self, terms: tuple[Term, ...], first: Any, second: Any = None) -> Any:
        axis, suction = self._fit.pressure, first**0.5 * self._pressure
        variables = [(suction - axis.centre) / axis.reach, self._coldness]
        if second is not None:
            variables += [(second**0.5 * self._pressure - suction) / axis.reach, np.log(second / first) / 2]
        powers = ([x**n for x, n in zip(variables, term[1:], strict=False) if n] for term in terms)
        return sum((math.prod(own) * term[0] for term, own in zip(terms, powers, strict=True)), 0 * first)
