"""The plan of a study: its cases, and the scenarios to solve for each."""

import math
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from linepack.data.errors import FieldError, InputError
from linepack.data.files import read_bytes
from linepack.data.readers.gaslib import is_network_file, read_gaslib
from linepack.data.readers.gaslib.xml import MOST_BYTES
from linepack.data.readers.loading import case_from_document, load_case, saved_document
from linepack.data.readers.named_files import Files, file_names, holding
from linepack.data.readers.scenarios.files import from_nominations, from_table
from linepack.data.readers.scenarios.paths import CasePath, find_target, starts_in
from linepack.data.readers.scenarios.ranges import count_of, varied
from linepack.data.readers.scenarios.scenario import (
    GridAxis,
    Scenario,
    ScenarioGrid,
    check_count,
    one_at_a_time,
)
from linepack.data.schema.case import Case
from linepack.data.tables import Heading

Source = Case | str | os.PathLike[str] | Mapping[str, Any]

_BEARS_ON_FILES = re.compile(r"^\s*(?:time\.(?:series|start)|time\s*$|pipes\s*$)|\blength\s*$")


@dataclass
class StudyPlan:
    """A study's cases and scenarios, numbered from 0: all those of the first case, then the next."""

    cases: dict[str, Case]  # by their names in the results
    grid: ScenarioGrid
    overrides: dict[str, Any]  # already in `cases`, but to be set again after each nomination
    files: Files = field(default_factory=dict)  # all that was read for the study, but for its nominations
    nominations: dict[str, bytes] = field(default_factory=dict)  # compressed, since there may be thousands
    _faults: dict[int | str, str] = field(default_factory=dict)  # by a scenario's number or its nomination

    def __len__(self) -> int:
        return len(self.cases) * len(self.grid)

    def __getitem__(self, number: int) -> tuple[str, Scenario]:
        which, position = divmod(number, len(self.grid))
        return list(self.cases)[which], self.grid[position]

    @cached_property
    def documents(self) -> dict[str, dict[str, Any]]:
        """Return each case as a self-contained document, by its name."""
        return {name: saved_document(case) for name, case in self.cases.items()}

    def resolved(self, number: int) -> tuple[dict[str, Any] | None, dict[str, Any]]:
        """Return a scenario's own document, if it has one, and its changes. Neither names a file."""
        name, scenario = self[number]
        case, document, changes = self.cases[name], None, scenario.changes
        if fault := scenario.fault or self._faults.get(number) or self._faults.get(scenario.nomination):
            raise InputError(fault)
        if scenario.nomination:
            nomination, network = Path(scenario.nomination), next(filter(is_network_file, case._files))
            with holding(self.files | {nomination: zlib.decompress(self.nominations[scenario.nomination])}):
                document, changes = read_gaslib(network, nomination), self.overrides | changes
        if not self._needs_files(name, changes):
            return document, changes
        with holding(self.files):
            own = case_from_document(document or case._document, case._source, changes, case._folder)
        return saved_document(own), {}

    def read_files(self) -> Iterator[object]:
        """Read every file that the scenarios name before any is solved, and yield their documents."""
        scenarios = [one for axis in self.grid.axes for one in axis.scenarios]
        for file in filter(None, (one.nomination for one in scenarios)):
            try:
                self.nominations[file] = zlib.compress(read_bytes(Path(file), MOST_BYTES), 1)
            except InputError as error:
                self.nominations[file], self._faults[file] = zlib.compress(b""), str(error)
        if any(self._needs_files(name, one.changes) for one in scenarios for name in self.cases):
            for number in range(len(self)):
                try:
                    yield self.resolved(number)[0]
                except InputError as error:
                    self._faults[number] = str(error)
                    yield None

    def _needs_files(self, name: str, changes: Mapping[str, Any]) -> bool:
        """Return whether the changes name a file, or affect how one of the case's files is read."""
        written_in = self.documents[name] is not self.cases[name]._document
        return any(file_names(changes)) or (written_in and any(map(_BEARS_ON_FILES.search, changes)))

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
    is_parameter: Callable[[str], bool] = lambda name: False,
    encoding: str | None = None,
    further: Callable[[list[Case], list[str]], list[GridAxis]] = lambda cases, paths: [],
    repeated: bool = False,
) -> StudyPlan:
    """Load the cases, and combine the table, the nominations and the varied inputs into a plan.

    `further` gives more axes, once the cases and the paths that vary are known.
    A single scenario is a study only if it is `repeated` over seeds.
    """
    if not sources:
        raise InputError("name at least one case")
    check_count(len(sources) * (sum if singly else math.prod)(map(count_of, vary.values())))
    axes: list[GridAxis] = []
    if isinstance(scenarios, str | os.PathLike) and os.path.isdir(Path(scenarios).expanduser()):  # noqa: PTH112
        if nomination is not None:
            raise InputError(f"{nomination}: give either one nomination or a folder of them")
        axes.append(from_nominations(Path(scenarios).expanduser()))
        cases = [_with_any_nomination(source, axes[0], overrides) for source in sources]
    else:
        cases = [load_case(source, overrides, nomination=nomination) for source in sources]

    def find(name: str) -> CasePath:
        """Resolve a path in the first case that has it. The other cases' scenarios will be invalid."""
        faults = []
        for case in cases:
            try:
                return find_target(case, name, is_parameter=is_parameter)
            except FieldError as error:
                faults.append(error)
        raise faults[0]

    files = {path: content for case in cases for path, content in case._files.items()}
    if scenarios is not None and not axes:
        is_path = lambda name: any(starts_in(case, name) for case in cases)  # noqa: E731
        with holding(files):
            axes.append(from_table(_as_table(scenarios), is_path, find, encoding))
    try:
        headings = [(Heading.parse(0, str(written)), values) for written, values in vary.items()]
        ranges = [varied(find(heading.name), heading.unit, values) for heading, values in headings]
    except FieldError as error:
        raise InputError(f"vary: {error.field}: {error}") from None
    axes += [one_at_a_time(ranges)] if singly and ranges else ranges
    axes += further(cases, [path for axis in axes for path in axis.paths])
    if not (axes or repeated or cases[1:]):
        raise InputError("there is nothing to sweep; give values to vary, a table of scenarios, or seeds")
    plan = StudyPlan(_by_name(cases), ScenarioGrid(axes), dict(overrides), files)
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


def _with_any_nomination(source: Source, nominations: GridAxis, overrides: Mapping[str, Any]) -> Case:
    """Load the network with its first valid nomination, so that one bad file does not stop the rest."""
    if isinstance(source, Case | Mapping) or not is_network_file(Path(source)):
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
