"""Where the rows of each series lie on the run's own time, and what the clock shows then."""

import datetime as dt
import math
from collections import Counter
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import PlainValidator

from linepack.data.errors import suggest
from linepack.data.tables import Heading, Table
from linepack.data.tables.clock import Clock, read_clock
from linepack.data.tables.times import NO_DATE
from linepack.data.tables.wall_clock import WallClock, fixed

_REGULAR_SHARE = 0.7  # of the intervals are equal, in a table that is taken for a regular one
_FEWEST_REGULAR = 3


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
        """That of the first table with dates, which knows of summer time; or else the best there is."""
        known = [wall for wall in (self._first, self._begin) if wall]
        return max(known, key=lambda wall: wall.dated).later(self._offset) if known else None

    def place(self, table: Table, named: list[Heading], allow_gaps: bool) -> Clock:
        """The table's times, counted from the start of the run."""
        clock = read_clock(table, named, self._zone, regular=not allow_gaps)
        shift = self._offset + (self._align(table, clock) if clock.walls else 0.0)
        begins, stamps = ([time - shift for time in times] for times in (clock.begins, clock.stamps))
        if begins[0] > 0:
            cause = "the time 0 is missing: the series must begin by then"
            raise table.error(table.rows[0], clock.heading, cause)
        if not allow_gaps:
            self._check_gaps(table, clock.heading, begins)
        return clock._replace(begins=begins, stamps=stamps)

    def _align(self, table: Table, clock: Clock) -> float:
        """How long after the table's first row `begin` is. Notes the table's clock."""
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
        """A table at regular intervals must have them all, to the end. Any other lists only the changes."""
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
