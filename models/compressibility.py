"""The compressibility correlations, and proven limits on what they give."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyomo.environ as pyo

from linepack.data.physics.correlations import AGA, DAK, DAK_DENSITY, RANGES, dak, dak_terms
from linepack.data.physics.gas_fit import Region, is_within
from linepack.data.schema.gas import Gas
from linepack.models.fitted_gas import (
    blend_term,
    blend_term_limits,
    fitted_compressibility,
    fitted_compressibility_limits,
)
from linepack.models.standing import clipped
from linepack.models.variables import Block, Expression, Limits, padded, value, variable

POSSIBLE = 0.2, 2.0  # a state at which a correlation gives a Z outside this is ruled out

Correlation = Callable[[Expression, Expression], Expression]  # Z from pressure [Pa] and temperature [K]

_DAK_PEAK = math.sqrt((1 + math.sqrt(5)) / 2 / DAK[10])  # the density at which the last term turns


def _aga_terms(
    pressure: Expression, temperature: Expression, exp: Callable[..., Expression]
) -> list[Expression]:
    return [pressure * (AGA[0] - AGA[1] / temperature)]


def _papay_terms(
    pressure: Expression, temperature: Expression, exp: Callable[..., Expression]
) -> list[Expression]:
    return [-3.52 * pressure * exp(-2.26 * temperature), 0.274 * pressure**2 * exp(-1.878 * temperature)]


# Z is 1 plus these terms, in reduced variables. Between the turns, each is monotone in each variable.
_TERMS: dict[str, Callable[..., list[Expression]]] = {
    "aga": _aga_terms,
    "papay": _papay_terms,
    "dak": dak_terms,
}
_DAK_TURNS = _DAK_PEAK, (2 / (5 * DAK[8])) ** (1 / 3)
_COLDEST_MONOTONE = 0.6  # reduced temperature


def add_compressibility(
    block: Block, gas: Gas, pressure: Expression, temperature: Expression, law: Correlation | None = None
) -> None:
    """Add the variable `compressibility`. Pressure and temperature are numbers or bounded variables.

    For a blend it is Z R over R of the default gas.
    """
    doc = "Z R of the blend, over R of the default gas [-]" if gas.blend else "Compressibility factor [-]"
    if law is None and not isinstance(gas.compressibility, str) and not gas.blend:
        block.compressibility = variable((gas.compressibility, gas.compressibility), doc)
        block.compressibility.fix()
        return
    start = compressibility_at(at_its_values(gas), value(pressure), value(temperature), law)
    possible = possible_compressibility(gas)
    limits = possible if law else compressibility_limits(gas, _limits(pressure), _limits(temperature))
    block.compressibility = variable(limits, doc, start, by=["compressibility_law"], within=possible)

    @block.Constraint(doc="Compressibility correlation")
    def compressibility_law(b: Block) -> Expression:
        moles = gas.relative("moles")
        if law:
            return b.compressibility == law(pressure, temperature) * moles
        added = blend_term(gas, "compressibility", pressure, temperature)
        own = _correlation(gas, pressure, temperature, (b.compressibility - added) / moles)
        return b.compressibility == own * moles + added


def possible_compressibility(gas: Gas) -> Limits:
    """Return the limits beyond which a state is ruled out."""
    least, most = gas.relative_limits("moles")
    return POSSIBLE[0] * least, POSSIBLE[1] * most


def stateless_compressibility(gas: Gas) -> Expression | None:
    """Return Z if no state changes it. That of a blend still follows its fractions."""
    terms = gas.blend.terms("compressibility") if gas.blend else ()
    if isinstance(gas.compressibility, str) or any(any(term[1:]) for term in terms):
        return None
    return gas.compressibility * gas.relative("moles") + sum(term.coefficient for term in terms)


def at_its_values(gas: Gas) -> Gas:
    """Return the gas with numbers for the variables of its blend."""
    return gas.blended([value(share) for share in gas.blend.fractions]) if gas.blend else gas


def _limits(quantity: Expression) -> Limits:
    return getattr(quantity, "bounds", None) or (float(quantity), float(quantity))


def _correlation(gas: Gas, pressure: Expression, temperature: Expression, z: Expression) -> Expression:
    if not isinstance(gas.compressibility, str):
        return gas.compressibility
    if fit := gas.fit:
        return fitted_compressibility(fit, pressure, temperature)
    pressure, temperature = (
        pressure / float(gas.critical_pressure),
        temperature / float(gas.critical_temperature),
    )
    first = DAK_DENSITY * pressure / (z * temperature) if gas.compressibility == "dak" else pressure
    return 1 + sum(_TERMS[str(gas.compressibility)](first, temperature, pyo.exp))


def compressibility_at(
    gas: Gas, pressure: float, temperature: float, law: Correlation | None = None
) -> float:
    """Return Z at one state, by the user's law if there is one."""
    if law:
        return value(law(pressure, temperature) * gas.relative("moles"))
    if gas.compressibility == "dak":
        own = dak(pressure / gas.critical_pressure, temperature / gas.critical_temperature)
    else:
        own = float(_correlation(gas, pressure, temperature, None))
    return float(own * gas.relative("moles") + blend_term(gas, "compressibility", pressure, temperature))


def compressibility_limits(gas: Gas, pressures: Limits, temperatures: Limits) -> Limits:
    """Return limits that hold every possible Z over these ranges."""
    low, high = _own_limits(gas, pressures, temperatures)
    if not gas.blend:
        return low, high
    added, moles = (
        blend_term_limits(gas, "compressibility", pressures, temperatures),
        gas.relative_limits("moles"),
    )
    low, high = clipped((low + added[0], high + added[1]), POSSIBLE)
    return padded(low * moles[0], high * moles[1])


def _own_limits(gas: Gas, pressures: Limits, temperatures: Limits) -> Limits:
    if not isinstance(gas.compressibility, str):
        return gas.compressibility, gas.compressibility
    pc, tc = float(gas.critical_pressure), float(gas.critical_temperature)
    reduced = (pressures[0] / pc, pressures[1] / pc), (temperatures[0] / tc, temperatures[1] / tc)
    if fit := gas.fit:
        low, high = fitted_compressibility_limits(fit, pressures, temperatures)
    else:
        low, high = _enclosure(gas.compressibility, *reduced)
    return padded(min(max(low, POSSIBLE[0]), POSSIBLE[1]), max(min(high, POSSIBLE[1]), POSSIBLE[0]))


@lru_cache(maxsize=64)
def _enclosure(name: str, pressures: Limits, temperatures: Limits) -> Limits:
    """Enclose a sum cell by cell. Over a cell, each monotone term has its extremes at the corners."""
    if name == "dak" and temperatures[0] < _COLDEST_MONOTONE:
        return POSSIBLE
    firsts = np.linspace(*pressures, 200)
    if name == "dak":
        densest = DAK_DENSITY * pressures[1] / (POSSIBLE[0] * temperatures[0])
        firsts = np.union1d(np.linspace(0, densest, 2000), np.minimum(_DAK_TURNS, densest))
    first, temperature = np.meshgrid(firsts, np.linspace(*temperatures, 40), indexing="ij")
    terms = np.array(_TERMS[name](first, temperature, np.exp))
    corners = np.array([terms[:, :-1, :-1], terms[:, 1:, :-1], terms[:, :-1, 1:], terms[:, 1:, 1:]])
    low, high = 1 + corners.min(axis=0).sum(axis=0), 1 + corners.max(axis=0).sum(axis=0)
    if name == "dak":  # keep the cells whose pressure may be in range
        per_z = first * temperature / DAK_DENSITY
        reached = (per_z[1:, 1:] * high >= pressures[0]) & (per_z[:-1, :-1] * low <= pressures[1])
        if not reached.any():
            return POSSIBLE
        low, high = low[reached], high[reached]
    return float(low.min()), float(high.max())


def range_fault(gas: Gas, pressure: float, temperature: float) -> str | None:
    """Return how this state lies outside the range in which the gas's correlation holds, if it does."""
    if not isinstance(gas.compressibility, str):
        return None
    if fit := gas.fit:
        return _fit_fault(fit.region, pressure, temperature)
    reduced = {
        "pressure": pressure / gas.critical_pressure,
        "temperature": temperature / gas.critical_temperature,
    }
    for (name, found), (low, high) in zip(reduced.items(), RANGES[gas.compressibility], strict=True):
        if found < low or found > high:
            # With enough digits not to round onto the limit that it passes.
            digits = next(n for n in range(3, 18) if not low <= float(f"{found:.{n}g}") <= high)
            return (
                f"the reduced {name} is {found:.{digits}g}, outside {low:g} to {high:g}, "
                f"where the compressibility correlation '{gas.compressibility}' holds"
            )
    return None


def _fit_fault(region: Region, pressure: float, temperature: float) -> str | None:
    for name, found, (low, high), size, unit in (
        ("pressure", pressure, region.pressures, 1e5, "bar"),
        ("temperature", temperature, region.temperatures, 1.0, "K"),
    ):
        if not is_within(found, (low, high)):
            return (
                f"the {name} is {found / size:.6g} {unit}, outside {low / size:.6g} to {high / size:.6g} "
                f"{unit}, where the gas is fitted to GERG-2008"
            )
    return None
