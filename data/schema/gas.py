"""The gas of a case and the reference conditions of its volumes."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    model_validator,
)

from linepack.data.errors import FieldError, suggest
from linepack.data.measures.conversion import ATMOSPHERE, Conversion
from linepack.data.physics.correlations import FOOT
from linepack.data.physics.gas_fit import GasFit
from linepack.data.physics.mixtures import (
    AIR_MOLAR_MASS,
    CO2_MOLAR_MASS,
    GAS_CONSTANT,
    Properties,
    of_composition,
    of_gravity,
)
from linepack.data.quantities import (
    Dimension,
    Flow,
    HeatingValue,
    MolarMass,
    Number,
    Pressure,
    Quantity,
    Temperature,
    from_percent,
    within,
)
from linepack.data.schema.case import Section

__all__ = ["GAS_CONSTANT", "Gas", "StandardConditions", "flow_conversion", "to_mass_flow"]

CORRELATIONS = ("aga", "papay", "dak", "gerg")
_LEAST_HEATING_VALUE = 1e6  # J/kg
_METHANE_GRAVITY = 0.554


def names_gerg(written: object) -> bool:
    return isinstance(written, str) and written.lower() in ("gerg", "gerg-2008", "gerg2008")


def _compressibility(written: object) -> str | float:
    if names_gerg(written):
        return "gerg"
    if isinstance(written, str) and written.lower() in CORRELATIONS:
        return written.lower()
    if isinstance(written, str):
        raise ValueError(
            f"'{written}' is neither a number nor a correlation; {suggest(written, CORRELATIONS)}"
        )
    if isinstance(written, bool) or not isinstance(written, int | float) or not 0.2 <= written <= 2:
        raise ValueError(f"should be a correlation's name or a constant from 0.2 to 2, not {written!r:.80}")
    return float(written)


def _natural_gas(gravity: float) -> float:
    if 0 < gravity < 0.5:
        raise ValueError(
            f"{gravity:g} is too light for a natural gas; give the composition of a hydrogen blend"
        )
    return gravity


Gravity = Annotated[Number, AfterValidator(_natural_gas), Field(ge=0.5, le=1.7)]
Composition = dict[str, Annotated[Number, Field(ge=0), BeforeValidator(from_percent)]]
Density = Annotated[Quantity, Dimension("density", "kg/m^3", "kg/m^3"), within(0.01, 100)]
Viscosity = Annotated[Quantity, Dimension("viscosity", "Pa*s", "cP"), within(1e-6, 1e-3)]
HeatCapacity = Annotated[
    Quantity, Dimension("specific heat capacity", "J/kg/K", "kJ/kg/K", difference=True), within(300, 2e4)
]


class _Origin(BaseModel):
    """The keys from which a gas's other properties may follow."""

    model_config = ConfigDict(defer_build=True)

    composition: Composition | None = None
    gravity: Gravity | None = None
    sour_gas_correction: bool = False

    def properties(self) -> Properties | None:
        if self.composition is not None:
            return of_composition(self.composition, self.sour_gas_correction)
        if self.sour_gas_correction:
            raise FieldError("sour_gas_correction", "it needs a composition")
        return None if self.gravity is None else of_gravity(self.gravity)


class Gas(Section):
    """Given by its composition, its gravity or its molar mass. What is written out takes precedence."""

    composition: Composition | None = None
    gravity: Gravity | None = None
    sour_gas_correction: bool = False
    molar_mass: MolarMass
    critical_temperature: Annotated[Quantity, Dimension("temperature", "K", "K"), within(2, 700)]
    critical_pressure: Pressure
    lower_heating_value: HeatingValue
    higher_heating_value: HeatingValue | None = None
    heat_capacity_ratio: Annotated[Number, Field(gt=1, le=2)]
    compressibility: Annotated[str | float, PlainValidator(_compressibility)] = "aga"
    heat_capacity: HeatCapacity | None = None
    viscosity: Viscosity = Field("1.0417e-5 Pa*s", validate_default=True)
    co2_factor: Annotated[Number, Field(ge=0, le=4)] | None = None  # kg of CO2 from a kg burnt

    _fit: GasFit | None = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _derive_properties(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        given = [key for key in ("composition", "gravity", "molar_mass") if key in table]
        if len(given) > 1:
            raise FieldError(given[1], f"it follows from {given[0]}; give only one of the two")
        found = _Origin.model_validate(dict(table)).properties()
        if found is None:
            return table
        heating_value = found.molar_heating_value / found.molar_mass
        if heating_value < _LEAST_HEATING_VALUE and "lower_heating_value" not in table:
            raise FieldError(
                "composition",
                "this gas does not burn, so it cannot fuel a driver; give lower_heating_value, that of "
                'the fuel that the drivers burn, such as "50 MJ/kg". Electric motors make no use of it',
            )
        derived = {
            "molar_mass": f"{found.molar_mass} kg/mol",
            "critical_temperature": f"{found.critical_temperature} K",
            "critical_pressure": f"{found.critical_pressure / 1e5} bar",
            "lower_heating_value": f"{heating_value / 1e6} MJ/kg",
            "heat_capacity_ratio": found.molar_heat_capacity / (found.molar_heat_capacity - GAS_CONSTANT),
        }
        if heating_value >= _LEAST_HEATING_VALUE:
            higher = heating_value + found.molar_condensation_heat / found.molar_mass
            derived["higher_heating_value"] = f"{higher / 1e6} MJ/kg"
            if "composition" in table:
                derived["co2_factor"] = found.carbon_atoms * CO2_MOLAR_MASS / found.molar_mass
        return derived | dict(table)

    @property
    def fit(self) -> GasFit | None:
        """Its fit to the reference equation of state, if its case has made one."""
        return self._fit

    @property
    def heating_exponent(self) -> float:
        """A compression warms the gas by this times its work over Z R. An ideal gas's is (k − 1)/k."""
        ratio = self.heat_capacity_ratio
        return fit.heating_exponent if (fit := self.fit) else (ratio - 1) / ratio

    @property
    def co2_per_fuel(self) -> float:
        """In kg for each kg burnt. Without a composition, its heat is taken to come from paraffins."""
        if self.co2_factor is not None:
            return self.co2_factor
        # A composition without a factor does not burn, so the drivers have another fuel.
        like = of_gravity(_METHANE_GRAVITY if self.composition else self.specific_gravity)
        per_joule = max(like.carbon_atoms, 0) * CO2_MOLAR_MASS / like.molar_heating_value
        return per_joule * self.lower_heating_value

    @property
    def specific_gas_constant(self) -> float:
        return GAS_CONSTANT / self.molar_mass

    @property
    def specific_gravity(self) -> float:
        return self.molar_mass / AIR_MOLAR_MASS

    @property
    def specific_heat(self) -> float:
        """At constant pressure: as given, or else that of the ideal gas [J/(kg K)]."""
        ratio = self.heat_capacity_ratio
        return float(self.heat_capacity or self.specific_gas_constant * ratio / (ratio - 1))


class StandardConditions(Section):
    pressure: Pressure
    temperature: Temperature
    density: Density | None = None  # where it is not that of the ideal gas


def flow_conversion(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> Conversion:
    """From the unit that `flow` was written in to kg/s."""
    return Conversion(flow.scale * _kilograms_per(flow.basis, molar_mass, standard))


def to_mass_flow(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> float:
    """The flow in kg/s. Reference volumes convert as an ideal gas."""
    return flow.rate * _kilograms_per(flow.basis, molar_mass, standard)


def _kilograms_per(basis: str, molar_mass: float, standard: StandardConditions | None) -> float:
    if basis == "kg/s":
        return 1.0
    if basis == "mol/s":
        return float(molar_mass)
    volume, temperature = {
        "Sm3/s": (1.0, 288.15),
        "scf/s": (FOOT**3, 519.67 / 1.8),
        "Nm3/s": (1.0, 273.15),
    }[basis]
    pressure = ATMOSPHERE
    if standard and basis != "Nm3/s":
        pressure, temperature = standard.pressure, standard.temperature
    if standard and standard.density:
        return volume * standard.density * pressure / standard.pressure * standard.temperature / temperature
    return volume * pressure * molar_mass / (GAS_CONSTANT * temperature)
