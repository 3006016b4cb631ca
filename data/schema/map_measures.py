"""The units and limits that all compressor maps share."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from linepack.data.quantities import Dimension
from linepack.data.schema.case import Section
from linepack.data.schema.display_choices import head_conversion

LEAST_EFFICIENCY = 0.05  # a map is not used where its efficiency is lower
MOST_HEAD = 2e7  # J/kg; several times what it takes to compress hydrogen tenfold

_HEAD = Dimension("head", "J/kg", "kJ/kg")
_VOLUME_FLOW = Dimension("volume flow at suction", "m^3/s", "m^3/h")
_SPEED = Dimension("rotational speed", "rpm", "rpm")


def unit_of(dimension: Dimension) -> AfterValidator:
    """Return a validator for a field that holds a unit of this dimension."""

    def check(unit: str) -> str:
        dimension.conversion(unit)
        return unit

    return AfterValidator(check)


def _unit_of_head(unit: str) -> str:
    head_conversion(unit, _HEAD)
    return unit


class MapUnits(Section):
    """The units in which a map's coefficients are written."""

    head: Annotated[str, AfterValidator(_unit_of_head)]
    flow: Annotated[str, unit_of(_VOLUME_FLOW)]
    speed: Annotated[str, unit_of(_SPEED)]
    efficiency: Literal["percent", "fraction"]

    @property
    def head_factor(self) -> float:
        return head_conversion(self.head, _HEAD).factor

    @property
    def flow_factor(self) -> float:
        return _VOLUME_FLOW.conversion(self.flow).factor

    @property
    def speed_factor(self) -> float:
        return _SPEED.conversion(self.speed).factor

    @property
    def efficiency_factor(self) -> float:
        return 0.01 if self.efficiency == "percent" else 1.0
