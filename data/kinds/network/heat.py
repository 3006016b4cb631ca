"""How a network's temperatures are found."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import Dimension, Quantity, Temperature, within
from linepack.data.schema.case import Section

JouleThomson = Annotated[
    Quantity, Dimension("Joule-Thomson coefficient", "K/Pa", "K/bar", difference=True), within(-1e-6, 2e-5)
]


class Heat(Section):
    """The `[heat]` section, which says how temperatures are found and what surrounds the network."""

    model: Literal["isothermal", "soil"] = "isothermal"
    gas_temperature: Temperature  # everywhere if isothermal, else of each supply that gives none
    ambient_temperature: Temperature = Field("288.15 K", validate_default=True)
    soil_temperature: Temperature | None = None
    joule_thomson: JouleThomson | None = None
    min_temperature: Temperature = Field("223.15 K", validate_default=True)
    max_temperature: Temperature = Field("473.15 K", validate_default=True)

    @model_validator(mode="after")
    def _check_soil(self) -> Self:
        if not self.isothermal and self.soil_temperature is None:
            raise FieldError("soil_temperature", "missing; the model 'soil' needs it")
        for name in ("gas_temperature", "soil_temperature"):
            self.check_within_limits(name, getattr(self, name))
        return self

    @property
    def isothermal(self) -> bool:
        return self.model == "isothermal"

    @property
    def ground(self) -> float:
        """The temperature that still gas comes to [K]."""
        return float(self.gas_temperature if self.isothermal else self.soil_temperature or 0)

    def require_temperatures(self, field: str) -> None:
        """Raise a `FieldError` for a field that means nothing in an isothermal network."""
        if self.isothermal:
            raise FieldError(
                field, 'it needs heat.model = "soil"; an isothermal network neither cools nor warms'
            )

    def check_within_limits(self, field: str, temperature: Quantity | None) -> None:
        low, high = self.min_temperature, self.max_temperature
        if temperature is not None and not self.isothermal and not low <= temperature <= high:
            raise FieldError(
                field,
                f"{temperature.written()} is outside heat.min_temperature to heat.max_temperature, "
                f"{temperature.written(low)} to {temperature.written(high)}",
            )
