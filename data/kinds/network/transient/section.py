"""The schema of `[time]`."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from linepack.data.errors import FieldError
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.transient.schedule import Schedule
from linepack.data.kinds.network.transient.series import Series, SeriesTable, read_series
from linepack.data.kinds.network.transient.start import Start
from linepack.data.kinds.network.transient.timing import Begin, Timing, Zone
from linepack.data.quantities import POSITIVE, Duration, Length
from linepack.data.schema.case import Section
from linepack.data.tables.wall_clock import WallClock

if TYPE_CHECKING:
    from linepack.data.kinds.network.case import NetworkCase

MOST_STEPS = 1_000_000
MOST_CELLS = 20_000
_HOUR = 3600.0


def _steady_as_none(written: object) -> object:
    return None if written == "steady" else written


class Time(Section):
    """The `[time]` section, which makes a network transient."""

    duration: Annotated[Duration, POSITIVE]
    step: Annotated[Duration, POSITIVE]
    cell_length: Length = Field("10 km", validate_default=True)
    begin: Begin | None = None  # the date and time from which the series count
    offset: Duration | None = None  # how long after that the run starts
    zone: Zone | None = None
    series: tuple[SeriesTable, ...] = ()
    start: Annotated[Start | None, BeforeValidator(_steady_as_none)] = None
    schedule: Schedule = Field(default_factory=Schedule)

    _series: list[Series] = PrivateAttr(default_factory=list)
    _clock: WallClock | None = PrivateAttr(default=None)
    _forecast_end: float = PrivateAttr(default=math.inf)
    _warnings: list[str] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if self.duration / self.step > MOST_STEPS:
            raise FieldError("step", f"{self.step.written()} makes more than {MOST_STEPS:,} steps")
        if not divides(self.step, self.duration):
            raise FieldError(
                "step",
                f"the duration, {self.duration.written()}, is no whole multiple of {self.step.written()}",
            )
        for name, span in (("period", self.schedule.period), ("look_ahead", self.schedule.look_ahead)):
            if span and span / self.step > MOST_STEPS:
                raise FieldError(f"schedule.{name}", f"{span.written()} is more than {MOST_STEPS:,} steps")
            if span and not divides(self.step, span):
                raise FieldError(
                    f"schedule.{name}",
                    f"{span.written()} is no whole multiple of the step, {self.step.written()}",
                )
        return self

    @property
    def steps(self) -> int:
        return round(self.duration / self.step)

    @property
    def times(self) -> list[float]:
        """The start and the end of each step [s]."""
        return self.planned_times[: self.steps + 1]

    @property
    def planned_times(self) -> list[float]:
        """The same, on through a schedule's look-ahead [s]."""
        steps = self.steps + round((self.schedule.look_ahead or 0) / self.step)
        return [float(f"{number * self.step:.12g}") for number in range(steps + 1)]

    @property
    def steps_per_period(self) -> int:
        """Return for how many steps a schedule holds its settings, by default an hour's."""
        period = self.schedule.period or _HOUR
        return round(period / self.step) if divides(self.step, period) else 1

    @property
    def clock(self) -> WallClock | None:
        """If the series or `begin` give times of day."""
        return self._clock

    @property
    def forecast_end(self) -> float:
        """When the first of the regular tables runs out; infinite if there is none [s]."""
        return self._forecast_end

    def jumps(self, begin: float, end: float) -> list[float]:
        """Return the times within a step at which a series jumps or bends."""
        inner = (
            one.times[bisect_right(one.times, begin + 1e-3) : bisect_left(one.times, end - 1e-3)]
            for one in self._series
        )
        return sorted({time for times in inner for time in times})

    def cells(self, pipe: Pipe) -> int:
        return max(pipe.segments, math.ceil(pipe.length / self.cell_length - 1e-9))

    def bind(self, case: NetworkCase) -> None:
        """Check this section against the rest of the case, and read its series."""
        if sum(pipe.length for pipe in case.pipes) / self.cell_length > MOST_CELLS:
            raise FieldError(
                "time.cell_length", f"{self.cell_length.written()} makes more than {MOST_CELLS:,} cells"
            )
        self.schedule.check(case)
        timing = Timing(self.duration, self.begin, self.offset or 0.0, self.zone)
        self._series = read_series(case, self.series, timing)
        self._clock, self._forecast_end = timing.clock, timing.end
        self._warnings = self.start.check(case, self._clock) if self.start else []
        self._check_limits(case)

    def _check_limits(self, case: NetworkCase) -> None:
        """Refuse a series that takes a node's least pressure or flow above its greatest."""
        of_nodes = (one for one in self._series if one.target.keys[0] == "nodes")
        bounding = [one for one in of_nodes if one.target.keys[-1].startswith(("min", "max"))]
        for time in sorted({time for series in bounding for time in series.times}):
            moment = case
            for series in self._series:
                moment = series.target.applied(moment, series.over(max(time, 0.0), max(time, 0.0)))
            for name in {series.target.keys[1] for series in bounding}:
                node = moment.node_by_id[name]
                for what, (low, high) in (
                    ("pressure", node.pressure_limits),
                    ("flow", moment.exchange_limits(node)),
                ):
                    if low > high:
                        cause = f"at {self.duration.written(time)} the least {what} of the node '{name}'"
                        raise FieldError("time.series", f"{cause} is above its greatest")


def divides(part: float, whole: float) -> bool:
    """Return whether the whole is one or more whole multiples of the part."""
    return round(whole / part) >= 1 and math.isclose(whole / part, round(whole / part), rel_tol=1e-9)


def time_of(case: NetworkCase) -> Time:
    """Return the `[time]` section of a case that is known to have one."""
    assert case.time is not None
    return case.time


def case_at(case: NetworkCase, time: float, span: float | None = None) -> NetworkCase:
    """Return the steady case with the values of the step, or longer `span`, that ends at this time."""
    moment = case.model_copy(update={"time": None})
    for series, value in values_at(time_of(case), time, span):
        moment = series.target.applied(moment, value)
    return moment


def mean_case(case: NetworkCase, *, all_outages: bool = False) -> NetworkCase:
    """Return the steady case with each series' mean over the steps, or its usual value if it has no mean.

    With `all_outages`, a unit that is out at any time is out.
    """
    section, moment = time_of(case), case.model_copy(update={"time": None})
    steps = [[value for _, value in values_at(section, t)] for t in section.planned_times[1:]]
    for series, values in zip(section._series, zip(*steps, strict=True), strict=True):
        is_outage = all_outages and series.target.keys[-1] == "unavailable"
        moment = series.target.applied(moment, max(values) if is_outage else series.typical(values))
    return moment


def values_at(section: Time, time: float, span: float | None = None) -> Iterator[tuple[Series, Any]]:
    """Yield each series with its value over the step, or the `span`, that ends at this time."""
    for series in section._series:
        end = time - _repeated(series, time, section.duration)
        yield series, series.over(max(end - (span or section.step), 0.0), end)


def _repeated(series: Series, time: float, duration: float) -> float:
    """Return how far back the days lie that repeat where a look-ahead outlasts a series."""
    *earlier, last = series.times
    known = last if series.linear or not earlier else 2 * last - earlier[-1]
    beyond = time - (known if last >= duration else duration)
    return max(math.ceil(beyond / duration - 1e-9), 0) * duration
