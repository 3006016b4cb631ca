"""Files as grids of cells, before anything is known of their header."""

import csv
import datetime as dt
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from linepack.data.errors import InputError
from linepack.data.tables.numbers import Measure

_MOST_UNPACKED_MIB = 1024
_UNSEEN = dict.fromkeys([0x1A, 0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF]) | {0xA0: " "}


class GridRow(NamedTuple):
    number: int
    cells: list[Any]  # without the empty ones at its end
    width: float = float("inf")  # how many were written, where that can be told


class Formula(str):
    """A formula with no saved value, which must pass neither for text nor for an empty cell."""


def tidy(cells: Any) -> list[Any]:
    tidied = [(c.translate(_UNSEEN).strip() or None) if type(c) is str else c for c in cells]
    while tidied and tidied[-1] is None:
        tidied.pop()
    return tidied


def check_rows(source: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(f"{source}: more than the limit of {most:,} rows")


def text_lines(source: str, text: str, delimiter: str) -> Iterator[GridRow]:
    reader, number = csv.reader(io.StringIO(f"{text}\n\x1a"), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\n\x1a"):
                raise csv.Error
            if (tidied := tidy(cells)) and not str(tidied[0]).startswith("```"):  # pasted from Markdown
                yield GridRow(number, tidied, len(cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{source}: row {number}: a quotation mark is never closed") from None


@contextmanager
def _reading(file: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of many types
        raise InputError(f"{file}: not a readable XLSX workbook ({error}); save it as XLSX or CSV") from error


class Workbook:
    """An XLSX file. `most_rows` gives each title's limit, which is checked before any cell is parsed."""

    def __init__(self, file: str, content: bytes, most_rows: Callable[[str], int]) -> None:
        from openpyxl.reader.excel import ExcelReader, load_workbook

        self.file, self._merged, stream = file, defaultdict[str, set[bytes]](set), io.BytesIO(content)
        with _reading(file), warnings.catch_warnings(action="ignore"):  # about styles and extensions
            reader: Any = ExcelReader(stream, read_only=True)
            if sum(member.file_size for member in reader.archive.infolist()) > _MOST_UNPACKED_MIB * 2**20:
                raise InputError(f"{file}: unpacks to more than the limit of {_MOST_UNPACKED_MIB} MiB")
            reader.read_manifest()
            reader.read_workbook()
            # openpyxl tells neither the rows that hold values nor the merged cells without parsing them all.
            for sheet, part in reader.parser.find_sheets():
                xml, count, before = reader.archive.open(part.target), -1, b""
                while chunk := xml.read(2**22):
                    count += len(re.findall(rb"</c>(?:<c [^>]*/>)*+</row>", chunk))
                    check_rows(f"{file}#{sheet.name}", count, most_rows(sheet.name))
                    self._merged[sheet.name] |= {*re.findall(rb'mergeCell ref="(\w+:\w+)"', before + chunk)}
                    before = chunk[-50:]
            self._books = [load_workbook(stream, read_only=True, data_only=one) for one in (True, False)]
        # XlsxWriter saves 0 for each formula, and asks whoever opens the file to compute it.
        settings = reader.archive.read(reader.parser.workbook_part_name)
        self._uncomputed = (None, 0) if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else (None,)
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._books[0].worksheets}

    def lines(self, title: str) -> Iterator[GridRow]:
        """Yield a sheet's rows. A merged cell fills all its rows, and a merged number its columns too."""
        from openpyxl.utils import range_boundaries

        values, formulas = (book[title] for book in self._books)
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs state them wrongly
        shared: dict[int, tuple[int, Any]] = {}  # by column: down to which row, and the value
        with _reading(self.file):
            areas: list[Any] = [range_boundaries(area.decode()) for area in self._merged[title]]
            ends = {(top, left): (bottom, right) for left, top, right, bottom in areas}
            for number, (cells, texts) in enumerate(zip(values.rows, formulas.values, strict=False), start=1):
                own = dict(enumerate(tidy(map(self._value, cells, texts)), start=1))
                for left, cell in (pair for pair in own.items() if (number, pair[0]) in ends):
                    bottom, right = ends[number, left]
                    last = left if type(cell) is str and not re.match(r"[-+]?\d", cell) else right
                    shared |= dict.fromkeys(range(left, last + 1), (bottom, cell))
                if own:
                    own |= {column: cell for column, (bottom, cell) in shared.items() if number <= bottom}
                    yield GridRow(number, tidy(map(own.get, range(1, max(own) + 1))))

    def _value(self, cell: Any, written: Any) -> Any:
        if cell.value in self._uncomputed and cell.value != written and cell.data_type not in ("s", "str"):
            return Formula(getattr(written, "text", written))
        if isinstance(cell.value, dt.datetime) and cell.value.year == 1900:  # as 24:00 is held
            return cell.value - dt.datetime(1899, 12, 31)
        if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return Measure(float(f"{100 * cell.value:.15g}"), "%")
        return cell.value
