"""What a clock on the wall shows at each second of a series, across the changes to and from summer time."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

# One zone for each common rule. They serve only to recognise the hour that a change skips or repeats.
_USUAL_RULES = ("America/New_York", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "Australia/Sydney")
_SECOND = dt.timedelta(seconds=1)


class WallClock(NamedTuple):
    origin: dt.datetime  # at time 0; with a fixed offset from UTC, or none
    zone: ZoneInfo | None = None
    offsets: tuple[tuple[float, dt.tzinfo | None], ...] = ()  # as written, each from its time on
    dated: bool = True  # else only the time of day is known
    guessed: bool = False  # the zone stands for its rule alone, so its offset is not shown

    def at(self, seconds: float) -> dt.datetime:
        moment = self.origin + dt.timedelta(seconds=seconds)
        if self.zone:
            moment = fixed(moment.astimezone(self.zone))
        elif passed := bisect_right(self.offsets, seconds + 1e-6, key=lambda change: change[0]):
            moment = moment.astimezone(self.offsets[passed - 1][1])
        return moment.replace(tzinfo=None) if self.guessed else moment

    def text(self, seconds: float) -> str:
        moment = self.at(seconds)
        precision = "auto" if moment.second or moment.microsecond else "minutes"
        return moment.isoformat(" ", precision) if self.dated else moment.time().isoformat(precision)

    def shows(self, text: str) -> bool:
        """Whether time 0 is what another clock's `text` says, as far as both know."""
        if self.dated and "-" in text[:5]:
            with suppress(ValueError):
                return abs(self.seconds_to(dt.datetime.fromisoformat(text))) < 1
        return self.at(0).time().isoformat("minutes") in text

    def seconds_to(self, moment: dt.datetime) -> float:
        """Unless both have an offset from UTC, the time until this clock shows that."""
        if moment.tzinfo and self.at(0).tzinfo:
            return (moment - self.origin).total_seconds()
        seconds = 0.0
        for _ in range(2):  # the second time for a change on the way
            seconds += (moment.replace(tzinfo=None) - self.at(seconds).replace(tzinfo=None)).total_seconds()
        return seconds

    def later(self, seconds: float) -> "WallClock":
        """The same clock, with its time 0 that much later."""
        offsets = tuple((time - seconds, offset) for time, offset in self.offsets)
        return self._replace(origin=self.origin + dt.timedelta(seconds=seconds), offsets=offsets)


def fixed(moment: dt.datetime) -> dt.datetime:
    """With its offset in place of its zone, since Python subtracts times of one zone by their faces."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=dt.timezone(offset))


def usual_zones() -> Iterator[ZoneInfo]:
    for name in _USUAL_RULES:
        with suppress(LookupError):  # a machine without a database of zones
            yield ZoneInfo(name)


def in_zone(moments: Sequence[dt.datetime], zone: ZoneInfo, *, ending: bool) -> list[dt.datetime | None]:
    """Local times, in order. Of a repeated time the first is the earlier, and a skipped one is None.

    The end of an hour may be written by the clock of that hour or by the clock of the next.
    """
    found: list[dt.datetime | None] = []
    for moment in moments:
        faces = [moment, moment - _SECOND] if ending else [moment]
        offsets = [face.replace(tzinfo=zone, fold=fold).utcoffset() for face in faces for fold in (0, 1)]
        options = sorted({moment.replace(tzinfo=dt.timezone(one or dt.timedelta())) for one in offsets})
        before = found[-1] if found else None
        if not ending and options[0].astimezone(zone).replace(tzinfo=None) != moment:
            found.append(None)
        else:
            found.append(next((one for one in options if not before or one > before), options[-1]))
    return found
