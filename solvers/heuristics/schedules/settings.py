"""A schedule's whole model at one setting of its binaries."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.heuristics.schedules.polishing import Polisher, Schedule
from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.runtime.run import Run

# Factors on the usual price. Gas that is missing at the end, or packed at the start, saves in every step.
_END_PRICE, _START_PRICE = 5.0, 10.0


class FixedSetting(Polisher):
    """The program without the machinery of stopped units, in which each station may fall short.

    At a price, a running station may pass more or less gas than its units do, at another head, and an idle
    one may lift it. So Ipopt ends on a point that shows where a setting fails, and not in its restoration.
    """

    def __init__(
        self,
        run: Run,
        layout: Layout,
        fixed: Mapping[int, float],
        step_cost: float,
        program: Program | None = None,
    ) -> None:
        """`program` stands in for the layout's own. Raises `InfeasibleError` if the binaries break a row."""
        problem, program, fixed = layout.problem, program or layout.program, dict(fixed)

        def is_off(on: int) -> bool:
            return bool(fixed.get(on, program.upper[on]) < 0.5)

        self._layout, self._fixed, self._idle = (
            layout,
            fixed,
            [unit for unit in layout.units if is_off(unit.on)],
        )
        self._dropped = {origin for unit in self._idle for origin in unit.machine_rows}
        self._dropped.update(origin for one in layout.boundaries for origin in one.rows)
        elastic = dict.fromkeys(layout.origins(layout.model.component("final_line_pack")), _END_PRICE)
        for t, stage in ((time, one) for time in layout.times for one in layout.stages(time)):
            price = 1.0 if t else _START_PRICE
            if all(is_off(problem.index(unit.on)) for unit in stage.unit.values()):
                # A head that an equation holds at its bound of 0 would leave Ipopt no interior.
                fixed[problem.index(stage.head)] = fixed[problem.index(stage.mass_flow)] = 0.0
                self._dropped.update(layout.origins(stage.head_law))
                elastic |= dict.fromkeys(layout.origins(stage.idle_pressure), price)
            else:
                elastic |= dict.fromkeys(layout.origins(stage.flow_balance, stage.head_law), price)
        kept = (row for row in program.rows if row.origin not in self._dropped)
        rows = tuple(filter(None, (layout.friction.rows.get(row.origin, row) for row in kept)))
        super().__init__(run, replace(program, rows=rows), fixed, elastic, step_cost)

    def solve(
        self,
        start: Point,
        more: Mapping[Hashable, Row] | None = None,
        *,
        rough: bool = False,
        iterations: int = 120,
    ) -> Schedule:
        """Solve, and fill in the friction factors and the one way of each two-way node."""
        found, sizes = (
            super().solve(start, more, rough=rough, iterations=iterations),
            self._layout.problem.sizes,
        )
        self._layout.friction.complete(point := found.point)
        for supplying, flows, _ in self._layout.boundaries:
            supply, demand = point[flows] * sizes[flows]
            point[flows] = np.maximum([supply - demand, demand - supply], 0) / sizes[flows]
            point[supplying] = supply > demand
        return found._replace(cost=self._layout.program.cost(point)) if found.cost < np.inf else found

    def is_sound(self, schedule: Schedule) -> bool:
        """Return whether a schedule keeps all the model's own rows."""
        return schedule.cost < np.inf and not any(isinstance(key, int) for key in schedule.broken)

    def completed(self, point: Point) -> Point:
        """Return the point with a running state for each stopped unit's machinery, as the model asks."""
        program, point = self._layout.program, point.copy()
        for stage in (stage for t in self._layout.times for stage in self._layout.stages(t)):
            if self._layout.problem.index(stage.head) in self._fixed:  # what is left of its slack
                suction, discharge = map(
                    self._layout.problem.index, (stage.suction_pressure, stage.discharge_pressure)
                )
                point[discharge] = (
                    point[suction]
                    * self._layout.problem.sizes[suction]
                    / self._layout.problem.sizes[discharge]
                )
        own = {index for unit in self._idle for index in unit.machinery}
        rows = [(row, set(variables_in(row.body))) for row in program.rows]
        touching = [(row, indices) for row, indices in rows if not own.isdisjoint(indices)]
        known = {
            index
            for _, indices in touching
            for index in indices
            if index not in own or program.integer[index]
        }
        rest = replace(program, rows=tuple(row for row, _ in touching), objective=0.0)
        try:
            return (
                Polisher(self._run.aside(60.0), rest, {index: point[index] for index in known}, {}, 1.0)
                .solve(point)
                .point
            )
        except InfeasibleError:
            return point
