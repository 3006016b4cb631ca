"""The gas of a case and the reference conditions of its volumes."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    PrivateAttr,
    model_validator,
)

from linepack.data.errors import FieldError, suggest
from linepack.data.measures.conversion import ATMOSPHERE, Conversion
from linepack.data.physics.blends import LEAST_HEATING_VALUE, Blend, Mixing, Property
from linepack.data.physics.correlations import FOOT
from linepack.data.physics.gas_fit import Cooling, GasFit, Range
from linepack.data.physics.mixtures import (
    AIR_MOLAR_MASS,
    CO2_MOLAR_MASS,
    GAS_CONSTANT,
    METHANE_GRAVITY,
    Properties,
    hydrogen_in,
    of_composition,
    of_gravity,
)
from linepack.data.quantities import (
    Dimension,
    Flow,
    HeatingValue,
    MolarMass,
    Number,
    Quantity,
    ReferencePressure,
    Temperature,
    from_percent,
    within,
)
from linepack.data.schema.case import Section

__all__ = ["GAS_CONSTANT", "Gas", "StandardConditions", "flow_conversion", "to_mass_flow"]

CORRELATIONS = ("aga", "papay", "dak", "gerg")
PARAFFINS = "paraffins"  # in place of a heating value: the gas holds nothing that does not burn
_HEATING_VALUES = "lower_heating_value", "higher_heating_value"
_LIGHTEST_WITHOUT_HYDROGEN = 15.5e-3  # kg/mol


def names_gerg(written: object) -> bool:
    """Return whether a written compressibility names GERG-2008."""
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
    lower_heating_value: HeatingValue | None = None
    higher_heating_value: HeatingValue | None = None

    def properties(self) -> Properties | None:
        if self.composition is not None:
            return of_composition(self.composition, self.sour_gas_correction)
        if self.sour_gas_correction:
            raise FieldError("sour_gas_correction", "it needs a composition")
        return None if self.gravity is None else of_gravity(self.gravity)


class Gas(Section):
    """A gas, given by its composition, gravity or molar mass. A written property replaces a derived one."""

    composition: Composition | None = None
    gravity: Gravity | None = None
    sour_gas_correction: bool = False
    molar_mass: MolarMass
    critical_temperature: Annotated[Quantity, Dimension("temperature", "K", "K"), within(2, 700)]
    critical_pressure: ReferencePressure
    lower_heating_value: HeatingValue
    higher_heating_value: HeatingValue | None = None
    heat_capacity_ratio: Annotated[Number, Field(gt=1, le=2)]
    compressibility: Annotated[str | float, PlainValidator(_compressibility)] = "aga"
    heat_capacity: HeatCapacity | None = None
    viscosity: Viscosity = Field("1.0417e-5 Pa*s", validate_default=True)
    co2_factor: Annotated[Number, Field(ge=0, le=4)] | None = None  # kg of CO2 from a kg burnt

    must_burn: ClassVar[bool] = True

    _mixing: Mixing | None = PrivateAttr(default=None)  # of a network's default gas, with its named ones
    _blend: Blend | None = PrivateAttr(default=None)
    _fit: GasFit | None = PrivateAttr(default=None)
    _cooling: Cooling | None = PrivateAttr(default=None)  # fitted, if its case finds temperatures
    _written: frozenset[str] = PrivateAttr(default=frozenset())  # the keys that the case gives a value
    _paraffins: bool = PrivateAttr(default=False)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_what_is_written(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(table, Mapping):
            return validate(table)
        paraffins = [key for key in _HEATING_VALUES if str(table.get(key)).lower() == PARAFFINS]
        written = {key: value for key, value in table.items() if key not in paraffins}
        gas = validate(cls._with_derived_properties(written))
        gas._written, gas._paraffins = frozenset(written), bool(paraffins)
        return gas

    @classmethod
    def _with_derived_properties(cls, table: dict[str, Any]) -> dict[str, Any]:
        given = [key for key in ("composition", "gravity", "molar_mass") if key in table]
        if len(given) > 1:
            raise FieldError(given[1], f"it follows from {given[0]}; give only one of the two")
        origin = _Origin.model_validate(table)
        if (found := origin.properties()) is None:
            return table
        heating_value = found.molar_heating_value / found.molar_mass
        if cls.must_burn and heating_value < LEAST_HEATING_VALUE and "lower_heating_value" not in table:
            raise FieldError(
                "composition",
                "this gas does not burn, so it cannot fuel a driver; give lower_heating_value, that of "
                'the fuel that the drivers burn, such as "50 MJ/kg". Electric motors make no use of it',
            )
        if origin.gravity and origin.higher_heating_value:
            heating_value = origin.higher_heating_value / found.higher_over_lower
        elif origin.gravity and origin.lower_heating_value:
            heating_value = origin.lower_heating_value
        derived = {
            "molar_mass": f"{found.molar_mass} kg/mol",
            "critical_temperature": f"{found.critical_temperature} K",
            "critical_pressure": f"{found.critical_pressure / 1e5} bar",
            "lower_heating_value": f"{heating_value / 1e6} MJ/kg",
            "heat_capacity_ratio": found.molar_heat_capacity / (found.molar_heat_capacity - GAS_CONSTANT),
        }
        if heating_value >= LEAST_HEATING_VALUE or not cls.must_burn:
            higher = heating_value and heating_value * found.higher_over_lower
            derived["higher_heating_value"] = f"{higher / 1e6} MJ/kg"
            if "composition" in table:
                derived["co2_factor"] = found.carbon_atoms * CO2_MOLAR_MASS / found.molar_mass
        return derived | table

    @property
    def heat_is_given(self) -> bool:
        """Return whether the case determines the heating value, which a gravity alone does not."""
        return self.gravity is None or not self._written.isdisjoint(_HEATING_VALUES)

    def require_heating_value(self, use: str, path: str = "gas") -> None:
        """Raise a `FieldError` for the case, unless it gives the heating value or accepts an estimate."""
        if not (self.heat_is_given or self._paraffins):
            raise FieldError(
                f"{path}.lower_heating_value",
                f"missing; {use}, and a gravity does not tell how well a gas burns. Give "
                f"{path}.composition in place of {path}.gravity, or {path}.lower_heating_value or "
                f'{path}.higher_heating_value, or lower_heating_value = "{PARAFFINS}" if it has no N2 or CO2',
            )

    @property
    def per_kilogram(self) -> dict[Property, float]:
        """Return the properties that mix by mass. Without a composition, only a light gas holds hydrogen."""
        hydrogen = hydrogen_in(self.composition or {"methane": 1.0})
        if self.composition is None and self.molar_mass < _LIGHTEST_WITHOUT_HYDROGEN:
            hydrogen = min((16.043e-3 - self.molar_mass) / (16.043e-3 - 2.016e-3), 1.0)
        return {
            "mass": 1.0,
            "moles": 1 / self.molar_mass,
            "lower": float(self.lower_heating_value),
            "higher": self.traded_heating_value,
            "hydrogen": hydrogen / self.molar_mass,
            "co2": self.co2_per_fuel,
            "heat_capacity": self.specific_heat,
            "viscosity": float(self.viscosity),
        }

    @property
    def blend(self) -> Blend | None:
        """Return how the gas at a place differs from this one, the default gas, if it does."""
        return self.__pydantic_private__["_blend"]  # type: ignore[index]  # the attribute is slow to find

    def blended(self, fractions: Sequence[Any], limits: Sequence[Range] = ()) -> Self:
        """Return the default gas with these mass fractions of the named ones, and their limits in a model.

        Its fields stay those of the default gas. Its Z is then Z R of the blend over R of the default gas,
        so that laws in Z R hold as they are, and `relative` gives the rest.
        """
        assert self._mixing is not None, "the case has one gas"
        gas = self.model_copy()
        gas._blend = Blend(self._mixing, fractions, limits)
        return gas

    def relative(self, name: Property) -> Any:
        """Return a property of the blend over that of the default gas; 1 without a blend."""
        return blend.relative(name) if (blend := self.blend) else 1.0

    def relative_limits(self, name: Property) -> Range:
        """Return the range of `relative` in a model."""
        return blend.relative_limits(name) if (blend := self.blend) else (1.0, 1.0)

    @property
    def blended_co2(self) -> Any:
        """Return the kg of CO2 from a kg of the blend."""
        return blend.mixed("co2") if (blend := self.blend) else self.co2_per_fuel

    @property
    def traded_heating_value(self) -> float:
        """Return the higher heating value, as given or in the ratio that similar gases have [J/kg]."""
        if self.higher_heating_value:
            return float(self.higher_heating_value)
        gravity = METHANE_GRAVITY if self.composition else self.specific_gravity
        return self.lower_heating_value * of_gravity(gravity).higher_over_lower

    @property
    def fit(self) -> GasFit | None:
        """Return the fit to GERG-2008, if the case has made one."""
        return self.__pydantic_private__["_fit"]  # type: ignore[index]  # the attribute is slow to find

    @property
    def heating_exponent(self) -> float:
        """Return the temperature rise of a compression over its work/(Z R): (k − 1)/k if ideal."""
        ratio = self.heat_capacity_ratio
        return fit.heating_exponent if (fit := self.fit) else (ratio - 1) / ratio

    @property
    def loss_heating(self) -> float:
        """Return the temperature rise from a compressor's losses, over their work/(Z R)."""
        return fit.loss_heating if (fit := self.fit) else self.heating_exponent

    @property
    def co2_per_fuel(self) -> float:
        """Return the kg of CO2 from a kg of fuel. Without a composition, paraffins are assumed."""
        if self.co2_factor is not None:
            return self.co2_factor
        # A composition without a factor does not burn, so the drivers have another fuel.
        like = of_gravity(METHANE_GRAVITY if self.composition else self.specific_gravity)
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
        """Return the specific heat at constant pressure, as given or else ideal [J/(kg K)]."""
        ratio = self.heat_capacity_ratio
        return float(self.heat_capacity or self.specific_gas_constant * ratio / (ratio - 1))


class NamedGas(Gas):
    """A further gas of a network, under `[gases.NAME]`. It need not burn."""

    must_burn = False

    lower_heating_value: Annotated[Quantity, Dimension("energy per mass", "J/kg", "MJ/kg"), within(0, 1.5e8)]
    higher_heating_value: (
        Annotated[Quantity, Dimension("energy per mass", "J/kg", "MJ/kg"), within(0, 1.5e8)] | None
    ) = None


class StandardConditions(Section):
    """The pressure and temperature at which standard volumes of gas are measured."""

    pressure: ReferencePressure
    temperature: Temperature
    density: Density | None = None  # where it is not that of the ideal gas


def flow_conversion(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> Conversion:
    """Return the conversion to kg/s from the unit that `flow` was written in."""
    return Conversion(flow.scale * _kilograms_per(flow.basis, molar_mass, standard))


def to_mass_flow(flow: Flow, molar_mass: float, standard: StandardConditions | None) -> float:
    """Convert a flow to kg/s. Reference volumes convert as an ideal gas, or by the given density."""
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
