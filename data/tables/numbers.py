"""Numbers as spreadsheets write them: either decimal mark, grouped thousands, and perhaps a unit."""

import re
from typing import NamedTuple

from linepack.data.measures.spelling import without_fraction

_NUMBER = re.compile(r"(?a)([-+]?) ?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+(?!m3))?\s*([^\d\s.,:+-].*|1/.+)?")
_LARGEST = 1e300  # leaves out infinity and NaN
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_LOOK_ALIKES |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width characters
_SPELLED_WITH = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Measure(NamedTuple):
    """A number from a cell, with its unit if it has one."""

    number: float
    unit: str = ""


def readings_of(text: str) -> dict[str, Measure]:
    """Return the text's value under each decimal mark that can read it."""
    text = re.sub(r"^\((\d[\d.,]*)\)$|^(\d[\d.,]*)-$", r"-\1\2", text)  # as accountants write below zero
    if not (match := _NUMBER.fullmatch(without_fraction(text.translate(_LOOK_ALIKES)))):
        return {}
    sign, digits, exponent, unit = match[1], match[2].rstrip(), match[3] or "", match[4] or ""
    return {
        mark: Measure(float(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent), unit)
        for mark, spelling in _SPELLED_WITH.items()
        if spelling.fullmatch(digits) and not (exponent and re.search(rf"[^\d{mark}]", digits))
    }


def read_measure(cell: object, marks: set[str], usual_mark: str) -> Measure | None:
    """Return a cell's number and unit, or None if it is no number. Raise `ValueError` if it is ambiguous.

    `marks` are the decimal marks that its neighbours show, and `usual_mark` any that its type of file has.
    """
    if isinstance(cell, Measure):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Measure(cell) if abs(cell) < _LARGEST else None
    readings = {mark: one for mark, one in readings_of(str(cell)).items() if abs(one.number) < _LARGEST}
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), None)
    usual_mark = usual_mark or "." * bool(readings["."].unit)  # `1.125 bar` is as a case file has it
    if len(marks := marks or {usual_mark} & set(str(cell))) == 1:
        return readings[min(marks)]
    small, large = sorted((reading.number for reading in readings.values()), key=abs)
    advice = "save the table without thousands separators, or with another number of decimals"
    raise ValueError(f"'{cell}' is ambiguous: it may be {small:g} or {large:.0f}; {advice}")
