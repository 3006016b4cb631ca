"""A case that is given in Python, as a dict shaped like its file. A list in it may be a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from linepack.data.errors import FieldError, InputError
from linepack.data.readers.case_sheets.entries import Entry, read_entries
from linepack.data.readers.case_sheets.expansion import _add_to_owners
from linepack.data.readers.case_sheets.headings import Headings
from linepack.data.readers.case_sheets.layouts import Layout
from linepack.data.readers.overrides import as_written
from linepack.data.tables import Heading, read_table
from linepack.data.tables.reading import Wanted

if TYPE_CHECKING:
    import pandas as pd

_DEEPEST = 50  # levels of dicts and lists


def is_frame(item: object) -> bool:
    """Tell whether this is a DataFrame, without importing pandas."""
    return hasattr(item, "columns") and hasattr(item, "to_dict")


def as_document(given: Mapping[str, Any], layouts: Mapping[str, Layout]) -> dict[str, Any]:
    """Return a copy that holds only what a case file can. A DataFrame is read as a sheet is."""
    inner = [
        name for name, item in given.items() if is_frame(item) and name in layouts and layouts[name].within
    ]
    document: dict[str, Any] = _plain({key: given[key] for key in given if key not in inner}, (), layouts)
    for name in inner:  # a network's units, with a column that names their station
        _add_to_owners(document, layouts[name], _entries(given[name], layouts[name], (name,), layouts))
    return document


def _plain(item: Any, path: tuple[str, ...], layouts: Mapping[str, Layout]) -> Any:
    if len(path) > _DEEPEST:
        raise FieldError(path[0], "lists or tables are nested too deeply")
    if is_frame(item):
        return _from_frame(item, path, layouts)
    if isinstance(item, Mapping) or hasattr(item, "to_dict"):  # a pandas Series is a table by its labels
        if not isinstance(item, Mapping) and item.index.dtype.kind in "iu":
            return _plain(item.tolist(), path, layouts)
        filled = ((str(key), value) for key, value in item.items() if not _is_blank(value))
        return {key: _plain(value, (*path, key), layouts) for key, value in filled}
    if isinstance(item, list | tuple):
        return [_plain(member, (*path, str(place)), layouts) for place, member in enumerate(item)]
    if isinstance(item, os.PathLike):
        return os.fspath(item)
    if hasattr(item, "isoformat") and hasattr(item, "to_pydatetime"):
        return item.isoformat()
    return as_written(item)


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and value != value) or type(value).__name__ == "NAType"


def _from_frame(frame: pd.DataFrame, path: tuple[str, ...], layouts: Mapping[str, Layout]) -> Any:
    """Return a DataFrame's entries. In `time.series` it may instead be one series, as in a file."""
    if path[-1] == "rows":
        return _plain(frame.astype(object).to_numpy().tolist(), path, layouts)
    frame = frame.reset_index() if any(frame.index.names) else frame
    if path[:2] == ("time", "series") and not {"file", "rows"} & set(frame.columns):
        series = {"columns": list(map(str, frame.columns)), "rows": _from_frame(frame, ("rows",), layouts)}
        return series if path[2:] else [series]
    layout = layouts.get(path[-1])
    if layout and (len(path) == 1 or layout.within == path[0]):
        return [entry.values for entry in _entries(frame, layout._replace(within=""), path, layouts)]
    headings = [Heading.parse(place, str(name)) for place, name in enumerate(frame.columns)]
    rows = (
        {
            one.name: f"{cell} {one.unit}" if one.unit and isinstance(cell, int | float) else cell
            for one, cell in zip(headings, row, strict=True)
            if not _is_blank(cell)
        }
        for row in frame.astype(object).to_numpy().tolist()
    )
    return _plain(list(rows), path, layouts)


def _entries(
    frame: pd.DataFrame, layout: Layout, path: tuple[str, ...], layouts: Mapping[str, Layout]
) -> list[Entry]:
    """Read the rows as a sheet's. A cell that holds a dict, a list or a DataFrame is taken as it is."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).to_numpy(copy=True)
    nested: dict[int, dict[str, Any]] = {}
    for number, row in enumerate(cells, start=1):
        for place, name in enumerate(map(str, frame.columns)):
            row[place] = None if _is_blank(row[place]) else _plain(row[place], (*path, name), layouts)
            if isinstance(row[place], dict | list):
                nested.setdefault(number, {})[name], row[place] = row[place], None
    headings = Headings(layout, {}, ())
    try:
        wanted = Wanted(headings.is_known, headings.is_text, may_be_empty=True)
        table = read_table(type(frame)(cells, columns=frame.columns), wanted)
        table.header_row = 0
        entries = read_entries(table, layout, headings) if len(frame) else []
    except InputError as error:
        cause = str(error).removeprefix("the DataFrame: ").removeprefix("row 0, ").removeprefix("row 0: ")
        raise FieldError(".".join(path), cause.partition(" (under [sheets]")[0]) from None
    for entry in entries:
        entry.values.update(nested.get(entry.row.number, {}))
    return entries
