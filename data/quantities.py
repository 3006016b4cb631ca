"""Field types for case files: numbers with a unit, held in SI, that remember how they were written."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, GetCoreSchemaHandler, PlainValidator
from pydantic_core import CoreSchema, core_schema

from linepack.data.measures.conversion import (
    ATMOSPHERE,
    AmbiguousUnitError,
    Conversion,
    UnknownUnitError,
    conversion,
)
from linepack.data.measures.heating import basis_of, heating_value, split_basis
from linepack.data.measures.spelling import without_fraction
from linepack.data.physics.correlations import air_pressure

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# Without a letter after them, these are printed for gauge pressures at least as often as for absolute ones.
_BARE_PRESSURE = re.compile(
    r"(?<![a-z])(?:psi|(?:lbf?|kgf?) ?/ ?(?:in|cm)(?:\^|\*\*)?[2²])(?=\s*$)", re.IGNORECASE
)
_LARGEST = 1e15  # above any real figure in SI; solvers treat far larger numbers as infinite


class Quantity(float):
    """A value in SI (speeds in rpm). `unit` is the unit that the user wrote."""

    unit: str
    dimension: "Dimension"
    atmosphere: float = ATMOSPHERE  # Pa; the zero of its unit, if that is a gauge pressure

    def __new__(cls, value: float, unit: str, dimension: "Dimension") -> Self:
        quantity = super().__new__(cls, value)
        quantity.unit, quantity.dimension = unit, dimension
        return quantity

    def __getnewargs__(self) -> tuple[Any, ...]:
        return float(self), self.unit, self.dimension

    def written(self, value: float | None = None) -> str:
        """Format this value, or another in SI, in the unit that the user wrote."""
        at_sea_level = (self if value is None else value) + (ATMOSPHERE - self.atmosphere)
        return f"{self.dimension.conversion(self.unit).backward(at_sea_level):.6g} {self.unit}"

    def at_height(self, height: float) -> "Quantity":
        """Return what a gauge with this reading means at a height [m]. Anything else stays as it is."""
        if not height or self.dimension.si_unit != "Pa" or not self.dimension.conversion(self.unit).offset:
            return self
        air = air_pressure(height)
        if (absolute := self - self.atmosphere + air) <= 0:
            raise ValueError(f"{self.written()} is below a vacuum at a height of {height:g} m")
        moved = Quantity(absolute, self.unit, self.dimension)
        moved.atmosphere = air
        return moved


@dataclass(frozen=True)
class Dimension:
    """A physical dimension. It makes a field a quantity: `Annotated[Quantity, Dimension(...)]`."""

    name: str
    si_unit: str
    example_unit: str
    difference: bool = False

    def conversion(self, unit: str) -> Conversion:
        """Return the unit's conversion to SI, or raise `ValueError` if it has another dimension."""
        try:
            found = conversion(unit, self.si_unit, difference=self.difference)
        except AmbiguousUnitError:
            raise
        except UnknownUnitError as error:
            raise ValueError(
                f"{error}; a unit of {self.name} is needed, such as {self.example_unit}"
            ) from error
        if found is None:
            raise ValueError(f"'{unit}' is not a unit of {self.name}, such as {self.example_unit}")
        return found

    def parse(self, written: object) -> Quantity:
        """Parse text such as "5.45 MPa" into a quantity of this dimension."""
        if isinstance(written, Quantity) and written.dimension == self:
            return written
        number, unit = split_quantity(written, self.example_unit)
        return Quantity(self.conversion(unit).forward(number), unit, self)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)


def split_quantity(written: object, example_unit: str) -> tuple[float, str]:
    """Split text such as '5.45 MPa' into its number and unit, or raise `ValueError`."""
    text = without_fraction(str(written).strip().replace("−", "-"))
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if not match:
        raise ValueError(f"'{text}' is not a finite number with a unit, such as \"1.5 {example_unit}\"")
    number, unit = float(match[1]), " ".join(match[2].split())
    if not unit:
        raise ValueError(f'{text} needs a unit, such as "{text} {example_unit}"')
    if re.match(r",\d", unit):
        raise ValueError(
            f"the comma in '{text}' is ambiguous; write a decimal point and no thousands separator"
        )
    if not abs(number) < _LARGEST:
        raise ValueError(f"'{text}' is impossibly large")
    return number, unit


def within(low: float, high: float = math.inf) -> AfterValidator:
    """Refuse a quantity outside these SI limits, naming them in the user's unit."""

    def check(quantity: Quantity) -> Quantity:
        if quantity < low:
            raise ValueError(f"{quantity.written()} is below the least possible, {quantity.written(low)}")
        if quantity > high:
            raise ValueError(f"{quantity.written()} is above the greatest possible, {quantity.written(high)}")
        return quantity

    return AfterValidator(check)


def _positive(quantity: Quantity) -> Quantity:
    if quantity <= 0:
        raise ValueError(f"{quantity.written()} must be above zero")
    return quantity


POSITIVE = AfterValidator(_positive)


def as_absolute(written: str) -> str:
    """Return a pressure or its unit, marked as absolute if it could also be read as a gauge's."""
    return _BARE_PRESSURE.sub(r"\g<0>a", written)


def _gauge_or_absolute(pressure: Quantity) -> Quantity:
    if _BARE_PRESSURE.fullmatch(unit := pressure.unit):
        raise ValueError(
            f"'{unit}' is ambiguous: write {unit}g for a gauge pressure, or {unit}a for an absolute one"
        )
    return pressure


FLOW_BASES = ("kg/s", "Sm3/s", "scf/s", "Nm3/s", "mol/s")


@dataclass(frozen=True)
class Flow:
    """A flow of gas by mass, moles or reference volume. `Gas` knows what mass it stands for."""

    rate: float  # in `basis`
    basis: str  # one of FLOW_BASES
    unit: str
    scale: float = 1.0  # how much of `basis` one `unit` is

    @classmethod
    def parse(cls, written: object) -> "Flow":
        """Parse text such as "170 MMSCMD". A flow of energy is converted to one of mass."""
        if isinstance(written, Flow):
            return written
        number, unit = split_quantity(written, "MMSCMD")
        basis, scale = flow_basis(unit)
        if basis == "W":
            basis, scale = "kg/s", scale / heating_value(basis_of(unit))
        return cls(number * scale, basis, unit, scale)


def flow_basis(unit: str, *, amount: bool = False) -> tuple[str, float]:
    """Return the basis that a unit of gas flow measures (one of FLOW_BASES, or W), and its size in it.

    An `amount` of gas counts as the flow that carries it in a second.
    """
    what = "an amount of gas" if amount else "gas flow"
    hint = "such as MMscf, Sm3, Dth or kg" if amount else "such as MMSCMD, MMSCFD, Nm3/h, Dth/d or kg/s"
    plain, heating = split_basis(unit)

    def to(rate: str) -> Conversion | None:
        return conversion(plain, rate.removesuffix("/s") if amount else rate)

    try:
        for basis in () if heating else FLOW_BASES:
            if found := to(basis):
                return basis, found.factor
        if found := to("J/s"):
            basis_of(unit)
            return "W", found.factor
    except AmbiguousUnitError:
        raise
    except UnknownUnitError as error:
        raise ValueError(f"{error}; a unit of {what} is needed, {hint}") from error
    flow = "" if amount else " flow"
    cause = f"'{unit}' is not a mass{flow} or a standard or normal volume{flow}, {hint}"
    if to("m^3/s"):
        cause += ". It reads as an actual volume; for a standard one write Sm3 or scf, for a normal one Nm3"
    raise ValueError(cause)


def _not_negative(flow: Flow) -> Flow:
    if flow.rate < 0:
        raise ValueError("a negative flow is impossible here")
    return flow


def _plain_number(written: object) -> object:
    if isinstance(written, bool):
        raise ValueError(f"a number is needed, not {str(written).lower()}")
    return written


def from_percent(written: object) -> object:
    """Convert text such as "35 %" to a fraction, and return anything else unchanged."""
    percent = re.fullmatch(r"\s*([-+.\d]+)\s*(?:%|percent)\s*", written) if isinstance(written, str) else None
    return float(percent[1]) / 100 if percent else written


Number = Annotated[float, Field(allow_inf_nan=False, gt=-1e30, lt=1e30), BeforeValidator(_plain_number)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_plain_number)]
Fraction = Annotated[Number, Field(ge=0, le=1), BeforeValidator(from_percent)]
Efficiency = Annotated[Number, Field(gt=0, le=1), BeforeValidator(from_percent)]
PipeEfficiency = Annotated[Number, Field(ge=0.1, le=1.5), BeforeValidator(from_percent)]
Polynomial = Annotated[tuple[Number, ...], Field(min_length=1, max_length=12)]  # from the constant term up

SignedFlow = Annotated[Flow, PlainValidator(Flow.parse)]
GasFlow = Annotated[SignedFlow, AfterValidator(_not_negative)]
ReferencePressure = Annotated[
    Quantity, Dimension("pressure", "Pa", "bar"), within(1e3, 2e8)
]  # no gauge reads it
Pressure = Annotated[ReferencePressure, AfterValidator(_gauge_or_absolute)]
PressureDrop = Annotated[Quantity, Dimension("pressure drop", "Pa", "bar", difference=True), within(0, 2e8)]
Temperature = Annotated[Quantity, Dimension("temperature", "K", "degC"), within(100, 1500)]
Power = Annotated[Quantity, Dimension("power", "W", "MW"), within(1, 1e10)]
Speed = Annotated[Quantity, Dimension("rotational speed", "rpm", "rpm"), within(1, 1e6)]
Length = Annotated[Quantity, Dimension("length", "m", "km"), POSITIVE]
Diameter = Annotated[Quantity, Dimension("diameter", "m", "mm"), POSITIVE]
Duration = Annotated[Quantity, Dimension("time", "s", "h"), within(0)]
MolarMass = Annotated[Quantity, Dimension("molar mass", "kg/mol", "g/mol"), within(2e-3, 0.2)]
HeatingValue = Annotated[Quantity, Dimension("energy per mass", "J/kg", "MJ/kg"), within(1e6, 1.5e8)]
