"""Writing tables as CSV and XLSX, so that a spreadsheet takes text for text and never for a formula."""

import codecs
import csv
import io
import math
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from linepack.data.writers.files import replacing

Rows = Iterable[Iterable[Any]]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+]\d+\.?\d*")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS, _CELL_LENGTH = 1_048_575, 32_767  # Excel's limits, less the header


def csv_line(cells: Iterable[Any]) -> str:
    """Return one line of CSV. Text that would start a formula gets a leading apostrophe."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_csv_cell, cells))  # which has both ends quoted
    return line.getvalue()[:-2] + "\n"


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        cell = _NOT_IN_XML.sub("?", cell)
        return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def write_csv(path: Path, headings: Sequence[str], rows: Rows) -> None:
    """Write a CSV file atomically, with a byte-order mark if it holds more than ASCII."""
    plain = True
    with replacing(path) as draft:
        with draft.open("w", encoding="utf-8", newline="") as file:
            for line in map(csv_line, chain([headings], rows)):
                plain &= line.isascii()
                file.write(line)
        if not plain:
            mark_as_utf8(draft)


def mark_as_utf8(path: Path) -> None:
    """Add a byte-order mark to a file, without which Excel garbles text such as °F or Zürich."""
    with replacing(path) as draft, path.open("rb") as old, draft.open("wb") as new:
        new.write(codecs.BOM_UTF8)
        if old.read(3) != codecs.BOM_UTF8:
            old.seek(0)
        shutil.copyfileobj(old, new)


def write_frame(path: Path, frame: Any) -> None:
    """Write a DataFrame as a CSV file, without its index."""
    write_csv(path, *as_sheet(frame))


def as_sheet(frame: Any) -> tuple[list[str], Rows]:
    """Return a DataFrame's headings and rows."""
    return list(frame.columns), frame.itertuples(index=False, name=None)


def write_xlsx(path: Path, tables: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    """Write a workbook with a sheet for each table. A table too long for a sheet goes on in the next."""
    from openpyxl import Workbook

    with replacing(path) as draft:
        book = Workbook(write_only=True)
        for name, (headings, rows) in tables.items():
            sheet = _new_sheet(book, name, headings)
            for count, row in enumerate(rows):
                if count and not count % _SHEET_ROWS:
                    sheet = _new_sheet(book, f"{name[:26]} {count // _SHEET_ROWS + 1}", headings)
                sheet.append([_xlsx_cell(sheet, cell) for cell in row])
        book.save(draft)


def _new_sheet(book: Any, name: str, headings: Sequence[str]) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(name[:31])
    sheet.freeze_panes = "A2"
    for position, heading in enumerate(headings, start=1):
        sheet.column_dimensions[get_column_letter(position)].width = max(12, len(heading) + 2)
    sheet.append([_xlsx_cell(sheet, heading) for heading in headings])
    return sheet


def _xlsx_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, float) and float(f"{value:.16g}") != value:  # openpyxl would round it so
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n"
        return cell
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("?", value)[:_CELL_LENGTH])
    cell.data_type = "s"
    return cell if value else None
