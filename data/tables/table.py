"""A table that has been read: headings with units, and rows that know their place in the file."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from linepack.data.errors import InputError
from linepack.data.measures.conversion import UnknownUnitError, conversion
from linepack.data.tables.numbers import Measure, read_measure, readings_of

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", re.DOTALL)
# A header may come in any letter case. No gas engineer means millipascals or milliwatts.
_WORDS = "Pa kPa MPa mbar bar barg psi psia psig K degC degF W kW MW J kJ MJ GJ MWh Hz rpm percent"
_WORDS += " m mm cm km ft in inch mi mile s min h hr hour d day g kg t lb lbf mol kmol"
_CASED = {word.lower(): word for word in _WORDS.split()}
_WIDE_SIGNS = str.maketrans("（）［］％／", "()[]%/")
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")  # names of columns of free text
TOTAL = re.compile(r"(?i)\W*(?:(?:grand|sub|day|daily)?\W?totals?|sum|summe|gesamt|totaal)\W*(?:\(.*\))?")
_GAUGE = re.compile(r"(?i)\b(?:gau?ge|überdruck|(?:m?bar|psi|[km]pa) ?\(?[gü])\b")
_BARE = re.compile(r"(?i)m?bar|psi|[hkm]?pa|kgf?/cm\^?[2²]")  # neither gauge nor absolute
_YES = ("1", "x", "true", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar", "ja")
_NO = ("0", "false", "no", "n", "off", "falsch", "faux", "falso", "onwaar", "nein")


def name_key(name: str) -> str:
    """Return a name's key for comparison, without letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


class Heading(NamedTuple):
    """A column's heading: `duty.flow [MMSCMD]` has the name `duty.flow` and the unit `MMSCMD`."""

    position: int
    name: str
    unit: str

    @classmethod
    def parse(cls, position: int, text: str) -> "Heading":
        text = " ".join(text.translate(_WIDE_SIGNS).split())
        match = _NAME_AND_UNIT.fullmatch(text) if len(text) < 500 else None
        if not match or (match[2] or "").isdecimal():  # head[0] is a path
            return cls(position, text, "")
        unit = re.sub(r" ?([/^*]) ?", r"\1", (match[2] or match[3] or "").strip())
        unit = re.sub(r"(?i)\b([km]) (pa|j|w)\b", r"\1\2", unit)
        if not re.search(r"M[mM]\^?[3³]|mPa[ *·.]?s", unit):  # in these the letter case tells
            unit = re.sub(r"[A-Za-z]+", lambda word: _CASED.get(word[0].lower(), word[0]), unit)
        return cls(position, match[1], "" if unit in ("-", "–") else unit)

    def __str__(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


class Row(NamedTuple):
    """One row of a table, with its number in the file."""

    number: int  # as an editor or a spreadsheet counts it
    cells: tuple[Any, ...]  # one for each heading; None where empty
    fault: str = ""  # why the cells cannot be trusted


@dataclass
class Table:
    """A table as read. A bad cell raises an `InputError` that names the file, the row and the column."""

    source: str
    headings: list[Heading]
    rows: list[Row]
    usual_mark: str = "."
    warnings: list[str] = field(default_factory=list)
    header_row: int = 1
    texts: set[int] = field(default_factory=set)  # the positions of columns whose digits are no numbers
    titles: str = ""  # what stands above the header, and in comment rows

    def find(self, *names: str) -> Heading | None:
        """Return the column with one of these names, in any letter case and spacing."""
        found = [one for one in self.headings if name_key(one.name) in map(name_key, names)]
        if len(found) > 1:
            raise InputError(f"{self.source}: the columns '{found[0]}' and '{found[1]}' mean the same")
        return found[0] if found else None

    def require(self, *names: str) -> Heading:
        if found := self.find(*names):
            return found
        present = ", ".join(f"'{heading}'" for heading in self.headings[:20])
        raise InputError(f"{self.source}: there is no column '{names[0]}'; the header has {present}")

    def drop_total(self, labels: Iterable[Heading]) -> None:
        """Leave out, with a warning, a last row that one of these columns calls a total."""
        for heading in labels if len(self.rows) > 1 else ():
            if TOTAL.fullmatch(text := self.text(self.rows[-1], heading)):
                cause = f"'{text}' looks like a sum of the rows above and is left out; if not, rename it"
                self.warnings.append(str(self.error(self.rows.pop(), heading, cause)))
                return

    def error(self, row: Row, heading: Heading | None, cause: str) -> InputError:
        column = f", column '{heading}'" if heading else ""
        return InputError(f"{self.source}: row {row.number}{column}: {cause}")

    def text(self, row: Row, heading: Heading) -> str:
        """Return the cell as the user sees it, or '' if it is empty."""
        cell = row.cells[heading.position]
        if isinstance(cell, Measure):
            return f"{cell.number:.15g}{cell.unit}"
        if isinstance(cell, dt.timedelta):
            return f"{cell // dt.timedelta(hours=1)}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    def measure(self, row: Row, heading: Heading) -> Measure | None:
        """Return the cell's number with its own unit or else the column's, or None if it is no number."""
        if row.fault:
            raise self.error(row, None, row.fault)
        try:
            found = read_measure(row.cells[heading.position], self._marks[heading.position], self.usual_mark)
        except ValueError as error:
            raise self.error(row, heading, str(error)) from None
        found = found and Measure(found.number, found.unit or heading.unit)
        is_bare = found and _BARE.fullmatch(found.unit) and not re.search("(?i)drop|loss", heading.name)
        if found and is_bare and (said := _GAUGE.search(self.titles)):
            advice = f"write {found.unit}g if it is gauge, or {found.unit}a if it is absolute"
            raise self.error(row, heading, f"a title says '{said[0]}' and the unit does not; {advice}")
        return found

    def require_measure(self, row: Row, heading: Heading) -> Measure:
        if found := self.measure(row, heading):
            return found
        if (text := self.text(row, heading)).startswith("="):
            advice = "open and save the file in a spreadsheet"
            raise self.error(row, heading, f"'{text}' is a formula with no saved value; {advice}")
        raise self.error(row, heading, f"'{text}' is not a number" if text else "the cell is empty")

    def number(self, row: Row, heading: Heading, unit: str) -> float:
        """Return the cell converted to `unit`."""
        number, written = self.require_measure(row, heading)
        if not written:
            raise InputError(f"{self.source}: column '{heading}' needs a unit, as in '{heading} [{unit}]'")
        try:
            found = conversion(written, unit)
        except UnknownUnitError as error:
            raise self.error(row, heading, str(error)) from None
        if found is None:
            raise self.error(row, heading, f"'{written}' cannot be converted to {unit}")
        return found.forward(number)

    def quantity(self, row: Row, heading: Heading) -> str | float:
        """Return a number as a case file has it: '5.45 MPa', or bare if it has no unit."""
        number, unit = self.require_measure(row, heading)
        return f"{number:.15g} {unit}" if unit else number

    def truth(self, row: Row, heading: Heading) -> bool | None:
        """Return the cell as yes or no, or None if it is neither."""
        return text in _YES if (text := self.text(row, heading).lower()) in _YES + _NO else None

    @cached_property
    def _marks(self) -> list[set[str]]:
        """Return each column's decimal marks. A column that shows none takes those of the others."""
        own = [set[str]() for _ in self.headings]
        for position, cell in (pair for row in self.rows for pair in enumerate(row.cells)):
            if position not in self.texts and isinstance(cell, str) and ("." in cell or "," in cell):
                own[position].update(marks if len(marks := readings_of(cell)) == 1 else ())
        return [marks or set().union(*own) for marks in own]
