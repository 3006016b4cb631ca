"""How far a replay strays from a schedule within each step, and the limits that leave room for that."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.transient.storage import variables_at
from linepack.models.variables import Block
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import value_at
from linepack.solvers.kernel.program import Point, Program, Row

Key = tuple[tuple[str, Any], ...]  # the names and indices that lead from a block to a variable

_NOISE = 3e-7  # scaled


class StepLimits:
    """The limits of a schedule's program, step by step.

    Margins and drifts are arrays with a row for each side, lower and then upper, and a column for each
    variable and then each row of the program.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, program, model = problem, problem.program, problem.model
        self._count = len(program.lower)
        self._ends = np.hstack(
            [[program.lower, program.upper], np.array([row[1:3] for row in program.rows]).reshape(-1, 2).T]
        )
        self._is_limit = np.isfinite(self._ends) & (self._ends[0] < self._ends[1])
        self._is_limit[:, : self._count] &= ~program.integer
        self.times = time_of(model.case).times[1:]
        self._places = {
            t: {
                key: index
                for key, part in _variables_of(model.at[t])
                if (index := problem.draft.positions.get(id(part))) is not None
            }
            for t in self.times
        }
        self._rows: dict[float | None, list[int]] = defaultdict(list)
        for position, row in enumerate(program.rows):
            if row.lower < row.upper and row.origin >= 0:
                self._rows[_time_of(problem.constraints[row.origin], model)].append(position)

    def none(self) -> Array:
        return np.zeros_like(self._ends)

    def step_at(self, time: float) -> float:
        """Return the end of the step in which a time lies."""
        return self.times[min(bisect_left(self.times, time * (1 - 1e-9)), len(self.times) - 1)]

    def note_drift(
        self, drift: Array, point: Point, time: float, network: Block, moment: NetworkCase
    ) -> None:
        """Widen `drift` to how much nearer to each limit the replay's `network` is than the point."""
        problem, t = self._problem, self.step_at(time)
        planned, places, replayed = problem.model.at[t], self._places[t], point.copy()
        for key, part in _variables_of(network, running_only=True):
            if (index := places.get(key)) is not None:
                replayed[index] = part.value / problem.sizes[index]
        states = variables_at(network.model().pipe, network.index(), rates=False)
        for own, part in zip(variables_at(problem.model.pipe, t, rates=False), states, strict=True):
            replayed[problem.index(own)] = part.value / problem.sizes[problem.index(own)]
        change = self.none()
        change[:, : self._count] = replayed - point
        before, after = point.tolist(), replayed.tolist()
        for position in self._rows[t]:
            body = problem.program.rows[position].body
            change[:, self._count + position] = value_at(body, after) - value_at(body, before)
        for node, mean in zip(moment.nodes, planned.case.nodes, strict=True):
            if node.pressure_limits != mean.pressure_limits:  # a series moves them within the step
                index = problem.index(planned.node[node.id].pressure)
                moved = np.subtract(node.pressure_limits, mean.pressure_limits)
                change[:, index] -= moved / problem.sizes[index]
        change[0] *= -1
        np.fmax(drift, change * (self._is_limit & (change > _NOISE)), out=drift)

    def easing(self, point: Point, t: float) -> Array:
        """Return margins that halve each change of speed at the start of a step."""
        margins, earlier = self.none(), [time for time in self._problem.model.at if time < t]
        if not earlier:
            return margins
        before = dict(_variables_of(self._problem.model.at[earlier[-1]], running_only=True))
        for key, part in _variables_of(self._problem.model.at[t], running_only=True):
            if key in before and [name for name, _ in key[-2:]] == ["compressor", "speed"]:
                index = self._problem.index(part)
                halfway = (point[index] + point[self._problem.index(before[key])]) / 2
                side = int(halfway < point[index])
                margins[side, index] = abs(halfway - self._ends[side, index]) * (halfway != point[index])
        return margins * self._is_limit

    def excess(self, point: Point, margins: Array) -> float:
        """Return the furthest that the point lies within a margin."""
        rows, values = self._problem.program.rows, point.tolist()
        levels = np.append(point, np.zeros(len(rows)))
        for position in np.flatnonzero(margins[:, self._count :].any(axis=0)):
            levels[self._count + position] = value_at(rows[position].body, values)
        room = np.array([levels - self._ends[0], self._ends[1] - levels])
        return float((margins - room)[margins > 0].max(initial=-math.inf))

    def tightened(self, margins: Array) -> Program:
        program, count = self._problem.program, self._count
        lower, upper = self._ends[0] + margins[0], self._ends[1] - margins[1]
        ends = zip(program.rows, lower[count:].tolist(), upper[count:].tolist(), strict=True)
        rows = tuple(Row(row.body, low, high, row.origin) for row, low, high in ends)
        return replace(program, lower=lower[:count], upper=upper[:count], rows=rows)


def _variables_of(block: Block, key: Key = (), *, running_only: bool = False) -> Iterator[tuple[Key, Any]]:
    """Yield the variables whose limits count. Those of a stopped unit's machines mean nothing."""
    if running_only and (on := block.component("on")) is not None and on.value < 0.5:
        return
    for component in block.component_objects((pyo.Var, pyo.Block), descend_into=False):
        for index, part in component.items():
            own = (*key, (component.local_name, index))
            if component.ctype is pyo.Var:
                yield own, part
            else:
                yield from _variables_of(part, own, running_only=running_only)


def _time_of(part: Any, model: Block) -> float | None:
    while part is not None and part.parent_component() is not model.at:
        part = part.parent_block()
    return None if part is None else part.index()
