"""An air cooler."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs.base import Arc, Energy
from linepack.data.kinds.network.arcs.pipes import HeatTransfer
from linepack.data.kinds.network.heat import Heat
from linepack.data.quantities import (
    POSITIVE,
    Dimension,
    Fraction,
    GasFlow,
    Power,
    PressureDrop,
    Quantity,
)

AIR_HEAT_CAPACITY = 1007.0  # J/(kg K)

Area = Annotated[Quantity, Dimension("area", "m^2", "m^2"), POSITIVE]
AirFlow = Annotated[Quantity, Dimension("mass flow of air", "kg/s", "kg/s", difference=True), POSITIVE]


class Cooler(Arc):
    """An air cooler. Its figures are for the fans at full speed."""

    element = "cooler"
    set_points = (("fan_speed", Fraction),)
    decision = "fan_speed"

    area: Area
    heat_transfer_coefficient: Annotated[HeatTransfer, POSITIVE]
    air_flow: AirFlow
    fan_power: Power
    min_fan_speed: Fraction = 0.0
    pressure_drop: PressureDrop
    rated_flow: GasFlow  # at which the pressure drop is given

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        if self.rated_flow.rate == 0:
            raise FieldError("rated_flow", "it must be above zero")
        return self

    def energies(self, drivers: Mapping[str, Driver]) -> set[Energy]:
        return {"fans"}

    def temperatures(self, heat: Heat) -> list[float]:
        return [heat.ambient_temperature]

    @property
    def conductance(self) -> float:
        """The heat that the air takes for each kelvin between the gas and the ambient [W/K]."""
        air = self.air_flow * AIR_HEAT_CAPACITY
        return -air * math.expm1(-self.heat_transfer_coefficient * self.area / air)
