"""Finding the time column of a series, and the moment from which each row's values hold."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from linepack.data.measures.conversion import conversion, is_unit
from linepack.data.tables import times
from linepack.data.tables.table import Heading, Table, name_key
from linepack.data.tables.wall_clock import WallClock, fixed

GAS_DAY_START = dt.timedelta(hours=6)  # any morning hour gives the same intervals
_HOUR, _DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
_SPAN = "(?:gas)?(?:hour|hr|interval|period|time)"
_BEGINNING = f"hb|{_SPAN}(?:beginning|begin|starting|start)|start(?:time|hour)"
_ENDING = f"he|{_SPAN}(?:ending|end)|end(?:time|hour)"
_DATE = "(?:delivery|operating|flow|gas)(?:date|day)|date"
# Of several columns, the first here tells the time.
_NAMES = ("time", _BEGINNING, _ENDING, "timestamp|date(?:/|and)?time|localtime", "(?:gas)?hour|t")

Moments = list[dt.datetime]
Hours = list[dt.timedelta]


class Clock(NamedTuple):
    """The times of a series' rows, in seconds from its start and on the wall clock."""

    heading: Heading
    begins: list[float]  # s; each row's values hold from then on
    stamps: list[float]  # s; the moments that the rows are labelled with
    walls: list[WallClock]  # none for numbers, and two where the day or the month may come first
    in_gas_days: bool  # its hours count from the start of a gas day, and not from midnight


def is_time_name(name: str) -> bool:
    """Return whether a column of this name holds times or dates."""
    return bool(re.fullmatch("|".join((*_NAMES, _DATE)), name_key(name)))


def read_clock(table: Table, headings: list[Heading], zones: Sequence[dt.tzinfo]) -> Clock:
    """Read the rows' times, from 0 at the first row. Several `zones` are guesses at summer time."""
    date = next((one for one in headings if re.fullmatch(_DATE, name_key(one.name))), None)
    ranked = [one for names in _NAMES for one in headings if re.fullmatch(names, name_key(one.name))]
    heading = next((one for one in (*ranked, *headings) if one != date), headings[0])
    for row in (row for row in table.rows if row.fault or row.cells[heading.position] is None):
        raise table.error(row, heading, row.fault or "the time is missing")
    written = [" ".join(table.text(row, heading).split()) for row in table.rows]
    key, texts = name_key(heading.name).removeprefix("gas"), times.range_starts(written) or written
    are_numbers = not all(re.search("[:mM]|^0...$", text) for text in texts)
    in_gas_days = bool(date and name_key(date.name).startswith("gas") and (are_numbers or date == heading))
    hours = times.hours_of_day(texts)
    is_hour = key == "hour" and are_numbers  # they may number the hours of a day, or count from the start
    from_one = is_hour and min(hours, default=None) == _HOUR and (in_gas_days or _DAY in hours)
    ending = bool(from_one or re.fullmatch(_ENDING, key)) and texts == written
    is_count = is_hour and not (date or from_one) and hours == sorted(hours)
    is_duration = not key.startswith("h") or (is_unit(heading.unit) and conversion(heading.unit, "s"))
    hours = [] if is_count or (are_numbers and is_duration) else hours
    readings = _days(table, date, hours) if hours else times.date_readings(table, heading, texts)
    if hours and len({day.time() for day in readings[0]}) == 1:
        later = _past_midnight(readings[0], hours)
    else:  # the dates have times of their own
        hours = later = [0 * _HOUR] * len(texts)
    if in_gas_days := in_gas_days and later == hours and not any(day.hour for one in readings for day in one):
        readings = [[day + GAS_DAY_START for day in days] for days in readings]
    walls = [_wall(table, heading, days, later, zones, ending) for days in readings]
    # A change of summer time on one of two possible dates shows which is meant.
    if walls := [wall for wall in walls if wall.zone and _is_even(wall.written, longest=_HOUR)] or walls:
        stamps, *other = ([(one - wall.origin).total_seconds() for one in wall.written] for wall in walls)
        if other and other[0] != stamps:
            raise times.ambiguous(table, date or heading)
    else:
        counted = heading._replace(unit=heading.unit or "h" * (key[:1] == "h" and len(texts[0]) < 4))
        stamps = [table.number(row, counted, "s") for row in table.rows]
    for (above, before, _), (row, now, text) in pairwise(zip(table.rows, stamps, written, strict=True)):
        if now <= before:
            relation = "repeats" if now == before else "is earlier than"
            raise table.error(row, heading, f"'{text}' {relation} the time in row {above.number}")
    clock = Clock(heading, stamps, stamps, walls, in_gas_days)
    return _reaching_back(clock, 3600.0 if key[:1] == "h" else math.inf) if ending else clock


def _days(table: Table, date: Heading | None, hours: Hours) -> list[Moments]:
    """Return each reading of the dates, which may be day numbers or stand on a first row only."""
    if date is None:
        return [[times.NO_DATE] * len(hours)]
    above = ""
    texts = [above := table.text(row, date) or above for row in table.rows]
    if all(text.isdecimal() and len(text) < 4 for text in texts):
        return [[times.NO_DATE + (int(text) - int(texts[0])) * _DAY for text in texts]]
    if readings := times.date_readings(table, date, texts):
        return readings
    raise table.error(table.rows[0], date, f"'{texts[0]}' is not a date; write it as in 2025-01-31")


def _past_midnight(days: Moments, hours: Hours) -> Hours:
    """Add a day wherever the clock falls by 12 hours or more under one date or none."""
    found, passed = hours[:1], 0
    for (yesterday, before), (day, now) in pairwise(zip(days, hours, strict=True)):
        passed = (passed + (before - now >= _DAY / 2)) * (day == yesterday)
        found.append(now + passed * _DAY)
    return found


def _reaching_back(clock: Clock, longest: float) -> Clock:
    """Convert period-ending stamps to beginnings: the row above, but at most `longest` earlier."""
    stamps, walls = clock.stamps, clock.walls
    first = min(longest, stamps[1] - stamps[0]) if stamps[1:] else 3600.0
    if stamps[0] == 0:  # dates count from the first row
        stamps, walls = [stamp + first for stamp in stamps], [wall.later(-first) for wall in walls]
    begins = [max(before, now - longest) for before, now in pairwise([0.0, *stamps])]
    return clock._replace(begins=begins, stamps=stamps, walls=walls)


def _wall(
    table: Table, heading: Heading, days: Moments, hours: Hours, zones: Sequence[dt.tzinfo], ending: bool
) -> WallClock:
    """Return the rows' wall clock. A guessed zone is taken if its summer time spaces them evenly."""
    faces = [fixed(day) + hour for day, hour in zip(days, hours, strict=True)]
    plain = WallClock(faces[0], None, tuple(faces), days[0].date() != times.NO_DATE.date())
    guessed = len(zones) != 1
    if faces[0].tzinfo or not plain.dated or (guessed and _is_even(faces)):
        return plain
    for zone in zones:
        # The end of an hour may be written by the clock of that hour, and hours may count to 23 or 25.
        local = _in_zone(faces, zone, dt.timedelta(seconds=ending))
        counted = [fixed(day.replace(tzinfo=zone)) + hour for day, hour in zip(days, hours, strict=True)]
        for even in filter(_is_even, (local, _in_zone(faces, zone, 0 * _HOUR), counted)):
            return WallClock(even[0], zone, tuple(even), guessed=guessed)
    for row, face, moment in () if guessed or ending else zip(table.rows, faces, local, strict=True):
        if moment.astimezone(zone).replace(tzinfo=None) != face:
            raise table.error(row, heading, f"the clocks of {zone} skip '{table.text(row, heading)}'")
    return plain if guessed else WallClock(local[0], zone, tuple(local))


def _in_zone(faces: Moments, zone: dt.tzinfo, lead: dt.timedelta) -> Moments:
    """Place local times in a zone, by its offset `lead` earlier. A repeated time is first the earlier."""
    found: Moments = []
    for face in faces:
        early, late = (fixed((face - lead).replace(tzinfo=zone, fold=fold)) + lead for fold in (0, 1))
        found.append(late if found and early <= found[-1] else early)
    return found


def _is_even(moments: Sequence[dt.datetime], longest: dt.timedelta = dt.timedelta.max) -> bool:
    intervals = {round((later - earlier).total_seconds()) for earlier, later in pairwise(moments)}
    return len(intervals) <= 1 and 0 < min(intervals, default=1) <= longest.total_seconds()
