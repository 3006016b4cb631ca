"""A case as one document that names no file.

Sheets and charts join the document as it is read. Series and starts do so here, when it is saved or sent.
"""

import re
from contextlib import suppress
from typing import Any

from linepack.data.errors import InputError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import Time, time_of
from linepack.data.kinds.network.transient.series import SeriesTable
from linepack.data.kinds.network.transient.targets import targets_of
from linepack.data.readers.named_files import file_names, holding, without_folders
from linepack.data.tables import Heading, Row, Table
from linepack.data.tables.clock import is_time_name

_BARE_NUMBER = re.compile(r"[-+−]?\d[\d' ]*[.,][\d.,]*\d")


def with_files_written_in(case: NetworkCase) -> dict[str, Any]:
    """Return the case's document with its files written in, and their warnings added to its notes."""
    document, notes = dict(case._document), list[str]()
    if case.kind == "network" and case.time:
        time = document["time"] = dict(document["time"])
        if case.time.series:
            with holding(case._files):
                pairs = zip(case.time.series, time["series"], strict=True)
                time["series"] = [_series(case, *pair, notes) for pair in pairs]
        if case.time.start and case.time.start.file is not None:
            own = {key: value for key, value in time["start"].items() if key != "file"}
            time["start"] = own | case.time.start.ending(case).as_start(case)
            notes += case.time._warnings
    if case.scenarios:
        scenarios = zip(case.scenarios, document["scenarios"], strict=True)
        document["scenarios"] = [_scenario(case, *pair) for pair in scenarios]
    if notes:
        folders = [path.parent for path in case._files]
        document["notes"] = [*document.get("notes", ()), *(without_folders(one, folders) for one in notes)]
    return document


def same_series(case: NetworkCase, copy: NetworkCase) -> bool:
    def meaning(time: Time) -> list[Any]:
        values = [(one.target.path, one.times, repr(one.values), one.linear) for one in time._series]
        return [values, time.forecast_end, time.clock and time.clock.text(0)]

    return case.kind != "network" or case.time is None or meaning(case.time) == meaning(time_of(copy))


def _series(case: NetworkCase, spec: SeriesTable, written: Any, notes: list[str]) -> dict[str, Any]:
    if spec.file is None:
        return written
    table = spec.table(list(targets_of(case)))
    notes += table.warnings
    times = [
        table.find(name, Heading.parse(0, name).name) for name in spec.use if is_time_name(spec.use[name])
    ]
    columns = [(one, one in times or is_time_name(one.name)) for one in table.headings]
    return {key: value for key, value in written.items() if key not in ("file", "encoding")} | {
        "columns": [str(heading) for heading in table.headings],
        "rows": [[_cell(table, row, *column) for column in columns] for row in table.rows],
    }


def _cell(table: Table, row: Row, heading: Heading, is_time: bool) -> str | float:
    """Return a cell for saving. A number is rewritten, since its decimal mark depended on the file."""
    text = table.text(row, heading)
    if not is_time or _BARE_NUMBER.fullmatch(text):
        with suppress(InputError):
            number, unit = table.require_measure(row, heading)
            if unit == heading.unit:
                return int(number) if number % 1 == 0 and abs(number) < 1e15 else number
            return text if is_time or not re.search(r"\d[.,' ]\d", text) else f"{number!r} {unit}"
    return text


def _scenario(case: NetworkCase, scenario: Any, written: Any) -> dict[str, Any]:
    """Return a scenario for saving. One that names a chart's file gets its compressors written in."""
    if not any(file_names(scenario.overrides)):
        return written
    changes = {path: one for path, one in scenario.overrides.items() if not path.startswith("compressors")}
    compressors = case._scenario_cases[scenario.id]._document["compressors"]
    return written | {"set": changes | {f"compressors.{name}": one for name, one in compressors.items()}}
