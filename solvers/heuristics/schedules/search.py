"""The search for a schedule, in three levels: fitted stations, each step's units, and the whole model."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, cycle

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.heuristics.schedules.binaries import Choice, Setting, Switches
from linepack.solvers.heuristics.schedules.choosing import Banned, UnitChoices
from linepack.solvers.heuristics.schedules.fitted import FittedUnits
from linepack.solvers.heuristics.schedules.holding import Holder
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.heuristics.schedules.moves import (
    least_busy,
    other_stations,
    other_times,
    short_stations,
    stopped,
    switched,
    woken,
)
from linepack.solvers.heuristics.schedules.polishing import Schedule
from linepack.solvers.heuristics.schedules.settings import FixedSetting
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_WORTH_IT = 1e-3  # of the cost: what a setting must promise to save before it is made to hold
_REPAIRS, _MOST_TRIES, _MOST_WAITING = 3, 8, 3
_FEW_STATIONS = 3
_FIRST_TRIES = 4  # polishes before a first schedule is made to hold
_FIRST_HOLDING, _SAFE_HOLDING = 9.0, 14.0  # times a polish: what is kept for that while tries save, and after
_WORTH_A_RISK = 0.01  # of the cost
_HOLDING_EFFORT = 1.5  # times what it took to make the last schedule hold
_RIGID, _STIFF, _LOOSE = 20.0, 4.0, 1.0  # how closely the choice of units keeps to a duty


class ScheduleSearch:
    """Finds schedules and improves them. Its effort is counted in solves, so that machines agree."""

    def __init__(self, run: Run, *, hold: bool) -> None:
        self._run, self.layout = run, Layout(run.problem)
        self.switches = Switches(self.layout)
        self.holder = Holder(run, self.layout) if hold else None
        self.best: Schedule | None = None  # it holds, if it must and can be replayed
        self.misses: list[Point] = []  # the first few settings that fell short
        self.step_cost = 0.0  # the size of a step's cost
        self._waiting: list[tuple[FixedSetting, Schedule]] = []  # for their replay, the cheapest first
        self._tried: set[bytes] = set()
        self._polished, self._holding_cost, self._holding_seconds = 0, 0.0, 0.0
        self._polishing_seconds = 0.0  # of the longest
        self._fitted: FittedUnits | None = None
        self.is_improvised = False  # no start gave a schedule as it stood

    def keeping(self, start: Point) -> None:
        """Try a point's own binaries, as nearly as the rules allow."""
        self._settle(self._nearest(start), start)

    def adopt(self, point: Point) -> None:
        """Make a schedule that was found elsewhere hold, if it may be the best."""
        self.keeping(point)
        self._hold_best(self._run.time_left)

    def along(self, start: Point) -> None:
        """Go through all three levels, along the routes of a point."""
        if not self.switches.units or not self._run.time_left():
            return
        self.is_improvised |= not self._is_led
        self._fitted = self._fitted or FittedUnits(self.layout, self.switches, start)
        for _ in range(2 if self._is_led else _REPAIRS):
            if (setting := self._nearest(start)) is None or not self._is_new(setting, with_units=False):
                return
            self._run.progress("scheduling the pipes")
            program, fixed = self._fitted.program(setting)
            try:
                level = FixedSetting(self._run, self.layout, fixed, self.step_cost, program)
            except InfeasibleError:
                return
            found = level.solve(start, rough=True, iterations=50)
            if (start := woken(self.layout, self.switches, found)) is found.point:
                break
        if not self._to_beat <= found.cost < math.inf:
            self.about(found.point, _LOOSE if self.best else _STIFF)

    def about(self, point: Point, stiffness: float, *, may_stop: bool = False) -> None:
        """Choose the units anew for a point's flows and heads."""
        if not self.switches.units or not self._run.time_left():
            return
        self._run.progress("choosing the units")
        layout, point = self.layout, point.copy()
        times, first = layout.times, list(layout.places.get(0.0, {}).values())
        routes = sorted({*first} & {*self.switches.routes})
        if self._is_led and (self._leader[routes] == point[routes].round()).all():
            # No pipe's storage eases a steady start, so one that is known to work is kept.
            point[first], times = self._leader[first], [t for t in times if t]
        choices = UnitChoices(layout, self.switches, point, layout.case.stations, times)
        self._settle(self._nearest(point, self._chosen(choices, stiffness, may_stop=may_stop)), point)

    def secure(self, starts: Iterable[Point] = ()) -> None:
        """Make a first schedule hold, so that there is an answer whenever the time ends.

        That takes as long as several polishes. So with time to spare, the likeliest savings come before it.
        """
        last, spare = self._polished + _FIRST_TRIES, _FIRST_HOLDING
        moves, seconds = self._first_moves(starts), self._polishing_seconds
        while self._waiting and self._polished < last and self._run.time_left() > spare * seconds:
            if (move := next(moves, None)) is None:
                break
            cost = self._to_beat
            move()
            spare = _FIRST_HOLDING if self._to_beat < cost - _WORTH_A_RISK * abs(cost) else _SAFE_HOLDING
        self._hold_best(self._run.time_left)

    def improve(self, time_left: Callable[[], float], starts: Iterable[Point] = ()) -> None:
        """Try other starts, and each family of changes to the best schedule, until none saves anything."""

        def in_time() -> bool:  # enough is kept to make one more schedule hold
            return bool(time_left()) and self._run.time_left() > _HOLDING_EFFORT * self._holding_seconds

        end = time.monotonic() + time_left()
        families, idle = (self._other_stations, self._other_times, self._other_units), 0
        for moves in chain([self._first_moves(starts)], (family() for family in cycle(families))):
            if (best := self.best) is None or idle == len(families) or self._run.closed or not in_time():
                return
            polished = self._polished
            for move in moves:
                with self._run.until(lambda: time.monotonic() >= end):
                    move()
                if not in_time() or self._polished - polished >= _MOST_TRIES:
                    break
            self._hold_best(time_left)
            idle = idle + 1 if self.best is best else 0

    def report(self, *, is_late: bool) -> None:
        """Say why no schedule holds, or what holding costs."""
        if self.holder:
            self.holder.report(is_late=is_late)

    @property
    def _is_led(self) -> bool:
        return bool(self.best or self._waiting)

    @property
    def _leader(self) -> Point:
        """The cheapest schedule so far, though it may have yet to hold."""
        leader = self._waiting[0][1] if self._waiting else self.best
        assert leader is not None
        return leader.point

    def _first_moves(self, starts: Iterable[Point]) -> Iterator[Callable[[], None]]:
        return chain((partial(self.keeping, start) for start in starts), self._other_units())

    def _other_units(self) -> Iterator[Callable[[], None]]:
        yield partial(self.about, self._leader, _RIGID)
        for station in least_busy(self.layout, self._leader):
            yield partial(self.keeping, stopped(self.layout, self.switches, self._leader, station))
        # Along a chain of stations the fits' errors add up, so there the first level can wait.
        if not self._waiting or len(self.layout.case.stations) <= _FEW_STATIONS:
            yield partial(self.along, self._leader)

    def _other_stations(self) -> Iterator[Callable[[], None]]:
        yield partial(self.along, self._leader)
        yield partial(self.about, self._leader, _STIFF, may_stop=True)
        yield from (
            partial(self.along, one) for one in other_stations(self.layout, self.switches, self._leader)
        )

    def _other_times(self) -> Iterator[Callable[[], None]]:
        return (partial(self.keeping, one) for one in other_times(self.layout, self.switches, self._leader))

    def _nearest(self, target: Point, choices: Sequence[Choice] = ()) -> Setting | None:
        self.step_cost = self.step_cost or self.layout.step_cost(target)
        return self.switches.nearest(target, self.step_cost, self._run.time_left() / 2, choices)

    def _is_new(self, setting: Setting, *, with_units: bool) -> bool:
        """Note a setting, and return whether it is new and there is time for it. Alike units count as one."""
        switches, point = self.switches, self.layout.program.lower.copy()
        point[list(setting)] = list(setting.values())
        counts = [
            point[switches.members(group, t)].sum() for group in switches.groups for t in self.layout.times
        ]
        key = np.array(
            [*point[switches.routes], *[1, *counts, *point[switches.followers]] * with_units]
        ).tobytes()
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new and bool(self._run.time_left())

    def _settle(self, setting: Setting | None, start: Point) -> None:
        """Polish a setting, and mend it at the stations that fall short.

        They go back to the best schedule's units, an idle one only for as long as it is needed. Those that
        have these already get others, for what the pipes ask of them.
        """
        banned: set[tuple[str, float, tuple[int, ...]]] = set()
        layout, switches = self.layout, self.switches
        for number in range(_REPAIRS):
            found = self._polish(setting, start)
            if found is None or not found.broken or found.cost >= self._to_beat or not switches.units:
                return
            start, short = found.point.copy(), list(short_stations(layout, found, "flow_balance", "head_law"))
            if self._is_led:
                spans = {
                    station.id: (station, t)
                    for station, t, _ in short_stations(layout, found, "idle_pressure")
                }
                spans = spans or {station.id: (station, math.inf) for station, *_ in short}
                places = [
                    index
                    for one, last in spans.values()
                    for t in layout.times
                    if t <= last
                    for index in layout.station_places(one, t)
                ]
                start[places] = self._leader[places]
                if (start[switches.units] != found.point[switches.units]).any():
                    setting = self._nearest(start)
                    continue
                start = found.point
            elif (awake := woken(layout, switches, found)) is not found.point:
                for point in (found.point, awake):  # more units cost less than one more station
                    if not self._is_led:
                        self.along(point)
                return
            banned |= {(station.id, t, switches.counts(start, station, t)) for station, t, _ in short}
            stations = list({station.id: station for station, *_ in short}.values())
            choices = UnitChoices(layout, switches, start, stations, layout.times)
            setting = self._nearest(
                start, self._chosen(choices, _STIFF, may_stop=bool(number), banned=banned)
            )

    def _chosen(
        self, choices: UnitChoices, stiffness: float, *, may_stop: bool, banned: Banned = ()
    ) -> list[Choice]:
        """Until a schedule holds, units change seldom and keep to their duties, which makes that easier."""
        calm = bool(self.holder) and not self.best
        return choices.choices(_RIGID if calm else stiffness, may_stop=may_stop, calm=calm, banned=banned)

    def _polish(self, setting: Setting | None, start: Point) -> Schedule | None:
        """Solve the whole model at a setting. If it has followers, also with those relaxed and rounded."""
        switches, found = self.switches, self._solve(setting, start)
        if setting is None or not switches.followers or not self._run.time_left():
            return found
        loose = {index: setting[index] for index in (*switches.routes, *switches.units)}
        with suppress(InfeasibleError):
            relaxed = FixedSetting(self._run, self.layout, loose, self.step_cost).solve(start, rough=True)
            if relaxed.cost < self._to_beat:
                other = self._solve(self._nearest(switches.followed(relaxed.point)), relaxed.point)
                return other if found is None or (other and found.broken) else found
        return found

    def _solve(self, setting: Setting | None, start: Point) -> Schedule | None:
        """Return the schedule at a setting, or None if that is not new or plainly infeasible."""
        if setting is None or not self._is_new(setting, with_units=True):
            return None
        self._polished += 1
        self._run.progress(f"polishing schedule {self._polished}")
        began = time.monotonic()
        try:
            fixed = FixedSetting(self._run, self.layout, setting, self.step_cost)
        except InfeasibleError:
            return None
        found = fixed.solve(start, rough=True, iterations=80 if self._is_led else 160)
        self._polishing_seconds = max(self._polishing_seconds, time.monotonic() - began)
        if not fixed.is_sound(found):
            self.misses += [found.point] * (len(self.misses) < _MOST_WAITING)
        elif found.cost < self._to_beat:
            self._consider(fixed, found)
        return found

    def _consider(self, fixed: FixedSetting, found: Schedule) -> None:
        """Queue a schedule for its replay, or offer it if it needs none."""
        if (holder := self.holder) and not holder.obstacle:
            # A station that starts against its open bypass seldom holds, and must not lead the search astray.
            starts = partial(switched, self.layout, way=1)
            is_doubtful = self._is_led and not starts(found.point) <= starts(self._leader)
            if is_doubtful and not holder.may_hold(fixed, found, self._to_beat):
                return
            waiting = sorted([(fixed, found), *self._waiting], key=lambda pair: pair[1].cost)
            calmest = min(waiting, key=lambda pair: len(switched(self.layout, pair[1].point, -1)))
            calmest = calmest if self.best else waiting[-1]  # the very first, which is held steady
            self._waiting = [
                one for place, one in enumerate(waiting) if place < _MOST_WAITING - 1 or one is calmest
            ]
        else:
            self.best = self._offered(fixed, found) or self.best

    def _offered(self, fixed: FixedSetting, found: Schedule) -> Schedule | None:
        """Solve to the end, and return the schedule if it passes verification."""
        exact = fixed.solve(found.point)
        if fixed.is_sound(exact) and self._run.offer(point := fixed.completed(exact.point)):
            return exact._replace(point=point)
        return None

    def _hold_best(self, time_left: Callable[[], float]) -> None:
        """Make the waiting schedules hold, the cheapest first, while they may be better than the best."""
        waiting, self._waiting, before = self._waiting, [], self.best
        for fixed, found in waiting:
            is_only_hope = self.best is None and found is waiting[-1][1]
            may_go_on = time_left() or (self.best is before and self._run.time_left())
            if self.holder and found.cost < self._to_beat and may_go_on:
                to_beat, began = self.best.cost if self.best else math.inf, time.monotonic()
                if held := self.holder.hold(fixed, found, to_beat, insist=is_only_hope):
                    self.best, self._holding_cost = held, max(held.cost - found.cost, 0.0)
                    self._holding_seconds = time.monotonic() - began
        if waiting and self.holder and self.best is None:
            if self.holder.obstacle:
                self.best = self._offered(*waiting[0])
            elif self._run.best is None:
                self.holder.report_miss()
                if self._run.best is None and self._run.time_left():
                    self._offered(*waiting[0])

    @property
    def _to_beat(self) -> float:
        """What a schedule may cost before it is made to hold, which will add something too."""
        if self.best is None:
            return self._waiting[0][1].cost if self._waiting else math.inf
        return self.best.cost - self._holding_cost / 2 - _WORTH_IT * abs(self.best.cost)
