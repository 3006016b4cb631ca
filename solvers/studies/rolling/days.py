"""The days of a roll: their start and end, their cases, and their terminal conditions."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from itertools import count, islice, pairwise, takewhile
from typing import Any, NamedTuple, cast

from linepack.data import Case, InputError, load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import Time, divides, time_of

MOST_DAYS = 1000
_DAY = 86400.0
_LEAST_AHEAD = 1 / 6  # of a day
_ROUNDING = 1 + 1e-9
_OWN_RULE = (
    "no schedule was found that looks ahead and regains the first day's line pack, "
    "so this one keeps only the case's own rule for its end"
)


class Day(NamedTuple):
    number: int  # from 1
    begin: float  # s from the start of the roll
    end: float

    def case(self, whole: NetworkCase, start: dict[str, Any] | None) -> NetworkCase:
        """Return this day's case. `start` is the state that the day before left, if there was one."""
        section = time_of(whole)
        changes: dict[str, Any] = {"time.duration": _written(section, self.end - self.begin)}
        if start:
            # What the user's own start says no longer counts, but the gas's law may be fitted to its range.
            own = whole._document["time"]["start"] if section.start else {}
            changes["time.start"] = {key: own[key] for key in own if key != "file"} | start
            changes["time.offset"] = _written(section, (section.offset or 0) + self.begin)
        return cast(NetworkCase, load_case(whole, changes))


def _written(section: Time, seconds: float) -> str:
    """Format a time in the unit of the duration, which also sets that of the tables."""
    unit = section.duration.unit
    return f"{section.duration.dimension.conversion(unit).backward(seconds)!r} {unit}"


def rollable(case: Case) -> NetworkCase:
    if not isinstance(case, NetworkCase) or case.time is None:
        raise InputError(f"{case._source}: time: missing; only a network with a [time] section can be rolled")
    if case.time.schedule.periodic:
        raise InputError(
            f"{case._source}: time.schedule.periodic: in a roll each day starts where the one before ended; "
            "leave it out, or solve a periodic day first and roll on from its result"
        )
    return case


def days_of(case: NetworkCase, number: int | None, length: str | None) -> list[Day]:
    """Return the days to plan. By default they cover a duration of over a day, or else the forecast."""
    section = time_of(case)
    seconds = _length(section, length)
    edges = _edges(section, seconds)
    if number is not None:
        if isinstance(number, bool) or not isinstance(number, int) or not 1 <= number <= MOST_DAYS:
            raise InputError(f"days: {number!r} is not a whole number from 1 to {MOST_DAYS}")
        chosen = list(islice(edges, number + 1))
    elif section.duration > seconds:
        inner = takewhile(lambda edge: edge * _ROUNDING < section.duration, edges)
        chosen = [*islice(inner, MOST_DAYS + 1), float(section.duration)]
    elif section.forecast_end < math.inf:
        covered = takewhile(lambda edge: edge <= section.forecast_end * _ROUNDING, edges)
        chosen = list(islice(covered, MOST_DAYS + 2))
    else:
        raise InputError(f"days: missing; no series of {case._source} is regular, so none says when to end")
    if not 1 < len(chosen) <= MOST_DAYS + 1:
        cause = f"{'more than ' + str(MOST_DAYS) if chosen[1:] else 'no whole'} days"
        raise InputError(f"days: {case._source} covers {cause} of {section.duration.written(seconds)}")
    if chosen[-1] > max(section.forecast_end * _ROUNDING, section.duration):
        end, last = (section.duration.written(time) for time in (chosen[-1], section.forecast_end))
        raise InputError(f"days: they end at {end}, and a series of {case._source} at {last}")
    return [Day(place, *span) for place, span in enumerate(pairwise(chosen), start=1)]


def _length(section: Time, written: str | None) -> float:
    if written is None:
        return _DAY if section.duration > _DAY and divides(section.step, _DAY) else float(section.duration)
    try:
        seconds = float(section.duration.dimension.parse(written))
    except ValueError as error:
        raise InputError(f"day: {error}") from None
    if not divides(section.step, seconds):
        raise InputError(f"day: {written} is no whole multiple of the step, {section.step.written()}")
    return seconds


def _edges(section: Time, length: float) -> Iterator[float]:
    """Yield the days' boundaries. They keep one time on the clock, so a day may have 23 or 25 hours."""
    clock = section.clock if length == _DAY else None
    yield 0.0
    for number in count(1):
        edge = number * length
        if clock:
            by_clock = clock.seconds_to(clock.at(0).replace(tzinfo=None) + dt.timedelta(days=number))
            edge = by_clock if divides(section.step, by_clock) else edge
        yield edge


def end_rules(case: NetworkCase, line_pack: Mapping[str, float]) -> Iterator[tuple[NetworkCase, list[str]]]:
    """Yield the day's case under ever weaker terminal conditions, each with its warnings."""
    days: list[tuple[NetworkCase, list[str]]] = [(case, [])]
    is_named = "keep_line_pack" in time_of(case).schedule.model_fields_set
    if not is_named and (case.stations or case.control_valves):
        total = cast(NetworkCase, load_case(case, {"time.schedule.keep_line_pack": "total"}))
        days.append((total, ["no schedule was found that refills each pipe, so this one keeps their total"]))
    for day, warnings in days:
        yield (stricter := with_end_rules(day, line_pack)), warnings
        if stricter is not day:
            yield day, [*warnings, _OWN_RULE]


def with_end_rules(case: NetworkCase, line_pack: Mapping[str, float]) -> NetworkCase:
    """Return the day's case with a look-ahead, at whose end the pipes must hold this line pack [kg].

    If each day only had to regain its own start, it could put off the refill, and the pipes would run down.
    """
    section, changes = time_of(case), dict[str, Any]()
    if case.stations and not section.schedule.look_ahead:
        changes["time.schedule.look_ahead"] = _written(section, _usual_look_ahead(case))
    if line_pack and section.schedule.keep_line_pack != "none":
        masses = {**line_pack, **section.schedule.line_pack}
        changes["time.schedule.line_pack"] = {name: f"{float(mass)!r} kg" for name, mass in masses.items()}
    return cast(NetworkCase, load_case(case, changes)) if changes else case


def _usual_look_ahead(case: NetworkCase) -> float:
    """Return a look-ahead in whole periods that covers the longest minimum run or rest time."""
    from linepack.models.kinds.network.transient.commitment import machines_of

    section, rules = time_of(case), [machine.rules for machine in machines_of(case)]
    times = [time or 0 for one in rules for time in (one.min_run_time, one.min_rest_time)]
    wanted = min(max([*times, _LEAST_AHEAD * section.duration]), section.duration)
    period = section.steps_per_period * section.step
    return period * math.ceil(wanted / period / _ROUNDING)
