"""Fitting a gas's laws to the reference equation of state."""

import math
from collections.abc import Collection
from itertools import product

import numpy as np

from linepack.data.physics.gas_fit import MOST_HYDROGEN, Axis, Errors, GasFit, Region, Term
from linepack.data.real_gas.gerg import Gerg, by_name
from linepack.data.real_gas.regression import Powers, Vector, rounded, sparse_polynomial
from linepack.data.real_gas.sampling import USUAL_EFFICIENCY, compressions_in, states_in
from linepack.data.real_gas.scopes import Scope
from linepack.data.real_gas.viscosity import viscosity
from linepack.data.schema.gas import Gas

# For Z and the head. Every term slows a proof, unless the states are fixed.
_TARGETS, _TARGETS_IF_FIXED = (1.4e-3, 5e-3), (2e-4, 6e-4)
_BLEND_TARGET = 8e-4  # for Z: reference equations differ most on blends, which leaves the fit less room
_HIGHEST_DEGREES = 7, 4
_EXPONENTS = np.arange(20, 900) / 1000  # (k − 1)/k, from heavy vapours to dense fluids


def lift(ratio: Vector | float, exponent: Vector | float) -> Vector:
    """The head over Z R T."""
    return (np.power(ratio, exponent) - 1) / exponent


class Fitter:
    """The values that the case has `written` are kept, and their errors are reported."""

    def __init__(self, gas: Gas, written: Collection[str], scope: Scope, region: Region) -> None:
        assert gas.composition is not None
        self._gas, self._composition, self._written = gas, gas.composition, written
        self._scope, self._region = scope, region
        self._reference = Gerg(gas.composition, gas.molar_mass)
        self._states = states_in(region, self._reference)
        self._compressions = compressions_in(region, self._reference)
        (low, high), (cold, warm) = region.pressures, region.temperatures
        self._axes = _axis(low, high), _axis(1 / warm, 1 / cold)
        self._ideal_exponent = 1 - 1 / gas.heat_capacity_ratio
        self._free_exponent = self._compressions is not None and "heat_capacity_ratio" not in written

    def with_polynomials(self) -> Gas:
        states, work = self._states, self._compressions
        z_target, head_target = _TARGETS_IF_FIXED if self._scope.fixed else _TARGETS
        if MOST_HYDROGEN < by_name(self._composition).get("hydrogen", 0) < 1:
            z_target = min(z_target, _BLEND_TARGET)
        variables = self._on_axes(states.pressure, states.temperature)
        exact = states.compressibility
        z, _ = sparse_polynomial(
            variables, exact, exact, _monomials(variables, _HIGHEST_DEGREES[0]), z_target
        )
        exponent = heating = self._ideal_exponent
        correction: tuple[Term, ...] = ()
        factor: Vector | float = 1.0
        if work and self._free_exponent:
            needed = work.head / self._flow_work(z, work.pressure, work.temperature)
            misses = lift(work.ratio, _EXPONENTS[:, None]) / needed - 1
            exponent = float(_EXPONENTS[np.abs(misses).max(axis=1).argmin()])
            rise = work.pressure * (work.ratio - 1) / self._axes[0].reach
            variables = [*self._on_axes(work.pressure, work.temperature), rise, np.log(work.ratio)]
            # Without a compression there is nothing to correct, so each term holds one of the last two.
            candidates = [powers for powers in _monomials(variables, _HIGHEST_DEGREES[1]) if any(powers[2:])]
            exact = needed / lift(work.ratio, exponent)
            correction, excess = sparse_polynomial(variables, exact - 1, exact, candidates, head_target)
            factor, heating = 1 + excess, self._heating_exponent()
        gas = self._assembled(z, exponent, heating, correction, factor)
        return gas.model_copy(update={"compressibility": "gerg"})

    def with_constants(self, z_in_exponent: bool) -> Gas:
        """For the design kinds. In a pipeline's law, the head's exponent is Z (k − 1)/k."""
        usual, reference, pipes = self._scope.usual, self._reference, self._scope.pipe_pressure
        pressures, temperatures, ratios = np.array(usual).T
        head, rise = np.sum([reference.compress(*one, USUAL_EFFICIENCY) for one in usual], axis=0)
        ideal_work = self._gas.specific_gas_constant * temperatures
        z = reference.state(pipes or pressures[0], temperatures[0]).compressibility
        exponent = self._ideal_exponent * (z if z_in_exponent else 1)
        if self._free_exponent:
            lifts = lift(ratios, _EXPONENTS[:, None])
            # A pipeline's Z serves its pipes, and the exponent the head. A train's exponent serves the
            # discharge temperatures, and Z the head.
            misses = z * lifts @ ideal_work - head
            if not pipes:
                misses = _EXPONENTS * (lifts @ temperatures) / USUAL_EFFICIENCY - rise
            exponent = float(_EXPONENTS[np.abs(misses).argmin()])
        if not pipes:
            z = head / (lift(ratios, exponent) @ ideal_work)
        z = rounded(z)
        gas = self._assembled((Term(z),), exponent, math.nan if pipes else exponent)
        ratio = 1 / (1 - exponent / z) if z_in_exponent else gas.heat_capacity_ratio
        ratio = ratio if self._free_exponent else self._gas.heat_capacity_ratio
        return gas.model_copy(update={"compressibility": z, "heat_capacity_ratio": ratio})

    def _assembled(
        self,
        z: tuple[Term, ...],
        exponent: float,
        heating: float,
        correction: tuple[Term, ...] = (),
        factor: Vector | float = 1.0,
    ) -> Gas:
        states, work = self._states, self._compressions
        constants, errors = self._pipe_constants()
        errors["compressibility"] = _error(self._z(z, *states[:2]), states.compressibility)
        if work:
            lifted = lift(work.ratio, exponent) * factor
            errors["head"] = _error(self._flow_work(z, work.pressure, work.temperature) * lifted, work.head)
            rise = work.temperature * heating * lifted / USUAL_EFFICIENCY
            errors["temperature_rise"] = _error(rise, work.temperature_rise)
        if self._free_exponent:
            constants["heat_capacity_ratio"] = 1 / (1 - exponent)
        gas = self._gas.model_copy(update=constants)
        known = Errors(**{name: error for name, error in errors.items() if not math.isnan(error)})
        gas._fit = GasFit(self._region, *self._axes, z, correction, heating, known)
        return gas

    def _heating_exponent(self) -> float:
        pressure, temperature, ratio = self._scope.usual[0]
        head, rise = self._reference.compress(pressure, temperature, max(ratio, 1.01), USUAL_EFFICIENCY)
        z = self._reference.state(pressure, temperature).compressibility
        return rounded(rise * z * self._gas.specific_gas_constant * USUAL_EFFICIENCY / head)

    def _pipe_constants(self) -> tuple[dict[str, float], dict[str, float]]:
        """Heat capacity and viscosity at the usual state, and their errors over the region."""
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

    def _on_axes(self, pressure: Vector, temperature: Vector) -> list[Vector]:
        values = pressure, 1 / temperature
        return [(x - axis.centre) / axis.reach for x, axis in zip(values, self._axes, strict=True)]

    def _z(self, terms: tuple[Term, ...], pressure: Vector, temperature: Vector) -> Vector:
        x, y = self._on_axes(pressure, temperature)
        return np.sum([term.coefficient * x**term.pressure * y**term.coldness for term in terms], axis=0)

    def _flow_work(self, z: tuple[Term, ...], pressure: Vector, temperature: Vector) -> Vector:
        return self._z(z, pressure, temperature) * self._gas.specific_gas_constant * temperature


def _axis(low: float, high: float) -> Axis:
    return Axis((low + high) / 2, (high - low) / 2 or high)


def _monomials(variables: list[Vector], degree: int) -> list[Powers]:
    """A variable that does not vary is zero if it is on an axis, and otherwise needs no higher power."""
    powers = (range(degree + 1 if np.ptp(x) > 1e-9 else 1 + int(abs(x[0]) > 1e-9)) for x in variables)
    return [one for one in product(*powers) if sum(one) <= degree]


def _error(found: Vector | float, exact: Vector) -> float:
    return float(np.abs(found / exact - 1).max())
