"""The polynomials of a gas that is fitted to the reference equation of state, and proven limits on them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import pyomo.environ as pyo

from linepack.data.physics.gas_fit import Cooling, GasFit, Term
from linepack.models.variables import Expression, Limits


def fitted_compressibility(fit: GasFit, pressure: Expression, temperature: Expression) -> Expression:
    """Return a fitted gas's Z at a state."""
    return sum(_terms(fit.compressibility, _on_axes(fit, pressure, temperature)))


def head_factor(
    fit: GasFit, suction: Expression, discharge: Expression, temperature: Expression
) -> Expression:
    """Return the real gas's head over that at a constant exponent."""
    return 1 + sum(_terms(fit.head_correction, _of_compression(fit, suction, discharge, temperature)))


def fitted_heating(
    fit: GasFit, suction: Expression, discharge: Expression, temperature: Expression
) -> Expression:
    """Return the part of a compression's heating that does not depend on its efficiency."""
    return sum(_terms(fit.heating_terms, _of_compression(fit, suction, discharge, temperature)))


def fitted_enthalpy(fit: GasFit, pressure: Expression, temperature: Expression) -> Expression:
    """Return a fitted gas's enthalpy at a state, from any datum [J/kg]."""
    return sum(_terms(fit.enthalpy, _on_axes(fit, pressure, temperature)))


def cooling_in_pipe(cooling: Cooling, pressure: Expression, temperature: Expression) -> Expression:
    """Return the Joule-Thomson coefficient at a state [K/Pa]."""
    return sum(_terms(cooling.in_pipes, _on_axes(cooling, pressure, temperature)))


def steepest_cooling(cooling: Cooling, pressures: Limits, temperatures: Limits) -> float:
    """Return a limit on the size of `cooling_in_pipe` over these ranges [K/Pa]."""
    ends = _on_axes(cooling, np.array(pressures), np.array(temperatures))
    return max(map(abs, _enclosure(cooling.in_pipes, ends, cells=8)))


def cooling_in_throttle(
    cooling: Cooling, inlet: Expression, outlet: Expression, temperature: Expression
) -> Expression:
    """Return how far gas of this temperature cools between two pressures, at constant enthalpy [K]."""
    variables = (*_on_axes(cooling, inlet, temperature), (outlet - inlet) / cooling.pressure.reach)
    return sum(_terms(cooling.in_throttles, variables)) * (inlet - outlet)


@lru_cache(maxsize=64)
def fitted_compressibility_limits(fit: GasFit, pressures: Limits, temperatures: Limits) -> Limits:
    ends = _on_axes(fit, np.array(pressures), np.array(temperatures))
    return _enclosure(fit.compressibility, ends, cells=60)


@lru_cache(maxsize=64)
def head_factor_limits(fit: GasFit, suctions: Limits, highest: float, temperatures: Limits) -> Limits:
    """Return limits on `head_factor` over every compression from these states up to `highest`."""
    highest = max(highest, suctions[0])
    rises = 0.0, (highest - suctions[0]) / fit.pressure.reach
    log_ratios = 0.0, math.log(highest / suctions[0])
    ends = *_on_axes(fit, np.array(suctions), np.array(temperatures)), rises, log_ratios
    low, high = _enclosure(fit.head_correction, ends, cells=6)
    return 1 + low, 1 + high


def _of_compression(
    fit: GasFit, suction: Expression, discharge: Expression, temperature: Expression
) -> tuple[Expression, ...]:
    rise, log_ratio = (discharge - suction) / fit.pressure.reach, pyo.log(discharge / suction)
    return *_on_axes(fit, suction, temperature), rise, log_ratio


def _on_axes(
    fit: GasFit | Cooling, pressure: Expression, temperature: Expression
) -> tuple[Expression, Expression]:
    return (
        (pressure - fit.pressure.centre) / fit.pressure.reach,
        (1 / temperature - fit.coldness.centre) / fit.coldness.reach,
    )


def _terms(terms: Sequence[Term], variables: Sequence[Expression]) -> list[Expression]:
    return [
        math.prod((x**n for x, n in zip(variables, term[1:], strict=False) if n), start=term.coefficient)
        for term in terms
    ]


def _enclosure(terms: Sequence[Term], ends: Sequence[Expression], cells: int) -> Limits:
    """Enclose a sum on cells that straddle no zero, so that each term's extremes are at corners."""
    cuts = [np.sort([*np.linspace(a, b, cells), np.clip(0, min(a, b), max(a, b))]) for a, b in ends]
    grid = np.meshgrid(*cuts, indexing="ij")
    values = np.array([np.broadcast_to(term, grid[0].shape) for term in _terms(terms, grid)])
    sides = product((slice(None, -1), slice(1, None)), repeat=len(ends))
    corners = np.array([values[:, *side] for side in sides])
    return float(corners.min(axis=0).sum(axis=0).min()), float(corners.max(axis=0).sum(axis=0).max())
