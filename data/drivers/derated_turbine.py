"""A gas turbine as its data sheet gives it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.polynomials import polynomial_range
from linepack.data.quantities import (
    Dimension,
    Efficiency,
    Fraction,
    Polynomial,
    Power,
    Quantity,
    Temperature,
    within,
)


class DeratedTurbine(Driver):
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
