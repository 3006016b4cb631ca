"""The range of speeds that compressors and drivers share."""

from typing import Self

from pydantic import model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import Speed
from linepack.data.schema.case import Section


class SpeedRange(Section):
    """The least and greatest speed of a shaft."""

    min_speed: Speed
    max_speed: Speed

    @model_validator(mode="after")
    def _check_speeds(self) -> Self:
        if self.max_speed < self.min_speed:
            raise FieldError(
                "max_speed", f"{self.max_speed.written()} is below min_speed, {self.min_speed.written()}"
            )
        return self
