"""A station case: parallel units that share one duty."""

from typing import Any, Self

from pydantic import model_validator

from linepack.data.errors import FieldError
from linepack.data.machinery.compressors import Compressor
from linepack.data.machinery.drivers import AnyDriver
from linepack.data.machinery.machines import (
    Unit,
    check_ambient,
    check_units,
    energies_used,
    head_display,
    running_costs,
    unit_candidates,
)
from linepack.data.measures.conversion import Conversion
from linepack.data.quantities import GasFlow, Quantity, Temperature
from linepack.data.schema.duty import Compression
from linepack.data.schema.gas import flow_conversion, to_mass_flow
from linepack.data.schema.investment import Candidate
from linepack.data.schema.scenarios import ScenarioCase


class Duty(Compression):
    flow: GasFlow | None = None  # type: ignore[assignment]  # the objective throughput finds it
    ambient_temperature: Temperature


class StationCase(ScenarioCase):
    """One compressor station, whose units in parallel must meet a duty."""

    duty: Duty
    compressors: dict[str, Compressor]
    drivers: dict[str, AnyDriver]
    units: tuple[Unit, ...]

    @model_validator(mode="after")
    def _check_machines(self) -> Self:
        check_units("units", self.units, self.compressors, self.drivers)
        check_ambient("duty.ambient_temperature", self.duty.ambient_temperature, self.drivers)
        self._settle_objective()
        self._settle(units=tuple(self._unless_unpaid(unit, unit.id) for unit in self.units))
        if self.duty.flow is None and self.objective != "throughput" and not self.scenarios:
            raise FieldError("duty.flow", "missing")
        if self.objective == "profit":
            raise FieldError("objective", "profit needs prices on nodes, so make the station a network")
        if self.objective == "injection":
            raise FieldError("objective", "injection is of named gases, which only a network has")
        if self.objective == "line_pack":
            raise FieldError("objective", "line_pack is the gas in the pipes, so make the station a network")
        if self.objective in ("money", "cost"):
            fuel, electricity = self.energies
            self.prices.require(self.objective, fuel=fuel, electricity=electricity)
        self._check_economics()
        return self

    @property
    def energies(self) -> tuple[bool, bool]:
        return energies_used(self.units, self.drivers)

    @property
    def local_prices(self) -> dict[str, Quantity]:
        return running_costs("units", self.units)

    @property
    def candidates(self) -> dict[str, Candidate]:
        return unit_candidates("units", self.units)

    @property
    def mass_flow(self) -> float:
        flow = self.duty.flow
        return 0.0 if flow is None else to_mass_flow(flow, self.gas.molar_mass, self.standard_conditions)

    def display_units(self) -> dict[str, tuple[str, Conversion]]:
        units = super().display_units() | head_display(self.compressors)
        if flow := self.duty.flow:
            units["gas flow"] = (
                flow.unit,
                flow_conversion(flow, self.gas.molar_mass, self.standard_conditions),
            )
        return units

    def _leading_sections(self) -> list[Any]:
        return [self.duty, self.compressors, self.drivers]


CASE = StationCase
