"""Short pipes, resistors and valves: the arcs that have no length and do no work on the gas."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs.base import Arc, Switch
from linepack.data.quantities import (
    Diameter,
    Fraction,
    GasFlow,
    Number,
    Pressure,
    PressureDrop,
)
from linepack.data.schema.case import Section, require_ordered
from linepack.data.schema.gas import Density


class ShortPipe(Arc):
    """A connection whose two nodes have one pressure."""

    element = "short_pipe"

    @property
    def lossless(self) -> bool:
        return True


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
    """A local loss of pressure between two nodes, such as a filter or a meter."""

    element = "resistor"
    flow_law = "drag_law"

    drag_density: Literal["mean", "inlet"] = "mean"
    density: Density | None = None  # for the drag, in place of the gas's own
    choking: bool = True  # false: the drag law at any ratio of pressures, as GasLib defines a resistor

    @property
    def can_choke(self) -> bool:
        """A fixed loss has no opening, and a given density is that of a fluid that does not expand."""
        return self.choking and bool(self.drag) and not self.density

    @property
    def lossless(self) -> bool:
        return not self.fixed and not self.drag

    @property
    def steady_only(self) -> str | None:
        return f"{self.path}.density" if self.density else None

    def greatest_flow(self, pressure: float, least_volume: float, rise: float) -> float:
        """Return the flow of a sonic nozzle of its diameter, which no gas exceeds."""
        sonic = math.sqrt(pressure / least_volume)
        return math.pi / 4 * float(self.diameter or 0) ** 2 * sonic if self.can_choke else math.inf


class Valve(Switch):
    """A valve that is either open or closed."""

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
    """A pressure regulator, which lowers the pressure by any amount within its limits."""

    element = "control_valve"
    states = ("closed", "bypassed", "regulating")
    set_points = (
        ("outlet_pressure", Pressure),
        ("inlet_pressure", Pressure),
        ("pressure_drop", PressureDrop),
        ("flow", GasFlow),
    )
    choices = ("node",)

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
    def steady_only(self) -> str | None:
        return f"{self.path}.max_ratio" if self.by_ratio else None

    @property
    def ratios(self) -> tuple[float, float]:
        return self.min_ratio or 0.0, 1.0 if self.max_ratio is None else self.max_ratio

    @property
    def least_drop(self) -> float:
        """The drop between its nodes as it begins to pass gas [Pa]."""
        losses = (loss.fixed for loss in (self.inlet_loss, self.outlet_loss) if loss)
        return float(self.min_pressure_drop or 0) + sum(losses)
