"""Reading a CSV file, an XLSX file or a DataFrame as a `Table`, by finding its delimiter and header."""

import os
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.files import USUAL, decode, read_bytes
from linepack.data.measures.conversion import is_unit
from linepack.data.measures.heating import split_basis
from linepack.data.tables.grids import GridRow, Workbook, check_rows, text_lines, tidy
from linepack.data.tables.table import REMARKS, Heading, Row, Table, name_key

MOST_TABLE_BYTES, MOST_ROWS, MOST_COLUMNS = 100 * 2**20, 1_000_000, 16_384
_ROWS_SEARCHED = 60  # for the header
_LONGEST_HEADING = 80  # that is searched for a unit
# Each with the decimal mark that goes with it. In a single column the first wins, and leaves the commas.
_DELIMITERS = {"\t": "", ";": ",", ",": ".", "|": ""}


class Wanted(NamedTuple):
    """The caller's description of a table, by which its header and its text columns are found."""

    is_known: Callable[[str], bool]  # a column's name, which tells the header from the titles above it
    is_text: Callable[[Heading], bool] = lambda heading: name_key(heading.name) in ("name", "id")
    may_be_empty: bool = False
    most_rows: int = MOST_ROWS
    tidy_heading: Callable[[Heading], Heading] = lambda heading: heading


def read_table(source: Any, expected: Iterable[str] | Wanted = (), *, encoding: str | None = None) -> Table:
    """Read a CSV or XLSX file, or a DataFrame, with these columns. `book.xlsx#Summer` names a sheet."""
    if not isinstance(expected, Wanted):
        keys = set(map(name_key, expected))
        expected = Wanted(lambda name: name_key(name) in keys)
    if not isinstance(source, str | os.PathLike):
        check_rows("the DataFrame", len(source), expected.most_rows)
        cells = source.astype(object).where(source.notna(), None).to_dict("split")["data"]
        lines = [GridRow(number, tidy(row)) for number, row in enumerate(cells, start=1)]
        return _assemble("the DataFrame", tidy(map(str, source.columns)), lines, expected)
    named = re.fullmatch(r"(.*\.xls[xm])#(.+)", str(source), re.IGNORECASE)
    file, sheet = (named[1], named[2]) if named else (str(source), None)
    content = table_bytes(file)
    if content.startswith(b"PK\x03\x04"):
        book = Workbook(file, content, lambda title: expected.most_rows if sheet in (title, None) else 2**30)
        return from_workbook(book, sheet, expected)
    filled = islice(re.finditer(rb"[^\s\0,;|][^\r\n]*", content), expected.most_rows + 2)
    check_rows(file, sum(1 for _ in filled) - 1, expected.most_rows)
    text = decode(file, content, [encoding.removesuffix("-sig")] if encoding else USUAL)
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiters = declared[1] if declared else _DELIMITERS
    headers = {one: _find_header(text_lines(file, text[: 2**20], one), expected) for one in delimiters}
    delimiter = max(headers, key=lambda one: headers[one][:2])
    table = _below(file, headers[delimiter][2], text_lines(file, text, delimiter), expected)
    table.usual_mark = _DELIMITERS.get(delimiter, "")
    return table


def table_bytes(file: str) -> bytes:
    """Return a table file's contents, refusing an old .xls workbook or one with a password."""
    content = read_bytes(Path(file).expanduser(), MOST_TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: an old .xls workbook, or one with a password; save it as XLSX or CSV")
    return content


def from_workbook(book: Workbook, title: str | None, expected: Wanted) -> Table:
    """Read the sheet with this title, or else the visible one that has the wanted columns."""
    if title and title not in book.visible:
        raise InputError(f"{book.file}: there is no sheet '{title}'; {suggest(title, book.visible)}")
    titles = [title] if title else [one for one in book.visible if book.visible[one] and any(book.lines(one))]
    if not (headers := {one: _find_header(book.lines(one), expected) for one in titles}):
        raise InputError(f"{book.file}: the workbook is empty")
    best, *others = sorted(titles, key=lambda one: -headers[one][0])
    if others and headers[others[0]][0] == headers[best][0] > 0:
        cause = f"the sheets '{best}' and '{others[0]}' both hold such a table"
        raise InputError(f"{book.file}: {cause}; name one, as in {Path(book.file).name}#{best}")
    source = f"{book.file}#{best}" if title or others else book.file
    table = _below(source, headers[best][2], book.lines(best), expected)
    table.usual_mark, table.titles = "", f"{best}\n{table.titles}"
    return table


def _find_header(lines: Iterable[GridRow], expected: Wanted) -> tuple[int, int, int]:
    """Return the likeliest header's count of known names, its count of all names, and its row number."""
    rows = []
    with suppress(InputError):  # under a wrong delimiter, a quotation mark may never close
        for number, cells, _ in islice(lines, _ROWS_SEARCHED):
            words = [c for c in cells[:MOST_COLUMNS] if isinstance(c, str) and not re.match(r"[-+.,]?\d", c)]
            known = sum(expected.is_known(_heading(0, word, expected).name) for word in words)
            rows.append((known, len(words), number))
    known, width, _ = max(rows, default=(0, 0, 0))
    # Rows of data may hold more words than a header with a gap in it, and must not displace it.
    return next((row for row in rows if row[0] == known and row[1] >= width - bool(known)), (0, 0, 0))


def _below(source: str, header_row: int, lines: Iterable[GridRow], expected: Wanted) -> Table:
    names: list[Any] = []
    titles, body = list[Any](), list[GridRow]()
    for line in lines:
        if line.number == header_row:
            names = line.cells
        elif not names or (len(line.cells) == 1 < len(names) and str(line.cells[0]).startswith("#")):
            titles += filter(None, line.cells)
        elif line.cells != names:
            body.append(line)
    if not names:
        raise InputError(f"{source}: the file holds no table")
    check_rows(source, len(body), expected.most_rows)
    table = _assemble(source, names, body, expected)
    table.header_row, table.titles = header_row, "\n".join(map(str, titles))[:10_000]
    _take_units_row(table)
    if not table.rows and not expected.may_be_empty:
        raise InputError(f"{source}: there are no rows below the header in row {header_row}")
    return table


def _assemble(source: str, names: list[Any], body: list[GridRow], expected: Wanted) -> Table:
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: more than the limit of {MOST_COLUMNS:,} columns")
    named = [position for position, name in enumerate(names) if name is not None]
    taken = {name_key(Heading.parse(0, str(names[position])).name) for position in named}
    headings = [_heading(n, str(names[position]), expected, taken) for n, position in enumerate(named)]
    # A first column without a heading may number the rows, as pandas and R write it.
    known = {*named, *([0] if all(line.cells and str(line.cells[0]).isdecimal() for line in body) else [])}
    read = (one for one in headings if expected.is_known(one.name) and name_key(one.name) not in REMARKS)
    last_read, rows = max((named[one.position] for one in read), default=-1), []
    for number, cells, width in body:
        stray = next((p for p, cell in enumerate(cells) if cell is not None and p not in known), None)
        fault = ""
        if stray is not None:
            fault = f"'{cells[stray]}' stands in column {stray + 1}, which has no heading"
            fault += "; does a cell hold the delimiter, such as a decimal comma?" * (stray >= len(names))
        elif width <= last_read:
            fault = f"the row has only {width} of the header's {len(names)} cells, so one is missing"
        rows.append(Row(number, tuple(cells[p] if p < len(cells) else None for p in named), fault))
    return Table(source, headings, rows, texts={one.position for one in headings if expected.is_text(one)})


def _heading(position: int, text: str, expected: Wanted, taken: Collection[str] = ()) -> Heading:
    """Parse a heading. A known name may have its unit without brackets: `Length, km` or `length_km`."""
    heading = expected.tidy_heading(Heading.parse(position, text))
    if heading.unit or len(text) > _LONGEST_HEADING or expected.is_known(heading.name):
        return heading
    for gap in reversed([*re.finditer(r",? in (?=\S)|[,/_ ]+", heading.name)]):
        name, unit = heading.name[: gap.start()], heading.name[gap.end() :].replace("_", "/")
        if name_key(name) not in taken and expected.is_known(name) and is_unit(unit, common=True):
            return Heading.parse(position, f"{name} [{unit}]")
    return heading


def _take_units_row(table: Table) -> None:
    """Move a row of units below the header, with or without brackets, into the headings."""
    units = {}
    for heading in table.headings if table.rows else ():
        text = table.text(table.rows[0], heading).removeprefix("#").strip()
        _, name, unit = Heading.parse(0, text if text.startswith(("[", "(")) else f"[{text}]")
        names_unit = unit.lower() in ("frac", "fraction", "hh:mm") or is_unit(split_basis(unit)[0])
        if name_key(text) in ("unit", "units") or (text and not unit and not name):
            units[heading] = heading.unit
        elif names_unit and not name and heading.unit in ("", unit) and heading.position not in table.texts:
            units[heading] = unit
        elif text and Heading.parse(0, text).name != heading.name:  # a heading may be merged over both rows
            return
    numeric = [heading for heading in units if heading.position not in table.texts]
    if any(re.match(r"[-+−.,]?\d", table.text(row, one)) for one in numeric for row in table.rows[1:]):
        del table.rows[0]
        table.headings = [one._replace(unit=units.get(one, one.unit)) for one in table.headings]
