"""A reciprocating compressor."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.maps.base import Map, Ratio
from linepack.data.quantities import POSITIVE, Dimension, Efficiency, Fraction, Number, Quantity, from_percent
from linepack.data.schema.case import Name, Section, require_unique
from linepack.data.schema.shafts import SpeedRange

_MOST_STEPS = 32

SweptVolume = Annotated[Quantity, Dimension("volume", "m^3", "m^3"), POSITIVE]
# Of the swept volume, which open pockets may exceed.
Clearance = Annotated[Number, Field(ge=0, le=5), BeforeValidator(from_percent)]


class LoadStep(Section):
    """One setting of the unloaders and the clearance pockets. What it leaves out is the compressor's."""

    id: Name
    swept_volume: SweptVolume | None = None
    clearance: Clearance | None = None


class Piston(Map, SpeedRange):
    """A reciprocating compressor, which at each turn takes in its swept volume, less what re-expands."""

    has_speed_lines: ClassVar[bool] = False

    map: Literal["piston"]
    swept_volume: SweptVolume
    efficiency: Efficiency
    clearance: Clearance = 0.0
    leakage: Annotated[Fraction, Field(lt=1)] = 0.0  # of the swept volume
    load_steps: Annotated[tuple[LoadStep, ...], Field(max_length=_MOST_STEPS)] = ()
    max_ratio: Ratio | None = None
    max_torque: Annotated[Quantity, Dimension("torque", "N*m", "kN*m"), POSITIVE] | None = None

    @property
    def cylinders(self) -> list[tuple[float, float]]:
        """Return the swept volume and the clearance of each load step, or else the compressor's own."""
        steps: Sequence[LoadStep | Piston] = self.load_steps or [self]
        return [
            (
                float(step.swept_volume or self.swept_volume),
                self.clearance if step.clearance is None else step.clearance,
            )
            for step in steps
        ]

    @property
    def has_fixed_intake(self) -> bool:
        """Return whether each turn takes in the whole swept volume, whatever the pressures."""
        return not (self.clearance or self.leakage or self.load_steps)

    @property
    def greatest_volume_flow(self) -> float:
        return self.swept_volume * self.max_speed / 60

    @property
    def greatest_efficiency(self) -> float:
        return self.efficiency

    def worn(self, head: float, efficiency: float) -> Self:
        return self.model_copy(update={"efficiency": efficiency * self.efficiency})

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        require_unique("load_steps", (step.id for step in self.load_steps))
        for step in self.load_steps:
            if step.swept_volume and step.swept_volume > self.swept_volume * (1 + 1e-9):
                raise FieldError(
                    f"load_steps.{step.id}.swept_volume",
                    f"{step.swept_volume.written()} is above that of the whole compressor, "
                    f"{self.swept_volume.written()}",
                )
        return self
