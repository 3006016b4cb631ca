"""What every element that joins two nodes has, and what those with states share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, create_model, model_validator

from linepack.data.drivers.base import Driver
from linepack.data.errors import FieldError, suggest
from linepack.data.kinds.network.heat import Heat
from linepack.data.quantities import Dimension, Number, Quantity, SignedFlow
from linepack.data.schema.case import Name, Section, require_ordered
from linepack.data.schema.gas import Gas
from linepack.data.schema.investment import Buildable

ActualFlow = Annotated[Quantity, Dimension("actual volume flow", "m^3/s", "m^3/h")]
Ratio = Annotated[Number, Field(ge=1, le=100)]
Energy = Literal["fuel", "electricity", "fans"]  # fans draw electricity too, but choose no objective


class Arc(Buildable):
    """What joins two nodes. Flow is positive from `from` to `to`.

    A subclass in this package that names an `element` is a type of arc, which a case lists as `<element>s`.
    """

    element: ClassVar[str]  # the name of its blocks in the model, and its `type` in results
    states: ClassVar[tuple[str, ...]] = ()  # what it can be switched to; "open" also means any but closed
    set_points: ClassVar[tuple[tuple[str, Any], ...]] = ()  # names and types; a control gives at most one
    choices: ClassVar[tuple[str, ...]] = ()  # the other keys of its control, apart from `state`
    columns: ClassVar[tuple[tuple[str, str], ...]] = ()  # its own in `arcs`, each with its block's component
    decision: ClassVar[str | None] = None  # the column of the one number that the optimiser sets on it
    flow_law: ClassVar[str | None] = None  # the constraint on which `greatest_flow` rests
    takes_fuel: ClassVar[bool] = False  # it may burn some of the gas that enters it
    adds_heat: ClassVar[bool] = False  # a real gas is then fitted when warmer too, and with its enthalpy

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
        self.check_candidate()
        if self.build_cost is not None and not (self.min_volume_flow or 0) <= 0 <= (
            self.max_volume_flow or 0
        ):
            field = "min_volume_flow" if (self.min_volume_flow or 0) > 0 else "max_volume_flow"
            raise FieldError(field, "a candidate's must allow no flow; use min_flow or max_flow")
        return self

    @property
    def path(self) -> str:
        """Its dotted path in the case."""
        return f"{self.element}s.{self.id}"

    @property
    def one_way(self) -> bool:
        """Whether gas can only pass it forward."""
        return False

    @property
    def possible_states(self) -> tuple[str, ...]:
        """The states that the case allows it."""
        return self.states

    @property
    def lossless(self) -> bool:
        """Whether its two nodes always have one pressure."""
        return False

    @property
    def steady_only(self) -> str | None:
        """The path of what a case in time cannot have of it, if anything."""
        return None

    def check_heat(self, heat: Heat) -> None:
        """Raise a `FieldError` if it does not suit the way in which the network finds temperatures."""

    def energies(self, drivers: Mapping[str, Driver]) -> set[Energy]:
        """Return what it consumes."""
        return set()

    def temperatures(self, heat: Heat) -> list[float]:
        """Return the furthest temperatures to which it can take the gas, other than by expansion [K]."""
        return [heat.max_temperature] * self.adds_heat

    def greatest_flow(self, pressure: float, least_volume: float, rise: float) -> float:
        """Return more than it carries from this pressure into a vacuum, downhill [kg/s]."""
        return math.inf

    def greatest_fuel(self, gas: Gas) -> float:
        """Return the most that it burns, apart from any compressor units [kg/s]."""
        return 0.0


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
    """Return whether a state is the one wanted, where "open" stands for any but "closed"."""
    return actual == wanted or (wanted == "open" and actual != "closed")


def check_state(field: str, arc: Arc, state: str) -> None:
    """Raise a `FieldError` unless the arc has such a state."""
    name = arc.element.replace("_", " ")
    if not arc.states:
        raise FieldError(field, f"the {name} '{arc.id}' cannot be switched")
    if state not in (*arc.states, "open"):
        raise FieldError(field, f"a {name} has no state '{state}'; {suggest(state, arc.states)}")


def extended(schema: type[Section], fields: Mapping[str, Any]) -> type[Section]:
    """Return a subclass of the schema with those of the fields, each a type and a default, that it lacks."""
    lacking = {name: field for name, field in fields.items() if name not in schema.model_fields}
    return create_model(schema.__name__, __base__=schema, **lacking)
