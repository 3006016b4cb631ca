"""Making a schedule hold between the ends of its steps: replay it, leave room for the drift, solve again."""

import math
import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from linepack.data import InputError, Result
from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.transient.results import tables
from linepack.models.variables import Block
from linepack.solvers.algebra.edits import Edits, find_edits
from linepack.solvers.heuristics.schedules.margins import StepLimits
from linepack.solvers.heuristics.schedules.resolver import Resolver, Schedule
from linepack.solvers.kernel.program import TOLERANCE, Point
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.transient.finer import finer_case, replay_tables, replay_warning
from linepack.solvers.simulation.transient.limits import Watch
from linepack.solvers.simulation.transient.marching import simulate
from linepack.solvers.verification.points import verify

_MOST_ROUNDS, _MOST_SETTINGS, _MOST_AFTER_ONE_HOLDS = 12, 12, 2
_FREE_ROUNDS = 3  # in these a margin may shrink again; after them it only grows, so that the rounds end
_FIRST_PAD = 2e-4  # scaled; it doubles with each round
_SHARES = 1.0, 0.5, 0.2  # of a change of the margins, tried in turn until one leaves a schedule
_WORTH_IT, _NOTABLE, _SAME_COST = 3e-3, 5e-4, 1e-6
_SAME_PRESSURE = 1e-3
_NOT_REPRODUCED = "The simulator, which knows no edits or replaced laws, does not reproduce the schedule."
_STRAYS = "at a quarter of the time step the schedule does not hold: it breaks a limit of the model"


class _Replay(NamedTuple):
    result: Result
    drift: Array
    reached: float  # s; the last instant that was solved


class _Follower(Watch):
    def __init__(self, case: NetworkCase, note: Callable[[float, Block, NetworkCase], None]) -> None:
        super().__init__(case)
        self._note, self.reached = note, -math.inf

    def check(self, time: float, network: Block, plan: Plan, moment: NetworkCase) -> None:
        super().check(time, network, plan, moment)
        self.reached = time
        if time:
            self._note(time, network, moment)


class Holder:
    """The loop that makes schedules hold. `chosen` is the cheapest that does, or else the nearest to it."""

    def __init__(self, run: Run, resolver: Resolver) -> None:
        self._run, self._resolver = run, resolver
        self._limits, self._finer = StepLimits(run.problem), finer_case(run.problem.model.case)
        self.chosen: Schedule | None = None
        self._excess = math.inf  # of the chosen one; 0 if it holds
        self._round_seconds, self.is_late = 0.0, False
        self._tried: dict[bytes, float] = {}  # by setting of the binaries, the least cost
        self._obstacle = self._remark = ""

    @property
    def holds(self) -> bool:
        return self._excess == 0

    @cached_property
    def _edits(self) -> Edits:
        return find_edits(self._run.problem)

    def _is_simulated(self, point: Point) -> bool:
        """Return whether the simulator, which knows no edits, gives this schedule at its own step."""
        schedule = self._as_result(point)
        again = simulate(self._run.problem.model.case, schedule, None)
        if again.objective is None:
            return False
        ours, theirs = (
            one.tables["nodes"].set_index(["time_s", "id"])["pressure_Pa"] for one in (schedule, again)
        )
        return bool((ours / theirs - 1).abs().max() <= _SAME_PRESSURE)

    def hold_best(self, schedules: list[Schedule], time_left: Callable[[], float]) -> None:
        """Make schedules hold, cheapest first, while one may beat the chosen. It may be called again."""
        integers, tries = self._run.problem.program.free_integers, _MOST_SETTINGS
        for place, schedule in enumerate(sorted(schedules, key=lambda one: one.cost)):
            key, worth_it = schedule.point[integers].round().tobytes(), _WORTH_IT * bool(place)
            to_beat = self.chosen.cost if self.holds and self.chosen else math.inf
            if not tries or schedule.cost + worth_it * abs(schedule.cost) >= to_beat:
                return
            if self.chosen and time_left() <= self._round_seconds:
                self.is_late = True
                return
            if schedule.cost + _SAME_COST * abs(schedule.cost) >= self._tried.get(key, math.inf):
                continue
            self._tried[key] = schedule.cost
            try:
                if tries == _MOST_SETTINGS and not self._is_simulated(schedule.point):
                    self._obstacle = _NOT_REPRODUCED
                    return
                self._hold(schedule, time_left)
            except InputError as error:
                self._obstacle = f"The simulator cannot replay the schedule: {error}."
                return
            is_new = self.holds and self.chosen is not None and self.chosen.cost < to_beat
            tries = min(tries - 1, _MOST_AFTER_ONE_HOLDS if is_new else tries)

    def report(self) -> None:
        """Say why no schedule holds, or what holding costs."""
        run = self._run
        if self.chosen is None:
            run.say(self._obstacle or "No schedule passed verification after its replay.")
        elif not self.holds:
            cause = (
                "The time ran out before a schedule held"
                if self.is_late
                else "No schedule was found that holds"
            )
            run.say(
                f"{cause} at a quarter of the time step; the table of violations lists what this one breaks."
            )
        elif (extra := self.chosen.cost - run.best_cost) > _NOTABLE * abs(run.best_cost) > 0:
            share = f"{extra / abs(run.best_cost):.1%}"
            run.say(
                f"The time ran out before a schedule held that costs {share} less."
                if self.is_late
                else f"Keeping the limits at a quarter of the time step too costs {share}."
            )
        if self._remark:
            run.warn(self._remark)

    def _hold(self, schedule: Schedule, time_left: Callable[[], float]) -> None:
        limits, margins = self._limits, self._limits.none()
        setting = {
            index: float(round(schedule.point[index])) for index in self._run.problem.program.free_integers
        }
        for number in range(_MOST_ROUNDS):
            began = time.monotonic()
            self._run.progress(f"making schedule {len(self._tried)} hold in the replay, round {number + 1}")
            replay = self._replay(schedule.point)
            self._round_seconds = max(self._round_seconds, time.monotonic() - began)
            self.is_late = time_left() <= self._round_seconds
            if self._judge(schedule, replay) or self.is_late:
                return
            wanted = replay.drift + np.minimum(replay.drift, _FIRST_PAD * 2**number)
            finished = replay.result.objective is not None
            if not finished and limits.excess(schedule.point, replay.drift) <= TOLERANCE:
                # The step that failed left nothing to measure.
                failed = limits.step_at(max(replay.reached, 0) + time_of(self._finer).step)
                wanted = np.maximum(wanted, limits.easing(schedule.point, failed))
            if limits.excess(schedule.point, wanted) <= 0:
                return
            if number >= _FREE_ROUNDS or not finished:
                wanted = np.maximum(wanted, margins)
            for share in _SHARES:
                trial = margins + share * (wanted - margins)
                found = self._resolver.solve(setting, schedule.point, within=limits.tightened(trial))
                if found.cost < math.inf or not time_left():
                    break
            self.is_late = not time_left() and found.cost == math.inf
            if found.cost >= (self.chosen.cost if self.holds and self.chosen else math.inf):
                return
            schedule, margins = found, trial
            self._round_seconds = time.monotonic() - began

    def _as_result(self, point: Point) -> Result:
        problem = self._run.problem
        problem.load(point)
        frames = {name: pd.DataFrame(rows) for name, rows in tables(problem.model).items()}
        return Result(case=self._finer.name, method=self._run.method, status="feasible", tables=frames)

    def _replay(self, point: Point) -> _Replay:
        schedule, drift = self._as_result(point), self._limits.none()
        follower = _Follower(self._finer, partial(self._limits.note_drift, drift, point))
        return _Replay(simulate(self._finer, schedule, None, follower), drift, follower.reached)

    def _judge(self, schedule: Schedule, replay: _Replay) -> bool:
        """Return whether the replay holds. Where the user has moved a limit of the model, that one counts."""
        excess, result = self._limits.excess(schedule.point, replay.drift), replay.result
        if result.objective is None:
            excess = 1e9 - max(replay.reached, 0)
        elif excess <= 10 * TOLERANCE * result.solved:
            # A limit of the case that the replay breaks counts, unless the user has changed the model's.
            excess = 0.0 if result.solved or not self._edits.same_choices else TOLERANCE
        is_better = self.chosen is None or (excess, schedule.cost) < (self._excess, self.chosen.cost)
        point = self._run.problem.completed(schedule.point)
        if is_better and verify(self._run.problem, point).passed:
            self.chosen, self._excess = schedule, excess
            warning = replay_warning(result)
            self._remark = "" if excess or not warning else f"by the case's own limits, {warning}"
            flaw = (warning or _STRAYS) if excess else ""
            self._run.prefer(point, flaw, replay_tables(self._finer, result))
        return excess == 0
