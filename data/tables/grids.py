"""Files as grids of cells, before anything is known of their header."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from linepack.data.errors import InputError
from linepack.data.tables.numbers import Measure

MOST_COLUMNS = 16_384
_MOST_UNPACKED_BYTES = 2**30
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF]) | {0xA0: " "}


class Line(NamedTuple):
    number: int
    cells: list[Any]  # without the empty ones at its end
    width: int = MOST_COLUMNS  # how many were written, where that can be told


class Formula(str):
    """One that no spreadsheet has computed. It must pass neither for text nor for an empty cell."""


def tidy(cells: Any) -> list[Any]:
    tidied = [(c.translate(_INVISIBLE).strip() or None) if type(c) is str else c for c in cells]
    while tidied and tidied[-1] is None:
        tidied.pop()
    return tidied


def text_lines(source: str, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Line]:
    ended = False

    def physical_lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text)
        ended = True

    reader, number = csv.reader(physical_lines(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if ended and strict:
                raise InputError(f"{source}: row {number}: a quotation mark is never closed")
            if (tidied := tidy(cells)) and not str(tidied[0]).startswith("```"):  # pasted from Markdown
                yield Line(number, tidied, len(cells))
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}: row {number}: {error}; is a quotation mark left open?") from error


def sheets(source: str, content: bytes) -> dict[str, "Sheet"]:
    """The sheets of an XLSX workbook, by their titles."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= _MOST_UNPACKED_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
                values, formulas = (
                    openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                    for computed in (True, False)
                )
    except Exception as error:  # a damaged workbook raises errors of many types
        raise InputError(
            f"{source}: not a readable XLSX workbook ({error}); save it as XLSX or CSV"
        ) from error
    if unpacked > _MOST_UNPACKED_BYTES:
        raise InputError(f"{source}: unpacks to more than the limit of {_MOST_UNPACKED_BYTES // 2**20} MiB")
    return {sheet.title: Sheet(source, sheet, formulas[sheet.title]) for sheet in values.worksheets}


class Sheet:
    def __init__(self, source: str, values: Any, formulas: Any) -> None:
        self._source, self._values, self._formulas = source, values, formulas
        self.visible = values.sheet_state == "visible"
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # some programs state them wrongly

    def __iter__(self) -> Iterator[Line]:
        try:
            pairs = zip(self._values.iter_rows(), self._formulas.iter_rows(values_only=True), strict=False)
            for number, (cells, formulas) in enumerate(pairs, start=1):
                if tidied := tidy(map(_value, cells, formulas)):
                    yield Line(number, tidied)
        except Exception as error:
            raise InputError(f"{self._source}: the workbook is damaged ({error})") from error


def _value(cell: Any, formula: Any) -> Any:
    if cell.value is None:
        return None if formula is None or cell.data_type in ("s", "str") else Formula(formula)
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Measure(float(f"{100 * cell.value:.15g}"), "%")
    return cell.value
