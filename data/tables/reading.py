"""From a CSV or XLSX file, or a DataFrame, to a `Table`: finding the delimiter, the sheet and the header."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.files import GUESSED_CODE_PAGE, decode, encoding_of, read_bytes
from linepack.data.measures.conversion import is_unit
from linepack.data.measures.heating import split_basis
from linepack.data.tables.grids import MOST_COLUMNS, Line, sheets, text_lines, tidy
from linepack.data.tables.table import REMARKS, Heading, Row, Table, name_key

if TYPE_CHECKING:
    import pandas as pd

MOST_TABLE_BYTES = 100 * 2**20
MOST_ROWS = 1_000_000
_ROWS_SEARCHED = 60  # for the header
_LONGEST_HEADING = 80  # that is searched for a unit
_DELIMITERS = ("\t", ";", ",", "|")

Recognise = Callable[[str], bool]


class Wanted(NamedTuple):
    """What the caller knows of the table."""

    is_known: Recognise  # a column's name
    is_text: Callable[[Heading], bool] = lambda heading: name_key(heading.name) in ("name", "id")
    may_be_empty: bool = False


class _Header(NamedTuple):
    """The greatest of several candidates is the likeliest."""

    recognised: int
    width: int
    earliness: int  # minus its row's number


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    expected: Iterable[str] | Recognise | Wanted = (),
    *,
    encoding: str | None = None,
) -> Table:
    """Read a CSV or XLSX file. `book.xlsx#Summer` names a sheet.

    `expected` lists or recognises column names, which tell the header from the title rows above it.
    """
    if callable(expected):
        expected = Wanted(expected)
    elif not isinstance(expected, Wanted):
        keys = set(map(name_key, expected))
        expected = Wanted(lambda name: name_key(name) in keys)
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source, expected)
    file, sheet = str(source), None
    if named := re.fullmatch(r"(.*\.xls[xm])#(.+)", file, re.IGNORECASE):
        file, sheet = named[1], named[2]
    content = _content(file)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(file, content, sheet, expected)
    table = _from_text(file, decode(file, content, encoding), expected)
    if encoding is None and encoding_of(content) == GUESSED_CODE_PAGE:
        _warn_of_code_page(table)
    return table


class Workbook:
    """For reading several sheets of one file."""

    def __init__(self, file: str) -> None:
        self.file, self._sheets = file, sheets(file, _content(file))
        self.titles = list(self._sheets)

    def shows(self, title: str) -> bool:
        """Whether the sheet is visible and holds anything."""
        return self._sheets[title].visible and any(self._sheets[title])

    def table(self, title: str, expected: Wanted) -> Table | None:
        """None if the sheet is blank."""
        header = _find_header(self._sheets[title], expected)
        return header and _below(f"{self.file}#{title}", header, self._sheets[title], expected)


def _content(file: str) -> bytes:
    content = read_bytes(Path(file).expanduser(), MOST_TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: an old .xls workbook, or one with a password; save it as XLSX or CSV")
    return content


def _from_frame(frame: pd.DataFrame, expected: Wanted) -> Table:
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    lines = (Line(number, tidy(map(_from_numpy, row))) for number, row in enumerate(cells, start=1))
    return _assemble("the DataFrame", tidy(map(str, frame.columns)), lines, expected)


def _from_numpy(cell: Any) -> Any:
    return cell.tolist() if type(cell).__module__ == "numpy" else cell


def _from_workbook(file: str, content: bytes, wanted: str | None, expected: Wanted) -> Table:
    found = {name: sheet for name, sheet in sheets(file, content).items() if sheet.visible or name == wanted}
    if wanted is not None:
        if wanted not in found:
            raise InputError(f"{file}: there is no sheet '{wanted}'; {suggest(wanted, found)}")
        found = {wanted: found[wanted]}
    headers = {name: header for name in found if (header := _find_header(found[name], expected))}
    if not headers:
        raise InputError(f"{file}: the workbook is empty")
    most = max(header.recognised for header in headers.values())
    likely = [name for name in headers if headers[name].recognised == most]
    if len(likely) > 1 and most:
        raise InputError(
            f"{file}: the sheets '{likely[0]}' and '{likely[1]}' both hold such a table; "
            f"name one, as in {Path(file).name}#{likely[0]}"
        )
    source = file if len(headers) == 1 and wanted is None else f"{file}#{likely[0]}"
    return _below(source, headers[likely[0]], found[likely[0]], expected)


def _from_text(file: str, text: str, expected: Wanted) -> Table:
    if text.count("\n") > 2 * MOST_ROWS + _ROWS_SEARCHED:  # every second line may be empty
        raise _too_long(file)
    declared = re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    start = text[: 2**20]
    headers = {
        delimiter: header
        for delimiter in ([declared[1]] if declared else _DELIMITERS)
        if (header := _find_header(text_lines(file, start, delimiter, strict=False), expected))
    }
    if not headers or not text.strip("".join(_DELIMITERS) + " \n"):
        raise InputError(f"{file}: the file holds no table")
    # In a single column the first delimiter wins, so that its commas are left for the numbers.
    delimiter = max(headers, key=lambda delimiter: headers[delimiter][:2])
    table = _below(file, headers[delimiter], text_lines(file, text, delimiter), expected)
    table.usual_mark = "," if delimiter == ";" else "."
    return table


def _find_header(lines: Iterable[Line], expected: Wanted) -> _Header | None:
    candidates = []
    for number, cells, _ in islice(lines, _ROWS_SEARCHED):
        words = [c for c in cells[:MOST_COLUMNS] if isinstance(c, str) and not re.match(r"[-+.,]?\d", c)]
        recognised = sum(expected.is_known(_heading(0, word, expected).name) for word in words)
        candidates.append(_Header(recognised, len(words), -number))
    best = max(candidates, default=None)
    if best is None or not best.recognised:
        return best
    # Rows of data may hold more words than a header with a gap in it, and must not displace it.
    return next(
        one for one in candidates if one.recognised == best.recognised and one.width >= best.width - 1
    )


def _below(source: str, header: _Header, lines: Iterable[Line], expected: Wanted) -> Table:
    rest = (line for line in lines if line.number >= -header.earliness)
    names = next(rest).cells

    def is_data(cells: list[Any]) -> bool:
        is_comment = len(cells) == 1 < len(names) and str(cells[0]).startswith("#")
        return cells != names and not is_comment

    table = _assemble(source, names, (line for line in rest if is_data(line.cells)), expected)
    table.header_row = -header.earliness
    _take_units_row(table)
    if not table.rows and not expected.may_be_empty:
        raise InputError(f"{source}: there are no rows below the header in row {-header.earliness}")
    return table


def _assemble(source: str, names: list[Any], lines: Iterable[Line], expected: Wanted) -> Table:
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: more than the limit of {MOST_COLUMNS:,} columns")
    body = list(islice(lines, MOST_ROWS + 1))
    if len(body) > MOST_ROWS:
        raise _too_long(source)
    named = [position for position, name in enumerate(names) if name is not None]
    taken = {name_key(Heading.parse(0, str(names[position])).name) for position in named}
    headings = [_heading(n, str(names[position]), expected, taken) for n, position in enumerate(named)]
    # A first column without a heading may number the rows, as pandas and R write it.
    known = {*named, *([0] if all(line.cells and str(line.cells[0]).isdecimal() for line in body) else [])}
    needed = [
        named[one.position]
        for one in headings
        if expected.is_known(one.name) and name_key(one.name) not in REMARKS
    ]
    rows = []
    for number, cells, width in body:
        stray = next((p for p, cell in enumerate(cells) if cell is not None and p not in known), None)
        fault = ""
        if stray is not None:
            fault = f"'{cells[stray]}' stands in column {stray + 1}, which has no heading"
            fault += "; does a cell hold the delimiter, such as a decimal comma?" * (stray >= len(names))
        elif needed and width <= needed[-1]:
            fault = f"the row has only {width} of the header's {len(names)} cells, so one is missing"
        rows.append(Row(number, tuple(cells[p] if p < len(cells) else None for p in named), fault))
    return Table(source, headings, rows, texts={one.position for one in headings if expected.is_text(one)})


def _heading(position: int, text: str, expected: Wanted, taken: Collection[str] = ()) -> Heading:
    """A known name may have its unit without brackets: `Length, km`, `length_km` or `Flow in kg/s`."""
    heading = Heading.parse(position, text)
    if heading.unit or len(text) > _LONGEST_HEADING or expected.is_known(heading.name):
        return heading
    for gap in reversed([*re.finditer(r",? in (?=\S)|[,/_ ]+", heading.name)]):
        name, unit = heading.name[: gap.start()], heading.name[gap.end() :].replace("_", "/")
        if name_key(name) not in taken and expected.is_known(name) and is_unit(unit, common=True):
            return Heading.parse(position, f"{name} [{unit}]")
    return heading


def _take_units_row(table: Table) -> None:
    """Units may stand in a row of their own below the header, with or without brackets."""
    units = {}
    for heading, cell in zip(table.headings, table.rows[0].cells if table.rows else (), strict=False):
        if cell is None:
            continue
        written = Heading.parse(0, str(cell) if str(cell).startswith(("[", "(")) else f"[{cell}]")
        if name_key(str(cell)) in ("", "unit", "units"):
            units[heading] = heading.unit
        elif not isinstance(cell, str) or written.name or heading.unit not in ("", written.unit):
            return
        elif not written.unit or (
            heading.position not in table.texts and is_unit(split_basis(written.unit)[0])
        ):
            units[heading] = written.unit
        else:
            return
    if any(_above_numbers(table, heading) for heading in units):
        del table.rows[0]
        for heading, unit in units.items():
            table.headings[heading.position] = heading._replace(unit=unit)


def _above_numbers(table: Table, heading: Heading) -> bool:
    cells = (table.text(row, heading) for row in islice(table.rows, 1, None))
    filled = islice(filter(None, cells), 3)
    return heading.position not in table.texts and any(re.match(r"[-+−.,]?\d", text) for text in filled)


def _too_long(source: str) -> InputError:
    return InputError(f"{source}: more than the limit of {MOST_ROWS:,} rows")


def _warn_of_code_page(table: Table) -> None:
    for row in table.rows:
        for cell in row.cells:
            if cell and not cell.replace("°", "").isascii():
                table.warnings.append(
                    f"{table.source}: not UTF-8, so read as Western European text: row {row.number} has "
                    f"'{cell}'. If that is wrong, give the encoding or save the file as UTF-8"
                )
                return
