"""A day without a schedule: which limit would have to give way, when and by how much, and the proof."""

import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linepack.data import InputError
from linepack.data.kinds.network.transient.section import case_at
from linepack.data.results.display import Display
from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds.by_scip import tightened
from linepack.solvers.bounds.strategies import BranchAndReduce, ScipOnSchedule
from linepack.solvers.heuristics.schedules.polishing import Schedule
from linepack.solvers.heuristics.schedules.search import ScheduleSearch
from linepack.solvers.heuristics.schedules.settings import FixedSetting
from linepack.solvers.kernel.expression import var
from linepack.solvers.kernel.program import MARGIN, Point, Program, Row
from linepack.solvers.kinds.network.reaching import Reach
from linepack.solvers.runtime.run import OWN, Run
from linepack.solvers.simulation.physics.network.plan import Limit
from linepack.solvers.simulation.steady import describe_limit, simulate, violation_row

_GIVING = 3e-3  # of a station's price for falling short: so a limit at a node gives way first
_WIDER = 0.5  # of a bound: how far a limit may give way, and those that follow from it
_COLUMNS = {"pressure": "pressure_Pa", "supply": "supply_flow_kg_s", "demand": "demand_flow_kg_s"}
_MOST_NODES = 3000  # of SCIP


class Shortfall(NamedTuple):
    """A limit that gives way at one time."""

    time: float
    limit: Limit


class NoSchedule:
    """Explains a day for which the search has found no schedule, and tries to prove that there is none."""

    def __init__(self, run: Run, search: ScheduleSearch) -> None:
        self._run, self._search, self._layout = run, search, search.layout
        self._proven_by: float | None = None  # the time by which every schedule has broken a limit

    @cached_property
    def shortfalls(self) -> list[Shortfall]:
        """The limits that give way in the nearest schedule that is found, the worst first."""
        layout, problem, search = self._layout, self._layout.problem, self._search
        program, rows = self._widened()
        found: list[Schedule] = []
        for start in search.misses or [problem.start]:
            setting = search.switches.nearest(start, 1.0, 10.0)
            with suppress(InfeasibleError):
                if setting is not None and self._run.time_left():
                    fixed = FixedSetting(self._run, layout, setting, 1.0, program)
                    fixed.factors |= dict.fromkeys([*rows, *self._ending], _GIVING)
                    found.append(fixed.solve(start, rows))
        found = [one for one in found if one.cost < math.inf]
        nearest = min(
            found,
            key=lambda one: sum(
                gap * (_GIVING if key in rows or key in self._ending else 1)
                for key, gap in one.broken.items()
            ),
            default=None,
        )
        return sorted(self._read(nearest), key=lambda one: -float(one.limit.excess)) if nearest else []

    @cached_property
    def _ending(self) -> list[int]:
        return self._layout.origins(self._layout.model.component("final_line_pack"))

    def _widened(self) -> tuple[Program, dict[Hashable, Row]]:
        """Return the program without a cost and with wider bounds, and the nodes' limits as rows."""
        layout, problem, program = self._layout, self._layout.problem, self._layout.program
        lower, upper, rows = program.lower.copy(), program.upper.copy(), dict[Hashable, Row]()
        wider = program.with_wider_limits(_WIDER)
        for index, variable in enumerate(problem.variables):
            if (within := getattr(variable, "within", None)) is not None and lower[index] < upper[index]:
                for ends, new, derived, own in zip(
                    (lower, upper), (wider.lower, wider.upper), variable.derived, within, strict=True
                ):
                    if math.isclose(ends[index] * problem.sizes[index], derived) and derived != own:
                        ends[index] = np.clip(new[index], *np.divide(within, problem.sizes[index]))
        for store in layout.model.pipe.values():
            places = [problem.index(part) for part in (*store.pressure.values(), *store.mass.values())]
            lower[places], upper[places] = wider.lower[places], wider.upper[places]
        for t in layout.times:
            for name, node in layout.model.at[t].node.items():
                for part in (part for key in _COLUMNS if (part := node.component(key)) is not None):
                    if program.lower[index := problem.index(part)] < program.upper[index]:
                        lower[index], upper[index] = wider.lower[index], wider.upper[index]
                        rows[t, name, part.local_name, index] = Row(
                            var(index), program.lower[index], program.upper[index]
                        )
        return replace(program, lower=lower, upper=upper, objective=0.0), rows

    def _read(self, nearest: Schedule) -> Iterator[Shortfall]:
        layout, problem, point = self._layout, self._layout.problem, nearest.point
        for key, gap in nearest.broken.items():
            if isinstance(key, tuple):
                t, name, quantity, index = key
                side, size = 1 if point[index] > layout.program.upper[index] else -1, problem.sizes[index]
                bound = (point[index] - side * gap) * size
                yield Shortfall(
                    t, Limit(f"nodes.{name}", _COLUMNS[quantity], point[index] * size, bound, side, gap)
                )
            elif key in self._ending:
                yield self._short_line_pack(
                    problem.constraints[key].index(), gap * problem.row_sizes[key], point
                )
        for station, t in ((one, t) for one in layout.case.stations for t in layout.times):
            for stage in layout.model.at[t].arc[station.id].stage.values():
                if not nearest.broken.keys().isdisjoint(layout.origins(stage.flow_balance)):
                    asked, made = (
                        sum(problem.value(point, one.mass_flow) for one in parts)
                        for parts in ([stage], stage.unit.values())
                    )
                    yield Shortfall(
                        t,
                        Limit(
                            station.path,
                            "mass_flow_kg_s",
                            asked,
                            made,
                            1 if asked > made else -1,
                            abs(asked / made - 1) if made else 1.0,
                        ),
                    )

    def _short_line_pack(self, name: object, short: float, point: Point) -> Shortfall:
        model, end = self._layout.model, self._layout.section.planned_times[-1]
        stores = [model.pipe[name]] if name in model.pipe else model.pipe.values()
        held = sum(self._layout.problem.value(point, one.mass[end, k]) for one in stores for k in one.cells)
        element = f"pipes.{name}" if name in model.pipe else "all pipes"
        return Shortfall(end, Limit(element, "line_pack_kg", held, held + short, -1, short / held))

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self._layout)

    def prove(self, share: float, *, with_scip: bool = False, thorough: bool = False) -> None:
        """Bound what the day can reach, for this share of the time left.

        SCIP gets only the hours up to the worst shortfall, which is far easier than the whole day.
        """
        run = self._run
        if run.closed:
            return
        run.progress("looking for a proof that there is no schedule")
        if (end := self._reach.advance(run.share_of_time(share), thorough=thorough)) is not None:
            strategy, by = BranchAndReduce.name, OWN
        elif (
            with_scip and self.shortfalls and self._scip_finds_nothing(end := self.shortfalls[0].time, share)
        ):
            strategy = by = ScipOnSchedule.name
        else:
            return
        self._proven_by = end
        with run.credited_to(strategy):
            run.prove(math.inf, by=by)

    def _scip_finds_nothing(self, end: float, share: float) -> bool:
        rows = tuple(row for t, own in self._reach.rows.items() if t <= end for row in own)
        program = replace(self._layout.program, rows=rows, objective=0.0)
        time_left = self._run.share_of_time(share)
        answer = solve_scip(
            tightened(program.with_wider_limits(MARGIN), 1e-4),
            time_limit=time_left(),
            gap=1.0,
            settings={"limits/totalnodes": _MOST_NODES},
            stop=lambda: not time_left(),
            log=self._run.options.log,
        )
        return answer.bound == math.inf

    def explain(self, period: str | None) -> None:
        """Say what stands in the way. `period` is one that is proven to have no steady state."""
        run, display = self._run, Display(self._layout.case)
        if run.best_bound < math.inf:
            run.say("No schedule was found, which proves nothing.")
        else:
            by = f" up to {display.text('time_s', self._proven_by)}" if self._proven_by else ""
            is_own = run.own_bound == math.inf  # a solver's word has yet to stand its challenge
            run.say(f"No schedule keeps every limit{by}." if is_own else f"SCIP finds no schedule{by}.")
        if fault := self._start_fault():
            run.say(f"The steady state of [controls], from which it starts, is not allowed. {fault}")
        elif self.shortfalls:
            (time, worst), first = self.shortfalls[0], min(one.time for one in self.shortfalls)
            when, began = (display.text("time_s", one) for one in (time, first))
            run.say(
                f"The nearest that was found falls short most at {when}, {describe_limit(worst, display)}"
            )
            if first < time:
                run.say(f"It first breaks a limit at {began}; the table of violations lists all.")
            if worst.name == "line_pack_kg":
                run.say("That is the rule for the end, time.schedule.keep_line_pack.")
            for time, limit in self.shortfalls:
                run.add_row("violations", {"time_s": time, **violation_row(limit)})
        if period and not fault:
            run.say(f"No steady state meets {period}, so that period must draw on line pack.")

    def _start_fault(self) -> str | None:
        """Return why the initial state breaks a limit, if it does: the commonest cause of no schedule."""
        case, section = self._layout.case, self._layout.section
        moment = case_at(case, 0)
        if (
            section.start
            or section.schedule.periodic
            or any(one.id not in moment.controls.arcs for one in case.stations)
        ):
            return None
        try:
            start = simulate(moment, None, None)
        except InputError:  # the controls leave something to the optimiser
            return None
        return None if start.solved else start.message
