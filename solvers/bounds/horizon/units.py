"""The most work that a unit can do for its fuel, by its driver's own equations and its best efficiency."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array
from linepack.models.variables import Block
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.bounds.horizon.relaxation import Form, ScheduleRelaxation, combined
from linepack.solvers.kernel.expression import Node, substitute, var, variables_in, weighted_sum
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.program import MARGIN, widened

_TOLERANCE = 3e-4
_MOST_BOXES, _DIRECTIONS = 1000, 20


class Units:
    """The units of a schedule. Those with the same equations share what is proved of them."""

    def __init__(self, linear: ScheduleRelaxation, in_time: Callable[[], object]) -> None:
        self._linear, self._in_time, self._problem = linear, in_time, linear.problem
        self._rows = {
            id(linear.problem.constraints[row.origin]): row for row in linear.problem.as_written.rows
        }
        self._covers: dict[object, Cover | None] = {}
        self._efficiencies: dict[Cover, float] = {}

    def work(self, unit: Block) -> Form:
        """Add a unit, and return the most that its delivered flow times the head can be."""
        linear = self._linear
        if (
            min(
                linear.limits(one)[0]
                for one in (unit.delivered_flow, unit.recycle_flow, unit.fuel, unit.power)
            )
            < 0
        ):
            raise ArithmeticError("a unit's flow, fuel or power may be negative")
        self._add_driver(unit)
        efficiency = self._best_efficiency(unit.compressor) * unit.compressor.mechanical_efficiency
        return combined([(efficiency, linear.of(unit.power))])

    def _add_driver(self, unit: Block) -> None:
        """Keep the unit's totals within the hull of its driver's running points and of rest."""
        driver, problem = unit.driver, self._problem
        names = [name for name in ("power", "fuel", "electricity") if driver.component(name) is not None]
        names = [name for name in names if not driver.component(name).fixed]
        seen = [driver.component(name) for name in names]
        if not seen or not (cover := self._cover(list(driver.component_data_objects(pyo.Constraint)), seen)):
            return
        *totals, on = self._linear.place(cover, lambda: _Switched(cover))
        self._linear.equate(on, self._linear.of(unit.on))
        for name, own, total in zip(names, seen, totals, strict=True):
            size = float(problem.sizes[problem.index(own)])
            self._linear.equate(combined([(size, total)]), self._linear.of(unit.component(name)))

    def _best_efficiency(self, compressor: Block) -> float:
        """Bound the isentropic efficiency, which is no more than a polytropic one below 1."""
        best, curve = self._linear.limits(compressor.efficiency)[1], compressor.component("efficiency_curve")
        charted = getattr(compressor, "polytropic_efficiency", compressor.efficiency)
        if curve is None or not (cover := self._cover([curve], [charted])):
            return best
        if cover not in self._efficiencies:
            self._efficiencies[cover] = -float(cover.lower_bounds(-np.ones((1, 1)), _TOLERANCE)[0])
        peak = self._efficiencies[cover] * float(self._problem.sizes[self._problem.index(charted)])
        return min(best, peak) if 0 < peak <= 1 else best

    def _cover(self, constraints: Sequence[Any], seen: Sequence[Any]) -> Cover | None:
        """Cover the solutions of these constraints. The cover's first variables are those that are `seen`."""
        program, order = self._problem.as_written, [self._problem.index(one) for one in seen]
        rows = [self._rows[id(one)] for one in constraints if id(one) in self._rows]
        used = {index: None for row in rows for index in variables_in(row.body) if index not in order}
        moved: dict[int, Node] = {index: float(program.lower[index]) for index in used}
        order += [index for index in used if program.lower[index] < program.upper[index]]
        moved |= {index: var(place) for place, index in enumerate(order)}
        limits, equations = [(float(program.lower[i]), float(program.upper[i])) for i in order], []
        for row in rows:
            if not isinstance(body := substitute(row.body, moved), float):
                side = var(len(limits)) if row.lower < row.upper else row.lower
                limits += [(row.lower, row.upper)] * (row.lower < row.upper)
                equations.append(weighted_sum([(1.0, body), (-1.0, side)]))
        if equations and (key := (*equations, *limits, len(seen))) not in self._covers:
            tape, (low, high) = EquationSystem(equations, len(limits), MARGIN), np.array(limits).T
            self._covers[key] = cover = Cover.of(tape, *widened(low, high, MARGIN), len(seen), self._in_time)
            if cover:
                cover.sharpen(_TOLERANCE, _MOST_BOXES)
        return self._covers[key] if equations else None


class _Switched(NamedTuple):
    """A cover's solutions, each with a last coordinate of 1, and the origin."""

    cover: Cover

    def points(self, parts: int) -> Array:
        """Return the samples that lie farthest out, in some directions."""
        samples = self.cover.samples()
        if len(samples):
            centred = samples - samples.mean(axis=0)
            spreads, axes = np.linalg.eigh(centred.T @ centred)
            rounded = centred @ axes / np.sqrt(np.maximum(spreads, 1e-9 * spreads.max()) + 1e-30)
            directions = np.random.default_rng(0).normal(size=(_DIRECTIONS * parts, samples.shape[1]))
            samples = samples[np.unique((np.vstack([directions, -directions]) @ rounded.T).argmax(axis=1))]
        running = np.column_stack([samples, np.ones(len(samples))])
        return np.vstack([running, np.zeros(running.shape[1])])

    def lower_bounds(
        self, weights: Array, sampled: Array, tolerance: float, hurry: Callable[[], bool]
    ) -> Array:
        running = self.cover.lower_bounds(weights[:, :-1], tolerance, rounds=3)
        return np.minimum(running + weights[:, -1], 0.0)
