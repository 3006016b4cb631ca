"""A line heater."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs.base import Arc, Energy
from linepack.data.kinds.network.heat import Heat
from linepack.data.quantities import (
    Dimension,
    Efficiency,
    GasFlow,
    Power,
    PressureDrop,
    Quantity,
    Temperature,
    within,
)
from linepack.data.schema.gas import Gas

Duty = Annotated[Quantity, Dimension("power", "W", "MW"), within(0, 1e10)]

_USUAL_RISE = 30.0  # K


class Heater(Arc):
    """A gas-fired line heater, which warms the gas that passes it forward."""

    element = "heater"
    set_points = (("duty", Duty), ("outlet_temperature", Temperature))
    columns = (("duty_W", "duty"), ("outlet_temperature_K", "outlet_temperature"), ("fuel_kg_s", "fuel"))
    decision = "duty_W"
    takes_fuel = True
    adds_heat = True

    max_duty: Power  # the heat that the gas gains
    efficiency: Efficiency  # the duty over the fuel's lower heating value
    max_outlet_temperature: Temperature | None = None
    pressure_drop: PressureDrop | None = None
    rated_flow: GasFlow | None = None  # at which the pressure drop is given

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        if self.pressure_drop and not (self.rated_flow and self.rated_flow.rate):
            raise FieldError("rated_flow", "pressure_drop needs the flow, above zero, at which it is given")
        return self

    @property
    def one_way(self) -> bool:
        return True

    @property
    def lossless(self) -> bool:
        return not self.pressure_drop

    def check_heat(self, heat: Heat) -> None:
        heat.require_temperatures(self.path)

    def energies(self, drivers: Mapping[str, Driver]) -> set[Energy]:
        return {"fuel"}

    def greatest_fuel(self, gas: Gas) -> float:
        return self.max_duty / (self.efficiency * gas.lower_heating_value)

    def usual_temperatures(self, gas: Gas, heat: Heat) -> tuple[float, float] | None:
        """Return the range over which a fitted enthalpy gives the heat capacity, or None for a constant."""
        if not (gas.fit and gas.fit.enthalpy) or gas._written & {"heat_capacity", "heat_capacity_ratio"}:
            return None
        warmest = min(heat.ground + _USUAL_RISE, gas.fit.region.temperatures[1])
        return (heat.ground, warmest) if warmest > heat.ground + 1 else None
