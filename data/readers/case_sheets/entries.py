"""A sheet's rows as the entries of a list, written as a case file would have them."""

import datetime as dt
import re
import unicodedata
from typing import Any, NamedTuple

from linepack.data.errors import InputError
from linepack.data.readers.case_sheets.headings import Headings
from linepack.data.readers.case_sheets.layouts import OWNER, Content, Layout
from linepack.data.readers.overrides import parse_value
from linepack.data.tables import Heading, Row, Table, name_key
from linepack.data.tables.grids import Formula

_NO_VALUE = ("-", "–", "—", "--")
_GUARDED = re.compile(r"^'(?=[=+\-@])")  # as we write text that a spreadsheet would run
_ONLY_DRAWN = ("x", "y")  # any unit will do


class Entry(NamedTuple):
    values: dict[str, Any]
    owner: str  # the id of the station that a unit belongs to
    table: Table
    row: Row
    headings: dict[str, Heading]  # by key

    def place(self, field: str) -> str:
        """Return where the sheet has, or lacks, this dotted field of the entry."""
        near = [
            key for key in self.headings if f"{field}.".startswith(f"{key}.") or key.startswith(f"{field}.")
        ]
        filled = [key for key in near if self.row.cells[self.headings[key].position] is not None]
        heading = self.headings[(filled or near)[0]] if field and near else None
        column = f", column '{heading}'" if heading else f", no column '{field}'" if field else ""
        return f"{self.table.source}: row {self.row.number}{column}"

    def error(self, field: str, cause: str) -> InputError:
        return InputError(f"{self.place(field)}: {cause}")


def read_entries(table: Table, layout: Layout, known: Headings) -> list[Entry]:
    headings = _headings(table, layout, known)
    entries: dict[tuple[str, str], Entry] = {}
    for row in table.rows:
        if row.fault:
            raise table.error(row, None, row.fault)
        cells = {key: _value(table, row, one, key, layout.columns[key]) for key, one in headings.items()}
        if not (cells := {key: value for key, value in cells.items() if value is not None}):
            continue  # only a remark
        entry = Entry({}, cells.pop(OWNER, "") if layout.within else "", table, row, headings)
        if "id" not in cells or (layout.within and not entry.owner):
            raise entry.error(OWNER if "id" in cells else "id", "the cell is empty")
        _fill(entry, _without_idle_side(cells))
        if (first := entries.setdefault((entry.owner, cells["id"]), entry)) is not entry:
            raise entry.error("id", f"the id '{cells['id']}' is used in row {first.row.number} too")
    return list(entries.values())


def _headings(table: Table, layout: Layout, known: Headings) -> dict[str, Heading]:
    found: dict[str, Heading] = {}
    for heading in table.headings:
        try:
            key = known.key(heading)
        except ValueError as error:
            if all(row.cells[heading.position] is None for row in table.rows):
                continue
            raise InputError(f"{table.source}: row {table.header_row}, column '{heading}': {error}") from None
        if key and found.setdefault(key, heading) is not heading:
            raise InputError(
                f"{table.source}: row {table.header_row}: the columns '{found[key]}' and '{heading}' "
                f"both mean '{key}'; remove one, or list it in `ignore` under [sheets]"
            )
    for key in ("id", OWNER) if layout.within else ("id",):
        if key not in found:
            raise InputError(f"{table.source}: row {table.header_row}: there is no column '{key}'")
    return found


def _value(table: Table, row: Row, heading: Heading, key: str, content: Content) -> Any:
    cell, text = row.cells[heading.position], _GUARDED.sub("", table.text(row, heading))
    if cell is None or (text in _NO_VALUE and key != "id"):
        return None
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise table.error(
            row, heading, f"the spreadsheet has made this the date or time {text}; type it as text"
        )
    if isinstance(cell, Formula):
        table.require_measure(row, heading)
    if content == "text":
        text = unicodedata.normalize("NFC", text)
        return re.sub(r"[\s_-]+", "-", text.lower()) if key in ("law", "state") else text
    if content == "truth":
        if (truth := table.truth(row, heading)) is None:
            raise table.error(row, heading, f"'{text}' is neither yes nor no")
        return truth
    if content == "list" or text.startswith(("[", "{")):
        return parse_value(text)
    if (measure := table.measure(row, heading)) is None:
        return "free" if name_key(text) == "free" else text
    number, unit = measure
    if unit and key not in _ONLY_DRAWN:
        return f"{number!r} {unit}"
    if content == "quantity":
        raise table.error(row, heading, f"{text} needs a unit, in the cell or in brackets after the heading")
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else number


def _without_idle_side(cells: dict[str, Any]) -> dict[str, Any]:
    """Drop the zero with which a sheet fills the supply of a demand, or the other way round."""
    for side, other in (("supply", "demand"), ("demand", "supply")):
        if re.match(r"0(\.0)? ", str(cells.get(side))) and any(key.startswith(other) for key in cells):
            del cells[side]
    return cells


def _fill(entry: Entry, cells: dict[str, Any]) -> None:
    for key, value in cells.items():
        outer, _, inner = key.partition(".")
        if inner and outer in cells:
            raise entry.error(key, f"give either this or '{entry.headings[outer]}'")
        if inner:
            entry.values.setdefault(outer, {})[inner] = value
        else:
            entry.values[key] = value
