"""The elements that join two nodes. Flow is positive from `from` to `to`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from linepack.data.correlations import FLOW_EQUATIONS
from linepack.data.errors import FieldError, suggest
from linepack.data.machines import Unit, single_units
from linepack.data.quantities import (
    POSITIVE,
    Count,
    Diameter,
    Dimension,
    Fraction,
    GasFlow,
    Length,
    Number,
    PipeEfficiency,
    Power,
    Pressure,
    PressureDrop,
    Quantity,
    SignedFlow,
    Temperature,
    within,
)
from linepack.data.schema import Name, Section, require_known, require_ordered, require_unique

AIR_HEAT_CAPACITY = 1007.0  # J/(kg K)

PipeLaw = Literal[
    "weymouth", "panhandle-a", "panhandle-b", "igt", "colebrook-white", "fully-rough", "given-friction"
]
Velocity = Annotated[Quantity, Dimension("velocity", "m/s", "m/s"), POSITIVE]
ActualFlow = Annotated[Quantity, Dimension("actual volume flow", "m^3/s", "m^3/h")]
Roughness = Annotated[Quantity, Dimension("roughness", "m", "mm"), within(0, 0.1)]
Thickness = Annotated[Quantity, Dimension("thickness", "m", "mm"), within(0, 1)]
HeatTransfer = Annotated[
    Quantity, Dimension("heat transfer coefficient", "W/m^2/K", "W/m^2/K", difference=True), within(0, 1e5)
]
Area = Annotated[Quantity, Dimension("area", "m^2", "m^2"), POSITIVE]
AirFlow = Annotated[Quantity, Dimension("mass flow of air", "kg/s", "kg/s", difference=True), POSITIVE]


class Arc(Section):
    """What all elements have. A subclass is an element type, listed in the case under `<element>s`."""

    element: ClassVar[str]  # the name of its blocks in the model, and its `type` in results
    states: ClassVar[tuple[str, ...]] = ()  # what it can be switched to; "open" also means any but closed

    id: Name
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    min_flow: SignedFlow | None = None
    max_flow: SignedFlow | None = None
    min_volume_flow: ActualFlow | None = None  # signed, at the state of each of its two nodes
    max_volume_flow: ActualFlow | None = None

    @model_validator(mode="after")
    def _check_volume_flows(self) -> Self:
        require_ordered(self, "min_volume_flow", "max_volume_flow")
        return self

    @property
    def path(self) -> str:
        return f"{self.element}s.{self.id}"

    @property
    def one_way(self) -> bool:
        return False

    @property
    def possible_states(self) -> tuple[str, ...]:
        return self.states


class Switch(Arc):
    """An element with states. The optimiser chooses among them unless the case gives `state`."""

    state: Name | None = None

    @property
    def possible_states(self) -> tuple[str, ...]:
        offered = (state for state in self.states if state != "bypassed" or getattr(self, "bypass", False))
        return tuple(state for state in offered if self.state is None or is_state(state, self.state))

    @model_validator(mode="after")
    def _check_state(self) -> Self:
        if self.state is not None:
            check_state("state", self, self.state)
        if not self.possible_states:
            raise FieldError("state", "it cannot be bypassed while bypass = false")
        return self


def is_state(actual: str, wanted: str) -> bool:
    return actual == wanted or (wanted == "open" and actual != "closed")


def check_state(field: str, arc: Arc, state: str) -> None:
    name = arc.element.replace("_", " ")
    if not arc.states:
        raise FieldError(field, f"the {name} '{arc.id}' cannot be switched")
    if state not in (*arc.states, "open"):
        raise FieldError(field, f"a {name} has no state '{state}'; {suggest(state, arc.states)}")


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


class ShortPipe(Arc):
    element = "short_pipe"


class Loss(Section):
    """A local loss of pressure: a fixed one, or a drag that grows with the square of the flow."""

    pressure_loss: PressureDrop | None = None
    drag_factor: Annotated[Number, Field(ge=0)] | None = None
    diameter: Diameter | None = None

    @model_validator(mode="after")
    def _check_loss(self) -> Self:
        if (self.pressure_loss is None) == (self.drag_factor is None):
            raise FieldError("pressure_loss", "give either it, or drag_factor and diameter")
        if self.drag_factor is not None and self.diameter is None:
            raise FieldError("diameter", "missing; drag_factor needs it")
        return self

    @property
    def fixed(self) -> float:
        return float(self.pressure_loss or 0)

    @property
    def drag(self) -> float:
        """The loss of pressure, over specific volume and mass flow squared [1/m4]."""
        return 8 * (self.drag_factor or 0) / (math.pi**2 * (self.diameter or 1) ** 4)


class Resistor(Arc, Loss):
    element = "resistor"

    drag_density: Literal["mean", "inlet"] = "mean"


class Valve(Switch):
    element = "valve"
    states = ("closed", "open")

    max_pressure_difference: PressureDrop | None = None


class Regulator(Switch):
    """An element that sets a pressure, and may have a bypass. The limits hold while it works."""

    bypass: bool = False
    min_inlet_pressure: Pressure | None = None
    max_outlet_pressure: Pressure | None = None
    inlet_loss: Loss | None = None
    outlet_loss: Loss | None = None

    @property
    def one_way(self) -> bool:
        return "bypassed" not in self.possible_states


class ControlValve(Regulator):
    element = "control_valve"
    states = ("closed", "bypassed", "regulating")

    min_pressure_drop: PressureDrop | None = None
    max_pressure_drop: PressureDrop | None = None
    min_outlet_pressure: Pressure | None = None
    self_acting: bool = False  # nobody switches it: it holds min_outlet_pressure whenever it can

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in ("pressure_drop", "outlet_pressure"):
            require_ordered(self, f"min_{name}", f"max_{name}")
        if self.self_acting and self.min_outlet_pressure is None:
            raise FieldError("min_outlet_pressure", "missing; it is the set point of a self-acting valve")
        return self

    @property
    def least_drop(self) -> float:
        """Between its nodes, as it begins to pass gas [Pa]."""
        losses = (loss.fixed for loss in (self.inlet_loss, self.outlet_loss) if loss)
        return float(self.min_pressure_drop or 0) + sum(losses)


class Cooler(Arc):
    """An air cooler. Its figures are for the fans at full speed."""

    element = "cooler"

    area: Area
    heat_transfer_coefficient: Annotated[HeatTransfer, POSITIVE]
    air_flow: AirFlow
    fan_power: Power
    min_fan_speed: Fraction = 0.0
    pressure_drop: PressureDrop
    rated_flow: GasFlow  # at which the pressure drop is given

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        if self.rated_flow.rate == 0:
            raise FieldError("rated_flow", "it must be above zero")
        return self

    @property
    def conductance(self) -> float:
        """The heat that the air takes for each kelvin between the gas and the ambient [W/K]."""
        air = self.air_flow * AIR_HEAT_CAPACITY
        return -air * math.expm1(-self.heat_transfer_coefficient * self.area / air)


class Configuration(Section):
    """One way to pipe a station: stages in series, each a list of units in parallel that all run."""

    id: Name
    stages: Annotated[tuple[Annotated[tuple[Name, ...], Field(min_length=1)], ...], Field(min_length=1)]


class Station(Regulator):
    """Without `configurations`, any set of its units may run in parallel."""

    element = "station"
    states = ("closed", "bypassed", "running")

    bypass: bool = True
    units: tuple[Unit, ...]
    configurations: tuple[Configuration, ...] = ()
    ambient_temperature: Temperature | None = None
    max_discharge_temperature: Temperature | None = None

    @model_validator(mode="after")
    def _check_configurations(self) -> Self:
        require_unique("configurations", (configuration.id for configuration in self.configurations))
        known = {unit.id: unit for unit in single_units(self.units)}
        for configuration in self.configurations:
            field = f"configurations.{configuration.id}.stages"
            names = [name for stage in configuration.stages for name in stage]
            require_unique(field, names)
            for name in names:
                require_known(field, name, known, "unit")
        placed = {unit.id for stage in self.stages for unit in stage}
        for name in known.keys() - placed:
            if known[name].must_run:
                raise FieldError(f"units.{name}.must_run", "no configuration holds this unit")
        return self

    @property
    def machines(self) -> list[Unit]:
        """One entry for each unit, with the station's temperature limit where it has no lower one."""
        limit, units = self.max_discharge_temperature, single_units(self.units)
        if limit is None:
            return units
        return [
            unit.model_copy(
                update={"max_discharge_temperature": min(limit, unit.max_discharge_temperature or limit)}
            )
            for unit in units
        ]

    @property
    def stages(self) -> list[list[Unit]]:
        """For each place in the series, the units that some configuration puts there."""
        if not self.configurations:
            return [self.machines]
        layouts = [configuration.stages for configuration in self.configurations]
        return [
            [
                unit
                for unit in self.machines
                if any(unit.id in names for layout in layouts for names in layout[place : place + 1])
            ]
            for place in range(max(map(len, layouts)))
        ]
