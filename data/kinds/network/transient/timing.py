"""Where the rows of each series lie on the run's own time, and what the clock shows then."""

import datetime as dt
import math
import re
from collections import Counter
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import PlainValidator

from linepack.data.errors import InputError, suggest
from linepack.data.tables import Heading, Table
from linepack.data.tables.clock import GAS_DAY_START, Clock, read_clock
from linepack.data.tables.times import NO_DATE, parse_moment
from linepack.data.tables.wall_clock import WallClock, fixed

_REGULAR_SHARE = 0.7  # of the intervals are equal, in a table that is taken for a regular one
_FEWEST_REGULAR = 3
# What headings call each zone. The first name is that of its winter time, but is used all year too.
_REGIONS = {
    "America/New_York": ("EST", "ET", "EPT", "EST/EDT", "EASTERN"),
    "America/Chicago": ("CST", "CT", "CPT", "CCT", "CST/CDT", "CENTRAL"),
    "America/Denver": ("MST", "MT", "MPT", "MST/MDT", "MOUNTAIN"),
    "America/Los_Angeles": ("PST", "PT", "PPT", "PST/PDT", "PACIFIC"),
    "Europe/Berlin": ("CET", "CET/CEST", "MEZ/MESZ"),
    "Europe/Vienna": ("MEZ",),
    "Europe/London": ("WET", "WET/WEST", "GMT/BST"),
    "Europe/Helsinki": ("EET", "EET/EEST"),
    "Australia/Sydney": ("AEST", "AET", "AEST/AEDT"),
}


def _begin(written: object) -> dt.datetime | dt.time:
    text = str(written).strip()
    try:
        return dt.time.fromisoformat(text.zfill(5)) if ":" in text[:3] else dt.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text}' is not a date and time such as \"2025-01-31 06:00\"") from None


def _zone(written: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(written))
    except (LookupError, ValueError, OSError):
        advice = suggest(str(written), sorted(available_timezones()))
        raise ValueError(f"'{written}' is not a time zone such as \"Europe/Berlin\"; {advice}") from None


def _time_of_day(written: object) -> dt.time:
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:00)?", text := str(written).strip()):
        raise ValueError(f"'{text}' is not a time of day such as \"06:00\"")
    return dt.time.fromisoformat(text.zfill(3 * text.count(":") + 2))


TimeOfDay = Annotated[dt.time, PlainValidator(_time_of_day)]
Begin = Annotated[dt.datetime | dt.time, PlainValidator(_begin)]
Zone = Annotated[ZoneInfo, PlainValidator(_zone)]


class Timing:
    """Places one table after another. The series count from `begin`, and the run starts `offset` later."""

    def __init__(
        self, duration: float, begin: dt.datetime | dt.time | None, offset: float, zone: ZoneInfo | None
    ) -> None:
        self._duration, self._offset, self._zone = duration, offset, zone
        self._begin: WallClock | None = None
        self._first: WallClock | None = None
        if isinstance(begin, dt.time):
            self._begin = WallClock(dt.datetime.combine(NO_DATE, begin), dated=False)
        elif begin:
            self._begin = WallClock(fixed(begin.replace(tzinfo=begin.tzinfo or zone)), zone)
        self.end = math.inf  # when the first regular table runs out

    @property
    def clock(self) -> WallClock | None:
        """The clock of the first table with dates, which knows of summer time, or else the best one."""
        known = [wall for wall in (self._first, self._begin) if wall]
        return max(known, key=lambda wall: wall.dated).later(self._offset) if known else None

    def place(
        self, table: Table, headings: list[Heading], allow_gaps: bool, gas_day: dt.time | None
    ) -> Clock:
        """Return the times in these columns, counted from the start of the run."""
        table.drop_total(headings)
        guesses = [] if allow_gaps else list(map(ZoneInfo, _REGIONS))
        clock = self._read(table, headings, [self._zone] if self._zone else guesses)
        if clock.in_gas_days:
            clock = clock._replace(walls=self._of_gas_days(table, clock.walls, gas_day))
        if any(wall.guessed for wall in clock.walls):
            table.warnings.append(
                f"{table.source}: column '{clock.heading}': the hour that is skipped or repeated is taken "
                'for the change of summer time; set time.zone, such as "America/Chicago", to confirm it'
            )
        shift = self._offset + (self._align(table, clock) if clock.walls else 0.0)
        begins, stamps = ([time - shift for time in times] for times in (clock.begins, clock.stamps))
        if begins[0] > 0:
            cause = "the time 0 is missing: the series must begin by then"
            raise table.error(table.rows[0], clock.heading, cause)
        if not allow_gaps:
            self._check_gaps(table, clock.heading, begins)
        return clock._replace(begins=begins, stamps=stamps)

    def _of_gas_days(self, table: Table, walls: list[WallClock], start: dt.time | None) -> list[WallClock]:
        """Handle hours numbered within a gas day, which show no clock unless its start is known."""
        if start is not None:
            later = dt.timedelta(hours=start.hour, minutes=start.minute) - GAS_DAY_START
            return [wall.later(later.total_seconds()) for wall in walls]
        if self._begin:
            raise InputError(
                f"{table.source}: time.begin may be the start of a gas day or lie within one; give the "
                'series gas_day_start, such as "06:00" or "09:00"'
            )
        return []

    def _read(self, table: Table, headings: list[Heading], zones: list[ZoneInfo]) -> Clock:
        """Read the times in the zone that the heading names, as `Time (EST)` does."""
        label = next((one.unit.upper() for one in headings if one.unit), "")
        region = next(
            (ZoneInfo(key) for key, names in _REGIONS.items() if label in (key.upper(), *names)), None
        )
        zone = fixed(moment).tzinfo if label and (moment := parse_moment(f"00:00 {label}")) else None
        if zone and region:
            walls = read_clock(table, headings, zones).walls
            if any(
                region.dst(one.replace(tzinfo=None)) for wall in walls if wall.dated for one in wall.written
            ):
                self._check_summer(table, label, region)
                zone = region = None
        zone = zone or region
        clock = read_clock(table, headings, [zone] if zone else zones)
        own = self._zone
        return clock._replace(
            walls=[one._replace(zone=own) if own and one.dated else one for one in clock.walls]
        )

    def _check_summer(self, table: Table, label: str, region: ZoneInfo) -> None:
        """Check the name of winter time on summer dates, which only that region's clock can line up."""
        begin = self._begin.origin if self._begin and self._begin.dated else None
        own = self._zone or (begin.tzinfo if begin else None)
        summer = begin or dt.datetime(2025, 7, 1)
        if own and summer.replace(tzinfo=own).utcoffset() != summer.replace(tzinfo=region).utcoffset():
            raise InputError(
                f"{table.source}: in summer '{label}' may be standard time or the clocks of {region.key}; "
                f"head the column with its offset, as in (UTC-5), or with ({region.key})"
            )

    def _align(self, table: Table, clock: Clock) -> float:
        """Return how long after the table's first row `begin` is, and note the table's clock."""
        walls, lead = list(dict.fromkeys(clock.walls)), 0.0
        if self._begin and self._begin.dated and walls[0].dated:
            begin = self._begin.origin
            walls = [min(walls, key=lambda wall: abs(wall.seconds_to(begin)))]
            lead = walls[0].seconds_to(begin)
        elif self._begin:
            first = walls[0].at(0)
            begin = dt.datetime.combine(first, self._begin.at(0).time())
            lead = walls[0].seconds_to(begin + dt.timedelta(days=begin.time() < first.time()))
        wall = walls[0].later(lead)._replace(dated=walls[0].dated and len(walls) == 1)
        if self._first and not self._begin and not self._first.shows(wall.text(0)):
            cause = (
                f"it begins at {wall.text(0)} and an earlier series at {self._first.text(0)}, yet each "
                "counts from its own first row; set time.begin to line them up"
            )
            table.warnings.append(str(table.error(table.rows[0], clock.heading, cause)))
        if not self._first or wall.dated > self._first.dated:
            self._first = wall
        return lead

    def _check_gaps(self, table: Table, clock: Heading, times: list[float]) -> None:
        """Require every row of a table at regular intervals. Any other lists only the changes."""
        intervals = [float(f"{later - earlier:.4g}") for earlier, later in pairwise(times)]
        usual, count = Counter(intervals).most_common(1)[0] if intervals else (0.0, 0)
        if count < max(_FEWEST_REGULAR, _REGULAR_SHARE * len(intervals)):
            return
        size, unit = next((pair for pair in ((3600, "h"), (60, "min")) if usual >= pair[0]), (1, "s"))
        advice = f"the other rows are {usual / size:.4g} {unit} apart; add it, or set allow_gaps = true"
        end = times[-1] + usual
        for place, interval in enumerate(intervals):
            if interval <= 1.5 * usual or times[place + 1] <= 0:
                continue
            end = min(end, times[place] + usual)
            if end < self._duration:
                earlier, later = table.rows[place : place + 2]
                between = f"'{table.text(earlier, clock)}' and '{table.text(later, clock)}'"
                raise table.error(later, clock, f"a time is missing between {between}: {advice}")
        if times[-1] + 1.01 * usual < self._duration:
            last = table.rows[-1]
            raise table.error(
                last, clock, f"a time is missing between '{table.text(last, clock)}' and the end: {advice}"
            )
        self.end = min(self.end, end)
