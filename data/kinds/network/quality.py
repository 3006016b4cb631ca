"""The quality of a gas: hydrogen, heating value and Wobbe index, and a node's limits on them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import Conversion, UnknownUnitError, conversion
from linepack.data.measures.heating import split_basis
from linepack.data.physics.blends import Property
from linepack.data.quantities import FLOW_BASES, POSITIVE, Dimension, Flow, Fraction, Quantity, split_quantity
from linepack.data.schema.case import Section
from linepack.data.schema.gas import Gas, StandardConditions, to_mass_flow

_HINT = "such as MJ/Sm3, kWh/Nm3 or Btu/scf"
# No gas is sold by its actual volume, so here a plain one is a standard one.
_PLAIN_VOLUMES = {r"/ ?m(\^|\*\*)?[3³]$": "/Sm3", r"/ ?(ft(\^|\*\*)?[3³]|cf|cu\.? ?ft)$": "/scf"}


@dataclass(frozen=True)
class _Calorific(Dimension):
    """Energy in an amount of gas. The unit may end in HHV, which is the default, or in LHV."""

    def conversion(self, unit: str) -> Conversion:
        plain = Dimension(self.name, split_basis(self.si_unit)[0], self.example_unit)
        return plain.conversion(_standard(unit))


def _standard(unit: str) -> str:
    plain = split_basis(unit)[0]
    for pattern, standard in _PLAIN_VOLUMES.items():
        plain = re.sub(pattern, standard, plain)
    return plain


def _calorific(written: object) -> Quantity:
    if isinstance(written, Quantity):
        return written
    unit = split_quantity(written, "MJ/Sm3")[1]
    suffix = " LHV" * (split_basis(unit)[1] == "lower")
    try:
        for amount in (basis.removesuffix("/s") for basis in FLOW_BASES):
            if conversion(_standard(unit), f"J/{amount}"):
                return _Calorific("gas quality", f"J/{amount}{suffix}", "MJ/Sm3", amount == "kg").parse(
                    written
                )
    except UnknownUnitError as error:
        raise ValueError(f"{error}; a unit of heating value is needed, {_HINT}") from error
    raise ValueError(f"'{unit}' is not an energy for an amount of gas, {_HINT}")


def _by_volume(index: Quantity) -> Quantity:
    if index.dimension.si_unit.startswith("J/kg"):
        raise ValueError(f"a Wobbe index is of a standard volume, {_HINT}")
    return index


def _mole_percent(written: object) -> object:
    return (
        re.sub(r"\b(mol|vol)\.?[ -]?%", "%", re.sub(r"(?<=\d)(?=[mv]ol)", " ", written))
        if isinstance(written, str)
        else written
    )


Calorific = Annotated[Quantity, PlainValidator(_calorific), POSITIVE]
Wobbe = Annotated[Calorific, AfterValidator(_by_volume)]


class QualityLimit(NamedTuple):
    """One limit, in terms that are sums over a blend's gases.

    With n for the blend's moles over the default gas's, it limits `amount / n**exponent` to `level`.
    """

    key: str
    amount: Property
    exponent: float
    level: float
    column: str  # of the results, and the factor that turns `level` into its unit
    factor: float

    @property
    def side(self) -> Literal[-1, 1]:
        """1 for an upper limit, and -1 for a lower."""
        return 1 if self.key.startswith("max") else -1


class QualityLimits(Section):
    """The limits on the gas that passes a node. They do not hold while none does."""

    max_hydrogen: Annotated[Fraction, BeforeValidator(_mole_percent)] | None = None  # a mole fraction
    min_wobbe: Wobbe | None = None
    max_wobbe: Wobbe | None = None
    min_heating_value: Calorific | None = None  # the higher one, unless its unit ends in LHV
    max_heating_value: Calorific | None = None

    def quality_limits(self, gas: Gas, standard: StandardConditions | None) -> Iterator[QualityLimit]:
        """Yield its limits, where this is the default gas."""
        if self.max_hydrogen is not None:
            level = self.max_hydrogen / gas.molar_mass
            yield QualityLimit("max_hydrogen", "hydrogen", 1.0, level, "hydrogen_fraction", gas.molar_mass)
        for key in ("min_wobbe", "max_wobbe", "min_heating_value", "max_heating_value"):
            if (given := getattr(self, key)) is None:
                continue
            per, heating = split_basis(given.dimension.si_unit.removeprefix("J/"))
            level = given / to_mass_flow(Flow(1.0, f"{per}/s", ""), gas.molar_mass, standard)
            factor, amount = density(gas, standard), heating or "higher"
            if key.endswith("wobbe"):
                root = gas.specific_gravity**0.5
                yield QualityLimit(key, amount, 0.5, level * root, "wobbe_index_J_m3", factor / root)
            elif per == "kg":
                yield QualityLimit(key, amount, 0.0, level, "heating_value_J_kg", 1.0)
            else:
                yield QualityLimit(key, amount, 1.0, level, "heating_value_J_m3", factor)

    def check_quality(
        self, field: str, gas: Gas, standard: StandardConditions | None, *, alone: bool
    ) -> None:
        """Raise a `FieldError` for limits that are at odds, or that a case's only gas does not meet."""
        limits = {limit.key: limit for limit in self.quality_limits(gas, standard)}
        for key, limit in limits.items():
            upper = limits.get(key.replace("min", "max"), limit)
            if limit[1:3] == upper[1:3] and limit.level > upper.level:
                raise FieldError(f"{field}.{key}", f"{getattr(self, key).written()} is above {upper.key}")
            own = gas.per_kilogram[limit.amount]
            if alone and limit.side * (own - limit.level) > 1e-9 * limit.level:
                given = getattr(self, key)
                found = (
                    f"{own * limit.factor:.4%}"
                    if key == "max_hydrogen"
                    else given.written(given * own / limit.level)
                )
                raise FieldError(f"{field}.{key}", f"the case's only gas has {found}, so none could pass")


def density(gas: Gas, standard: StandardConditions | None) -> float:
    """Return the mass of a standard cubic metre [kg]."""
    return to_mass_flow(Flow(1.0, "Sm3/s", ""), gas.molar_mass, standard)
