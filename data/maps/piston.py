"""A reciprocating compressor."""

from typing import Annotated, ClassVar, Literal

from linepack.data.maps.base import Map, Ratio
from linepack.data.quantities import POSITIVE, Dimension, Efficiency, Quantity
from linepack.data.schema.shafts import SpeedRange


class Piston(Map, SpeedRange):
    """A reciprocating compressor, which takes in its swept volume at each turn, whatever the head."""

    has_speed_lines: ClassVar[bool] = False

    map: Literal["piston"]
    swept_volume: Annotated[Quantity, Dimension("volume", "m^3", "m^3"), POSITIVE]
    efficiency: Efficiency
    max_ratio: Ratio | None = None
    max_torque: Annotated[Quantity, Dimension("torque", "N*m", "kN*m"), POSITIVE] | None = None

    @property
    def greatest_volume_flow(self) -> float:
        return self.swept_volume * self.max_speed / 60
