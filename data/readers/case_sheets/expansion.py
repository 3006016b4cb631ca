"""Putting the rows of a case's sheets into its document, which from then on needs no sheet."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.readers.case_sheets.entries import Entry, read_entries
from linepack.data.readers.case_sheets.layouts import OWNER, Layout, layouts_of
from linepack.data.readers.case_sheets.sources import Sheet, read_sheets
from linepack.data.readers.overrides import splits
from linepack.data.schema.case import Case
from linepack.data.tables.table import TOTAL


class Origins(dict[str, Entry]):
    """The entries that came from sheets, by their paths in the case."""

    def place(self, path: str) -> str | None:
        """Return the file, sheet, row and column of a dotted path."""
        for head, rest in reversed(splits(path.split("."))):
            if head in self:
                return self[head].place(".".join(rest))
        return None


def with_sheets_read(
    document: Mapping[str, Any], schema: type[Case], folder: Path
) -> tuple[dict[str, Any], Origins]:
    """Add each sheet's rows to its list, after any entries that the case file has."""
    expanded, origins, notes = dict(document), Origins(), list[str]()
    sheets = list(read_sheets(expanded.pop("sheets"), layouts_of(schema), folder, notes))
    for sheet in sheets:
        layout, table, headings = sheet
        _drop_total(sheet, sheets, document)
        entries = read_entries(table, layout, headings)
        notes += [warning.removeprefix(f"{folder}/") for warning in table.warnings]
        if layout.within:
            _add_to_owners(expanded, layout, entries)
        elif not (entries or layout.name in expanded) and schema.model_fields[layout.name].is_required():
            raise InputError(f"{table.source}: there are no rows below the header in row {table.header_row}")
        elif entries:
            expanded[layout.name] = _joined(expanded, layout.name, entries)
        for entry in entries:
            owner = f"{layout.within}.{entry.owner}." if layout.within else ""
            origins[f"{owner}{layout.name}.{entry.values['id']}"] = entry
    if notes and "notes" in schema.model_fields and isinstance(expanded.get("notes", []), list):
        expanded["notes"] = [*expanded.get("notes", []), *notes]
    else:
        for note in notes:
            logging.getLogger("linepack").warning(f"Warning: {note}")
    return expanded, origins


def _drop_total(sheet: Sheet, sheets: list[Sheet], document: Mapping[str, Any]) -> None:
    """Drop a row named Total, unless it has both ends or a station, or an arc names it."""
    labels, whole = sheet.labels(sheet.table.rows[-1:]), 3 if "from" in sheet.layout.columns else 2
    if not 0 < len(labels) < whole or not TOTAL.fullmatch(labels[0][1]):
        return
    ends = [text for one in sheets for _, text in one.labels(one.table.rows, ("from", "to"))]
    for arcs in (own for own in document.values() if isinstance(own, list)):
        ends += [arc.get(end, "") for arc in arcs if isinstance(arc, dict) for end in ("from", "to")]
    if labels[0][1] not in ends:
        sheet.table.drop_total([labels[0][0]])


def _own(holder: Mapping[str, Any], name: str) -> list[Any]:
    own = holder.get(name, [])
    if not isinstance(own, list) or not all(isinstance(entry, Mapping) for entry in own):
        raise FieldError(name, "should be a list of tables")
    return own


def _joined(holder: Mapping[str, Any], name: str, entries: list[Entry]) -> list[Any]:
    own = _own(holder, name)
    taken = {str(entry.get("id")) for entry in own}
    for entry in entries:
        if entry.values["id"] in taken:
            raise entry.error("id", f"the id '{entry.values['id']}' is used in the case file too")
    return [*own, *(entry.values for entry in entries)]


def _add_to_owners(document: dict[str, Any], layout: Layout, entries: list[Entry]) -> None:
    owners = document[layout.within] = [dict(owner) for owner in _own(document, layout.within)]
    by_id = {str(owner.get("id")): owner for owner in owners}
    for entry in entries:
        if entry.owner not in by_id:
            raise entry.error(OWNER, f"there is no {OWNER} '{entry.owner}'; {suggest(entry.owner, by_id)}")
        by_id[entry.owner][layout.name] = _joined(by_id[entry.owner], layout.name, [entry])
