"""A pipe, and the keys that the pipes of a case may share."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs.base import Arc
from linepack.data.kinds.network.heat import Heat
from linepack.data.physics.correlations import FLOW_EQUATIONS, GRAVITY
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
from linepack.data.schema.case import Name, Section, require_known, require_unique
from linepack.data.schema.investment import PipeCost

_LEAST_FRICTION = 0.003  # Darcy's factor; a smooth pipe reaches it at a Reynolds number of 1e11

PipeLaw = Literal[
    "weymouth", "panhandle-a", "panhandle-b", "igt", "colebrook-white", "fully-rough", "given-friction"
]
Velocity = Annotated[Quantity, Dimension("velocity", "m/s", "m/s"), POSITIVE]
Roughness = Annotated[Quantity, Dimension("roughness", "m", "mm"), within(0, 0.1)]
Thickness = Annotated[Quantity, Dimension("thickness", "m", "mm"), within(0, 1)]
HeatTransfer = Annotated[
    Quantity, Dimension("heat transfer coefficient", "W/m^2/K", "W/m^2/K", difference=True), within(0, 1e5)
]

# Flow turns from laminar to turbulent around this Reynolds number: all but 0.5% of it from 2,300 to 4,000.
TRANSITION_REYNOLDS, TRANSITION_STEEPNESS = 3050.0, 10.0


class PipeDefaults(Section):
    law: PipeLaw = "colebrook-white"
    diameter: Diameter | None = None
    roughness: Roughness | None = None
    friction_factor: Annotated[Number, Field(ge=1e-4, le=100)] | None = None  # Darcy's
    max_velocity: Velocity | None = None
    choking: bool = True  # false: friction alone at any speed, as GasLib and matgas define a pipe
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
    """Return the unvalidated pipe so that, given a law or a friction factor, it inherits neither."""
    if not isinstance(pipe, Mapping) or pipe.get("law") == "given-friction":
        return pipe
    if pipe.get("friction_factor") is not None:
        return {"law": "given-friction", **pipe}
    return {"friction_factor": None, **pipe} if "law" in pipe else pipe


def as_loop(pipe: Any, pipes: Sequence[Any]) -> Any:
    """Return the unvalidated pipe with the ends, length and make that it lacks of the one `beside` it."""
    if not isinstance(pipe, Mapping) or not isinstance(pipe.get("beside"), str):
        return pipe
    others = {str(one.get("id")): one for one in pipes if isinstance(one, Mapping) and "beside" not in one}
    require_known(f"{pipe.get('id')}.beside", pipe["beside"], others, "pipe to loop called")
    taken = {"from", "to", "length", *PipeDefaults.model_fields}
    if "law" in pipe or "friction_factor" in pipe:
        taken -= {"law", "friction_factor"}
    return {key: value for key, value in others[pipe["beside"]].items() if key in taken} | dict(pipe)


class Size(Section):
    """A line of a pipe's catalogue."""

    id: Name | None = None  # by default its diameter, as in 600mm
    diameter: Diameter
    build_cost: PipeCost
    built: bool | None = None

    @property
    def name(self) -> str:
        return self.id or self.diameter.written().replace(" ", "")


class Pipe(Arc, PipeDefaults):
    """A pipe, with the law of its friction."""

    element = "pipe"
    flow_law = "flow_law"

    length: Length
    diameter: Diameter  # inside
    build_cost: PipeCost | None = None
    beside: Name | None = None  # the pipe that it loops
    sizes: tuple[Size, ...] = ()  # a case holds a candidate for each in its place

    _catalogue: str | None = PrivateAttr(default=None)  # the id of the entry that it is one size of

    @model_validator(mode="before")
    @classmethod
    def _stand_for_its_sizes(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or not table.get("sizes"):
            return table
        for key in ("build_cost", "built"):
            if key in table:
                raise FieldError(key, "give it in the entries of sizes")
        return {**table, "diameter": "10 m", "build_cost": 0}

    @model_validator(mode="before")
    @classmethod
    def _prefer_given_friction(cls, table: Any) -> Any:
        """Let a given friction factor replace the one that a law finds from the roughness."""
        given = isinstance(table, Mapping) and table.get("friction_factor") is not None
        if given and table.get("law") in (None, "colebrook-white", "fully-rough"):
            return {**table, "law": "given-friction"}
        return table

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        require_unique("sizes", (size.name for size in self.sizes))
        self._check_wall()
        for position, size in enumerate(self.sizes):
            try:
                self.model_copy(update={"diameter": size.diameter})._check_wall()
            except FieldError as error:
                raise FieldError(f"sizes.{size.id or position}.diameter", str(error)) from None
        return self

    def _check_wall(self) -> None:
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

    @property
    def singles(self) -> list["Pipe"]:
        """One pipe for each size, or else itself, with the cost of its whole length."""
        if self.build_cost is None:
            return [self]
        pipes = []
        for size in self.sizes:
            own = {"diameter": size.diameter, "build_cost": size.build_cost.for_length(self.length)}
            names = {"id": f"{self.id}.{size.name}", "choice": self.choice or self.id}
            pipes.append(self.model_copy(update={**own, **names, "built": size.built, "sizes": ()}))
            pipes[-1]._catalogue = self.id
        return pipes or [self.model_copy(update={"build_cost": self.build_cost.for_length(self.length)})]

    @property
    def path(self) -> str:
        return f"pipes.{self._catalogue or self.id}"

    @property
    def area(self) -> float:
        return math.pi / 4 * self.diameter**2

    def check_heat(self, heat: Heat) -> None:
        if not heat.isothermal and self.heat_transfer_coefficient is None:
            raise FieldError(
                f"{self.path}.heat_transfer_coefficient", "missing; give it here or under [pipe_defaults]"
            )

    def greatest_flow(self, pressure: float, least_volume: float, rise: float) -> float:
        downhill = math.exp(GRAVITY * abs(rise) / (pressure * least_volume))
        drag = min(_LEAST_FRICTION, self.friction_factor or math.inf) * self.length / self.diameter
        mach = min(self.efficiency / math.sqrt(drag), 1.01 if self.accelerates else math.inf)
        return self.area * downhill * mach * math.sqrt(pressure / least_volume)

    @property
    def accelerates(self) -> bool:
        """Whether steady flow counts acceleration. In a longer pipe it takes under 1% even of choked flow."""
        return self.choking and self._usual_heads < 500

    @property
    def neglected_heads(self) -> float:
        """Acceleration counts only beyond so many velocity heads in a segment: about 1% of its friction."""
        return 0.01 * self._usual_heads / self.segments

    @property
    def _usual_heads(self) -> float:
        return (self.friction_factor or 0.01) * self.length / self.diameter

    @property
    def conductance(self) -> float:
        """The heat that the whole pipe gives the soil for each kelvin between them [W/K]."""
        outer_diameter = self.diameter + 2 * (self.wall_thickness or 0)
        return (self.heat_transfer_coefficient or 0) * math.pi * outer_diameter * self.length
