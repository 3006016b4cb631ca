"""A compressor without a map."""

from typing import Annotated, ClassVar, Literal, Self

from linepack.data.maps.base import Map, Ratio
from linepack.data.quantities import POSITIVE, Dimension, Efficiency, Quantity


class ConstantEfficiencyCompressor(Map):
    """A compressor without a map or a speed, which gives any flow and head at one efficiency."""

    # For the simulator, which sets a unit by a speed: here that number is its head in J/kg.
    min_speed: ClassVar[float] = 1.0  # type: ignore[misc]
    max_speed: ClassVar[float] = 3e5  # type: ignore[misc]
    has_speed_lines: ClassVar[bool] = False

    map: Literal["constant-efficiency"]
    efficiency: Efficiency
    max_volume_flow: Annotated[Quantity, Dimension("volume flow at suction", "m^3/s", "m^3/h"), POSITIVE]
    max_ratio: Ratio | None = None

    @property
    def greatest_volume_flow(self) -> float:
        return float(self.max_volume_flow)

    @property
    def greatest_efficiency(self) -> float:
        return self.efficiency

    def worn(self, head: float, efficiency: float) -> Self:
        return self.model_copy(update={"efficiency": efficiency * self.efficiency})
