"""Engines and motors of one efficiency."""

from typing import Literal, Self

from pydantic import model_validator

from linepack.data.drivers.base import Driver
from linepack.data.drivers.data_sheet import EfficiencyOrHeatRate
from linepack.data.errors import FieldError
from linepack.data.quantities import Fraction, Power


class ConstantEfficiencyDriver(Driver):
    """An engine that burns gas, or a motor that draws electricity, at one efficiency."""

    model: Literal["constant-efficiency", "electric-motor"]
    efficiency: EfficiencyOrHeatRate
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
