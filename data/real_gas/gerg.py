"""The GERG-2008 equation of state, from the `pyaga8` package, in SI and per kilogram."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from linepack.data.physics.mixtures import component_name, mole_fractions

# The package's name for a component, where it is not ours.
_NAMES = {"butane": "n_butane", "pentane": "n_pentane"}
# The equation lacks these. Each is counted as a component of similar volatility.
_STAND_INS = {
    "neopentane": "isopentane",
    "ethylene": "ethane",
    "propylene": "propane",
    "benzene": "hexane",
    "toluene": "heptane",
    "methyl-mercaptan": "butane",
    "ethyl-mercaptan": "pentane",
    "carbonyl-sulfide": "propane",
}
_MOST_STAND_INS = 0.02
HIGHEST_PRESSURE = 700e5  # Pa, of the equation's extended range


class UnfitError(Exception):
    """GERG-2008 cannot describe this gas in the case's range. The message says why."""


def _no_gas(pressure: float, temperature: float) -> UnfitError:
    return UnfitError(f"GERG-2008 finds no stable gas at {pressure / 1e5:.4g} bar and {temperature:.4g} K")


class GergState(NamedTuple):
    temperature: float
    compressibility: float
    enthalpy: float
    entropy: float
    heat_capacity: float
    joule_thomson: float  # K/Pa


def by_name(composition: Mapping[str, float]) -> dict[str, float]:
    return {component_name(cas): share for cas, share in mole_fractions(composition).items() if share}


class Gerg:
    def __init__(self, composition: Mapping[str, float], molar_mass: float) -> None:
        import pyaga8

        given, shares = by_name(composition), dict[str, float]()
        lacking = [name for name in given if name in _STAND_INS]
        if sum(given[name] for name in lacking) > _MOST_STAND_INS:
            names = " and ".join(lacking)
            raise UnfitError(f"GERG-2008 lacks {names}, of which a gas may hold {_MOST_STAND_INS:.0%} in all")
        for name, share in given.items():
            known = _STAND_INS.get(name, name)
            shares[known] = shares.get(known, 0.0) + share
        mixture = pyaga8.Composition()
        for name, share in shares.items():
            setattr(mixture, _NAMES.get(name, name.replace("-", "_")), share)
        self._equation, self._molar_mass = pyaga8.Gerg2008(), float(molar_mass)
        self._equation.set_composition(mixture)

    def state(self, pressure: float, temperature: float) -> GergState:
        gas, mass = self._equation, self._molar_mass
        gas.pressure, gas.temperature = pressure / 1e3, temperature
        try:
            gas.calc_density(0)
        except (RuntimeError, ValueError):
            raise _no_gas(pressure, temperature) from None
        gas.calc_properties()
        if not (gas.dp_dd > 0 and gas.cp > 0):
            raise _no_gas(pressure, temperature)
        return GergState(temperature, gas.z, gas.h / mass, gas.s / mass, gas.cp / mass, gas.jt / 1e3)

    def compress(
        self, suction: float, temperature: float, ratio: float, efficiency: float
    ) -> tuple[float, float]:
        """Return the isentropic head [J/kg], and the rise in temperature at this efficiency [K]."""
        start, discharge = self.state(suction, temperature), suction * ratio
        ideal = self._reach(discharge, temperature * ratio**0.25, "entropy", start.entropy)
        head = ideal.enthalpy - start.enthalpy
        end = self._reach(discharge, ideal.temperature, "enthalpy", start.enthalpy + head / efficiency)
        return head, end.temperature - temperature

    def throttle(self, pressure: float, temperature: float, outlet_pressure: float) -> float:
        """Return the temperature after an expansion at constant enthalpy [K]."""
        enthalpy = self.state(pressure, temperature).enthalpy
        return self._reach(outlet_pressure, temperature, "enthalpy", enthalpy).temperature

    def _reach(self, pressure: float, temperature: float, quantity: str, wanted: float) -> GergState:
        """Find the state with the wanted entropy or enthalpy, by Newton's method on ln T."""
        for _ in range(50):
            state = self.state(pressure, temperature)
            slope = state.heat_capacity * (temperature if quantity == "enthalpy" else 1)
            step = (wanted - getattr(state, quantity)) / slope
            if abs(step) < 1e-10:
                return state
            temperature *= math.exp(min(max(step, -0.05), 0.2))
        raise _no_gas(pressure, temperature)
