"""Fitting a gas's laws to the reference equation of state."""

import math
from itertools import product
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.physics.gas_fit import MOST_HYDROGEN, Errors, GasFit, Region, Term
from linepack.data.real_gas.gerg import Gerg, by_name
from linepack.data.real_gas.regression import axes_of, monomials, on_axes, rounded, sparse_polynomial
from linepack.data.real_gas.sampling import USUAL_EFFICIENCY, Compressions, compressions_in, states_in
from linepack.data.real_gas.scopes import FitScope
from linepack.data.real_gas.typical import composition_of
from linepack.data.real_gas.viscosity import viscosity
from linepack.data.schema.gas import Gas

# For Z, the head, and the rise in temperature. Every term slows a proof, unless the states are fixed.
_TARGETS, _TARGETS_IF_FIXED = (1.4e-3, 3.5e-3, 1e-2), (2e-4, 6e-4, 2e-3)
_KELVINS = 0.1  # an error in enthalpy, over the heat capacity
_USUAL_RISE = 60.0  # K; the error of a smaller one counts against this
_BLEND_TARGET = 8e-4  # for Z: reference equations differ most on blends, which leaves the fit less room
_HIGHEST_DEGREES = 7, 4
_EXPONENTS = np.arange(20, 900) / 1000  # (k − 1)/k, from heavy vapours to dense fluids


def reduced_head(ratio: Numbers, exponent: Numbers) -> Array:
    """Return the isentropic head divided by Z R T, for the exponent (k − 1)/k."""
    return (np.power(ratio, exponent) - 1) / exponent


class GasFitter:
    """The fit of one gas over one region. It keeps what the case gives, and reports its errors."""

    def __init__(self, gas: Gas, scope: FitScope, region: Region) -> None:
        self._gas, self._composition, self._written = gas, composition_of(gas), gas._written
        self._scope, self._region, self._axes = scope, region, axes_of(region)
        self._reference = Gerg(self._composition, gas.molar_mass)
        self._states = states_in(region, self._reference)
        self._compressions = compressions_in(region, self._reference)
        self._ideal_exponent = 1 - 1 / gas.heat_capacity_ratio
        self._free_exponent = self._compressions is not None and "heat_capacity_ratio" not in self._written

    def fitted(self) -> Gas:
        states, work = self._states, self._compressions
        z_target, head_target, rise_target = _TARGETS_IF_FIXED if self._scope.fixed else _TARGETS
        if MOST_HYDROGEN < by_name(self._composition).get("hydrogen", 0) < 1:
            z_target = min(z_target, _BLEND_TARGET)
        variables = on_axes(self._axes, states.pressure, states.temperature)
        exact = states.compressibility
        z, _ = sparse_polynomial(variables, exact, exact, monomials(variables, _HIGHEST_DEGREES[0]), z_target)
        ideal = self._ideal_exponent
        fit = GasFit(self._region, *self._axes, z, (), ideal, (), ideal, Errors(math.nan))
        if self._scope.enthalpy:
            terms = monomials(variables, _HIGHEST_DEGREES[0])
            enthalpy, _ = sparse_polynomial(variables, states.enthalpy, states.heat_capacity, terms, _KELVINS)
            fit = fit._replace(enthalpy=enthalpy)
        if not (work and self._free_exponent):
            return self._assembled(fit, self._ideal_exponent)
        flow_work = self._flow_work(z, work.pressure, work.temperature)
        needed = work.head / flow_work
        misses = reduced_head(work.ratio, _EXPONENTS[:, None]) / needed - 1
        exponent = float(_EXPONENTS[np.abs(misses).max(axis=1).argmin()])
        variables = self._of_compressions(work)
        candidates = monomials(variables, _HIGHEST_DEGREES[1])
        # Without a compression there is nothing to correct, so each term holds one of the last two.
        corrections = [powers for powers in candidates if any(powers[2:])]
        exact = needed / reduced_head(work.ratio, exponent)
        correction, _ = sparse_polynomial(variables, exact - 1, exact, corrections, head_target)

        fit, kelvins = (
            fit._replace(head_correction=correction, **self._usual_heating()),
            work.temperature * needed,
        )
        exact = work.temperature_rise / kelvins - fit.loss_heating / USUAL_EFFICIENCY
        size = np.maximum(work.temperature_rise, _USUAL_RISE) / kelvins
        heating, _ = sparse_polynomial(variables, exact, size, candidates, rise_target)
        return self._assembled(fit._replace(heating_terms=heating), exponent)

    def _assembled(self, fit: GasFit, exponent: float) -> Gas:
        states, work, z = self._states, self._compressions, fit.compressibility
        constants, errors = self._pipe_constants()
        errors["compressibility"] = _error(self._z(z, *states[:2]), states.compressibility)
        if work:
            variables = self._of_compressions(work)
            lifted = reduced_head(work.ratio, exponent) * (1 + polynomial_at(fit.head_correction, variables))
            errors["head"] = _error(self._flow_work(z, work.pressure, work.temperature) * lifted, work.head)
            heating = polynomial_at(fit.heating_terms, variables) + fit.loss_heating / USUAL_EFFICIENCY
            misses = np.abs(work.temperature * lifted * heating - work.temperature_rise)
            errors["temperature_rise"] = (misses / np.maximum(work.temperature_rise, _USUAL_RISE)).max()
        if self._free_exponent:
            constants["heat_capacity_ratio"] = 1 / (1 - exponent)
        gas = self._gas.model_copy(update={**constants, "compressibility": "gerg"})
        gas._fit = fit._replace(errors=Errors(**{name: float(error) for name, error in errors.items()}))
        return gas

    def _of_compressions(self, work: Compressions) -> list[Array]:
        """Return the variables of a `Term`."""
        rise = work.pressure * (work.ratio - 1) / self._axes[0].reach
        return [*on_axes(self._axes, work.pressure, work.temperature), rise, np.log(work.ratio)]

    def _usual_heating(self) -> dict[str, Any]:
        pressure, temperature, ratio = self._scope.usual[0]
        ratio, reference = max(ratio, 1.01), self._reference
        head, rise = reference.compress(pressure, temperature, ratio, USUAL_EFFICIENCY)
        per_kelvin = reference.state(pressure, temperature).compressibility * self._gas.specific_gas_constant
        heat_capacity = reference.state(pressure * ratio, temperature + rise).heat_capacity
        return {
            "heating_exponent": rounded(rise * per_kelvin * USUAL_EFFICIENCY / head),
            "loss_heating": rounded(per_kelvin / heat_capacity),
        }

    def _pipe_constants(self) -> tuple[dict[str, float], dict[str, float]]:
        """Return the heat capacity and viscosity at the usual state, and their errors over the region."""
        gas, usual = self._gas, self._scope.usual[0]
        pressure = self._scope.pipe_pressure or usual.pressure
        found = {
            "heat_capacity": rounded(self._reference.state(pressure, usual.temperature).heat_capacity),
            "viscosity": rounded(self._viscosity(pressure, usual.temperature)),
        }
        used = {name: getattr(gas, name) if name in self._written else found[name] for name in found}
        corners = product(self._region.pressures, self._region.temperatures)
        return used, {
            "heat_capacity": _error(used["heat_capacity"], self._states.heat_capacity),
            "viscosity": _error(used["viscosity"], np.array([self._viscosity(*one) for one in corners])),
        }

    def _viscosity(self, pressure: float, temperature: float) -> float:
        z = self._reference.state(pressure, temperature).compressibility
        return viscosity(self._composition, pressure, temperature, z)

    def _z(self, terms: tuple[Term, ...], pressure: Array, temperature: Array) -> Array:
        return polynomial_at(terms, on_axes(self._axes, pressure, temperature))

    def _flow_work(self, z: tuple[Term, ...], pressure: Array, temperature: Array) -> Array:
        return self._z(z, pressure, temperature) * self._gas.specific_gas_constant * temperature


def polynomial_at(terms: tuple[Term, ...], variables: list[Array]) -> Array:
    """Return the sum of the terms at these values of their variables."""
    parts = (np.prod([x**n for x, n in zip(variables, term[1:], strict=False)], axis=0) for term in terms)
    return sum((term[0] * part for term, part in zip(terms, parts, strict=True)), np.zeros_like(variables[0]))


def _error(found: Numbers, exact: Array) -> float:
    return float(np.abs(found / exact - 1).max())
