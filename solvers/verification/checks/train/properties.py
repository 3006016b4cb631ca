"""A case's gas on IDAES's modular property framework. A mixture is one pseudo-component, by Kay's rule."""

from typing import Any

import numpy as np
from idaes.core import Component, VaporPhase
from idaes.models.properties.modular_properties.eos.ceos import Cubic, CubicType, cubic_roots_available
from idaes.models.properties.modular_properties.eos.ideal import Ideal
from idaes.models.properties.modular_properties.pure import RPP4
from idaes.models.properties.modular_properties.state_definitions import FTPx
from pyomo.environ import units

from linepack.data.physics.mixtures import mole_fractions
from linepack.data.schema.gas import GAS_CONSTANT, Gas

_TYPICAL_ACENTRIC_FACTOR = 0.02  # of a natural gas


def property_package(gas: Gas, temperatures: tuple[float, float]) -> tuple[str, dict[str, Any]]:
    """Return the equation of state's name, and the arguments of a `GenericParameterBlock`."""
    heat_capacity, acentric_factor = _constants(gas, temperatures)
    component = {
        "type": Component,
        "enth_mol_ig_comp": RPP4,
        "entr_mol_ig_comp": RPP4,
        "parameter_data": {
            "mw": float(gas.molar_mass),
            "pressure_crit": float(gas.critical_pressure),
            "temperature_crit": float(gas.critical_temperature),
            "omega": acentric_factor,
            "cp_mol_ig_comp_coeff": dict(zip("ABCD", heat_capacity, strict=True)),
            "entr_mol_form_vap_comp_ref": 0.0,
        },
    }
    package = {
        "components": {"gas": component},
        "phases": {"Vap": {"type": VaporPhase, "equation_of_state": Ideal}},
        "base_units": {
            "time": units.s,
            "length": units.m,
            "mass": units.kg,
            "amount": units.mol,
            "temperature": units.K,
        },
        "state_definition": FTPx,
        "state_bounds": {"flow_mol": (0, 1, 1e9), "temperature": (50, 300, 5000), "pressure": (1, 1e5, 1e9)},
        "pressure_ref": 101_325.0,
        "temperature_ref": 298.15,
        "include_enthalpy_of_formation": False,
    }
    if not cubic_roots_available():
        return "ideal gas", package
    phase = {
        "type": VaporPhase,
        "equation_of_state": Cubic,
        "equation_of_state_options": {"type": CubicType.PR},
    }
    return "Peng-Robinson", package | {
        "phases": {"Vap": phase},
        "parameter_data": {"PR_kappa": {("gas", "gas"): 0.0}},
    }


def _constants(gas: Gas, temperatures: tuple[float, float]) -> tuple[list[float], float]:
    """Return the ideal gas's molar heat capacity as a cubic in temperature, and the acentric factor."""
    if gas.composition is None:
        return [gas.specific_heat * gas.molar_mass, 0.0, 0.0, 0.0], _TYPICAL_ACENTRIC_FACTOR
    import chemicals

    fractions, grid = mole_fractions(gas.composition), np.linspace(*temperatures, 30)
    molar = sum(fraction * _heat_capacities(cas, grid) for cas, fraction in fractions.items())
    acentric_factor = sum(fraction * chemicals.omega(cas) for cas, fraction in fractions.items())
    return np.polynomial.polynomial.polyfit(grid, molar, 3).tolist(), float(acentric_factor)


def _heat_capacities(cas: str, temperatures: Any) -> Any:
    from chemicals import heat_capacity

    if cas not in heat_capacity.TRC_gas_data.index:  # the noble gases
        return np.full(len(temperatures), 2.5 * GAS_CONSTANT)
    terms = heat_capacity.TRC_gas_data.loc[cas, [f"a{n}" for n in range(8)]]
    return np.array([heat_capacity.TRCCp(temperature, *terms) for temperature in temperatures])
