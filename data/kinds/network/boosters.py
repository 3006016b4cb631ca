"""A station without maps."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.kinds.network.base import Arc
from linepack.data.quantities import Efficiency, Number, Power, Pressure
from linepack.data.schema.case import require_ordered

Ratio = Annotated[Number, Field(ge=1, le=100)]


class Booster(Arc):
    """It has limits on ratio, flow, pressure and power, and burns no gas. Its inlet is its `from` node."""

    element = "booster"

    min_ratio: Ratio = 1.0
    max_ratio: Ratio
    reverse_flow: Literal["none", "bypassed", "compressed"] = "none"
    max_power: Power | None = None
    efficiency: Efficiency = 1.0
    min_inlet_pressure: Pressure | None = None
    max_inlet_pressure: Pressure | None = None
    min_outlet_pressure: Pressure | None = None
    max_outlet_pressure: Pressure | None = None

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in ("ratio", "inlet_pressure", "outlet_pressure"):
            require_ordered(self, f"min_{name}", f"max_{name}")
        return self

    @property
    def one_way(self) -> bool:
        return self.reverse_flow == "none"

    def ratios(self, sign: int) -> tuple[float, float]:
        """The limits of the pressure downstream over that upstream, forward (1) or backward (-1)."""
        return (self.min_ratio, self.max_ratio) if sign > 0 or self.reverse_flow == "compressed" else (1, 1)

    @property
    def pressure_limits(self) -> dict[str, tuple[float, float]]:
        return {
            "inlet": (float(self.min_inlet_pressure or 0), float(self.max_inlet_pressure or math.inf)),
            "outlet": (float(self.min_outlet_pressure or 0), float(self.max_outlet_pressure or math.inf)),
        }
