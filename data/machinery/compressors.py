"""The type of a case's compressors: any of the forms in `data/maps/`."""

from typing import TYPE_CHECKING

from linepack.data.maps.base import Map
from linepack.data.maps.biquadratic import BiquadraticMap
from linepack.data.maps.constant_efficiency import ConstantEfficiencyCompressor
from linepack.data.maps.fan_law import FanLawMap
from linepack.data.maps.piston import Piston
from linepack.data.schema.plugins import any_of

__all__ = ["BiquadraticMap", "Compressor", "ConstantEfficiencyCompressor", "FanLawMap", "Piston"]

if TYPE_CHECKING:
    Compressor = Map
else:
    Compressor = any_of("linepack.data.maps", Map, "map")
