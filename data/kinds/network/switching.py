"""Groups of elements that may be switched only in listed combinations."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from linepack.data.kinds.network.arcs import Arc, check_state
from linepack.data.schema.case import Name, Section, require_known, require_unique


class Combination(Section):
    id: Name
    states: dict[str, Name] = Field(default_factory=dict)
    directions: dict[str, Literal["forward", "backward"]] = Field(default_factory=dict)
    configurations: dict[str, Name] = Field(default_factory=dict)  # of stations, if they run


class SwitchingGroup(Section):
    """A group of combinations of states, of which at least one must hold."""

    id: Name
    combinations: Annotated[tuple[Combination, ...], Field(min_length=1)]

    def check(self, arcs: Mapping[str, Arc]) -> None:
        require_unique(f"switching.{self.id}.combinations", (choice.id for choice in self.combinations))
        for combination in self.combinations:
            field = f"switching.{self.id}.combinations.{combination.id}"
            for name, state in combination.states.items():
                require_known(f"{field}.states", name, arcs, "arc")
                check_state(f"{field}.states.{name}", arcs[name], state)
            for name in combination.directions:
                require_known(f"{field}.directions", name, arcs, "arc")
            for name, wanted in combination.configurations.items():
                require_known(f"{field}.configurations", name, arcs, "arc")
                known = [one.id for one in getattr(arcs[name], "configurations", ())]
                require_known(f"{field}.configurations.{name}", wanted, known, "configuration")
