"""From a CSV or XLSX file, or a DataFrame, to a `Table`: finding the delimiter, the sheet and the header."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.tables.grids import MOST_COLUMNS, Line, sheets, text_lines, tidy
from linepack.data.tables.table import Heading, Row, Table, name_key
from linepack.data.text import GUESSED_CODE_PAGE, decode, encoding_of, read_bytes

if TYPE_CHECKING:
    import pandas as pd

MOST_TABLE_BYTES = 100 * 2**20
MOST_ROWS = 1_000_000
_ROWS_SEARCHED = 60  # for the header
_DELIMITERS = ("\t", ";", ",", "|")

Recognise = Callable[[str], bool]


class _Header(NamedTuple):
    """The greatest of several candidates is the likeliest."""

    recognised: int
    width: int
    earliness: int  # minus its row's number


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    expected: Iterable[str] | Recognise = (),
    *,
    encoding: str | None = None,
) -> Table:
    """Read a CSV or XLSX file. `book.xlsx#Summer` names a sheet.

    `expected` lists or recognises column names, which tell the header from the title rows above it.
    """
    if not callable(expected):
        keys = set(map(name_key, expected))
        return read_table(source, lambda name: name_key(name) in keys, encoding=encoding)
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source)
    file, sheet = str(source), None
    if named := re.fullmatch(r"(.*\.xls[xm])#(.+)", file, re.IGNORECASE):
        file, sheet = named[1], named[2]
    content = read_bytes(Path(file).expanduser(), MOST_TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: an old .xls workbook, or one with a password; save it as XLSX or CSV")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(file, content, sheet, expected)
    table = _from_text(file, decode(file, content, encoding), expected)
    if encoding is None and encoding_of(content) == GUESSED_CODE_PAGE:
        _warn_of_code_page(table)
    return table


def _from_frame(frame: pd.DataFrame) -> Table:
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    lines = ((n, tidy(getattr(c, "item", lambda c=c: c)() for c in row)) for n, row in enumerate(cells, 1))
    return _assemble("the DataFrame", tidy(map(str, frame.columns)), lines)


def _from_workbook(file: str, content: bytes, wanted: str | None, expected: Recognise) -> Table:
    found = sheets(file, content)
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
    return _below(source, headers[likely[0]], found[likely[0]])


def _from_text(file: str, text: str, expected: Recognise) -> Table:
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
    table = _below(file, headers[delimiter], text_lines(file, text, delimiter))
    table.usual_mark = "," if delimiter == ";" else "."
    return table


def _find_header(lines: Iterable[Line], expected: Recognise) -> _Header | None:
    candidates = []
    for number, cells in islice(lines, _ROWS_SEARCHED):
        words = [c for c in cells[:MOST_COLUMNS] if isinstance(c, str) and not re.match(r"[-+.,]?\d", c)]
        recognised = sum(expected(Heading.parse(0, word).name) for word in words)
        candidates.append(_Header(recognised, len(words), -number))
    best = max(candidates, default=None)
    if best is None or not best.recognised:
        return best
    # Rows of data may hold more words than a header with a gap in it, and must not displace it.
    return next(
        one for one in candidates if one.recognised == best.recognised and one.width >= best.width - 1
    )


def _below(source: str, header: _Header, lines: Iterable[Line]) -> Table:
    rest = (line for line in lines if line[0] >= -header.earliness)
    names = next(rest)[1]
    is_comment = lambda cells: len(cells) == 1 < len(names) and str(cells[0]).startswith("#")  # noqa: E731
    table = _assemble(source, names, (line for line in rest if line[1] != names and not is_comment(line[1])))
    _take_units_row(table)
    if not table.rows:
        raise InputError(f"{source}: there are no rows below the header in row {-header.earliness}")
    return table


def _assemble(source: str, names: list[Any], lines: Iterable[Line]) -> Table:
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: more than the limit of {MOST_COLUMNS:,} columns")
    body = list(islice(lines, MOST_ROWS + 1))
    if len(body) > MOST_ROWS:
        raise _too_long(source)
    named = [position for position, name in enumerate(names) if name is not None]
    known = set(named) | ({0} if _counts_rows(body) else set())
    rows = []
    for number, cells in body:
        stray = next((p for p, cell in enumerate(cells) if cell is not None and p not in known), None)
        fault = ""
        if stray is not None:
            fault = f"'{cells[stray]}' stands in column {stray + 1}, which has no heading"
            fault += "; does a cell hold the delimiter, such as a decimal comma?" * (stray >= len(names))
        rows.append(Row(number, tuple(cells[p] if p < len(cells) else None for p in named), fault))
    return Table(source, [Heading.parse(n, str(names[p])) for n, p in enumerate(named)], rows)


def _counts_rows(body: list[Line]) -> bool:
    """Whether the first column only numbers the rows, as pandas and R write it."""
    return all(cells and str(cells[0]).isdecimal() for _, cells in body)


def _take_units_row(table: Table) -> None:
    cells = table.rows[0].cells if table.rows else ()
    units = [Heading.parse(n, str(cell)) for n, cell in enumerate(cells) if cell is not None]
    if units and not any(unit.name or table.headings[unit.position].unit for unit in units):
        del table.rows[0]
        for unit in units:
            table.headings[unit.position] = table.headings[unit.position]._replace(unit=unit.unit)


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
