"""A compressor station, and the ways to pipe its units."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs.base import Energy, Ratio
from linepack.data.kinds.network.arcs.passages import Regulator
from linepack.data.kinds.network.heat import Heat
from linepack.data.machinery.machines import Unit, energies_used, running_costs, single_units
from linepack.data.maps.base import Map
from linepack.data.quantities import (
    Pressure,
    Quantity,
    Temperature,
)
from linepack.data.schema.case import Name, Section, require_known, require_unique
from linepack.data.schema.prices import ElectricityPrice


class Configuration(Section):
    """One way to pipe a station: stages in series, each a list of units in parallel that all run."""

    id: Name
    stages: Annotated[tuple[Annotated[tuple[Name, ...], Field(min_length=1)], ...], Field(min_length=1)]


class Station(Regulator):
    """A compressor station. Without `configurations`, any set of its units may run in parallel."""

    element = "station"
    states = ("closed", "bypassed", "running")
    set_points = (("outlet_pressure", Pressure), ("ratio", Ratio))
    choices = ("speeds", "recycle_flows", "load_steps", "configuration", "node")
    takes_fuel = True

    bypass: bool = True
    units: tuple[Unit, ...]
    configurations: tuple[Configuration, ...] = ()
    ambient_temperature: Temperature | None = None
    max_discharge_temperature: Temperature | None = None
    electricity_price: ElectricityPrice | None = None  # in place of that of [prices]

    @model_validator(mode="after")
    def _check_configurations(self) -> Self:
        require_unique("configurations", (configuration.id for configuration in self.configurations))
        known = {unit.id: unit for unit in single_units(self.units)}
        for configuration in self.configurations:
            field = f"configurations.{configuration.id}.stages"
            names = [name for stage in configuration.stages for name in stage]
            require_unique(field, names)
            for name in names:
                require_known(field, name, known, "unit")
        placed = {unit.id for stage in self.stages for unit in stage}
        for name in known.keys() - placed:
            if known[name].must_run:
                raise FieldError(f"units.{name}.must_run", "no configuration holds this unit")
        return self

    def energies(self, drivers: Mapping[str, Driver]) -> set[Energy]:
        sorts: tuple[Energy, ...] = "fuel", "electricity"
        return {sort for sort, used in zip(sorts, energies_used(self.units, drivers), strict=True) if used}

    def temperatures(self, heat: Heat) -> list[float]:
        return [unit.max_discharge_temperature or heat.max_temperature for unit in self.machines]

    @property
    def local_prices(self) -> dict[str, Quantity]:
        """Its units' running costs and its own price of electricity, by their paths."""
        tariff = self.electricity_price
        own = {} if tariff is None else {f"{self.path}.electricity_price": tariff}
        return running_costs(f"{self.path}.units", self.units) | own

    def load_step_names(self, compressors: Mapping[str, Map]) -> list[list[str]]:
        """Return the ids of each unit's load steps. The setting `step` is a position among them."""
        return [_step_names(unit, compressors) for unit in self.machines]

    def check_load_steps(self, field: str, steps: Mapping[str, str], compressors: Mapping[str, Map]) -> None:
        """Raise `FieldError` unless each of these units, or groups, has the load step that is named."""
        for unit in (*self.units, *self.machines):
            if unit.id in steps:
                if not (known := _step_names(unit, compressors)):
                    raise FieldError(f"{field}.{unit.id}", f"the compressor '{unit.compressor}' has no steps")
                require_known(f"{field}.{unit.id}", steps[unit.id], known, "load step")

    @property
    def machines(self) -> list[Unit]:
        """One entry for each unit, with the station's temperature limit where it has no lower one."""
        limit, units = self.max_discharge_temperature, single_units(self.units)
        if limit is None:
            return units
        return [
            unit.model_copy(
                update={"max_discharge_temperature": min(limit, unit.max_discharge_temperature or limit)}
            )
            for unit in units
        ]

    @property
    def stages(self) -> list[list[Unit]]:
        """The units that some configuration puts at each place in the series."""
        if not self.configurations:
            return [self.machines]
        layouts = [configuration.stages for configuration in self.configurations]
        return [
            [
                unit
                for unit in self.machines
                if any(unit.id in names for layout in layouts for names in layout[place : place + 1])
            ]
            for place in range(max(map(len, layouts)))
        ]


def _step_names(unit: Unit, compressors: Mapping[str, Map]) -> list[str]:
    return [step.id for step in getattr(compressors[unit.compressor], "load_steps", ())]
