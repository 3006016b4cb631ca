"""A station case: parallel units that share one duty."""

from typing import Any, Self

from pydantic import Field, model_validator

from linepack.data.machinery.compressors import Compressor
from linepack.data.machinery.drivers import AnyDriver
from linepack.data.machinery.machines import (
    Unit,
    check_ambient,
    check_prices,
    check_units,
    head_display,
    unit_costs,
)
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import Temperature
from linepack.data.schema.case import Case
from linepack.data.schema.duty import Compression
from linepack.data.schema.gas import Gas, StandardConditions, flow_conversion, to_mass_flow
from linepack.data.schema.investment import Money, currency_of
from linepack.data.schema.prices import Objective, Prices


class Duty(Compression):
    ambient_temperature: Temperature


class StationCase(Case):
    objective: Objective = "fuel"
    prices: Prices = Field(default_factory=Prices)
    gas: Gas
    standard_conditions: StandardConditions | None = None
    duty: Duty
    compressors: dict[str, Compressor]
    drivers: dict[str, AnyDriver]
    units: tuple[Unit, ...]

    @model_validator(mode="after")
    def _check_machines(self) -> Self:
        check_units("units", self.units, self.compressors, self.drivers)
        check_ambient("duty.ambient_temperature", self.duty.ambient_temperature, self.drivers)
        if self.objective == "money":
            check_prices(self.prices, self.units, self.drivers)
        currency_of(self.build_costs)
        return self

    @property
    def build_costs(self) -> dict[str, Money]:
        return unit_costs("units", self.units)

    @property
    def mass_flow(self) -> float:
        return to_mass_flow(self.duty.flow, self.gas.molar_mass, self.standard_conditions)

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        flow = self.duty.flow
        to_mass = flow_conversion(flow, self.gas.molar_mass, self.standard_conditions)
        return super().display_units() | head_display(self.compressors) | {"gas flow": (flow.unit, to_mass)}

    def _leading_sections(self) -> list[Any]:
        return [self.duty, self.compressors, self.drivers]


CASE = StationCase
