"""A column of dates or times of day, in the common spellings."""

import datetime as dt
import re
import warnings
from contextlib import suppress
from itertools import pairwise
from typing import Any

from linepack.data.errors import InputError
from linepack.data.tables.table import Heading, Table

NO_DATE = dt.datetime(2000, 1, 1)  # the day of a time that has none
_HOUR_OF_DAY = re.compile(  # a mark may follow the hour that the end of summer time repeats
    r"(?i)(?:H[EB] ?)?(\d\d?|\d{3,4}(?=:))(?:[:h.]?00|\.0|:([0-5]\d))?(?::([0-5]\d(?:\.\d+)?))?"
    r" ?(?:([AP])\.?M\.?|[*X])?"
)
_RANGE = re.compile(r"((?:.* )?(\d\d?:\d\d)(?: ?[AP]M)?) ?(?:[-–—]|to) ?(?:\S+ )?(\d\d?:\d\d)(?: ?[AP]M)?")
_NUMERIC_DATE = re.compile(r"(?<![\d/.:-])(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_DAY_NUMBER = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")  # a spreadsheet's date that has lost its format
_EUROPE = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3}
_AMERICA = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES = {name: 3600 * hours for name, hours in (_EUROPE | _AMERICA | {"AEST": 10, "AEDT": 11}).items()}


def range_starts(texts: list[str]) -> list[str]:
    """Return the starts if all texts are ranges like `06:00-07:00`, and not offsets from UTC; else []."""
    ranges = [found for text in texts if (found := _RANGE.fullmatch(text))]
    move_on = len({one[3] for one in ranges}) > 2 or any(a[3] == b[2] != b[3] for a, b in pairwise(ranges))
    return [one[1] for one in ranges] if move_on and len(ranges) == len(texts) else []


def hours_of_day(texts: list[str]) -> list[dt.timedelta]:
    """Return the times of day if all texts read like 9, 09:00, 0900, HE09 or 9:00 AM; else []."""
    found = [one.groups("0") for text in texts if (one := _HOUR_OF_DAY.fullmatch(text))]
    parts = ((int(h) if half == "0" else int(h) % 12 + 12 * (half in "pP"), m, s) for h, m, s, half in found)
    hours = [dt.timedelta(hours=h, minutes=int(m), seconds=float(s)) for h, m, s in parts]
    return hours if len(hours) == len(texts) else []


def date_readings(table: Table, heading: Heading, texts: list[str]) -> list[list[dt.datetime]]:
    """Return the column's readings as dates: none for numbers, two if day or month may come first."""
    if not heading.unit and all(map(_DAY_NUMBER.fullmatch, texts)):
        seconds = (round(86400 * float(text.replace(",", "."))) for text in texts)
        return [[dt.datetime(1899, 12, 30) + dt.timedelta(seconds=one) for one in seconds]]
    first = table.measure(table.rows[0], heading)
    is_compact = not heading.unit and re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:T?\d{4,6})?", texts[0])
    if first and not is_compact and not re.search(r"(?i)\d.*\d|^[ap]\.?m", first.unit):
        return []
    dates = list(filter(None, map(_NUMERIC_DATE.search, texts)))
    day_first = not dates or any(int(date[1]) > 12 or date[2] == "." for date in dates)
    orders = [day_first] if day_first or any(int(date[3]) > 12 for date in dates) else [True, False]
    readings: list[list[Any]] = [[parse_moment(text, order) for text in texts] for order in orders]
    for row, text, *moments in zip(table.rows, texts, *readings, strict=True):
        if None in moments or re.fullmatch(r"[-+]?\d{1,7}(?:[.,]\d*)?", text):
            raise table.error(row, heading, f"'{text}' is not a date or a time such as 2025-01-31 18:00")
        if (moments[0].tzinfo is None) != (readings[0][0].tzinfo is None):
            raise table.error(row, heading, "some times have a time zone and others have none")
    # Hourly rows that cross midnight jump by a month in the wrong reading. Daily rows prove nothing.
    # A date that repeats stands beside a column of hours, and moves on by a whole day.
    # The end of summer time sets the clock back by an hour.
    longest = 86400 + (len(set(readings[0])) < len(texts))
    steps = ([(b - a).total_seconds() for a, b in pairwise(one)] for one in readings)
    return [one for one in readings if all(-3600 <= step < longest for step in next(steps))] or readings


def ambiguous(table: Table, heading: Heading) -> InputError:
    dates = ((row, _NUMERIC_DATE.search(table.text(row, heading))) for row in table.rows)
    row, date = next((row, date) for row, date in dates if date and int(date[1]) != int(date[3]))
    cause = f"'{date[0]}' is ambiguous: day or month may come first; write dates as year-month-day"
    return table.error(row, heading, cause)


def parse_moment(text: str, day_first: bool = True) -> dt.datetime | None:
    """Parse a date with or without a time and a zone, or return None if the text is none."""
    from dateutil import parser

    text, days = re.subn(r"(?<=[ T])24(?=:00(?::00)?(?![:\d]))", "00", text)
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text)  # after these, dateutil turns the sign round
    year_first, date = text[:4].isdigit(), _NUMERIC_DATE.search(text)
    # Its warning is of an unknown time zone, which it would drop.
    with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):
        moment = parser.parse(text, default=NO_DATE, dayfirst=day_first and not year_first, tzinfos=_ZONES)
        if not date or moment.day == int(date[1 if day_first else 3]):
            return moment + dt.timedelta(days=days)
    return None


def iso_times(table: Table, heading: Heading) -> list[str]:
    """Return the column's dates in the form `2025-01-31 18:00`. Doubtful ones stay as written."""
    texts = [table.text(row, heading) for row in table.rows]
    try:
        are_dates = all(texts) and not hours_of_day(texts) and not range_starts(texts)
        if not (readings := date_readings(table, heading, texts) if are_dates else []):
            return texts
        if readings[0] != readings[-1]:
            raise ambiguous(table, heading)
    except InputError as error:
        table.warnings.append(f"{error}. The column is kept as it was written")
        return texts
    precision = "auto" if any(one.second or one.microsecond for one in readings[0]) else "minutes"
    texts = [moment.isoformat(" ", precision) for moment in readings[0]]
    return [text[:10] for text in texts] if all(text[10:] == " 00:00" for text in texts) else texts
