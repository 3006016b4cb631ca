"""Which columns of a series hold its times, and which moment each row's values begin at."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from linepack.data.measures.conversion import conversion, is_unit
from linepack.data.tables.table import Heading, Row, Table, name_key
from linepack.data.tables.times import (
    NO_DATE,
    check_rising,
    date_readings,
    elapsed_seconds,
    seconds_from_first,
)
from linepack.data.tables.wall_clock import WallClock, fixed, in_zone, usual_zones

_HOUR = 3600.0
_PLAIN = ("time", "timestamp", "datetime", "date/time", "dateandtime", "localtime", "hour", "t", "date")
_SPAN = "(?:hour|hr|interval|period|time)"
_BEGINNING = re.compile(rf"hb|{_SPAN}(?:beginning|begin|starting|start)|start(?:time|hour)")
_ENDING = re.compile(rf"he|{_SPAN}(?:ending|end)|end(?:time|hour)")
_DATES = ("date", "deliverydate", "operatingdate", "operatingday", "flowdate")
_HOUR_OF_DAY = re.compile(  # a mark may follow the hour that the end of summer time repeats
    r"(?:H[EB] ?)?(\d\d?)(?:[:h.]?00|\.0|:([0-5]\d))?(?::00)? ?([AP])?(?(3)M|[*X]?)", re.IGNORECASE
)


class Clock(NamedTuple):
    heading: Heading
    headings: list[Heading]  # all that tell the time
    begins: list[float]  # s; each row's values hold from then on
    stamps: list[float]  # s; the moments that the rows are labelled with
    walls: list[WallClock]  # none for numbers, and two where the day or the month may come first


class _Reading(NamedTuple):
    moments: list[dt.datetime]
    days: Sequence[dt.datetime] = ()  # of each row, if its hours have a column of their own


def is_time_name(name: str) -> bool:
    key = name_key(name)
    return key in _PLAIN or key in _DATES or bool(_BEGINNING.fullmatch(key) or _ENDING.fullmatch(key))


def read_clock(
    table: Table, named: Iterable[Heading] = (), zone: ZoneInfo | None = None, *, regular: bool = True
) -> Clock:
    """`named` are the columns that the user calls the time, and `zone` is that of times without an offset.

    A row of `Hour Ending` holds for the hour before its stamp. Time 0 is the start of the first row's hour.
    In a table that should be `regular`, a change to or from summer time is recognised without a zone.
    """
    headings = list(named) or [heading for heading in table.headings if is_time_name(heading.name)]
    heading = min(headings, key=_rank, default=None) or table.require("time")
    table.drop_total(headings)
    key = name_key(heading.name)
    date = next((one for one in headings if name_key(one.name) in _DATES and one != heading), None)
    ending, in_hours = bool(_ENDING.fullmatch(key)), key.startswith("h")
    if readings := _readings(table, heading, date):
        placed, zone, guessed = _placed(table, heading, readings, zone, regular)
        stamps = seconds_from_first(table, date or heading, placed)
        check_rising(table, heading, stamps)
        walls = [_wall(moments, stamps, zone)._replace(guessed=guessed) for moments in placed]
    else:
        is_count = in_hours and not heading.unit and len(table.text(table.rows[0], heading)) < 4
        stamps, walls = elapsed_seconds(table, heading._replace(unit="h") if is_count else heading), []
    if not ending:
        return Clock(heading, headings, stamps, stamps, walls)
    # An hour's row says nothing of a gap before that hour, where an interval reaches back to the row above.
    longest = _HOUR if in_hours else math.inf
    first = min(longest, stamps[1] - stamps[0]) if stamps[1:] else _HOUR
    if stamps[0] == 0:  # dates count from the first row
        stamps, walls = [stamp + first for stamp in stamps], [wall.later(-first) for wall in walls]
    later = [max(before, now - longest) for before, now in pairwise(stamps)]
    return Clock(heading, headings, [max(0.0, stamps[0] - longest), *later], stamps, walls)


def _readings(table: Table, heading: Heading, date: Heading | None) -> list[_Reading]:
    key = name_key(heading.name)
    is_span, in_hours = bool(_BEGINNING.fullmatch(key) or _ENDING.fullmatch(key)), key.startswith("h")
    hours = _hours_of_day(table, heading) if (is_span or date) and not _is_duration(heading) else None
    # Bare numbers under another heading may count intervals of any length.
    if hours and (in_hours or all(re.search("[:mM]", table.text(row, heading)) for row in table.rows)):
        return _dated(table, date, hours)
    return [_Reading(moments) for moments in date_readings(table, heading)]


def _placed(
    table: Table, heading: Heading, readings: list[_Reading], zone: ZoneInfo | None, regular: bool
) -> tuple[list[list[dt.datetime]], ZoneInfo | None, bool]:
    """The readings with their offsets from UTC, if any; their zone; and whether that is only guessed."""
    written, ending = [one.moments for one in readings], bool(_ENDING.fullmatch(name_key(heading.name)))
    if not _is_dated(written[0][0]):
        return written, None, False
    if written[0][0].tzinfo is None and heading.unit.upper() in ("UTC", "GMT"):
        written = [[moment.replace(tzinfo=dt.UTC) for moment in moments] for moments in written]
    if written[0][0].tzinfo or not (zone or regular) or (not zone and any(map(_is_even, written))):
        return written, zone, False
    for tried in [zone] if zone else usual_zones():
        if even := [found for one in readings if (found := _evenly(one, tried, ending))]:
            if not zone:
                table.warnings.append(
                    f"{table.source}: column '{heading}': the hour that is skipped or repeated is taken for "
                    'the change of summer time; set time.zone, such as "America/Chicago", to confirm it'
                )
            return even, tried, not zone
    if not zone:
        return written, None, False
    local = [in_zone(moments, zone, ending=ending) for moments in written]
    for row in (row for one in local for row, moment in zip(table.rows, one, strict=True) if not moment):
        raise table.error(row, heading, f"the clocks of {zone.key} skip '{table.text(row, heading)}'")
    return [list(filter(None, one)) for one in local], zone, False


def _evenly(reading: _Reading, zone: ZoneInfo, ending: bool) -> list[dt.datetime] | None:
    """The moments, if in this zone they are evenly spaced. Hours may also count 23 or 25 from midnight."""
    local = list(filter(None, in_zone(reading.moments, zone, ending=ending)))
    pairs = zip(reading.days, reading.moments, strict=False)
    counted = [fixed(day.replace(tzinfo=zone)) + (moment - day) for day, moment in pairs]
    return next((one for one in (local, counted) if len(one) == len(reading.moments) and _is_even(one)), None)


def _is_even(moments: Sequence[dt.datetime]) -> bool:
    intervals = {round((later - earlier).total_seconds()) for earlier, later in pairwise(moments)}
    return len(intervals) <= 1 and min(intervals, default=1) > 0


def _is_dated(moment: dt.datetime) -> bool:
    return not 0 <= (moment.date() - NO_DATE.date()).days <= 1


def _wall(moments: list[dt.datetime], stamps: list[float], zone: ZoneInfo | None) -> WallClock:
    changes = (
        (stamp, fixed(now).tzinfo)
        for stamp, (before, now) in zip(stamps[1:], pairwise(moments), strict=True)
        if now.utcoffset() != before.utcoffset()
    )
    return WallClock(fixed(moments[0]), zone, tuple(changes), _is_dated(moments[0]))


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


def _dated(table: Table, date: Heading | None, hours: list[float]) -> list[_Reading]:
    """Without dates, the hours may run past midnight and start again."""
    if date is None:
        days = [NO_DATE]
        for before, now in pairwise(hours):
            days.append(days[-1] + dt.timedelta(days=before >= 23 * _HOUR and now <= _HOUR))
        readings = [days]
    elif not (readings := date_readings(filled := _with_dates_filled(table, date), date)):
        readings = [[NO_DATE + dt.timedelta(seconds=filled.number(row, date, "s")) for row in filled.rows]]
    if any(day.time() != readings[0][0].time() for day in readings[0]):  # the dates have times of their own
        return [_Reading(days) for days in readings]
    return [
        _Reading([day + dt.timedelta(seconds=hour) for day, hour in zip(days, hours, strict=True)], days)
        for days in readings
    ]


def _with_dates_filled(table: Table, date: Heading) -> Table:
    """A date may be written only on its first row."""
    rows: list[Row] = []
    for row in table.rows:
        cell = row.cells[date.position] or (rows[-1].cells[0] if rows else None)
        rows.append(row._replace(cells=(cell,) * len(row.cells)))
    return Table(table.source, table.headings, rows)
