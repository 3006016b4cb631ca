"""The duty of a station or a train of compressors."""

from typing import Self

from pydantic import model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import GasFlow, Pressure, Temperature
from linepack.data.schema.case import Section


class Compression(Section):
    """A flow to compress from a suction state to a discharge pressure."""

    flow: GasFlow
    suction_pressure: Pressure
    discharge_pressure: Pressure
    suction_temperature: Temperature

    @model_validator(mode="after")
    def _check_pressures(self) -> Self:
        if self.discharge_pressure <= self.suction_pressure:
            raise FieldError(
                "discharge_pressure",
                f"{self.discharge_pressure.written()} must be above suction_pressure, "
                f"{self.suction_pressure.written()}",
            )
        return self
