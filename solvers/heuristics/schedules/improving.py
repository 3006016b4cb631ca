"""The search for a schedule: relax, round, repair, and then improve."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import zip_longest

import numpy as np

from linepack.solvers.heuristics.schedules.binaries import Counts, Setting, Switches
from linepack.solvers.heuristics.schedules.moves import changed_counts, stopped_stations
from linepack.solvers.heuristics.schedules.resolver import Resolver, Schedule
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_ROUNDED_UP_FROM = 0.5, 0.2, 0.02  # of a unit
_MISS_SHARE = 0.1  # of what a unit costs in a period: about the loss from running one too many or too few
_REPAIRS = 6
_PULL = 10.0  # times what a unit costs in a period
_FOLLOWED = 0.3  # of the greatest distance from the setting
_AS_TIE_BREAK = 1e-3
_PATIENCE, _MOST_TRIALS = 8, 30
_WORTH_IT = 1e-4


class ScheduleSearch:
    """Rounding and local search for a schedule. Its effort is counted in solves, so machines agree."""

    def __init__(self, run: Run) -> None:
        self._run, self.switches = run, Switches(run.problem)
        self.resolver = Resolver(run, self.switches.units)
        self.found: list[Schedule] = []  # every feasible setting, also those that saved nothing
        self._tried: set[tuple[float, ...]] = set()
        self._relaxed: Schedule | None = None
        self._unit_cost = 1.0

    def attempt(self, setting: Setting | None, start: Point) -> bool | None:
        """Return whether the setting is feasible; None if it is not new, or there is no time."""
        if setting is None or not self._run.time_left() or tuple(setting.values()) in self._tried:
            return None
        self._tried.add(tuple(setting.values()))
        self._run.progress(f"schedule {len(self._tried)}")
        found = self.resolver.solve(setting, start)
        self.found += [found] * (found.cost < math.inf)
        return found.cost < math.inf and (found.cost >= self._run.best_cost or self._run.offer(found.point))

    def from_counts(self, counts: Counts, routes: Mapping[int, float]) -> bool | None:
        return self.attempt(self._nearest(counts, routes), self._start())

    def from_routes(self, routes: Mapping[int, float], counts: Counts | None = None) -> None:
        """Relax the units along these routes, and round. `counts` say where a station is to stand still."""
        switches, run = self.switches, self._run
        if counts is None:
            counts = np.tile(switches.sizes[:, None], len(switches.periods))
        if (allowed := self._nearest(counts, routes)) is None or not run.time_left():
            return
        # Relaxed, a station would be part bypass and part compressor, and lift gas for nothing.
        fixed = {index: allowed[index] for index in switches.routes}
        if (key := (-1.0, *fixed.values())) in self._tried:
            return
        self._tried.add(key)
        run.progress("relaxing the units")
        relaxed = self.resolver.solve(fixed, self._start())
        if relaxed.cost >= run.best_cost:
            return
        counts = switches.counts(relaxed.point)
        if self._relaxed is None or relaxed.cost < self._relaxed.cost:
            self._relaxed, self._unit_cost = relaxed, max(abs(relaxed.cost), 1e-6) / max(counts.sum(), 1)
        settings = [
            switches.nearest(
                counts,
                fixed,
                start_weight=1 / (_MISS_SHARE * self._unit_cost),
                totals=[np.ceil(counts[rows].sum(axis=0) - threshold) for rows in switches.stations()],
                time_limit=run.time_left() / 4,
            )
            for threshold in _ROUNDED_UP_FROM
        ]
        outcomes = [self.attempt(setting, relaxed.point) for setting in settings]
        if not any(outcomes):
            self._repair(settings[1], fixed, relaxed.point)

    def improve(self, time_left: Callable[[], float]) -> None:
        """Take the first change that saves something, and begin again, until several in a row have not."""
        run, failures, trials = self._run, 0, 0
        while run.best is not None and self.switches.units and not failures:
            best, cost = run.best, run.best_cost
            routes, failures = {index: best[index] for index in self.switches.routes}, 1
            for counts in self._neighbours(best):
                if failures > _PATIENCE or trials >= _MOST_TRIALS or not time_left():
                    return
                if self.from_counts(counts, routes) is not None:
                    trials += 1
                    failures = 0 if run.best_cost < cost - _WORTH_IT * abs(cost) else failures + 1
                    if not failures:
                        break

    def _start(self) -> Point:
        return self._run.problem.start if self._run.best is None else self._run.best

    def _nearest(
        self, counts: Counts, routes: Mapping[int, float], firmness: Counts | float = 1.0
    ) -> Setting | None:
        weight = _AS_TIE_BREAK / self._unit_cost
        return self.switches.nearest(
            counts, routes, start_weight=weight, firmness=firmness, time_limit=self._run.time_left() / 4
        )

    def _neighbours(self, point: Point) -> Iterator[Counts]:
        switches = self.switches
        counts = switches.counts(point).round()
        relaxed = counts if self._relaxed is None else switches.counts(self._relaxed.point)
        start_weights = switches.start_costs() / (_MISS_SHARE * self._unit_cost)
        changes = changed_counts(switches, counts, relaxed, start_weights)
        for pair in zip_longest(changes, stopped_stations(self._run.problem, switches, point)):
            yield from (one for one in pair if one is not None)

    def _repair(self, setting: Setting | None, routes: Setting, point: Point) -> None:
        """Pull the relaxed units to the setting. Where they cannot follow, the setting follows them."""
        switches, moved = self.switches, False
        for _ in range(_REPAIRS):
            if setting is None or not self._run.time_left():
                return
            self._run.progress("repairing")
            prices = {index: _PULL * self._unit_cost * (1 - 2 * setting[index]) for index in switches.units}
            pulled = self.resolver.solve(routes, point, prices)
            if pulled.cost == math.inf:
                return
            point, whole = pulled.point, pulled.point.copy()
            whole[list(setting)] = list(setting.values())
            counts = switches.counts(whole)
            astray = switches.counts(point) - counts
            steps = np.sign(astray) * (np.abs(astray) > max(_FOLLOWED * np.abs(astray).max(initial=0), 1e-4))
            # Run and rest times must give way around what has moved, not move it back.
            moved = np.logical_or(moved, steps)
            setting = self._nearest(counts + steps, routes, 1 + len(switches.periods) * moved)
            if self.attempt(setting, point):
                return
