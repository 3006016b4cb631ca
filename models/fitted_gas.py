"""The polynomials of a gas that is fitted to the reference equation of state, and proven limits on them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import pyomo.environ as pyo

from linepack.data.physics.blends import Law, Mixing
from linepack.data.physics.gas_fit import Cooling, GasFit
from linepack.data.schema.gas import Gas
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


def blend_term(
    gas: Gas, law: Law, suction: Expression, temperature: Expression, discharge: Expression = None
) -> Expression:
    """Return what a blend adds to one of the default gas's laws, at a state or in a compression from it."""
    if (blend := gas.blend) is None:
        return 0
    fit = blend.mixing
    state = (
        _on_axes(fit, suction, temperature)
        if discharge is None
        else _of_compression(fit, suction, discharge, temperature)
    )
    return sum(_terms(blend.terms(law), state))


def blend_term_limits(
    gas: Gas, law: Law, suctions: Limits, temperatures: Limits, highest: float = 0.0
) -> Limits:
    """Return limits on what a blend adds to the true Z, or to the head's factor up to `highest`."""
    if (blend := gas.blend) is None:
        return 0.0, 0.0
    fit, highest = blend.mixing, max(highest, suctions[0])
    ends = [*_on_axes(fit, np.array(suctions), np.array(temperatures))]
    ends += [(0.0, (highest - suctions[0]) / fit.pressure.reach), (0.0, math.log(highest / suctions[0]))]
    # The terms of one gas alone largely cancel, so they are enclosed together, on cells of its fraction.
    groups: dict[tuple[int, ...], list[tuple[float, ...]]] = {}
    for term, powers in fit.laws[law]:
        places = tuple(place for place, power in enumerate(powers) if power)
        groups.setdefault(places, []).append((*term, *(powers[place] for place in places)))
    found = [
        _shared_enclosure(tuple(terms), (*map(tuple, ends), *(blend.mole_limits[place] for place in places)))
        for places, terms in groups.items()
    ]
    return sum(low for low, _ in found), sum(high for _, high in found)


@lru_cache(maxsize=256)
def _shared_enclosure(terms: tuple[tuple[float, ...], ...], ends: tuple[Limits, ...]) -> Limits:
    used = [place for place in range(len(ends)) if any(term[place + 1] for term in terms)]
    own = [(term[0], *(term[place + 1] for place in used)) for term in terms]
    return _enclosure(own, [ends[place] for place in used], cells=(30, 20, 10, 5, 3, 2)[len(used) - 1])


def cooling_share(gas: Gas) -> Expression:
    """Return a blend's Joule-Thomson coefficient over the default gas's."""
    return 1 + blend_term(gas, "cooling", 0.0, 1.0)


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
    fit: GasFit | Mixing, suction: Expression, discharge: Expression, temperature: Expression
) -> tuple[Expression, ...]:
    rise, log_ratio = (discharge - suction) / fit.pressure.reach, pyo.log(discharge / suction)
    return *_on_axes(fit, suction, temperature), rise, log_ratio


def _on_axes(
    fit: GasFit | Cooling | Mixing, pressure: Expression, temperature: Expression
) -> tuple[Expression, Expression]:
    return (
        (pressure - fit.pressure.centre) / fit.pressure.reach,
        (1 / temperature - fit.coldness.centre) / fit.coldness.reach,
    )


def _terms(terms: Sequence[Sequence[Expression]], variables: Sequence[Expression]) -> list[Expression]:
    return [
        math.prod((x**n for x, n in zip(variables, term[1:], strict=False) if n), start=term[0])
        for term in terms
    ]


def _enclosure(terms: Sequence[Sequence[float]], ends: Sequence[Expression], cells: int) -> Limits:
    """Enclose a sum on cells that straddle no zero, so that each term's extremes are at corners."""
    cuts = [np.sort([*np.linspace(a, b, cells), np.clip(0, min(a, b), max(a, b))]) for a, b in ends]
    grid = np.meshgrid(*cuts, indexing="ij")
    values = np.array([np.broadcast_to(term, grid[0].shape) for term in _terms(terms, grid)])
    sides = product((slice(None, -1), slice(1, None)), repeat=len(ends))
    corners = np.array([values[:, *side] for side in sides])
    return float(corners.min(axis=0).sum(axis=0).min()), float(corners.max(axis=0).sum(axis=0).max())
