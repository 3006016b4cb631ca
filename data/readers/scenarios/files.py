"""Scenarios from a table, or from a folder of GasLib nominations."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linepack.data.errors import FieldError, InputError
from linepack.data.readers.overrides import as_written, parse_value
from linepack.data.readers.scenarios.paths import CasePath
from linepack.data.readers.scenarios.scenario import GridAxis, Scenario
from linepack.data.readers.scenarios.values import as_setting, as_shown
from linepack.data.tables import Heading, Row, Table, name_key, read_table
from linepack.data.tables.numbers import Measure
from linepack.data.tables.reading import Wanted
from linepack.data.tables.table import REMARKS, TOTAL
from linepack.data.tables.times import iso_times

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("name", "scenario", "scenarioname")
_TIMES = ("date", "time", "datetime", "date/time", "timestamp", "hour")


def from_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    is_path: Callable[[str], bool],
    find: Callable[[str], CasePath],
    encoding: str | None = None,
) -> GridAxis:
    """Read one scenario from each row of a table. An empty cell keeps the case's value."""
    labels = (*_NAMES, *_TIMES, *REMARKS)
    table = read_table(
        source, Wanted(lambda name: name_key(name) in labels or is_path(name)), encoding=encoding
    )
    if not table.rows:
        raise InputError(f"{table.source}: there are no rows")
    last = table.rows[-1]
    table.drop_total(
        table.headings[:1] + [one for one in table.headings if name_key(one.name) in (*_NAMES, *_TIMES)]
    )
    name = table.find(_NAMES[0]) or table.find(*_NAMES)
    carried = {
        key: iso_times(table, heading) if key in _TIMES else [table.text(row, heading) for row in table.rows]
        for heading in table.headings
        if (key := name_key(heading.name)) in (*_TIMES, *REMARKS)
    }
    columns = [_Column(table, one, find) for one in table.headings if name_key(one.name) not in labels]
    paths = [column.target.path for column in columns]
    for column in columns:
        if paths.count(column.target.path) > 1:
            raise InputError(f"{table.source}: two columns set {column.target.path}")
    scenarios = []
    for position, row in enumerate(table.rows):
        inputs = {key: texts[position] for key, texts in carried.items() if texts[position]}
        when = " ".join(text for key, text in inputs.items() if key in _TIMES)
        title = (table.text(row, name) if name else "") or when or f"scenario {position + 1}"
        scenarios.append(_scenario(unicodedata.normalize("NFC", title), row, columns, inputs))
    if last is not table.rows[-1]:  # listed, so that the results have a row for each of the table's
        origin = f"row {last.number}"
        title = next(filter(TOTAL.fullmatch, (table.text(last, heading) for heading in table.headings)))
        cause = "this looks like the sum of the rows above; delete it, or rename it if it is a scenario"
        scenarios.append(Scenario(title, origin=origin, fault=f"{origin}: {cause}"))
    return GridAxis(
        scenarios,
        [*carried, *(column.shown for column in columns)],
        paths,
        table.warnings,
        listed=True,
        labels=[*carried],
    )


class _Column:
    def __init__(self, table: Table, heading: Heading, find: Callable[[str], CasePath]) -> None:
        self.table, self.heading = table, heading
        try:
            self.target = find(heading.name)
            if heading.unit:
                self.target.check_unit(heading.unit)
        except FieldError as error:
            raise InputError(f"{table.source}: column '{heading}': {error}") from None
        self.unit = heading.unit or self._unit_in_cells()
        self.shown = self.target.heading(self.unit)

    def value(self, row: Row) -> Any:
        table, heading, cell = self.table, self.heading, row.cells[self.heading.position]
        text = table.text(row, heading)
        if self.target.is_text:
            return text
        if isinstance(self.target.value, bool):
            truth = table.truth(row, heading)
            return text if truth is None else truth
        if measure := table.measure(row, heading):
            return measure
        if not isinstance(cell, str):
            return (
                as_written(cell) if isinstance(cell, bool | list | dict) or hasattr(cell, "units") else text
            )
        if text.startswith("=") or (self.target.unit and text != "free" and not text.startswith(("[", "{"))):
            table.require_measure(row, heading)
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        return parse_value(text) if text.startswith(("[", "{")) else text

    def _unit_in_cells(self) -> str:
        measures = []
        for row in self.table.rows:
            try:
                value = None if row.cells[self.heading.position] is None else self.value(row)
            except InputError:
                continue
            if isinstance(value, Measure):
                if value.unit:
                    return value.unit
                measures.append(value)
        if measures and self.target.unit:
            example = self.target.heading(self.target.unit)
            raise InputError(f"{self.table.source}: column '{self.heading}' needs a unit, as in '{example}'")
        return ""


def _scenario(name: str, row: Row, columns: list[_Column], inputs: dict[str, Any]) -> Scenario:
    changes: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    origin = f"row {row.number}"
    fault = row.fault and f"{origin}: {row.fault}"
    for column in columns:
        if row.cells[column.heading.position] is None:
            continue
        try:
            value = column.value(row)
        except InputError as error:
            fault = fault or str(error).removeprefix(f"{column.table.source}: ")
            continue
        (changes if column.target.in_case else parameters)[column.target.path] = as_setting(value)
        inputs[column.shown] = as_shown(value, column.unit)
    return Scenario(name, changes, parameters, inputs, origin=origin, fault=fault)


def from_nominations(folder: Path) -> GridAxis:
    """Return one scenario for each .scn file, in the natural order of their names."""

    def order(file: Path) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name.lower()), file.name

    try:
        files = [f for f in folder.iterdir() if f.suffix.lower() == ".scn" and not f.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from error
    if not files:
        raise InputError(f"{folder}: the folder holds no GasLib nominations (.scn files)")
    return GridAxis(
        [Scenario(f.stem, nomination=str(f.resolve())) for f in sorted(files, key=order)], [], [], listed=True
    )
