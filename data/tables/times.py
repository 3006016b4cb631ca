"""A column of times: numbers with a unit, times of day, or dates in the common spellings."""

import datetime as dt
import re
import warnings
from itertools import pairwise
from typing import Any

from linepack.data.errors import InputError
from linepack.data.tables.table import Heading, Row, Table

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_NUMERIC_DATE = re.compile(r"(?<![\d/.:-])(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00(?::00)?(?![:\d]))")
_DAY_NUMBER = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")  # a spreadsheet's date that has lost its format
_DAY_ZERO = dt.datetime(1899, 12, 30)
NO_DATE = dt.datetime(2000, 1, 1)  # the day of a time that has none
_ZONES = {  # h from UTC
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AEST": 10, "AEDT": 11},
}


def elapsed_seconds(table: Table, heading: Heading) -> list[float]:
    """Each row's time, checked to be there and to rise.

    Numbers are taken as they are. Dates and times of day count from the first row.
    """
    if readings := date_readings(table, heading):
        seconds = seconds_from_first(table, heading, readings)
    else:
        seconds = [table.number(row, heading, "s") for row in table.rows]
    check_rising(table, heading, seconds)
    return seconds


def date_readings(table: Table, heading: Heading) -> list[list[dt.datetime]]:
    """Each way to read the column as dates or times of day: none if it holds numbers."""
    for row in table.rows:
        if row.fault or row.cells[heading.position] is None:
            raise table.error(row, heading, row.fault or "the time is missing")
    if not heading.unit and all(_DAY_NUMBER.fullmatch(table.text(row, heading)) for row in table.rows):
        return [[_from_day_number(table.text(row, heading)) for row in table.rows]]
    return [] if _holds_numbers(table, heading) else _readings(table, heading)


def _from_day_number(text: str) -> dt.datetime:
    return _DAY_ZERO + dt.timedelta(seconds=round(86400 * float(text.replace(",", "."))))


def check_rising(table: Table, heading: Heading, seconds: list[float]) -> None:
    for (earlier, before), (row, now) in pairwise(zip(table.rows, seconds, strict=True)):
        if now <= before:
            relation = "repeats" if now == before else "is earlier than"
            cause = f"'{table.text(row, heading)}' {relation} the time in row {earlier.number}"
            raise table.error(row, heading, cause)


def iso_times(table: Table, heading: Heading) -> list[str]:
    """Dates as `2025-01-31 18:00`, however they were spelled. What is no sure date stays as written."""
    texts = [table.text(row, heading) for row in table.rows]
    if not heading.unit and all(_DAY_NUMBER.fullmatch(text) for text in texts):
        return _iso(list(map(_from_day_number, texts)))
    try:
        if not all(texts) or _holds_numbers(table, heading) or all(map(_CLOCK.fullmatch, texts)):
            return texts
        readings = _readings(table, heading)
        if any(reading != readings[0] for reading in readings):
            raise _ambiguous(table, heading)
    except InputError as error:
        table.warnings.append(f"{error}. The column is kept as it was written")
        return texts
    return _iso(readings[0])


def _iso(moments: list[dt.datetime]) -> list[str]:
    if all(moment.time() == dt.time() and moment.tzinfo is None for moment in moments):
        return [moment.date().isoformat() for moment in moments]
    precision = "auto" if any(moment.second or moment.microsecond for moment in moments) else "minutes"
    return [moment.isoformat(" ", precision) for moment in moments]


def _holds_numbers(table: Table, heading: Heading) -> bool:
    first = table.measure(table.rows[0], heading)
    text = table.text(table.rows[0], heading)
    return bool(first and not re.search(r"\d.*\d|^[ap]\.?m", first.unit, re.IGNORECASE)) and not (
        re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:T?\d{4,6})?", text) and not heading.unit
    )


def seconds_from_first(table: Table, heading: Heading, readings: list[list[dt.datetime]]) -> list[float]:
    """In which all readings must agree."""
    seconds = [[(one - moments[0]).total_seconds() for one in moments] for moments in readings]
    if any(reading != seconds[0] for reading in seconds):
        raise _ambiguous(table, heading)
    return seconds[0]


def _readings(table: Table, heading: Heading) -> list[list[dt.datetime]]:
    """The column's dates, twice if nothing tells whether the day or the month comes first."""
    dates = [date for row in table.rows if (date := _NUMERIC_DATE.search(table.text(row, heading)))]
    if not dates or any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return [_read(table, heading, day_first=True)]
    if any(int(date[3]) > 12 for date in dates):
        return [_read(table, heading, day_first=False)]
    readings = [_read(table, heading, day_first=first) for first in (True, False)]
    # Hourly rows that cross midnight jump by a month in the wrong reading. Daily rows prove nothing.
    # A date that repeats stands beside a column of hours, and moves on by a whole day.
    longest = 86400 + (len(set(readings[0])) < len(readings[0]))
    # The end of summer time sets the clock back by an hour.
    hourly = [
        one for one in readings if all(-3600 <= (b - a).total_seconds() < longest for a, b in pairwise(one))
    ]
    return hourly or readings


def _ambiguous(table: Table, heading: Heading) -> InputError:
    dates = ((row, _NUMERIC_DATE.search(table.text(row, heading))) for row in table.rows)
    row, date = next((row, date) for row, date in dates if date and int(date[1]) != int(date[3]))
    cause = f"'{date[0]}' is ambiguous: day or month may come first; write dates as year-month-day"
    return table.error(row, heading, cause)


def _read(table: Table, heading: Heading, *, day_first: bool) -> list[dt.datetime]:
    moments = [_moment(table, row, heading, day_first) for row in table.rows]
    for row, moment in zip(table.rows, moments, strict=True):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise table.error(row, heading, "some times have a time zone and others have none")
    return moments


def _moment(table: Table, row: Row, heading: Heading, day_first: bool) -> dt.datetime:
    cell: Any = row.cells[heading.position]
    if isinstance(cell, dt.datetime):
        # A spreadsheet holds 24:00 as the first day of 1900.
        return NO_DATE + (cell - dt.datetime(1899, 12, 31)) if cell.year == 1900 else cell
    if isinstance(cell, dt.timedelta):
        return NO_DATE + cell
    text = " ".join(table.text(row, heading).split())
    if clock := _CLOCK.fullmatch(text):
        seconds = float((clock[3] or "0").replace(",", "."))
        return NO_DATE + dt.timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=seconds)
    try:
        return _parse(text, day_first)
    except (ValueError, OverflowError, Warning):
        cause = f"'{text}' is not a date or a time; write it as in 2025-01-31 18:00"
        raise table.error(row, heading, cause) from None


def _parse(text: str, day_first: bool) -> dt.datetime:
    from dateutil import parser

    if re.fullmatch(r"[-+]?\d{1,7}(?:[.,]\d*)?", text):
        raise ValueError("a bare number among dates")
    text, days = _END_OF_DAY.subn("00", text)
    year_first = bool(re.match(r"\d{4}", text))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # an unknown time zone would be dropped
        moment = parser.parse(
            text,
            default=NO_DATE,
            dayfirst=day_first and not year_first,
            tzinfos={name: 3600 * hours for name, hours in _ZONES.items()},
        )
    if (date := _NUMERIC_DATE.search(text)) and moment.day != int(date[1 if day_first else 3]):
        raise ValueError("day and month are the other way round than in the other rows")
    return moment + dt.timedelta(days=days)
