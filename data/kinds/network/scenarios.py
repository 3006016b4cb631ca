"""The scenarios that one design must serve, each a few changes to the case."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from linepack.data.errors import FieldError
from linepack.data.quantities import Number, from_percent
from linepack.data.schema.case import Name, Section

_SHARED = ("format", "kind", "objective", "investment", "scenarios", "sheets", "time")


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


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _leaves(f"{path}.{key}", inner)
    else:
        yield path, value
