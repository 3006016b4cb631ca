"""A station without maps."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from linepack.data.drivers.base import Driver
from linepack.data.kinds.network.arcs.base import Arc, Energy, Ratio
from linepack.data.quantities import Efficiency, Power, Pressure
from linepack.data.schema.case import require_ordered


class Booster(Arc):
    """A station without maps. It has limits on ratio, flow, pressure and power, and burns no gas."""

    element = "booster"
    set_points = (("ratio", Ratio),)
    choices = ("direction",)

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

    def energies(self, drivers: Mapping[str, Driver]) -> set[Energy]:
        return {"electricity"}

    def ratios(self, sign: int) -> tuple[float, float]:
        """Return the limits of the pressure downstream over that upstream, forward (1) or backward (-1)."""
        return (self.min_ratio, self.max_ratio) if sign > 0 or self.reverse_flow == "compressed" else (1, 1)

    @property
    def pressure_limits(self) -> dict[str, tuple[float, float]]:
        return {
            "inlet": (float(self.min_inlet_pressure or 0), float(self.max_inlet_pressure or math.inf)),
            "outlet": (float(self.min_outlet_pressure or 0), float(self.max_outlet_pressure or math.inf)),
        }
