"""What every element that joins two nodes has, and what those with states share."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from linepack.data.errors import FieldError, suggest
from linepack.data.quantities import (
    Dimension,
    Quantity,
    SignedFlow,
)
from linepack.data.schema.case import Name, require_ordered
from linepack.data.schema.investment import Buildable

ActualFlow = Annotated[Quantity, Dimension("actual volume flow", "m^3/s", "m^3/h")]


class Arc(Buildable):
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
        self.check_candidate()
        if self.build_cost is not None and not (self.min_volume_flow or 0) <= 0 <= (
            self.max_volume_flow or 0
        ):
            field = "min_volume_flow" if (self.min_volume_flow or 0) > 0 else "max_volume_flow"
            raise FieldError(field, "a candidate's must allow no flow; use min_flow or max_flow")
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
