"""A pipe, and the keys that the pipes of a case may share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.base import Arc
from linepack.data.physics.correlations import FLOW_EQUATIONS
from linepack.data.quantities import (
    POSITIVE,
    Count,
    Diameter,
    Dimension,
    Length,
    Number,
    PipeEfficiency,
    Quantity,
    within,
)
from linepack.data.schema.case import Section

PipeLaw = Literal[
    "weymouth", "panhandle-a", "panhandle-b", "igt", "colebrook-white", "fully-rough", "given-friction"
]
Velocity = Annotated[Quantity, Dimension("velocity", "m/s", "m/s"), POSITIVE]
Roughness = Annotated[Quantity, Dimension("roughness", "m", "mm"), within(0, 0.1)]
Thickness = Annotated[Quantity, Dimension("thickness", "m", "mm"), within(0, 1)]
HeatTransfer = Annotated[
    Quantity, Dimension("heat transfer coefficient", "W/m^2/K", "W/m^2/K", difference=True), within(0, 1e5)
]


class PipeDefaults(Section):
    law: PipeLaw = "colebrook-white"
    diameter: Diameter | None = None
    roughness: Roughness | None = None
    friction_factor: Annotated[Number, Field(ge=1e-4, le=100)] | None = None  # Darcy's
    max_velocity: Velocity | None = None
    efficiency: PipeEfficiency = 1.0
    segments: Annotated[Count, Field(ge=1, le=1000)] = 1
    wall_thickness: Thickness | None = None
    heat_transfer_coefficient: HeatTransfer | None = None

    @model_validator(mode="after")
    def _check_friction(self) -> Self:
        if self.friction_factor is not None and self.law in FLOW_EQUATIONS:
            raise FieldError("friction_factor", f"the law '{self.law}' has its own; give one of the two")
        return self


def with_own_friction(pipe: Any) -> Any:
    """An unvalidated pipe that gives a law or a friction factor takes neither from the defaults."""
    if not isinstance(pipe, Mapping) or pipe.get("law") == "given-friction":
        return pipe
    if pipe.get("friction_factor") is not None:
        return {"law": "given-friction", **pipe}
    return {"friction_factor": None, **pipe} if "law" in pipe else pipe


class Pipe(Arc, PipeDefaults):
    element = "pipe"

    length: Length
    diameter: Diameter  # inside

    @model_validator(mode="before")
    @classmethod
    def _prefer_given_friction(cls, table: Any) -> Any:
        """It takes the place of the factor that a law would work out from the roughness."""
        given = isinstance(table, Mapping) and table.get("friction_factor") is not None
        if given and table.get("law") in (None, "colebrook-white", "fully-rough"):
            return {**table, "law": "given-friction"}
        return table

    @model_validator(mode="after")
    def _check_wall(self) -> Self:
        if not 1e-3 <= self.diameter <= 10:
            raise FieldError("diameter", f"{self.diameter.written()} is outside 1 mm to 10 m")
        if self.law == "given-friction" and self.friction_factor is None:
            raise FieldError("friction_factor", f"missing; the law '{self.law}' needs it")
        if self.law in ("colebrook-white", "fully-rough"):
            if self.roughness is None:
                raise FieldError("roughness", f"missing; the law '{self.law}' needs it")
            if self.law == "fully-rough" and not self.roughness:
                raise FieldError("roughness", "a fully rough pipe needs a roughness above zero")
            if self.roughness > self.diameter / 4:
                raise FieldError("roughness", f"{self.roughness.written()} is over a quarter of the diameter")
        return self

    @property
    def area(self) -> float:
        return math.pi / 4 * self.diameter**2

    @property
    def conductance(self) -> float:
        """The heat that the whole pipe gives the soil for each kelvin between them [W/K]."""
        outer_diameter = self.diameter + 2 * (self.wall_thickness or 0)
        return (self.heat_transfer_coefficient or 0) * math.pi * outer_diameter * self.length
