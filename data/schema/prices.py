"""The prices of gas, electricity and CO2."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from linepack.data.errors import FieldError
from linepack.data.measures.conversion import UnknownUnitError, conversion
from linepack.data.measures.heating import measured_gas, split_basis
from linepack.data.quantities import FLOW_BASES, Dimension, Flow, Quantity, split_quantity, within
from linepack.data.schema.case import Section
from linepack.data.schema.gas import Gas, StandardConditions, to_mass_flow

ElectricityPrice = Annotated[Quantity, Dimension("electricity price", "usd/J", "USD/kWh"), within(-1, 1)]
CarbonPrice = Annotated[Quantity, Dimension("price of CO2", "usd/kg", "USD/t"), within(0)]
RunningCost = Annotated[Quantity, Dimension("cost of running", "usd/s", "USD/h"), within(0)]

_CURRENCIES = {"USD": r"usd|\$", "EUR": "eur|€", "GBP": "gbp|£"}


def currencies_in(units: Iterable[str]) -> list[str]:
    """Return the currencies that these units name, as USD, EUR or GBP."""
    written = " ".join(units)
    return [name for name, signs in _CURRENCIES.items() if re.search(signs, written, re.IGNORECASE)]


@dataclass(frozen=True)
class FuelPrice:
    """Money for an amount of gas: its mass, moles, reference volume or heating value.

    Gas is traded by its higher heating value, so a price of energy counts that unless it says LHV.
    """

    money: float
    per: str  # J of the lower heating value, or what one of FLOW_BASES carries in a second
    unit: str

    @classmethod
    def parse(cls, written: object) -> "FuelPrice":
        price = cls.parse_signed(written)
        if price.money < 0:
            raise ValueError("a negative fuel price is impossible here")
        return price

    @classmethod
    def parse_signed(cls, written: object) -> "FuelPrice":
        if isinstance(written, FuelPrice):
            return written
        number, unit = split_quantity(written, "USD/kg")
        hint = "such as USD/kg, USD/Sm3 or USD/MMBtu"
        plain, heating = split_basis(unit)
        try:
            for amount in ("J", *(basis.removesuffix("/s") for basis in FLOW_BASES if not heating)):
                if found := conversion(plain, f"usd/{amount}"):
                    if amount == "J" and (gas := measured_gas()) and heating != "lower":
                        number *= gas.traded_heating_value / gas.lower_heating_value
                    return cls(found.forward(number), amount, unit)
        except UnknownUnitError as error:
            raise ValueError(f"{error}; a unit of fuel price is needed, {hint}") from error
        raise ValueError(f"'{unit}' is not money for a mass, a reference volume or an energy, {hint}")

    def per_kilogram(self, gas: Gas, standard: StandardConditions | None) -> float:
        if self.per == "J":
            return self.money * gas.lower_heating_value
        return self.money / to_mass_flow(Flow(1.0, f"{self.per}/s", ""), gas.molar_mass, standard)


GasPrice = Annotated[FuelPrice, PlainValidator(FuelPrice.parse_signed)]


class Prices(Section):
    fuel: Annotated[FuelPrice, PlainValidator(FuelPrice.parse)] | None = None
    electricity: ElectricityPrice | None = None
    co2: CarbonPrice | None = None

    @model_validator(mode="after")
    def _check_currency(self) -> Self:
        if len(currencies_in(price.unit for price in (self.fuel, self.electricity) if price is not None)) > 1:
            raise FieldError("electricity", "both prices must be in one currency")
        return self

    @property
    def currency(self) -> str:
        return next(iter(currencies_in(price.unit for _, price in self if price is not None)), "money")

    def in_si(self, gas: Gas, standard: StandardConditions | None) -> tuple[float, float]:
        """Return the price of a kilogram of fuel, its CO2 included, and of a joule of electricity."""
        fuel = self.fuel.per_kilogram(gas, standard) if self.fuel else 0.0
        return fuel + (self.co2 or 0) * gas.co2_per_fuel, float(self.electricity or 0)

    def require(self, objective: str, *, fuel: bool, electricity: bool) -> None:
        """Refuse to count money while something that the case uses has no price."""
        for name, used in (("fuel", fuel), ("electricity", electricity)):
            if used and getattr(self, name) is None:
                raise FieldError(
                    f"prices.{name}", f"missing; the objective is {objective} and the case uses {name}"
                )
