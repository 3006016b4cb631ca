"""The `[sheets]` table of a case: which file or sheet holds each list."""

import sys
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, ValidationError

from linepack.data.errors import FieldError, InputError, suggest
from linepack.data.readers.case_sheets.headings import Headings
from linepack.data.readers.case_sheets.layouts import OWNER, Layout
from linepack.data.schema.case import Section
from linepack.data.schema.faults import describe_faults
from linepack.data.schema.limits import MOST_ARCS, MOST_NODES
from linepack.data.tables import Heading, Row, Table, name_key, read_table
from linepack.data.tables.grids import Workbook
from linepack.data.tables.reading import Wanted, from_workbook, table_bytes
from linepack.data.tables.table import REMARKS

_FOR_PEOPLE = (*REMARKS, "readme", "about", "cover", "index", "revisions")
_TOP_ROWS = 20  # among which a list has its headings


class Source(Section):
    """Says where a list is. Without a `file`, it is the workbook's sheet of the list's name."""

    file: str | None = None
    encoding: str | None = None
    use: dict[str, str] = Field(default_factory=dict)  # from the sheet's own headings to keys
    ignore: tuple[str, ...] = ()


class Sheet(NamedTuple):
    layout: Layout
    table: Table
    headings: Headings

    def labels(
        self, rows: list[Row], keys: tuple[str, ...] = ("id", "from", "to", OWNER)
    ) -> list[tuple[Heading, str]]:
        """Return what these rows hold under these keys."""
        columns = [one for one in self.table.headings if self.headings.find(one) in keys]
        return [(one, text) for row in rows for one in columns if (text := self.table.text(row, one))]


def read_sheets(
    written: Any, layouts: Mapping[str, Layout], folder: Path, notes: list[str]
) -> Iterator[Sheet]:
    book_name, sources = _sources(written, layouts)
    book = _open(str(folder / Path(book_name).expanduser()), layouts) if book_name else None
    titles = _titles(book, layouts, sources, notes) if book else {}
    for name, layout in layouts.items():
        if name not in sources and name not in titles:
            continue
        source = sources.get(name, Source())
        headings = Headings(layout, source.use, source.ignore)
        wanted = Wanted(headings.is_known, headings.is_text, may_be_empty=True, most_rows=_most_rows(name))
        if source.file:
            table = read_table(folder / Path(source.file).expanduser(), wanted, encoding=source.encoding)
            yield Sheet(layout, table, headings)
        elif not (book and name in titles):
            raise FieldError(f"sheets.{name}.file", f"missing, and no workbook has a sheet '{name}'")
        elif any(book.lines(titles[name])):
            yield Sheet(layout, from_workbook(book, titles[name], wanted), headings)


def _most_rows(name: str) -> int:
    return MOST_NODES if name == "nodes" else MOST_ARCS


def _open(file: str, layouts: Mapping[str, Layout]) -> Workbook:
    """Open the workbook. A sheet that holds no list is not read, and may be of any length."""
    limits = {name_key(own): _most_rows(name) for name in layouts for own in (name, name.removesuffix("s"))}
    return Workbook(file, table_bytes(file), lambda title: limits.get(name_key(title), sys.maxsize))


def _sources(written: Any, layouts: Mapping[str, Layout]) -> tuple[str, dict[str, Source]]:
    given = {"workbook": written} if isinstance(written, str) else written
    if not isinstance(given, Mapping):
        raise FieldError("sheets", f"should be a workbook's name or a table, not {written!r:.80}")
    if not isinstance(book := given.get("workbook", ""), str):
        raise FieldError("sheets.workbook", f"should be a file's name, not {book!r:.80}")
    sources = {}
    for name, own in given.items():
        if name == "workbook":
            continue
        if name not in layouts:
            raise FieldError(f"sheets.{name}", f"unknown key; {suggest(name, ['workbook', *layouts])}")
        table = {"file": own} if isinstance(own, str) else own
        try:
            sources[name] = Source.model_validate(table)
        except ValidationError as error:
            raise FieldError(f"sheets.{name}", describe_faults(error, table, "").removeprefix(": ")) from None
        for heading, key in sources[name].use.items():
            if key not in layouts[name].columns:
                cause = f"{name} have no key '{key}'; {suggest(key, layouts[name].columns)}"
                raise FieldError(f"sheets.{name}.use.{heading}", cause)
    return book, sources


def _titles(
    book: Workbook, layouts: Mapping[str, Layout], sources: Mapping[str, Source], notes: list[str]
) -> dict[str, str]:
    """Return each list's sheet. A misspelt list is refused, and any other sheet draws a warning."""
    free = [name for name in layouts if not (name in sources and sources[name].file)]
    lists = {name_key(spelling): name for name in free for spelling in (name, name.removesuffix("s"))}
    named = {(source.file or "").partition("#")[2] for source in sources.values()}
    titles: dict[str, str] = {}
    for title in (title for title in book.visible if title not in named):
        if (name := lists.get(name_key(title))) and titles.setdefault(name, title) != title:
            raise InputError(f"{book.file}: the sheets '{titles[name]}' and '{title}' both hold the {name}")
        is_private = name_key(title) in _FOR_PEOPLE or title.startswith("_") or not book.visible[title]
        if name or is_private or not (top := list(islice(book.lines(title), _TOP_ROWS))):
            continue
        near = get_close_matches(name_key(title).rstrip("0123456789()"), lists, n=1, cutoff=0.8)
        if near and any(name_key(str(cell)) == "id" for row in top for cell in row.cells):
            raise InputError(
                f"{book.file}: the sheet '{title}' looks like a list of {lists[near[0]]}; move its rows "
                f"to the one sheet named '{lists[near[0]]}', or start its name with _ to leave it out"
            )
        notes.append(
            f"{Path(book.file).name}: the sheet '{title}' is not read; name it for one of the case's "
            "lists, or start its name with _ to hide this warning"
        )
    if not titles and not any(named):
        raise InputError(f"{book.file}: no sheet is named for a list; name them {', '.join(free)}")
    return titles
