"""Making a schedule hold between the ends of its steps: foresee its drift, replay it, and solve again."""

import math
import time
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from linepack.data import InputError, Result
from linepack.models.kinds.network.transient.results import planned_tables
from linepack.solvers.algebra.edits import find_edits
from linepack.solvers.heuristics.schedules.drift import Drift
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.heuristics.schedules.limits import Limits
from linepack.solvers.heuristics.schedules.polishing import Schedule
from linepack.solvers.heuristics.schedules.settings import FixedSetting
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import Replayer, Trace
from linepack.solvers.verification.points import verify

_MOST_REPLAYS, _MOST_SOLVES = 7, 3  # for one setting, and between two replays
_PADS = 0.035, 0.08, 0.11, 0.15, 0.2, 0.27, 0.4, 0.6  # before each replay
_HOPELESS = (
    0.02  # scaled: the most that the rows of drift may be broken by, in a setting that is worth a replay
)
_HELD = 2e-5  # scaled
_TO_FINISH = 3.0  # times a replay: what it takes to replay, judge and verify a schedule
_HURRIED = 10.0  # with less time than so many replays, pads are doubled to save a round
_FIRMER = 20.0  # on the price of the model's own rows, where those of drift have broken one
_NOTABLE = 5e-4
_SAME_PRESSURE = 1e-3
_NOT_REPRODUCED = "The simulator, which knows no edits or replaced laws, does not reproduce the schedule."
_STRAYS = "between the ends of its steps the schedule does not hold: it breaks a limit of the model"


class _Candidate(NamedTuple):
    """A schedule that leaves room for the drift that is foreseen."""

    setting: FixedSetting
    schedule: Schedule
    drift: Drift
    loose_cost: float  # without that room


class Holder:
    """Makes schedules hold. `chosen` is the cheapest that does, or else the nearest to it."""

    def __init__(self, run: Run, layout: Layout) -> None:
        self._run, self._layout = run, layout
        self.chosen: Schedule | None = None
        self._excess, self._loose_cost = math.inf, math.inf  # of the chosen one; the excess is 0 if it holds
        self.obstacle = self._remark = ""
        self._is_reproduced, self._insists, self._replay_seconds = False, False, 0.0
        self._miss: tuple[float, _Candidate, Trace] | None = None  # the replay that came nearest

    @property
    def holds(self) -> bool:
        return self._excess == 0

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self._layout, Replayer(self._layout.case))

    def hold(
        self, setting: FixedSetting, schedule: Schedule, to_beat: float, *, insist: bool
    ) -> Schedule | None:
        """Return the schedule changed to hold, or None if that fails or costs more than `to_beat`.

        With `insist`, a hopeless one is replayed too, if none has been: that shows the user what fails.
        """
        self._insists = insist
        try:
            return self._replay(self._foreseen(setting, schedule, to_beat), to_beat)
        except InputError as error:
            self.obstacle = f"The simulator cannot replay the schedule: {error}."
            return None

    def may_hold(self, setting: FixedSetting, schedule: Schedule, to_beat: float) -> bool:
        """Return whether a schedule can leave room for the drift that is foreseen."""
        self._insists = False
        return self._foreseen(setting, schedule, to_beat) is not None

    def _foreseen(self, setting: FixedSetting, schedule: Schedule, to_beat: float) -> _Candidate | None:
        drift = Drift(self._limits)
        drift.linearise(schedule.point, self._operation(schedule.point))
        return self._solve(_Candidate(setting, schedule, drift, schedule.cost), 0, to_beat)

    def _solve(self, candidate: _Candidate, replays: int, to_beat: float) -> _Candidate | None:
        setting, schedule, drift, _ = candidate
        is_hurried = self._run.time_left() < _HURRIED * self._replay_seconds
        for count in range(_MOST_SOLVES):
            rows, overlooked = drift.rows(schedule.point, _PADS[replays] * (1 + is_hurried))
            # The first replay seldom holds, so it is not worth another solve unless it might break down.
            if count and overlooked <= (_HELD if replays else _HOPELESS):
                break
            schedule = setting.solve(schedule.point, rows)
            if not self.holds and schedule.cost < math.inf and not setting.is_sound(schedule):
                # The rows of drift have room to spare, so they may give way where a station cannot.
                setting.factors = {key: _FIRMER * factor for key, factor in setting.factors.items()}
                schedule = setting.solve(schedule.point, rows)
            if schedule.cost >= to_beat or not setting.is_sound(schedule):
                return None
        is_hopeless = max(schedule.broken.values(), default=0.0) > _HOPELESS
        return (
            None
            if is_hopeless and (self._miss or not self._insists)
            else candidate._replace(schedule=schedule)
        )

    def _replay(self, candidate: _Candidate | None, to_beat: float) -> Schedule | None:
        """Replay a candidate and solve it again until it holds."""
        run = self._run
        for replays in range(1, _MOST_REPLAYS + 1):
            if candidate is None or run.time_left() <= _TO_FINISH * self._replay_seconds * self.holds:
                break
            run.progress(f"making a schedule hold in its replay, round {replays}")
            point, drift = candidate.schedule.point, candidate.drift
            if not self._reproduces(point, operation := self._operation(point)):
                break
            began = time.monotonic()
            trace = self._limits.replayer.follow(operation, run.time_left)
            self._replay_seconds = time.monotonic() - began
            excess = drift.learn(point, trace)
            if excess <= _HELD and not trace.stop:
                return self.chosen if self._judge(0.0, candidate, trace) else None
            if trace.stop:  # the step that failed left nothing to learn from
                excess, reached = (
                    1e9 - len(trace.samples),
                    trace.samples[-1].time if trace.samples else 0.0,
                )
                drift.caution[min(t for t in drift.caution if t > reached)] *= 4
            if self._miss is None or excess < self._miss[0]:
                self._miss = excess, candidate, trace
            candidate = (
                self._solve(candidate, replays, to_beat) if trace.samples and run.time_left() else None
            )
        return None

    def _operation(self, point: Point) -> Operation:
        problem = self._run.problem
        problem.load(point)
        frames = {name: pd.DataFrame(rows) for name, rows in planned_tables(problem.model).items()}
        result = Result(
            case=self._layout.case.name, method=self._run.method, status="feasible", tables=frames
        )
        return Operation(self._layout.case, result)

    def _reproduces(self, point: Point, operation: Operation) -> bool:
        """Return whether the simulator, which knows no edits, gives this schedule at its own step."""
        if not self._is_reproduced:
            limits, problem = self._limits, self._run.problem
            trace = limits.replayer.follow(operation, coarse=True)
            for t, (_, (levels,)) in limits.strays(point, trace).items():
                nodes = [problem.index(node.pressure) for node in problem.model.at[t].node.values()]
                own = np.isin(limits.steps[t].limits, nodes)
                if np.abs(levels[own] / point[limits.steps[t].limits[own]] - 1).max() > _SAME_PRESSURE:
                    self.obstacle = _NOT_REPRODUCED
            self._is_reproduced = not (trace.stop or self.obstacle)
        return not self.obstacle

    def _judge(self, excess: float, candidate: _Candidate, trace: Trace) -> bool:
        """Report a replayed schedule if it is the best so far, and return whether it holds."""
        setting, schedule = candidate[:2]
        run, (flaw, tables) = self._run, self._limits.replayer.judge(trace)
        # A limit of the case that the replay breaks counts, unless the user has changed the model's.
        excess = excess or (_HELD if flaw and self._has_own_limits else 0.0)
        if self.chosen and (excess, schedule.cost) >= (self._excess, self.chosen.cost):
            return False
        point = run.problem.completed(setting.completed(schedule.point))
        if schedule.cost < (cheapest := run.best_cost) and run.offer(point) and run.best_cost < cheapest:
            assert run.best is not None
            point = run.best  # it may have been mended
        elif not verify(run.problem, point).passed:
            return False
        self.chosen, self._excess, self._loose_cost = (
            schedule._replace(point=point),
            excess,
            candidate.loose_cost,
        )
        self._remark = f"by the case's own limits, {flaw}" if flaw and not excess else ""
        run.prefer(point, (flaw or _STRAYS) if excess else "", tables)
        return not excess

    @cached_property
    def _has_own_limits(self) -> bool:
        return find_edits(self._run.problem).same_choices

    def report_miss(self) -> None:
        """Report the schedule that came nearest to holding, unless a better one is known."""
        if self._miss and self._miss[0] < self._excess:
            self._judge(*self._miss)

    def report(self, *, is_late: bool) -> None:
        """Say why no schedule holds, or what holding costs."""
        run = self._run
        self.report_miss()
        if not self.holds:
            cause = (
                "The time ran out before a schedule held" if is_late else "No schedule was found that holds"
            )
            listed = "; the table of violations lists what this one breaks" * bool(self.chosen)
            run.say(self.obstacle or f"{cause} in its replay{listed}.")
        elif (
            self.chosen
            and (extra := self.chosen.cost - self._loose_cost) > _NOTABLE * abs(self._loose_cost) > 0
        ):
            share = extra / abs(self._loose_cost)
            amount = f"{share:.1%}" if share < 1 else "more than all the rest"
            run.say(f"Keeping the limits within the steps too costs {amount}.")
        if self._remark:
            run.warn(self._remark)
