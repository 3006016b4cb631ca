"""A gas turbine as its data sheet gives it."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from linepack.data.drivers.base import GasTurbine
from linepack.data.drivers.data_sheet import (
    AmbientRow,
    EfficiencyOrHeatRate,
    HeatRate,
    LossEffects,
    PartLoad,
    fit_fuel_curve,
    share_of,
)
from linepack.data.errors import FieldError
from linepack.data.physics.polynomials import polynomial_range, require_one_at_one
from linepack.data.quantities import Dimension, Fraction, Polynomial, Power, Quantity, Temperature, within

_AGREEMENT = 0.02  # between a table and the rating
_PART_LOAD_TOLERANCE = 0.01
_LEAST_HEAT_RATE = 0.6  # at any load, over the rated one

Derating = Annotated[Quantity, Dimension("derating", "1/K", "percent/K", difference=True), within(0, 0.1)]
DuctLoss = Annotated[Quantity, Dimension("duct loss", "Pa", "inH2O", difference=True), within(0, 1e4)]


class Rating(NamedTuple):
    """A turbine's power and efficiency at its site, at one ambient temperature."""

    full_power: float  # W, before the cap; the part-load curve is in shares of it
    available_power: float  # W
    efficiency: float  # at `full_power`


class DeratedTurbine(GasTurbine):
    """A gas turbine rated at sea level and without ducts, which loses power and efficiency at its site."""

    model: Literal["derated-turbine"]
    rated_power: Power
    stated_efficiency: EfficiencyOrHeatRate | None = Field(None, alias="rated_efficiency")
    heat_rate: HeatRate | None = None
    rated_temperature: Temperature = Field("288.15 K", validate_default=True)
    derating: Derating | None = None
    ambient: Annotated[tuple[AmbientRow, ...], Field(min_length=2, max_length=200)] | None = None
    heat_rate_vs_load: Polynomial | None = None
    part_load: PartLoad | None = None
    max_power: Power | None = None
    inlet_loss: DuctLoss | None = None
    exhaust_loss: DuctLoss | None = None
    loss_effects: LossEffects = Field(default_factory=lambda: LossEffects.model_validate({}))
    auxiliary_load: Power | None = None
    stated_min_load: Fraction | None = Field(None, alias="min_load")

    @property
    def rated_efficiency(self) -> float:
        return self.stated_efficiency or 1 / (self.heat_rate or math.nan)

    @property
    def min_load(self) -> float:
        if self.stated_min_load is not None:
            return self.stated_min_load
        return self._part_load_rows[0][0] if self.part_load else 0.0

    @cached_property
    def fuel_curve(self) -> tuple[float, ...]:
        """Return the polynomial of fuel in load, both as fractions of their full-load values."""
        return (
            (0.0, *self.heat_rate_vs_load)
            if self.heat_rate_vs_load
            else fit_fuel_curve(self._part_load_rows)[0]
        )

    def rating(self, ambient_temperature: float) -> Rating:
        power, heat_rate = self._at_ambient(ambient_temperature)
        inlet, exhaust, effects = self.inlet_loss or 0, self.exhaust_loss or 0, self.loss_effects
        power *= self.air_factor
        power *= self.rated_power * (1 - effects.inlet_power * inlet - effects.exhaust_power * exhaust)
        heat_rate *= 1 + effects.inlet_heat_rate * inlet + effects.exhaust_heat_rate * exhaust
        return Rating(power, min(power, float(self.max_power or power)), self.rated_efficiency / heat_rate)

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        if self.ambient:
            temperatures = [row.temperature for row in self.ambient]
            coldest, hottest = min(temperatures), max(temperatures)
            if not coldest - 1e-6 <= ambient_temperature <= hottest + 1e-6:
                return f"ambient has no figures: it runs from {coldest.written()} to {hottest.written()}"
        rating = self.rating(ambient_temperature)
        if rating.available_power <= (self.auxiliary_load or 0):
            curve = "ambient" if self.ambient else "derating"
            key = "max_power" if rating.available_power < rating.full_power else curve
            return f"{key} leaves no power beyond the auxiliary load"
        if rating.available_power < self.min_load * rating.full_power:
            full = self.rated_power.written(rating.full_power)
            return f"max_power is below the least load, {self.min_load:.0%} of {full}"
        return None

    def _at_ambient(self, temperature: float) -> tuple[float, float]:
        """Return the full-load power and heat rate, as fractions of the rated ones."""
        if not self.ambient:
            return 1 - (self.derating or 0) * (temperature - self.rated_temperature), 1.0
        rows = sorted(self.ambient, key=lambda row: row.temperature)
        cold, hot = next((pair for pair in pairwise(rows) if temperature <= pair[1].temperature), rows[-2:])
        way = (temperature - cold.temperature) / (hot.temperature - cold.temperature)
        powers = [share_of(row.power, self.rated_power) for row in (cold, hot)]
        rates = [row.relative_heat_rate(self.rated_efficiency) for row in (cold, hot)]
        power, heat_rate = (first + way * (second - first) for first, second in (powers, rates))
        return power, 1.0 if math.isnan(heat_rate) else heat_rate

    @cached_property
    def _part_load_rows(self) -> list[tuple[float, float]]:
        """Return the table's loads and heat rates as fractions of the rated ones, up to full load."""
        rows = sorted(
            (share_of(row.load, self.rated_power), row.relative_heat_rate(self.rated_efficiency))
            for row in self.part_load or ()
        )
        return rows if rows[-1][0] > 0.995 else [*rows, (1.0, 1.0)]

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        for first, second, given in (
            ("rated_efficiency", "heat_rate", self.stated_efficiency),
            ("derating", "ambient", self.derating),
            ("heat_rate_vs_load", "part_load", self.heat_rate_vs_load),
        ):
            if given is not None and getattr(self, second):
                raise FieldError(second, f"it takes the place of {first}; give only one of the two")
            if given is None and not getattr(self, second):
                raise FieldError(first, f"missing; give it, or else {second}")
        if self.ambient:
            self._check_ambient(self.ambient)
        if not self.heat_rate_vs_load:
            self._check_part_load()
            return self
        require_one_at_one(
            "heat_rate_vs_load", self.heat_rate_vs_load, "full load", "; a table goes in part_load"
        )
        least = polynomial_range(self.heat_rate_vs_load, self.min_load, 1)[0]
        if least < self.rated_efficiency:
            raise FieldError("heat_rate_vs_load", "it gives an efficiency outside 0 to 100% at some load")
        if least < _LEAST_HEAT_RATE:
            raise FieldError(
                "heat_rate_vs_load",
                f"at part load it falls to {least:.2f} of the rated heat rate, which no turbine does; "
                "the coefficients run from the constant term up",
            )
        return self

    def _check_ambient(self, rows: tuple[AmbientRow, ...]) -> None:
        temperatures = sorted(row.temperature for row in rows)
        if any(second - first < 1e-6 for first, second in pairwise(temperatures)):
            raise FieldError("ambient", "two rows have the same temperature")
        if len({math.isnan(row.relative_heat_rate(1)) for row in rows}) > 1:
            raise FieldError("ambient", "give heat_rate or efficiency in every row, or in none")
        if any(row.relative_heat_rate(self.rated_efficiency) < _LEAST_HEAT_RATE for row in rows):
            raise FieldError("ambient", "a heat rate is far below the rated one; is it an efficiency?")
        if temperatures[0] <= self.rated_temperature <= temperatures[-1]:
            for name, share in zip(
                ("power", "heat rate"), self._at_ambient(self.rated_temperature), strict=True
            ):
                if abs(share - 1) > _AGREEMENT:
                    raise FieldError(
                        "ambient",
                        f"at rated_temperature its {name} is {share:.1%} of the rated one. If the table is "
                        "for the site, rate the turbine as it does, with an elevation of 0 m and no losses",
                    )

    def _check_part_load(self) -> None:
        rows = self._part_load_rows
        (top, heat_rate), fuels = rows[-1], [load * rate for load, rate in rows]
        if any(map(math.isnan, fuels)):
            fault = "every row needs a heat_rate or an efficiency"
        elif len(rows) < 2 or any(second[0] - first[0] < 1e-6 for first, second in pairwise(rows)):
            fault = "it needs a row below full load, and no load twice"
        elif top > 1.005:
            fault = f"a load of {top:.0%} is above the rating"
        elif abs(heat_rate - 1) > _AGREEMENT:
            fault = f"at full load its heat rate is {heat_rate:.1%} of the rated one"
        elif min(rate for _, rate in rows) < _LEAST_HEAT_RATE or fuels != sorted(fuels):
            fault = "fuel should rise with load, and the heat rate stay near or above the rated one"
        elif (miss := fit_fuel_curve(rows)[1]) > _PART_LOAD_TOLERANCE:
            fault = (
                f"no smooth curve follows it within {_PART_LOAD_TOLERANCE:.0%}; the best is {miss:.1%} off"
            )
        elif self.min_load < rows[0][0] - 1e-9:
            raise FieldError("min_load", f"it is below part_load, which starts at {rows[0][0]:.0%}")
        else:
            return
        raise FieldError("part_load", fault)
