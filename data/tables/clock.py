"""Which columns of a series hold its times, and which moment each row's values begin at."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from linepack.data.measures.conversion import conversion, is_unit
from linepack.data.tables.table import Heading, Row, Table, name_key
from linepack.data.tables.times import check_rising, elapsed_seconds

_HOUR, _DAY = 3600.0, 86400.0
_PLAIN = ("time", "timestamp", "datetime", "date/time", "dateandtime", "localtime", "hour", "t", "date")
_SPAN = "(?:hour|hr|interval|period|time)"
_BEGINNING = re.compile(rf"hb|{_SPAN}(?:beginning|begin|starting|start)|start(?:time|hour)")
_ENDING = re.compile(rf"he|{_SPAN}(?:ending|end)|end(?:time|hour)")
_DATES = ("date", "deliverydate", "operatingdate", "operatingday", "flowdate")
_HOUR_OF_DAY = re.compile(
    r"(?:H[EB] ?)?(\d\d?)(?:[:h.]?00|\.0|:([0-5]\d))?(?::00)? ?([AP])?(?(3)M)", re.IGNORECASE
)


class Clock(NamedTuple):
    heading: Heading
    headings: list[Heading]  # all that tell the time
    begins: list[float]  # s; each row's values hold from then on
    stamps: list[float]  # s; the moments that the rows are labelled with


def is_time_name(name: str) -> bool:
    key = name_key(name)
    return key in _PLAIN or key in _DATES or bool(_BEGINNING.fullmatch(key) or _ENDING.fullmatch(key))


def read_clock(table: Table, named: Iterable[Heading] = ()) -> Clock:
    """`named` are the columns that the user calls the time.

    A row of `Hour Ending` holds for the hour before its stamp. Time 0 is the start of the first row's hour.
    """
    headings = list(named) or [heading for heading in table.headings if is_time_name(heading.name)]
    heading = min(headings, key=_rank, default=None) or table.require("time")
    table.drop_total(headings)
    key = name_key(heading.name)
    date = next((one for one in headings if name_key(one.name) in _DATES and one != heading), None)
    is_span, in_hours = bool(_BEGINNING.fullmatch(key) or _ENDING.fullmatch(key)), key.startswith("h")
    hours = _hours_of_day(table, heading) if (is_span or date) and not _is_duration(heading) else None
    # Bare numbers under another heading may count intervals of any length.
    if hours and (in_hours or all(re.search("[:mM]", table.text(row, heading)) for row in table.rows)):
        stamps = _dated(table, heading, date, hours)
    else:
        is_count = in_hours and not heading.unit and len(table.text(table.rows[0], heading)) < 4
        stamps = elapsed_seconds(table, heading._replace(unit="h") if is_count else heading)
    if not _ENDING.fullmatch(key):
        return Clock(heading, headings, stamps, stamps)
    # An hour's row says nothing of a gap before that hour, where an interval reaches back to the row above.
    longest = _HOUR if in_hours else math.inf
    first = min(longest, stamps[1] - stamps[0]) if stamps[1:] else _HOUR
    if stamps[0] == 0:  # dates count from the first row
        stamps = [stamp + first for stamp in stamps]
    later = [max(before, now - longest) for before, now in pairwise(stamps)]
    return Clock(heading, headings, [max(0.0, stamps[0] - longest), *later], stamps)


def _rank(heading: Heading) -> float:
    key = name_key(heading.name)
    if key in _DATES:
        return len(_PLAIN)
    return 0.5 if _BEGINNING.fullmatch(key) else _PLAIN.index(key) if key in _PLAIN else 0.75


def _is_duration(heading: Heading) -> bool:
    """The brackets may hold a time zone instead."""
    return bool(heading.unit and is_unit(heading.unit) and conversion(heading.unit, "s"))


def _hours_of_day(table: Table, heading: Heading) -> list[float] | None:
    """In seconds, if the whole column reads as 9, 09:00, 0900 or HE09."""
    found = [_HOUR_OF_DAY.fullmatch(_clock_text(table, row, heading)) for row in table.rows]
    hours = [_seconds_of_day(*one.groups()) for one in found if one]
    return hours if len(hours) == len(found) and not any(row.fault for row in table.rows) else None


def _seconds_of_day(hour: str, minute: str | None, half: str | None) -> float:
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    return _HOUR * hours + 60 * int(minute or 0)


def _clock_text(table: Table, row: Row, heading: Heading) -> str:
    text = table.text(row, heading)
    return "24:00" if text in ("1 day, 0:00:00", "1900-01-01 00:00:00") else text  # as workbooks hold it


def _dated(table: Table, heading: Heading, date: Heading | None, hours: list[float]) -> list[float]:
    """From the first row on. Without dates, the hours may run past midnight and start again."""
    if date:
        days = elapsed_seconds(_with_dates_filled(table, date), date, rising=False)
        if any(day % _DAY for day in days):  # the dates have times of their own
            hours = [0.0] * len(days)
    else:
        days = [0.0]
        for before, now in pairwise(hours):
            days.append(days[-1] + _DAY * (before >= 23 * _HOUR and now <= _HOUR))
    seconds = [day + hour - days[0] - hours[0] for day, hour in zip(days, hours, strict=True)]
    check_rising(table, heading, seconds)
    return seconds


def _with_dates_filled(table: Table, date: Heading) -> Table:
    """A date may be written only on its first row."""
    rows: list[Row] = []
    for row in table.rows:
        cell = row.cells[date.position] or (rows[-1].cells[0] if rows else None)
        rows.append(row._replace(cells=(cell,) * len(row.cells)))
    return Table(table.source, table.headings, rows)
