"""The gas and its flow through a pipe, simulated for many states at once."""

import math
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Numbers
from linepack.data.physics.blends import Law, Mixing
from linepack.data.physics.correlations import DAK
from linepack.data.physics.gas_fit import Cooling, GasFit, Term
from linepack.data.schema.gas import Gas


def compressibility(gas: Gas, pressure: Numbers, temperature: Numbers) -> Numbers:
    """Return Z at these states. For a blend it is Z R over R of the default gas."""
    z = _own_compressibility(gas, pressure, temperature)
    if (blend := gas.blend) is None:
        return z
    moles = blend.relative("moles")
    return np.maximum(z * moles + _of_blend(gas, "compressibility", pressure, temperature), 0.05 * moles)


def _of_blend(gas: Gas, law: Law, pressure: Numbers, temperature: Numbers, ratio: Numbers = 1.0) -> Numbers:
    """Return what a blend adds to one of the default gas's laws."""
    return (
        _fitted(blend.mixing, blend.terms(law), pressure, temperature, ratio) if (blend := gas.blend) else 0.0
    )


def cooling_share(gas: Gas) -> Numbers:
    """Return a blend's Joule-Thomson coefficient over the default gas's."""
    return 1 + _of_blend(gas, "cooling", 1.0, 1.0)


def fuel_heat(gas: Gas) -> Numbers:
    """Return a blend's lower heating value over the default gas's. That of an inert one is tiny, not zero."""
    return np.maximum(gas.relative("lower"), 1e-6) if gas.blend else 1.0


def _own_compressibility(gas: Gas, pressure: Numbers, temperature: Numbers) -> Numbers:
    if not isinstance(gas.compressibility, str):
        return gas.compressibility
    p, t = pressure / gas.critical_pressure, temperature / gas.critical_temperature
    if fit := gas.fit:
        z = _fitted(fit, fit.compressibility, pressure, temperature)
    elif gas.compressibility == "aga":
        z = 1 + 0.257 * p - 0.533 * p / t
    elif gas.compressibility == "papay":
        z = 1 - 3.52 * p * np.exp(-2.26 * t) + 0.274 * p * p * np.exp(-1.878 * t)
    else:
        z = dak(p, t)
    return np.maximum(z, 0.05)


def _fitted(
    fit: GasFit | Cooling | Mixing,
    terms: tuple[Term, ...],
    pressure: Numbers,
    temperature: Numbers,
    ratio: Numbers = 1.0,
) -> Numbers:
    x = (pressure - fit.pressure.centre) / fit.pressure.reach
    y = (1 / temperature - fit.coldness.centre) / fit.coldness.reach
    variables = x, y, pressure * (ratio - 1) / fit.pressure.reach, np.log(ratio)
    raised = {
        (k, n): variables[k] ** n for k, n in {one for term in terms for one in enumerate(term[1:]) if one[1]}
    }
    products = (math.prod((raised[k, n] for k, n in enumerate(powers) if n), start=c) for c, *powers in terms)
    return sum(products, start=np.zeros(np.broadcast(*variables).shape))


def dak(reduced_pressure: Numbers, reduced_temperature: Numbers) -> Numbers:
    """Return Z by Dranchuk and Abou-Kassem, solving for the density by Newton's method in a bracket."""
    a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11 = DAK
    cold = 1 / np.asarray(reduced_temperature, dtype=float)
    ideal = 0.27 * reduced_pressure * cold
    first = a1 + cold * (a2 + cold * cold * (a3 + cold * (a4 + cold * a5)))
    shared = cold * (a7 + cold * a8)
    second, fifth, last = a6 + shared, -a9 * shared, a10 * cold**3
    low, high = np.zeros_like(ideal), np.full_like(ideal, 3.5)
    density = np.minimum(ideal, 2.0)
    for _ in range(60):
        square = density * density
        u, bell, dense = (
            a11 * square,
            last * square * np.exp(-a11 * square),
            fifth * square * square * density,
        )
        z = 1 + first * density + second * square + dense + bell * (1 + u)
        error = z * density - ideal
        if not (np.abs(error) > 1e-14).any():
            break
        slope = 1 + 2 * first * density + 3 * second * square + 6 * dense + bell * (3 + 3 * u - 2 * u * u)
        low, high = np.where(error < 0, density, low), np.where(error > 0, density, high)
        step = density - error / slope
        density = np.where((low <= step) & (step <= high), step, (low + high) / 2)
    return z


def density(gas: Gas, pressure: Numbers, temperature: Numbers) -> Numbers:
    """Return the density at these states [kg/m3]."""
    return pressure / (compressibility(gas, pressure, temperature) * gas.specific_gas_constant * temperature)


def enthalpy(gas: Gas, pressure: Numbers, temperature: Numbers) -> Numbers:
    """Return the enthalpy of a gas that is fitted with it, from any datum [J/kg]."""
    assert gas.fit is not None
    return _fitted(gas.fit, gas.fit.enthalpy, pressure, temperature)


class Compression(NamedTuple):
    """An isentropic compression from one state."""

    head: Numbers  # J/kg
    lift: Numbers  # the isentropic rise in temperature over the suction temperature, as a chart takes it
    rise_from_losses: Numbers  # K, at an efficiency of 1
    other_rise: Numbers  # K

    def rise(self, efficiency: Numbers) -> Numbers:
        """Return how far the gas warms at this isentropic efficiency [K]."""
        return self.other_rise + self.rise_from_losses / efficiency


def compression(gas: Gas, pressure: Numbers, temperature: Numbers, ratio: Numbers) -> Compression:
    """Return the head and the heating of an isentropic compression by this ratio."""
    exponent, above = 1 - 1 / gas.heat_capacity_ratio, np.maximum(ratio, 1)
    # Below a ratio of 1 the tangent stands in, so that any head has a pressure.
    lift = np.where(ratio > 1, (above**exponent - 1) / exponent, ratio - 1)
    fit, factor = gas.fit, 1 + _of_blend(gas, "head", pressure, temperature, above)
    if fit and fit.head_correction:
        factor = factor + _fitted(fit, fit.head_correction, pressure, temperature, above)
    lift = lift * np.maximum(factor, 0.1)
    head, kelvins = pressure / density(gas, pressure, temperature) * lift, temperature * lift
    other = _fitted(fit, fit.heating_terms, pressure, temperature, above) if fit else 0.0
    other = other + _of_blend(gas, "heating", pressure, temperature, above)
    return Compression(head, gas.heating_exponent * lift, gas.loss_heating * kelvins, other * kelvins)


def joule_thomson(cooling: Cooling, pressure: Numbers, temperature: Numbers) -> Numbers:
    """Return the coefficient of the gas in a pipe [K/Pa]."""
    return _fitted(cooling, cooling.in_pipes, pressure, temperature)


def after_throttle(cooling: Cooling, inlet: Numbers, outlet: Numbers, temperature: Numbers) -> Numbers:
    """Return the temperature of gas that has expanded at constant enthalpy [K]."""
    mean = _fitted(cooling, cooling.in_throttles, inlet, temperature, outlet / inlet)
    return temperature - mean * (inlet - outlet)


def mean_pressure(first: Numbers, second: Numbers) -> Numbers:
    """Return the mean pressure of a pipe along which its square falls evenly."""
    return 2 / 3 * (first + second - first * second / (first + second))
