"""Cuts between a unit's cost, its flow and its work, proved on a cover of its own equations."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from linepack.solvers.bounds.blocks.hulls import nearest_mixture
from linepack.solvers.bounds.blocks.switched import Switch, find_switches
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.bounds.horizon.relaxation import Form, Pool, ScheduleRelaxation
from linepack.solvers.kernel.expression import Node, product, substitute, var, weighted_sum
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.program import MARGIN, Point, widened

_TOLERANCE = 2e-3
_CUTS_A_ROUND = 3
_FIRST_BOXES, _MOST_SPLITS = 1500, 150
_TOTALS = ("fuel", "electricity", "power", "mass_flow")


class Units:
    """The cuts of a schedule's units.

    `work` has a column for each unit's block: its delivered flow times the head.
    """

    def __init__(self, relaxation: ScheduleRelaxation, in_time: Callable[[], object]) -> None:
        self._linear, self._in_time = relaxation, in_time
        self.work: dict[int, Form] = {}
        self._hulls: dict[object, _Hull | None] = {}
        problem = relaxation.problem
        switches = {one.on: one for one in find_switches(problem, problem.program)}
        for stage in _stages(problem.model):
            highest = relaxation.range_of(relaxation.of(stage.head))[1]
            for unit in stage.unit.values():
                flow = relaxation.of(unit.delivered_flow)
                work = self.work[id(unit)] = relaxation.column(0.0, highest * relaxation.range_of(flow)[1])
                relaxation.require([(highest, flow), (-1.0, work)], 0.0)
                if (switch := switches.get(problem.index(unit.on))) and switch.running:
                    self._add(switch, unit, stage.head)

    def _add(self, switch: Switch, unit: Any, head: Any) -> None:
        problem = self._linear.problem
        factors = [problem.index(unit.delivered_flow), problem.index(head)]
        totals = [problem.index(own) for name in _TOTALS if (own := unit.component(name)) is not None]
        # A cut is times `on`, so it suits only what is zero while the unit is off.
        seen = [i for i in totals if i in switch.shared and switch.off_limits.get(i, (0, 0)) == (0, 0)]
        if not switch.restored.keys() >= set(factors) or switch.off_limits.get(factors[0], (0, 0)) != (0, 0):
            return
        work = product(*(switch.restored[index] for index in factors))
        places = [switch.shared.index(index) for index in seen]
        if (key := (switch.running, work, *places)) not in self._hulls:
            self._hulls[key] = hull = _Hull.of(switch, work, places, self._in_time)
            self._linear.pools += [hull.pool] if hull else []
        if hull := self._hulls[key]:
            ((size, column),) = self.work[id(unit)]
            scaled = size / float(problem.sizes[factors].prod())
            hull.pool.places.append([[(scaled, column)], *([(1.0, index)] for index in (*seen, switch.on))])

    def separate(self, point: Point) -> None:
        for hull in filter(None, self._hulls.values()):
            hull.separate(point)


class _Hull:
    def __init__(self, cover: Cover) -> None:
        self._cover, count = cover, cover.limits.shared
        self.pool = Pool(np.zeros((0, count + 1)), np.zeros(0), 1.0)
        self._add(np.vstack([np.eye(count), -np.eye(count)]), 1)

    @classmethod
    def of(cls, switch: Switch, work: Node, seen: list[int], in_time: Callable[[], object]) -> "_Hull | None":
        """Cover a unit. The cover's variables are the work, those at the places `seen`, and then the rest."""
        running = switch.running
        assert running is not None
        order = [*seen, *(place for place in range(len(running.low)) if place not in seen)]
        moved = {place: var(position) for position, place in enumerate(order, start=1)}
        defining = weighted_sum([(1.0, substitute(work, moved)), (-1.0, var(0))])
        tape = EquationSystem(
            (*(substitute(one, moved) for one in running.equations), defining), len(order) + 1, MARGIN
        )
        low, high = widened(np.array(running.low)[order], np.array(running.high)[order], MARGIN)
        inputs = [order.index(place) + 1 for place in switch.inputs]
        cover = Cover.of(tape, np.r_[-np.inf, low], np.r_[np.inf, high], len(seen) + 1, in_time, inputs)
        if cover is None:
            return None
        cover.sharpen(_TOLERANCE, _FIRST_BOXES)
        return cls(cover)

    def _add(self, directions: Point, rounds: int) -> None:
        bounds = self._cover.lower_bounds(directions, _TOLERANCE, rounds=rounds, most_splits=_MOST_SPLITS)
        known = bounds > -np.inf
        cuts = np.column_stack([directions, -np.minimum(bounds, 1e3)])[known]
        self.pool.weights = np.vstack([self.pool.weights, cuts])
        self.pool.bounds = np.zeros(len(self.pool.weights))

    def separate(self, point: Point) -> None:
        """Add cuts at the places where the unit does the most work for its share of running."""
        values = self.pool.values(point)
        values = values[values[:, -1] > 0.02]
        if not len(values) or self._cover.empty or not len(samples := self._cover.samples()):
            return
        values = values[np.argsort(values[:, 0] / values[:, -1])]
        chosen = values[np.unique(np.linspace(0, len(values) - 1, _CUTS_A_ROUND).astype(int))]
        mixtures = (nearest_mixture(samples, own[:-1] / own[-1]) for own in chosen)
        if directions := [one.direction for one in mixtures if one.distance > _TOLERANCE]:
            self._add(np.array(directions), 3)


def _stages(model: Any) -> Iterator[Any]:
    for t in list(model.time)[1:]:
        for station in model.case.stations:
            yield from model.at[t].arc[station.id].stage.values()
