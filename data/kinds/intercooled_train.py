"""An intercooled train: compressor stages in series, with a cooler between each built stage and the next."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import (
    Count,
    Dimension,
    Flow,
    PressureDrop,
    Quantity,
    Temperature,
    within,
)
from linepack.data.schema.case import Name, require_unique, with_defaults
from linepack.data.schema.design import DesignCase, Machine
from linepack.data.schema.duty import Compression
from linepack.data.schema.gas import GAS_CONSTANT

MOST_STAGES = 20

GasConstant = Annotated[
    Quantity, Dimension("molar gas constant", "J/mol/K", "J/mol/K", difference=True), within(8.3, 8.33)
]


class Duty(Compression):
    @model_validator(mode="after")
    def _check_flow(self) -> Self:
        if self.flow.rate == 0:
            raise FieldError("flow", "it must be above zero")
        return self


class StageDefaults(Machine):
    max_discharge_temperature: Temperature | None = None
    cooler_temperature: Temperature | None = None  # None: the train's suction temperature
    cooler_pressure_drop: PressureDrop | None = None


class Stage(StageDefaults):
    """One compression stage of a train, with the cooler before it."""

    id: Name
    count: Annotated[Count, Field(ge=1, le=MOST_STAGES)] | None = None

    @model_validator(mode="after")
    def _check_efficiency(self) -> Self:
        self.require_efficiency("stage_defaults")
        return self

    @property
    def drop(self) -> float:
        return float(self.cooler_pressure_drop or 0)


class TrainCase(DesignCase):
    """The design of a train of compression stages with intercoolers."""

    objective: Literal["power", "cost"] = "power"
    gas_constant: GasConstant | None = None  # for sources that round it
    duty: Duty
    stage_defaults: StageDefaults = Field(default_factory=StageDefaults)
    stages: tuple[Stage, ...]

    @field_validator("stages", mode="before")
    @classmethod
    def _fill_defaults(cls, entries: Any, info: ValidationInfo) -> Any:
        return with_defaults(entries, info.data.get("stage_defaults"))

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        stages = self.single_stages
        if not 1 <= len(stages) <= MOST_STAGES:
            raise FieldError("stages", f"a train has from 1 to {MOST_STAGES} stages, not {len(stages)}")
        require_unique("stages", (stage.id for stage in stages))
        for stage in self.stages:
            if self.objective == "cost" and stage.operating_price is None and stage.capital_price is None:
                raise FieldError(f"stages.{stage.id}.operating_price", "missing; the objective is cost")
        return self

    @property
    def single_stages(self) -> list[Stage]:
        """One entry for each stage, in the order of flow."""
        return [
            group.model_copy(update={"id": f"{group.id}{number}", "count": None})
            for group in self.stages
            for number in (range(1, group.count + 1) if group.count else [""])
        ]

    @property
    def molar_flow(self) -> float:
        return self.mass_flow(self.duty.flow) / self.gas.molar_mass

    @property
    def flow_work(self) -> float:
        """N Z R: pressure times volume flow, for each kelvin [W/K]. A fitted Z varies, and is left out."""
        return self.molar_flow * self.constant_z * float(self.gas_constant or GAS_CONSTANT)

    def cooled_to(self, stage: Stage) -> float:
        return float(stage.cooler_temperature or self.duty.suction_temperature)

    def _leading_flow(self) -> Flow:
        return self.duty.flow

    def _leading_sections(self) -> list[Any]:
        return [self.duty, self.stages]


CASE = TrainCase
