"""The local time at each second of a series, across the changes to and from summer time."""

import datetime as dt
from bisect import bisect_right
from contextlib import suppress
from typing import NamedTuple


class WallClock(NamedTuple):
    """A mapping from the seconds of a series to local dates and times."""

    origin: dt.datetime  # at time 0; with a fixed offset from UTC, or none
    zone: dt.tzinfo | None = None
    written: tuple[dt.datetime, ...] = ()  # without a zone, the offset of each holds from then on
    dated: bool = True  # else only the time of day is known
    guessed: bool = False  # the zone stands for its rule alone, so its offset is not shown

    def at(self, seconds: float) -> dt.datetime:
        moment = self.origin + dt.timedelta(seconds=seconds)
        passed = bisect_right(self.written, moment)
        if zone := self.zone or (self.written[passed - 1].tzinfo if passed else None):
            moment = fixed(moment.astimezone(zone))
        return moment.replace(tzinfo=None) if self.guessed else moment

    def text(self, seconds: float) -> str:
        moment = self.at(seconds)
        precision = "auto" if moment.second or moment.microsecond else "minutes"
        return moment.isoformat(" ", precision) if self.dated else moment.time().isoformat(precision)

    def shows(self, text: str) -> bool:
        """Return whether time 0 agrees with another clock's `text`, as far as both know the date."""
        if self.dated and "-" in text[:5]:
            with suppress(ValueError):
                return abs(self.seconds_to(dt.datetime.fromisoformat(text))) < 1
        return self.at(0).time().isoformat("minutes") in text

    def seconds_to(self, moment: dt.datetime) -> float:
        """Return the seconds from time 0 to a moment, by local time unless both have a UTC offset."""
        if moment.tzinfo and self.at(0).tzinfo:
            return (moment - self.origin).total_seconds()
        seconds = 0.0
        for _ in range(2):  # the second time for a change on the way
            seconds += (moment.replace(tzinfo=None) - self.at(seconds).replace(tzinfo=None)).total_seconds()
        return seconds

    def later(self, seconds: float) -> "WallClock":
        """Return the same clock with its time 0 that many seconds later."""
        return self._replace(origin=self.origin + dt.timedelta(seconds=seconds))


def fixed(moment: dt.datetime) -> dt.datetime:
    """Replace a moment's zone by its offset, since Python subtracts within one zone by local time."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=dt.timezone(offset))
