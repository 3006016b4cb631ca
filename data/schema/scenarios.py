"""The scenarios of a two-stage model, each a few changes to the case, and the decisions that they share."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import Number, from_percent
from linepack.data.schema.case import Name, Section, require_unique
from linepack.data.schema.economics import EconomicCase
from linepack.data.schema.limits import MOST_SCENARIOS

_SHARED = ("format", "kind", "objective", "investment", "scenarios", "shared", "sheets", "time")


class Scenario(Section):
    id: Name
    weight: Annotated[Number, Field(ge=0)] = 1.0  # only the ratios count; at 0 it need only be feasible
    set: dict[str, Any] = Field(default_factory=dict)  # by the paths that `--set` takes

    @property
    def overrides(self) -> dict[str, Any]:
        """TOML reads a dotted key without quotes as tables within tables, so those are paths too."""
        found: dict[str, Any] = {}
        for path, value in self.set.items():
            found |= {path: value} if "." in path else dict(_leaves(path, value))
        return found

    @model_validator(mode="before")
    @classmethod
    def _refuse_misplaced(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and "shared" in table:  # TOML gives a key to the table above it
            raise FieldError("shared", "it belongs to the whole case; move it above the file's first [table]")
        return table

    @field_validator("weight", mode="before")
    @classmethod
    def _take_percent(cls, written: object) -> object:
        return from_percent(written)

    @field_validator("set")
    @classmethod
    def _refuse_shared(cls, changes: dict[str, Any]) -> dict[str, Any]:
        for path in changes:
            if path.partition(".")[0].strip() in _SHARED:
                raise FieldError(path, "all scenarios share this; give it outside [[scenarios]]")
        return changes


class ScenarioCase(EconomicCase):
    """The base of the cases that may have scenarios. All have one design, and take `shared` alike."""

    scenarios: tuple[Scenario, ...] = Field((), max_length=MOST_SCENARIOS)
    shared: tuple[Name, ...] = ()  # paths of operating decisions, in which * stands for any id

    _scenario_cases: dict[str, Self] = PrivateAttr(default_factory=dict)  # the reader fills it

    @property
    def shares(self) -> dict[str, float]:
        """The weight of each scenario over the sum of the weights."""
        total = sum(one.weight for one in self.scenarios)
        return {one.id: one.weight / total for one in self.scenarios}

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        require_unique("scenarios", (one.id for one in self.scenarios))
        if self.scenarios and not any(one.weight for one in self.scenarios):
            raise FieldError("scenarios", "every weight is 0; give at least one scenario a weight")
        return self


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(f"{path}.{key}", inner)
    else:
        yield path, value
