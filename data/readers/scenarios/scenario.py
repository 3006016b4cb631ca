"""One scenario, and the lists of them that a study multiplies."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from linepack.data.errors import InputError

MOST_SCENARIOS = 1_000_000


@dataclass(frozen=True, slots=True)
class Scenario:
    """One scenario of a study: its name, its changes to the case, and its cells in the results."""

    name: str = ""
    changes: dict[str, Any] = field(default_factory=dict)  # as `load_case` takes its overrides
    parameters: dict[str, Any] = field(default_factory=dict)  # options, and inputs of the user's `edit`
    inputs: dict[str, Any] = field(default_factory=dict)  # its cells in the results, by heading
    nomination: str = ""  # a GasLib file
    origin: str = ""  # its row, for messages
    fault: str = ""  # why it cannot be run

    def combined(self, other: "Scenario") -> "Scenario":
        return Scenario(
            ", ".join(filter(None, (self.name, other.name))),
            self.changes | other.changes,
            self.parameters | other.parameters,
            self.inputs | other.inputs,
            self.nomination or other.nomination,
            self.origin or other.origin,
            self.fault or other.fault,
        )


@dataclass
class GridAxis:
    """Scenarios that exclude each other: a table's rows, or the values of one input."""

    scenarios: list[Scenario]
    headings: list[str]
    paths: list[str]
    warnings: list[str] = field(default_factory=list)
    listed: bool = False  # by the user, with names of their own
    labels: list[str] = field(default_factory=list)  # the headings that change nothing, such as a date


def check_count(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise InputError(f"the study has {count:,} scenarios, more than the limit of {MOST_SCENARIOS:,}")


class ScenarioGrid:
    """Every combination of the axes' scenarios, made when asked for. The last axis changes fastest."""

    def __init__(self, axes: Sequence[GridAxis]) -> None:
        self.axes = axes
        check_count(math.prod(len(axis.scenarios) for axis in axes))
        paths = [path for axis in axes for path in axis.paths]
        if len(set(paths)) < len(paths):
            raise InputError(f"{next(path for path in paths if paths.count(path) > 1)}: it is varied twice")

    def __len__(self) -> int:
        return math.prod(len(axis.scenarios) for axis in self.axes)

    def __getitem__(self, position: int) -> Scenario:
        scenario = Scenario()
        for axis in reversed(self.axes):
            position, own = divmod(position, len(axis.scenarios))
            scenario = axis.scenarios[own].combined(scenario)
        return scenario

    def __iter__(self) -> Iterator[Scenario]:
        return map(self.__getitem__, range(len(self)))


def one_at_a_time(axes: Sequence[GridAxis]) -> GridAxis:
    """Chain the axes, so that each input varies while the others keep the case's value."""
    return GridAxis(
        [scenario for axis in axes for scenario in axis.scenarios],
        list(dict.fromkeys(heading for axis in axes for heading in axis.headings)),
        list(dict.fromkeys(path for axis in axes for path in axis.paths)),
        [warning for axis in axes for warning in axis.warnings],
    )
