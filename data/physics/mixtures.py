"""The properties of a gas from its composition or its gravity."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from linepack.data.errors import FieldError, suggest
from linepack.data.physics.correlations import PSI, RANKINE

GAS_CONSTANT = 8.314462618  # J/(mol K)
AIR_MOLAR_MASS = 28.9647e-3  # kg/mol
CO2_MOLAR_MASS = 44.0095e-3  # kg/mol
METHANE_GRAVITY = 0.554

_ROUNDING = 1e-3  # a published analysis may miss a sum of 1 by this much
_REFERENCE_TEMPERATURE = 288.15  # K, for the heat capacity
_WATER_CONDENSATION = 44.01e3  # J/mol at 25 °C

# Trade names, which a general database would misread: it takes C1 for carbon.
_NAMES_BY_CAS = {
    "74-82-8": "methane C1 CH4",
    "74-84-0": "ethane C2 C2H6",
    "74-98-6": "propane C3 C3H8",
    "75-28-5": "isobutane i-butane iC4",
    "106-97-8": "butane n-butane nC4 C4",
    "463-82-1": "neopentane neoC5",
    "78-78-4": "isopentane i-pentane iC5",
    "109-66-0": "pentane n-pentane nC5 C5",
    "110-54-3": "hexane n-hexane nC6 C6",
    "142-82-5": "heptane n-heptane nC7 C7",
    "111-65-9": "octane n-octane nC8 C8",
    "111-84-2": "nonane n-nonane nC9 C9",
    "124-18-5": "decane n-decane nC10 C10",
    "74-85-1": "ethylene ethene C2H4",
    "115-07-1": "propylene propene C3H6",
    "71-43-2": "benzene",
    "108-88-3": "toluene",
    "7727-37-9": "nitrogen N2",
    "124-38-9": "carbon-dioxide CO2",
    "630-08-0": "carbon-monoxide CO",
    "7783-06-4": "hydrogen-sulfide hydrogen-sulphide H2S",
    "7732-18-5": "water H2O",
    "1333-74-0": "hydrogen H2",
    "7782-44-7": "oxygen O2",
    "7440-59-7": "helium He",
    "7440-37-1": "argon Ar",
    "74-93-1": "methyl-mercaptan m-mercaptan methanethiol",
    "75-08-1": "ethyl-mercaptan e-mercaptan ethanethiol",
    "463-58-1": "carbonyl-sulfide carbonyl-sulphide COS",
}
_CARBON_DIOXIDE, _HYDROGEN_SULFIDE, _WATER, _HYDROGEN = "124-38-9", "7783-06-4", "7732-18-5", "1333-74-0"


class Properties(NamedTuple):
    """The properties of a gas that mix linearly by mole fraction, the critical point by Kay's rule."""

    molar_mass: float  # kg/mol
    critical_temperature: float  # K
    critical_pressure: float  # Pa
    molar_heating_value: float  # J/mol, the lower one
    molar_heat_capacity: float  # J/(mol K), as an ideal gas
    molar_condensation_heat: float  # J/mol, of the water in its flue gas at 25 °C
    carbon_atoms: float  # in a molecule, each of which leaves as CO2

    @property
    def higher_over_lower(self) -> float:
        return 1 + self.molar_condensation_heat / self.molar_heating_value


def of_composition(composition: Mapping[str, float], sour_gas_correction: bool) -> Properties:
    """Return the properties of a mixture, optionally with Wichert and Aziz's sour-gas correction."""
    fractions = mole_fractions(composition)
    parts = [[fraction * constant for constant in _of_component(cas)] for cas, fraction in fractions.items()]
    mixture = Properties(*map(sum, zip(*parts, strict=True)))
    return _wichert_aziz(mixture, fractions) if sour_gas_correction else mixture


def of_gravity(gravity: float) -> Properties:
    """Estimate the properties by Sutton's correlation, with the heat terms of paraffins of that mass."""
    molar_mass = gravity * AIR_MOLAR_MASS
    extra_carbons = (molar_mass - 16.043e-3) / 14.027e-3
    return Properties(
        molar_mass=molar_mass,
        critical_temperature=(169.2 + 349.5 * gravity - 74.0 * gravity**2) * RANKINE,
        critical_pressure=(756.8 - 131.0 * gravity - 3.6 * gravity**2) * PSI,
        molar_heating_value=802.6e3 + 626.0e3 * extra_carbons,
        molar_heat_capacity=35.3 + 16.1 * extra_carbons,
        molar_condensation_heat=_WATER_CONDENSATION * (2 + extra_carbons),
        carbon_atoms=1 + extra_carbons,
    )


def mole_fractions(composition: Mapping[str, float]) -> dict[str, float]:
    """Return the mole fractions by CAS number, scaled to sum to 1. Raise `FieldError` for bad ones."""
    names = {name: cas for cas, listed in _NAMES_BY_CAS.items() for name in listed.split()}
    by_letters = {_letters(name): cas for name, cas in names.items()}
    fractions: dict[str, float] = {}
    for name, fraction in composition.items():
        cas = by_letters.get(_letters(name))
        if cas is None:
            raise FieldError(f"composition.{name}", f"unknown component; {suggest(name, names)}")
        if cas in fractions:
            raise FieldError(f"composition.{name}", "this component is listed twice, under two names")
        fractions[cas] = fraction
    total = sum(fractions.values())
    if abs(total - 1) > _ROUNDING * (1 + 1e-9):
        hint = '; write percentages as "88.5 %"' if abs(total - 100) < 5 else ""
        raise FieldError("composition", f"the mole fractions sum to {total:.6g}, not 1{hint}")
    return {cas: fraction / total for cas, fraction in fractions.items()}


def hydrogen_in(composition: Mapping[str, float]) -> float:
    """Return the mole fraction of hydrogen."""
    return mole_fractions(composition).get(_HYDROGEN, 0.0)


def component_name(cas: str) -> str:
    """Return the common name of the component with this CAS number."""
    return _NAMES_BY_CAS[cas].split()[0]


def _letters(name: str) -> str:
    return "".join(letter for letter in name.lower() if letter not in "-_ ")


@cache
def _of_component(cas: str) -> Properties:
    import chemicals
    from chemicals import heat_capacity

    substance = chemicals.search_chemical(cas)
    burnt = chemicals.combustion_data(substance.formula, Hf=chemicals.Hfg(cas))
    if cas in heat_capacity.TRC_gas_data.index:
        terms = heat_capacity.TRC_gas_data.loc[cas, [f"a{n}" for n in range(8)]]
        molar_heat_capacity = heat_capacity.TRCCp(_REFERENCE_TEMPERATURE, *terms)
    else:  # the noble gases
        molar_heat_capacity = 2.5 * GAS_CONSTANT
    constants = (
        substance.MW / 1e3,
        chemicals.Tc(cas),
        chemicals.Pc(cas),
        max(-burnt.LHV, 0),
        molar_heat_capacity,
        _WATER_CONDENSATION * burnt.stoichiometry.get("H2O", 0) * (cas != _WATER),
        chemicals.simple_formula_parser(substance.formula).get("C", 0),
    )
    return Properties(*map(float, constants))


def _wichert_aziz(mixture: Properties, fractions: Mapping[str, float]) -> Properties:
    sour = fractions.get(_HYDROGEN_SULFIDE, 0.0)
    acid = sour + fractions.get(_CARBON_DIOXIDE, 0.0)
    shift = (120 * (acid**0.9 - acid**1.6) + 15 * (sour**0.5 - sour**4)) * RANKINE
    temperature, pressure = mixture.critical_temperature, mixture.critical_pressure
    return mixture._replace(
        critical_temperature=temperature - shift,
        critical_pressure=pressure * (temperature - shift) / (temperature + sour * (1 - sour) * shift),
    )
