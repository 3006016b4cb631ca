"""An axis that is linear in elapsed time, and is labelled as the clock on the wall is."""

import datetime as dt
import math
from typing import Any

from linepack.data.results.display import Column
from linepack.data.tables.wall_clock import WallClock

_MOST_TICKS = 7
_MINUTES = 1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440
_DAY = 86400


def show_clock(ax: Any, clock: WallClock, time: Column) -> None:
    """Put ticks at round times of day, so unevenly around a change of summer time."""
    begin, end = (float(time.conversion.forward(limit)) for limit in ax.dataLim.intervalx)
    if not end - begin >= 120:  # too short for minutes to tell its times apart
        return
    least = (end - begin) / _MOST_TICKS
    spacing = next((60 * one for one in _MINUTES if 60 * one >= least), _DAY * math.ceil(least / _DAY))
    midnight = dt.datetime.combine(clock.at(begin), dt.time())
    ticks: dict[float, str] = {}
    shown = None
    for number in range(math.ceil((end - begin + 2 * _DAY) / spacing)):
        moment = midnight + dt.timedelta(seconds=number * spacing)
        seconds = clock.seconds_to(moment)
        if begin <= seconds <= end and clock.at(seconds).replace(tzinfo=None) == moment:
            date = f"\n{moment.day} {moment:%b}" if clock.dated and moment.date() != shown else ""
            ticks[time.shown(seconds)], shown = f"{moment:%H:%M}{date}", moment.date()
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_xlabel("clock time")
