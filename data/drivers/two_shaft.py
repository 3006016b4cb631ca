"""The two-shaft gas turbine of the station model."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.drivers.base import GasTurbine
from linepack.data.drivers.data_sheet import EfficiencyOrHeatRate
from linepack.data.errors import FieldError
from linepack.data.physics.polynomials import polynomial, polynomial_range, require_one_at_one
from linepack.data.quantities import (
    Efficiency,
    Number,
    Polynomial,
    Power,
    Speed,
)

ISO_TEMPERATURE = 288.15  # K; turbines are rated at it
_AMBIENT_CURVES = "power_vs_ambient", "efficiency_vs_ambient", "speed_vs_ambient"


class TwoShaftTurbine(GasTurbine):
    """A gas turbine whose free power turbine may run off its best speed."""

    model: Literal["two-shaft"]
    rated_power: Power
    rated_efficiency: EfficiencyOrHeatRate
    rated_speed: Speed
    min_load: Efficiency = 0.1
    power_vs_ambient: Polynomial
    efficiency_vs_ambient: Polynomial
    speed_vs_ambient: Polynomial
    speed_vs_load: Polynomial
    efficiency_log_slope: Annotated[Number, Field(ge=0)]

    @model_validator(mode="after")
    def _check_part_load(self) -> Self:
        for curve in _AMBIENT_CURVES:
            require_one_at_one(curve, getattr(self, curve), "15 degC")
        require_one_at_one("speed_vs_load", self.speed_vs_load, "full load")
        if 1 + self.efficiency_log_slope * math.log(self.min_load) <= 0:
            raise FieldError(
                "min_load", f"the part-load efficiency is not positive at a load of {self.min_load:g}"
            )
        if polynomial_range(self.speed_vs_load, self.min_load, 1)[0] <= 0:
            raise FieldError("speed_vs_load", "it must be positive from min_load to full load")
        return self

    def ambient_fault(self, ambient_temperature: float) -> str | None:
        for curve in _AMBIENT_CURVES:
            factor = polynomial(getattr(self, curve), ambient_temperature / ISO_TEMPERATURE)
            if factor <= 0 or (curve == "efficiency_vs_ambient" and factor * self.rated_efficiency > 1):
                return f"{curve} gives the impossible factor {factor:.3g}"
        return None
