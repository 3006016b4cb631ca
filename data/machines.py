"""Compressors, drivers and the units that pair them."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.fitted_machines import BiquadraticMap, ConstantEfficiencyCompressor, FittedDrive, Piston
from linepack.data.map_units import LEAST_EFFICIENCY as LEAST_EFFICIENCY
from linepack.data.map_units import MapUnits as MapUnits
from linepack.data.polynomials import polynomial, polynomial_range
from linepack.data.prices import Prices
from linepack.data.quantities import (
    Count,
    Dimension,
    Efficiency,
    Fraction,
    Number,
    Polynomial,
    Power,
    Quantity,
    Speed,
    Temperature,
    within,
)
from linepack.data.schema import Name, Section, require_known, require_unique
from linepack.data.units import Conversion

ISO_TEMPERATURE = 288.15  # K; turbines are rated at it
MOST_UNITS = 1000


class FanLawMap(Section):
    """Head over speed squared and efficiency, as polynomials in flow over speed.

    The fields are in `map_units`; the properties are in J/kg, m3/s, rpm and fractions.
    """

    map: Literal["fan-law"]
    map_units: MapUnits
    head: Polynomial
    efficiency: Polynomial
    surge: Annotated[Number, Field(gt=0)]
    stonewall: Number
    min_speed: Speed
    max_speed: Speed
    mechanical_efficiency: Efficiency = 1.0

    @property
    def flow_per_speed_limits(self) -> tuple[float, float]:
        return self.surge * self._flow_per_speed_factor, self.stonewall * self._flow_per_speed_factor

    @property
    def greatest_volume_flow(self) -> float:
        return self.flow_per_speed_limits[1] * self.max_speed

    @property
    def head_coefficients(self) -> tuple[float, ...]:
        return self._in_si(self.head, self.map_units.head_factor / self.map_units.speed_factor**2)

    @property
    def efficiency_coefficients(self) -> tuple[float, ...]:
        return self._in_si(self.efficiency, self.map_units.efficiency_factor)

    @property
    def _flow_per_speed_factor(self) -> float:
        return self.map_units.flow_factor / self.map_units.speed_factor

    def _in_si(self, coefficients: Sequence[float], factor: float) -> tuple[float, ...]:
        per_power = self._flow_per_speed_factor
        return tuple(c * factor / per_power**power for power, c in enumerate(coefficients))

    @model_validator(mode="after")
    def _check_envelope(self) -> Self:
        if self.stonewall <= self.surge:
            raise FieldError("stonewall", f"{self.stonewall:g} must be above surge, {self.surge:g}")
        if self.max_speed < self.min_speed:
            raise FieldError(
                "max_speed", f"{self.max_speed.written()} is below min_speed, {self.min_speed.written()}"
            )
        surge, stonewall = self.flow_per_speed_limits
        head, efficiency = self.head_coefficients, self.efficiency_coefficients
        best = polynomial_range(efficiency, surge, stonewall)[1]
        if not LEAST_EFFICIENCY < best <= 1 + 1e-12:
            raise FieldError(
                "efficiency",
                f"it peaks at {best:.2%} between surge and stonewall, "
                f"outside {LEAST_EFFICIENCY:.0%} to 100%; check map_units",
            )
        across = (surge + (stonewall - surge) * step / 100 for step in range(101))
        if not any(polynomial(head, x) > 0 and polynomial(efficiency, x) > LEAST_EFFICIENCY for x in across):
            raise FieldError("head", "it is not positive at any usable point between surge and stonewall")
        return self


class TwoShaftTurbine(Section):
    """A gas turbine whose free power turbine may run off its best speed."""

    model: Literal["two-shaft"]
    rated_power: Power
    rated_efficiency: Efficiency
    rated_speed: Speed
    min_load: Efficiency = 0.1
    power_vs_ambient: Polynomial
    efficiency_vs_ambient: Polynomial
    speed_vs_ambient: Polynomial
    speed_vs_load: Polynomial
    efficiency_log_slope: Annotated[Number, Field(ge=0)]

    @model_validator(mode="after")
    def _check_part_load(self) -> Self:
        if 1 + self.efficiency_log_slope * math.log(self.min_load) <= 0:
            raise FieldError(
                "min_load", f"the part-load efficiency is not positive at a load of {self.min_load:g}"
            )
        if polynomial_range(self.speed_vs_load, self.min_load, 1)[0] <= 0:
            raise FieldError("speed_vs_load", "it must be positive from min_load to full load")
        return self

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        """Why the turbine's curves make no sense at this temperature, if they do not."""
        for curve in ("power_vs_ambient", "efficiency_vs_ambient", "speed_vs_ambient"):
            factor = polynomial(getattr(self, curve), ambient_temperature / ISO_TEMPERATURE)
            if factor <= 0 or (curve == "efficiency_vs_ambient" and factor * self.rated_efficiency > 1):
                return f"{curve} gives the impossible factor {factor:.3g}"
        return None


class DeratedTurbine(Section):
    """A gas turbine that loses power on a hot day, and whose heat rate is a polynomial in its load."""

    model: Literal["derated-turbine"]
    rated_power: Power
    rated_efficiency: Efficiency
    rated_temperature: Temperature = Field("288.15 K", validate_default=True)
    derating: Annotated[Quantity, Dimension("derating", "1/K", "percent/K", difference=True), within(0, 0.1)]
    heat_rate_vs_load: Polynomial
    auxiliary_load: Power | None = None
    min_load: Fraction = 0.0

    @model_validator(mode="after")
    def _check_part_load(self) -> Self:
        if polynomial_range(self.heat_rate_vs_load, self.min_load, 1)[0] < self.rated_efficiency:
            raise FieldError("heat_rate_vs_load", "it gives an efficiency outside 0 to 100% at some load")
        return self

    def available_power(self, ambient_temperature: float) -> float:
        return self.rated_power * (1 - self.derating * (ambient_temperature - self.rated_temperature))

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        if self.available_power(ambient_temperature) <= (self.auxiliary_load or 0):
            return "derating leaves no power beyond the auxiliary load"
        return None


class ConstantEfficiencyDriver(Section):
    """An engine that burns gas, or a motor that draws electricity, at one efficiency."""

    model: Literal["constant-efficiency", "electric-motor"]
    efficiency: Efficiency
    rated_power: Power | None = None
    min_load: Fraction = 0.0

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if self.min_load and self.rated_power is None:
            raise FieldError("min_load", "it is a share of rated_power, which is missing")
        return self

    @property
    def electric(self) -> bool:
        return self.model == "electric-motor"

    def ambient_fault(self, ambient_temperature: float) -> None:
        return None


Compressor = Annotated[
    FanLawMap | BiquadraticMap | Piston | ConstantEfficiencyCompressor, Field(discriminator="map")
]
Driver = Annotated[
    TwoShaftTurbine | DeratedTurbine | ConstantEfficiencyDriver | FittedDrive, Field(discriminator="model")
]


class Unit(Section):
    """A compressor with its driver. With `count`, it stands for that many, numbered from 1."""

    id: Name
    compressor: Name
    driver: Name
    count: Annotated[Count, Field(le=MOST_UNITS)] | None = None
    must_run: bool = False
    unavailable: bool = False
    surge_margin: Fraction = 0.0
    recycle: bool = False
    max_discharge_temperature: Temperature | None = None

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.must_run and self.unavailable:
            raise FieldError("must_run", "a unit cannot be both must_run and unavailable")
        return self


def single_units(groups: Sequence[Unit]) -> list[Unit]:
    """One entry for each machine."""
    units = []
    for group in groups:
        if group.count is None:
            units.append(group)
        else:
            numbers = range(1, group.count + 1)
            units += [group.model_copy(update={"id": f"{group.id}{n}", "count": None}) for n in numbers]
    return units


def check_units(
    field: str, groups: Sequence[Unit], compressors: Mapping[str, Compressor], drivers: Mapping[str, Driver]
) -> None:
    for group in groups:
        require_known(f"{field}.{group.id}.compressor", group.compressor, compressors, "compressor")
        require_known(f"{field}.{group.id}.driver", group.driver, drivers, "driver")
    total = sum(1 if group.count is None else group.count for group in groups)
    if not 1 <= total <= MOST_UNITS:
        raise FieldError(field, f"a station has from 1 to {MOST_UNITS} units, not {total}")
    require_unique(field, (unit.id for unit in single_units(groups)))


def check_ambient(field: str, temperature: float, drivers: Mapping[str, Driver]) -> None:
    for name, driver in drivers.items():
        if fault := driver.ambient_fault(temperature):
            raise FieldError(field, f"at this temperature drivers.{name}.{fault}")


def check_prices(prices: Prices, groups: Sequence[Unit], drivers: Mapping[str, Driver]) -> None:
    electric = {getattr(drivers[group.driver], "electric", False) for group in groups}
    prices.require(fuel=False in electric, electricity=True in electric)


def head_display(compressors: Mapping[str, Compressor]) -> dict[str, tuple[str, Conversion]]:
    """The display unit of head: that of the first map."""
    units = next(filter(None, (getattr(spec, "map_units", None) for spec in compressors.values())), None)
    return {"J/kg": (units.head, Conversion(units.head_factor))} if units else {}
