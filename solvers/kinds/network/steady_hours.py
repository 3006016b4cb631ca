"""The usual practice that a schedule is measured against: each period optimised as a steady state."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import case_at, mean_case, time_of
from linepack.models import build_model
from linepack.models.kinds.network.switches import state_of
from linepack.models.kinds.network.transient.commitment import speeds_at_start
from linepack.models.variables import Block, value
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds import plan
from linepack.solvers.heuristics.local import polish
from linepack.solvers.heuristics.schedules.binaries import Switches
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.heuristics.schedules.moves import stopped, with_given_units
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.options import refutes
from linepack.solvers.runtime.run import Run

_GAP = 1e-3
_EVEN_SHARES = 6  # of the time, that one proof may take
_FIRST_SHARE = 0.3  # at most, while later periods have no state yet
_MOST_SETTINGS = 3
_IDLE = "idle"  # stands for closed or bypassed


@dataclass(frozen=True)
class Hour:
    end: float  # s
    seconds: float
    cost: float  # of the best verified state, over the period; infinite without one
    bound: float  # proven; infinite if no state exists
    counts: list[int]  # of the running units of each group

    @property
    def proven(self) -> bool:
        return self.cost - self.bound <= 1.001 * _GAP * abs(self.cost) + 1e-9


class SteadyHours:
    """The steady optima of a schedule's periods. It finds a state for each first, and proves them later."""

    def __init__(self, run: Run, switches: Switches) -> None:
        self._run, self._switches = run, switches
        self._periods: list[tuple[Run, float, float]] = []  # with its end and its length
        self._distinct: dict[object, Run] = {}  # periods with the same data share a run
        self._settings: dict[bytes, Point] = {}

    def hours(self) -> list[Hour]:
        return [_hour(self._switches, *period) for period in self._periods]

    def starts(self, layout: Layout, share: float) -> Iterator[Point]:
        """Yield starts for a schedule, from steady optima that each take at most this share of the time left.

        The optimum of the day's mean is held all day, first with the units and the stations of a given start.
        But a steady start must meet its own demands without line pack. If the mean's switches cannot, the
        start's optimum is held first. After it comes the mean's, from a start at which its stations run, or
        else on the start's own routes. If units are out for some hours, all this is first tried without them.
        """
        if layout.program.free_integers:
            usual, reduced = mean_case(layout.case), mean_case(layout.case, all_outages=True)
            if _units_out(reduced) != _units_out(usual):
                yield from self._starts(layout, reduced, share / 2)
            yield from self._starts(layout, usual, share)

    def _starts(self, layout: Layout, case: NetworkCase, share: float) -> Iterator[Point]:
        run, times = self._run, layout.times

        def held(own: Run, point: Point, steps: list[float]) -> Point:
            assert own.best is not None
            return layout.with_steady_state(point, steps, own.problem, own.best)

        mean, first = self._optimum(case, share), None
        if not {*layout.places.get(0.0, {}).values()}.isdisjoint(
            self._switches.units + self._switches.routes
        ):
            first = self._steady_run(
                self._model_of(opening := layout.model.at[0].case), share * run.time_left()
            )
            with suppress(InfeasibleError):
                if mean.best is not None and _gains_from(first, mean.best):
                    first = None
                else:
                    self._search(first)
        given, states = _given_states(layout.case), _states(mean)
        is_other = any(
            (state == "running") != (states.get(name) == "running") for name, state in given.items()
        )
        if (onward := self._optimum(case, share, given) if is_other else mean).best is not None:
            start = held(onward, run.problem.start, times)
            yield from [with_given_units(layout, start)] * bool(given and layout.section.start)
            yield from [start] * is_other
        if first is None or first.best is None:
            yield from [] if mean.best is None else [held(mean, run.problem.start, times)]
            return
        yield (start := held(first, run.problem.start, times))
        if mean.best is None:
            return
        # A station may stop after the start, but one that starts from its bypass seldom holds.
        working = {name: state for name, state in _states(mean).items() if state == "running"}
        if not working.items() <= (states := _states(first)).items():
            first = self._optimum(opening, share, working)
        if first.best is not None:
            yield held(mean, held(first, start, times), times[1:])
        elif (alike := self._optimum(case, share, states)).best is not None:
            yield held(alike, start, times[1:])

    def later_starts(self, layout: Layout, share: float, has_one: Callable[[], object]) -> Iterator[Point]:
        """Yield the peak's optimum held all day, unless the search `has_one`, and then that of each period.

        A given start may have packed the pipes beyond any steady state, so all stations stopped comes first.
        """
        run, start = self._run, self._run.problem.start
        if not layout.program.free_integers:
            return
        if run.best is None and layout.section.start:
            yield reduce(partial(stopped, layout, self._switches), layout.case.stations, start)
        yield from () if has_one() else self.peak(layout, share)
        self.find(run.share_of_time(2 * share))
        if any(own.best is not None for own, *_ in self._periods):
            yield self.by_period(layout, start if run.best is None else run.best)

    def peak(self, layout: Layout, share: float) -> Iterator[Point]:
        """Yield the steady optimum of the busiest step, held all day, if one is found."""
        moments = (layout.model.at[t].case for t in layout.times)
        busiest = max(moments, key=lambda one: sum(one.limits_of(node.demand)[0] for node in one.nodes))
        if (own := self._optimum(busiest, share)).best is not None:
            yield layout.with_steady_state(self._run.problem.start, layout.times, own.problem, own.best)

    def _model_of(self, moment: NetworkCase) -> Block:
        return build_model(moment, laws=self._run.problem.model.laws)

    def _optimum(self, moment: NetworkCase, share: float, states: Mapping[str, str] | None = None) -> Run:
        """Search a steady case, with some arcs held in these states."""
        model = self._model_of(moment)
        for name, state in (states or {}).items():
            for other in moment.arc_by_id[name].states[1:]:
                if state != _IDLE or other == "running":
                    model.arc[name].component(other).fix(int(other == state))
        self._search(own := self._steady_run(model, share * self._run.time_left()))
        return own

    def _search(self, own: Run) -> None:
        self._run.progress("finding a steady state to start from")
        with suppress(InfeasibleError):
            own.guide.first_solution(own)
        self._keep(own)

    def by_period(self, layout: Layout, point: Point) -> Point:
        """Return the point with the steady state of each period for which one is known."""
        for own, end, length in self._periods:
            if own.best is not None:
                times = [t for t in layout.times if end - length < t <= end or t == 0 == end - length]
                point = layout.with_steady_state(point, times, own.problem, own.best)
        return point

    def _steady_run(self, model: Block, seconds: float) -> Run:
        own = self._run.beside(Problem(model), time.monotonic() + seconds)
        own.options = replace(own.options, gap=_GAP, starts=1, strategy=None)
        return own

    def find(self, time_left: Callable[[], float]) -> None:
        """Find states for as many periods as time allows. After one that has none, they are only seeds."""
        model, section = self._run.problem.model, time_of(self._run.problem.model.case)
        times, stride = section.planned_times, section.steps_per_period
        ends = [*times[stride:-1:stride], times[-1]]
        for number, (first, end) in enumerate(zip(times[1::stride], ends, strict=True)):
            if number < len(self._periods):
                continue
            if not time_left() or (self._has_none() and self._run.best is not None):
                return
            self._run.progress(f"steady states to compare with, {number + 1} of {len(ends)}")
            length = end - first + section.step
            steady = build_model(case_at(model.case, end, length), laws=model.laws)
            _copy_edits(model.at[first], steady)
            parts = steady.component_data_objects(pyo.Var)
            prices = steady.case.prices, *steady.case.local_prices.values()
            data = prices, *((part.bounds, part.value if part.fixed else None) for part in parts)
            if data not in self._distinct:
                own = self._distinct[data] = self._steady_run(steady, time_left())
                self._find_state(own, time_left() * min(_EVEN_SHARES / (len(ends) - number), _FIRST_SHARE))
            self._periods.append((self._distinct[data], end, length))

    def _find_state(self, own: Run, seconds: float) -> None:
        try:
            _ = own.problem.program
        except InfeasibleError:
            own.prove(math.inf)
            return
        for point in list(self._settings.values())[::-1][:_MOST_SETTINGS]:
            if _gains_from(own, point):
                self._keep(own)
                return
        own.deadline = time.monotonic() + seconds
        self._search(own)
        if own.best is None:
            self._prove(own, seconds)

    def prove(self, time_left: Callable[[], float]) -> None:
        """Prove the periods, spread over the day first, so that each proof's point helps its neighbours."""
        runs = list(self._distinct.values())
        order = sorted(
            range(len(runs)), key=lambda place: (runs[place].best is not None, f"{place:020b}"[::-1])
        )
        for number, place in enumerate(order):
            if not time_left() or self._has_none():
                return
            self._run.progress(f"proving the steady states, {number + 1} of {len(order)}")
            if not (own := runs[place]).closed:
                self._prove(own, time_left() * min(_EVEN_SHARES / (len(order) - number), 1))
            for neighbours in (runs[place + 1 :], runs[:place][::-1]) if own.best is not None else ():
                for neighbour in neighbours:
                    neighbour.deadline = time.monotonic() + time_left()
                    if neighbour.closed or not _gains_from(neighbour, own.best):
                        break

    def _has_none(self) -> bool:
        return any(own.best is None and own.best_bound == math.inf for own, _, _ in self._periods)

    def _prove(self, own: Run, seconds: float) -> None:
        own.deadline = time.monotonic() + seconds
        plan.prove(own)
        self._keep(own)

    def _keep(self, own: Run) -> None:
        if own.best is not None:
            self._settings.pop(key := own.best[own.problem.as_written.integer].tobytes(), None)
            self._settings[key] = own.best


def _units_out(case: NetworkCase) -> list[bool]:
    return [unit.unavailable for station in case.stations for unit in station.machines]


def _given_states(case: NetworkCase) -> dict[str, str]:
    """Return whether each station runs or is idle at the start, where the case says."""
    speeds = {station.id: speeds_at_start(case, station) for station in case.stations}
    return {name: "running" if units else _IDLE for name, units in speeds.items() if units is not None}


def _states(own: Run) -> dict[str, str]:
    """Return the state of each arc that has some, at a steady run's best point."""
    if own.best is None:
        return {}
    own.problem.load(own.best)
    model = own.problem.model
    return {arc.id: state_of(model.arc[arc.id], arc) for arc in model.case.arcs if arc.states}


def _gains_from(own: Run, point: Any) -> bool:
    """Return whether another period's setting is better for this one than its own."""
    cost, integer = own.best_cost, own.problem.as_written.integer
    if len(point) != len(integer) or (own.best is not None and (own.best == point)[integer].all()):
        return False
    return polish(own, point, max_iter=40) and own.best_cost < cost - 1e-6


def _hour(switches: Switches, own: Run, end: float, length: float) -> Hour:
    problem = own.problem
    scale = problem.cost_size * length
    if own.best is None:
        return Hour(end, length, math.inf, own.best_bound * scale, [])
    problem.load(own.best)
    counts = [
        round(sum(value(one.total(problem.model, "on")) for one in group.machines))
        for group in switches.groups
    ]
    bound = (
        -math.inf if refutes(own.best_cost, own.best_bound, own.zero) else min(own.best_bound, own.best_cost)
    )
    return Hour(end, length, own.best_cost * scale, bound * scale, counts)


def _copy_edits(network: Block, steady: Block) -> None:
    """Copy the binaries that the user fixed, and the nodes' limits and fixed values, to a steady model."""
    for part in steady.component_data_objects(pyo.Var):
        if part.is_binary() and (edited := network.find_component(part.name)) is not None:
            part.bounds, part.fixed = edited.bounds, edited.fixed
            part.value = edited.value if edited.fixed else part.value
    if time_of(network.model().case).steps_per_period > 1:
        return  # a step's values are not those of a longer period
    for name, node in steady.node.items():
        for part in node.component_data_objects(pyo.Var):
            edited = network.node[name].component(part.local_name)
            if (
                edited is not None
                and edited.is_variable_type()
                and part.local_name in ("pressure", "supply", "demand")
            ):
                if edited.fixed:
                    part.bounds = min(part.lb, edited.value), max(part.ub, edited.value)
                    part.fix(edited.value)
                else:
                    part.unfix()
                    part.bounds = edited.bounds


def startups(case: NetworkCase, switches: Switches, hours: list[Hour]) -> tuple[int, float]:
    """Return the fewest starts that run these steady states one after the other, and their cost."""
    count, cost = 0, 0.0
    for row, group in enumerate(switches.groups):
        running = [hour.counts[row] for hour in hours]
        speeds = speeds_at_start(case, group.machines[0].station)
        before = running[0] if speeds is None else sum(machine.id in speeds for machine in group.machines)
        before = running[-1] if time_of(case).schedule.periodic else before
        starts = int(np.maximum(np.diff([before, *running]), 0).sum())
        count, cost = count + starts, cost + starts * group.machines[0].rules.cost(case.objective)
    return count, cost
