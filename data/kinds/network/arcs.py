"""The elements that join two nodes. Flow is positive from `from` to `to`."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError, first_of
from linepack.data.kinds.network.base import Arc, Switch, check_state, is_state
from linepack.data.kinds.network.pipes import HeatTransfer, Pipe, PipeDefaults
from linepack.data.machinery.machines import Unit, single_units
from linepack.data.quantities import (
    POSITIVE,
    Diameter,
    Dimension,
    Fraction,
    GasFlow,
    Number,
    Power,
    Pressure,
    PressureDrop,
    Quantity,
    Temperature,
)
from linepack.data.schema.case import Name, Section, require_known, require_ordered, require_unique
from linepack.data.schema.gas import Density

__all__ = [
    "Arc",
    "Configuration",
    "ControlValve",
    "Cooler",
    "Loss",
    "Pipe",
    "PipeDefaults",
    "Regulator",
    "Resistor",
    "ShortPipe",
    "Station",
    "Switch",
    "Valve",
    "check_state",
    "is_state",
    "unreached",
]

AIR_HEAT_CAPACITY = 1007.0  # J/(kg K)

Area = Annotated[Quantity, Dimension("area", "m^2", "m^2"), POSITIVE]
AirFlow = Annotated[Quantity, Dimension("mass flow of air", "kg/s", "kg/s", difference=True), POSITIVE]


def unreached(nodes: Iterable[str], arcs: Iterable[Arc]) -> list[str]:
    """A warning, if no arc begins or ends at some of these nodes."""
    reached = {name for arc in arcs for name in (arc.start, arc.end)}
    if not (names := [name for name in nodes if name not in reached]):
        return []
    return [f"no arc reaches the node {first_of(names)}, so no gas passes it and its pressure means nothing"]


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
    density: Density | None = None  # for the drag, in place of the gas's own
    choking: bool = True  # false: the drag law at any ratio of pressures, as GasLib defines a resistor

    @property
    def can_choke(self) -> bool:
        """A fixed loss has no opening, and a given density is that of a fluid that does not expand."""
        return self.choking and bool(self.drag) and not self.density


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
    min_ratio: Fraction | None = None  # of the outlet pressure to the inlet's, in place of the limits above
    max_ratio: Fraction | None = None

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name in ("pressure_drop", "outlet_pressure", "ratio"):
            require_ordered(self, f"min_{name}", f"max_{name}")
        for name, given in self if self.by_ratio else ():
            if given and ("_pressure" in name or name.endswith("_loss") or name == "self_acting"):
                raise FieldError(
                    name, "a control valve with min_ratio or max_ratio takes no other limit on pressure"
                )
        if self.self_acting and self.min_outlet_pressure is None:
            raise FieldError("min_outlet_pressure", "missing; it is the set point of a self-acting valve")
        return self

    @property
    def by_ratio(self) -> bool:
        return (self.min_ratio, self.max_ratio) != (None, None)

    @property
    def ratios(self) -> tuple[float, float]:
        return self.min_ratio or 0.0, 1.0 if self.max_ratio is None else self.max_ratio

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
