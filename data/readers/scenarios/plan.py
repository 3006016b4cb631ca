"""All that a study will solve: its cases, and the scenarios for each."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linepack.data.errors import FieldError, InputError
from linepack.data.readers.gaslib import is_network_file
from linepack.data.readers.loading import load_case
from linepack.data.readers.scenarios.files import from_nominations, from_table
from linepack.data.readers.scenarios.paths import Target, find_target, starts_in
from linepack.data.readers.scenarios.ranges import count_of, varied
from linepack.data.readers.scenarios.scenario import Axis, Grid, Scenario, check_count, one_at_a_time
from linepack.data.schema.case import Case
from linepack.data.tables import Heading

Source = Case | str | os.PathLike[str]


@dataclass
class Plan:
    """Scenarios are numbered from 0: all those of the first case, then those of the next."""

    cases: dict[str, Case]  # by their names in the results
    grid: Grid
    overrides: dict[str, Any]  # already in `cases`, but to be set again after each nomination

    def __len__(self) -> int:
        return len(self.cases) * len(self.grid)

    def __getitem__(self, number: int) -> tuple[str, Scenario]:
        which, position = divmod(number, len(self.grid))
        return list(self.cases)[which], self.grid[position]

    @property
    def headings(self) -> list[str]:
        return [heading for axis in self.grid.axes for heading in axis.headings]

    @property
    def warnings(self) -> list[str]:
        return [warning for axis in self.grid.axes for warning in axis.warnings]


def plan_study(
    sources: Sequence[Source],
    scenarios: Any,
    vary: Mapping[str, Any],
    *,
    overrides: Mapping[str, Any],
    nomination: str | os.PathLike[str] | None = None,
    singly: bool = False,
    parameters: bool = False,
    encoding: str | None = None,
) -> Plan:
    if not sources:
        raise InputError("name at least one case")
    if scenarios is None and not vary and len(sources) == 1:
        raise InputError("there is nothing to sweep; give values to vary, or a table of scenarios")
    check_count(len(sources) * (sum if singly else math.prod)(map(count_of, vary.values())))
    axes: list[Axis] = []
    if isinstance(scenarios, str | os.PathLike) and os.path.isdir(Path(scenarios).expanduser()):  # noqa: PTH112
        if nomination is not None:
            raise InputError(f"{nomination}: give either one nomination or a folder of them")
        axes.append(from_nominations(Path(scenarios).expanduser()))
        cases = [_with_any_nomination(source, axes[0], overrides) for source in sources]
    else:
        cases = [load_case(source, overrides, nomination=nomination) for source in sources]

    def find(name: str) -> Target:
        """A path that only some cases have makes the others' scenarios invalid."""
        faults = []
        for case in cases:
            try:
                return find_target(case, name, parameters=parameters)
            except FieldError as error:
                faults.append(error)
        raise faults[0]

    if scenarios is not None and not axes:
        is_path = lambda name: any(starts_in(case, name) for case in cases)  # noqa: E731
        axes.append(from_table(_as_table(scenarios), is_path, find, encoding))
    try:
        headings = [(Heading.parse(0, str(written)), values) for written, values in vary.items()]
        ranges = [varied(find(heading.name), heading.unit, values) for heading, values in headings]
    except FieldError as error:
        raise InputError(f"vary: {error.field}: {error}") from None
    axes += [one_at_a_time(ranges)] if singly and ranges else ranges
    plan = Plan(_by_name(cases), Grid(axes), dict(overrides))
    check_count(len(plan))
    return plan


def _as_table(scenarios: Any) -> Any:
    import pandas as pd

    if isinstance(scenarios, str | os.PathLike):
        return scenarios
    try:
        frame = scenarios if isinstance(scenarios, pd.DataFrame) else pd.DataFrame(scenarios)
    except (ValueError, TypeError) as error:
        raise InputError(f"scenarios: expected a file, a folder, a DataFrame or its rows: {error}") from error
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame.rename_axis("time").reset_index(allow_duplicates=True)
    if frame.index.nlevels > 1 or (frame.index.name is not None and frame.index.name not in frame):
        return frame.reset_index()
    is_named = not pd.api.types.is_numeric_dtype(frame.index) and "name" not in frame
    return frame.rename_axis("name").reset_index() if is_named else frame


def _with_any_nomination(source: Source, nominations: Axis, overrides: Mapping[str, Any]) -> Case:
    """The network, for its paths and units. One bad nomination must not stop the others."""
    if isinstance(source, Case) or not is_network_file(Path(source)):
        raise InputError("a folder of nominations goes with the name of a GasLib .net file")
    faults = []
    for scenario in nominations.scenarios:
        try:
            return load_case(source, {"name": Path(source).stem, **overrides}, nomination=scenario.nomination)
        except InputError as error:
            faults.append(error)
            if len(faults) > 1 and str(faults[-1]) == str(faults[0]):  # the network's fault, not theirs
                break
    raise faults[0]


def _by_name(cases: Sequence[Case]) -> dict[str, Case]:
    named: dict[str, Case] = {}
    for position, case in enumerate(cases, start=1):
        named[f"{case.name} ({position})" if case.name in named else case.name] = case
    return named
