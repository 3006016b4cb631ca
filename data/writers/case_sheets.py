"""Writing a case's lists as sheets, with a case file that holds the rest and names them."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from linepack.data.errors import InputError
from linepack.data.quantities import split_quantity
from linepack.data.readers.case_sheets.layouts import OWNER, Layout, layouts_of
from linepack.data.readers.loading import case_from_document, saved_document
from linepack.data.readers.named_files import holding
from linepack.data.schema.case import Case
from linepack.data.tables import Heading
from linepack.data.writers.files import write_text, writing
from linepack.data.writers.tables import write_csv, write_xlsx

Cells = dict[str, Any]
Grid = tuple[list[str], list[list[Any]]]

_TOO_NESTED = ("switching",)  # stays in the case file


class SheetExport:
    """An export of a case's lists to a workbook, or to CSV files whose names start as `path` does."""

    def __init__(self, case: Case, path: Path) -> None:
        self._case, self._rest = case, dict(saved_document(case, path.parent))
        self._grids = self._take_lists()
        if not self._grids:
            raise InputError(f"{case._source}: kind: a {case.kind} case has no lists to write as sheets")
        if path.suffix.lower() == ".xlsx":
            self._names = {"workbook": path.name}
        else:
            self._names = {name: f"{path.stem}-{name}.csv" for name in self._grids}
        self._case_file = path.with_suffix(".toml")
        if self._case_file.resolve() == case._folder / Path(case._source).name:
            self._case_file = path.with_name(f"{path.stem}-sheets.toml")

    @property
    def files(self) -> list[Path]:
        return [*(self._case_file.with_name(name) for name in self._names.values()), self._case_file]

    def write(self) -> None:
        folder = self._case_file.parent
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)  # the names of its series lead out of it
        self._check_reading_back(folder)
        with writing(self._case_file):
            self._case_file.unlink(missing_ok=True)  # or a kill could leave it naming sheets of two cases
        self._write_sheets(folder)
        write_text(self._case_file, tomli_w.dumps(self._rest | {"sheets": self._names}))

    def _take_lists(self) -> dict[str, Grid]:
        grids, document = {}, self._case._document
        for name, layout in layouts_of(type(self._case)).items():
            if layout.within:
                owners = document.get(layout.within, ())
                entries = [{OWNER: owner["id"], **entry} for owner in owners for entry in owner[name]]
            else:
                entries = [] if name in _TOO_NESTED else self._rest.pop(name, [])
            if entries:
                grids[name] = _grid(layout, [dict(_cells(entry, layout)) for entry in entries])
        return grids

    def _write_sheets(self, folder: Path) -> None:
        for name, file in self._names.items():
            if name == "workbook":
                write_xlsx(folder / file, self._grids)
            else:
                write_csv(folder / file, *self._grids[name])

    def _check_reading_back(self, folder: Path) -> None:
        """Refuse the export unless it reads back equal: a sheet cannot hold all that TOML can."""
        case = self._case
        with tempfile.TemporaryDirectory() as scratch, holding(dict(case._files)):
            self._write_sheets(Path(scratch))
            sheets = {name: str(Path(scratch, file)) for name, file in self._names.items()}
            try:
                again = case_from_document(self._rest | {"sheets": sheets}, case._source, None, folder)
            except InputError as error:
                cause = str(error).replace(f"{scratch}/", "")
                raise InputError(f"the sheets would not read back, so none is written: {cause}") from None
        for name in (name for name in self._grids if hasattr(case, name)):
            for entry, copy in zip(getattr(case, name), [*getattr(again, name), None], strict=False):
                if entry != copy:
                    cause = "a sheet cannot hold this entry as it is; give it and what it names plainer ids"
                    raise InputError(f"{case._source}: {name}.{entry.id}: {cause}")


def _cells(entry: Mapping[str, Any], layout: Layout, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in ((prefix + key, value) for key, value in entry.items()):
        if isinstance(value, Mapping) and value and all(f"{key}.{own}" in layout.columns for own in value):
            yield from _cells(value, layout, f"{key}.")
        elif key in layout.columns:
            yield key, _inline(value) if isinstance(value, Mapping | list | tuple) else value


def _inline(value: Any) -> str:
    """Return a value as TOML on one line."""
    if isinstance(value, Mapping):
        keys = (key if key.isascii() and key.isidentifier() else _inline(key) for key in value)
        return (
            "{"
            + ", ".join(f"{key} = {_inline(own)}" for key, own in zip(keys, value.values(), strict=True))
            + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _grid(layout: Layout, entries: list[Cells]) -> Grid:
    headings, columns = [], []
    for key, content in layout.columns.items():
        cells = [entry.get(key) for entry in entries]
        if any(cell is not None for cell in cells):
            unit, cells = _under_one_unit(cells) if content in ("number", "quantity") else ("", cells)
            headings.append(str(Heading(0, key, unit)))
            columns.append(cells)
    return headings, [list(row) for row in zip(*columns, strict=True)]


def _under_one_unit(cells: list[Any]) -> tuple[str, list[Any]]:
    """Move the commonest unit into the heading. Others stay in their cells, as converting would round."""
    measures = [_measure(cell) for cell in cells]
    units = Counter(measure[1] for measure in measures if measure)
    unit = max(units, key=units.__getitem__, default="")
    if "" in units or Heading.parse(0, f"key [{unit}]").unit != unit:
        return "", cells
    return unit, [
        own[0] if own and own[1] == unit else cell for cell, own in zip(cells, measures, strict=True)
    ]


def _measure(cell: Any) -> tuple[float, str] | None:
    try:
        return split_quantity(cell, "")
    except ValueError:
        is_bare = isinstance(cell, int | float) or str(cell)[:1] in "0123456789+-."
        return (0, "") if is_bare else None
