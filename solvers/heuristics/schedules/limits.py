"""The limits within each step of a schedule, with their slopes and their levels in a replay."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask
from linepack.models.kinds.network.transient.storage import variables_at
from linepack.solvers.heuristics.schedules.batches import Batches, Body
from linepack.solvers.heuristics.schedules.layout import Layout, places_in
from linepack.solvers.kernel.expression import var
from linepack.solvers.kernel.program import Point
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import Replayer, Trace

TIMES = 5  # at which a limit is watched within a step, from the shortest step of a replay to the end
UNIT_GAIN = 1.3  # the first factor on a unit's linear drift, since its curve flattens towards surge
SIDES = np.array([-1.0, 1.0])[:, None]  # lower and upper
_USUAL_FILLING, _USUAL_FLOW = 0.01, 0.03  # changes in a step: of a cell's gas, and of the greatest flow


class _Step(NamedTuple):
    """One step's limits, and where its variables lie in the schedule and in the simulator's one step."""

    limits: Indices  # variables, or beyond their count the rows of `Limits.rows`
    own: Indices
    simulated: Indices
    factors: Array  # from the simulator's scales to the schedule's
    after: Indices  # the pipes' states, in the simulator's order
    rates: Indices  # the rate of each state that has one
    per_rate: Array  # how far such a state was from its end a step before, for each unit of its rate


class Limits:
    """The limits of a schedule's steps: the bounds and the inequalities within each `at[t]`."""

    def __init__(self, layout: Layout, replayer: Replayer) -> None:
        self.layout, self.replayer, stepper = layout, replayer, replayer.stepper
        problem, program, model = layout.problem, layout.program, layout.model
        times, self.count = layout.section.planned_times, len(program.lower)
        time_of = {origin: t for t in times[1:] for origin in layout.origins(model.at[t])}
        free = self._free_to_turn()
        self.rows = [
            row
            for row in program.rows
            if row.lower < row.upper and row.origin in time_of and row.origin not in free
        ]
        self._batches = Batches([Body.of(row.body) for row in self.rows] or [Body.of(var(0))])
        self.ends = np.hstack([self._bounds(), np.array([row[1:3] for row in self.rows]).reshape(-1, 2).T])
        numbers, theirs = defaultdict(list), places_in(stepper.problem, stepper.network)
        for number, row in enumerate(self.rows, start=self.count):
            numbers[time_of[row.origin]].append(number)
        states = {t: list(map(problem.index, variables_at(model.pipe, t, rates=False))) for t in times}
        self.steps: dict[float, _Step] = {}
        for before, t in pairwise(times):
            shared = [(index, theirs[key]) for key, index in layout.places[t].items() if key in theirs]
            own, simulated = np.array([*shared, *zip(states[t], stepper.states, strict=True)]).T
            factors = stepper.problem.sizes[simulated] / problem.sizes[own]
            limits = np.array([*own[: len(shared)], *numbers[t]])
            stored = variables_at(model.pipe, t, rates=False)
            rates = [
                one.parent_block().component(f"{one.parent_component().local_name}_rate") for one in stored
            ]
            places = [
                problem.index(one if rate is None else rate[one.index()])
                for one, rate in zip(stored, rates, strict=True)
            ]
            per_rate = (before - t) * problem.sizes[places] / problem.sizes[states[t]]
            self.steps[t] = _Step(
                limits,
                own,
                simulated,
                factors,
                np.array(states[t], dtype=int),
                np.array(places, dtype=int),
                per_rate,
            )
        # What replays have shown the linear terms to miss. It carries over from one setting to the next.
        in_units = {origin for unit in layout.units for origin in unit.rows}
        self.of_units = np.append(
            np.zeros(self.count, dtype=bool), [row.origin in in_units for row in self.rows]
        ).astype(bool)
        self.of_units[[index for unit in layout.units for index in unit.variables]] = True
        self.of_nodes = np.zeros_like(self.of_units)
        self.of_nodes[
            [problem.index(node.pressure) for at in model.at.values() for node in at.node.values()]
        ] = True
        self.gains = np.tile(np.where(self.of_units, UNIT_GAIN, 1.0), (2, 1))
        self.missed = np.zeros((TIMES, *self.ends.shape))
        self.kinds = self._kinds()
        self._is_flow = np.isin(stepper.states, stepper.flows)

    def _kinds(self) -> Indices:
        """Give the limits of one name in one element the same number, and the nodes' pressures -1."""
        problem, numbers = self.layout.problem, dict[object, int]()
        found, instants = np.full(self.ends.shape[1], -1), self.layout.model.at
        limits = np.concatenate([step.limits for step in self.steps.values()])
        for limit in limits[(~self.of_nodes & np.isfinite(self.ends).any(axis=0))[limits]]:
            part = (
                problem.variables[limit]
                if limit < self.count
                else problem.constraints[self.rows[limit - self.count].origin]
            )
            block = part.parent_block()
            while all(one.parent_component() is not instants for one in (block, block.parent_block())):
                block = block.parent_block()
            found[limit] = numbers.setdefault(
                (block.index(), part.parent_component().local_name), len(numbers)
            )
        return found

    def _free_to_turn(self) -> set[int]:
        """Return the rows that only say which way gas runs where the simulator lets it choose."""
        case, instants = self.layout.case, list(self.layout.model.at.values())
        blocks = [at.arc[arc.id] for at in instants for arc in case.resistors if arc.fixed]
        nodes = [at.node[node.id] for at in instants for node in case.nodes if node.two_way]
        ways = (node.component(name) for node in nodes for name in ("supply_only", "demand_only"))
        return set(self.layout.origins(*blocks, *ways))

    def _bounds(self) -> Array:
        """Return the variables' bounds, without those that follow from other limits."""
        problem, program = self.layout.problem, self.layout.program
        bounds = np.array([program.lower, program.upper])
        is_limit = np.tile((program.lower < program.upper) & ~program.integer, (2, 1))
        for index, variable in enumerate(problem.variables):
            if (within := getattr(variable, "within", None)) is not None:
                for side, derived in enumerate(variable.derived):
                    limit = bounds[side, index] * problem.sizes[index]
                    is_limit[side, index] &= abs(limit - derived) > 1e-9 * abs(limit) or (
                        derived == within[side] and variable.by in ((), ["flow_when_on"])
                    )
        for at in self.layout.model.at.values():
            for node in (at.node[node.id] for node in self.layout.case.nodes if node.two_way):
                is_limit[0, [problem.index(node.supply), problem.index(node.demand)]] = False
        return np.where(is_limit, bounds, SIDES * np.inf)

    def levels(self, point: Point) -> Array:
        """Return the values of all variables, and then of the rows."""
        return np.append(point, self._batches.values(point)[: len(self.rows)])

    def counting(self, point: Point) -> Mask:
        """Return which limits count at a schedule. Those of a stopped unit's machinery do not."""
        counts = np.isfinite(self.ends).any(axis=0)
        for unit in (unit for unit in self.layout.units if point[unit.on] < 0.5):
            counts[unit.variables] = False
        idle = {o for unit in self.layout.units if point[unit.on] < 0.5 for o in unit.rows}
        counts[self.count :] &= np.array([row.origin not in idle for row in self.rows], dtype=bool)
        return counts

    def usual_changes(self, point: Point, step: _Step) -> Array:
        """Return by how much each state of the pipes may well change in a step."""
        sizes = self.layout.problem.sizes[step.after]
        greatest = np.abs(point[step.after] * sizes)[self._is_flow].max(initial=1.0)
        return np.where(
            self._is_flow,
            _USUAL_FLOW * greatest / sizes,
            _USUAL_FILLING * np.maximum(np.abs(point[step.after]), 0.1),
        )

    def slopes(
        self, point: Point, operation: Operation, shares: Array
    ) -> Iterator[tuple[float, Indices, Array]]:
        """Yield each step's limits that count, with their slopes by time, limit and state."""
        stepper, counts, jacobian = self.replayer.stepper, self.counting(point), self._batches.jacobian(point)
        for t, step in self.steps.items():
            moment, limits = self.layout.model.at[t].case, step.limits[counts[step.limits]]
            plan = operation.plan(t, moment, self.replayer.anchors)
            known = dict(zip(step.simulated.tolist(), (point[step.own] / step.factors).tolist(), strict=True))
            slopes, courses = stepper.responses(plan, moment, known, shares)
            slopes = slopes[step.simulated] * step.factors[:, None]
            places = np.flatnonzero(np.isin(step.own, limits))
            rows = jacobian[limits[len(places) :] - self.count][:, step.own]
            courses /= step.factors[len(step.own) - len(step.after) :]
            yield t, limits, np.vstack([slopes[places], rows @ slopes]) @ courses

    def strays(self, point: Point, trace: Trace) -> dict[float, tuple[Array, Array]]:
        """Return, by step, the times of a replay's samples in it and each limit's level at each of them."""
        by_step, found = defaultdict(list), defaultdict(list)
        for sample in (sample for sample in trace.samples if sample.time):
            by_step[sample.end].append(sample)
        for number in range(max(map(len, by_step.values()), default=0)):
            samples, replayed = [own[number] for own in by_step.values() if number < len(own)], point.copy()
            for sample in samples:
                step = self.steps[sample.end]
                replayed[step.own] = sample.point[step.simulated] * step.factors
                planned = self.layout.model.at[sample.end]
                for node, last in zip(sample.moment.nodes, planned.case.nodes, strict=True):
                    if node.pressure is None and node.pressure_limits != last.pressure_limits:
                        # A series moves them within the step, which counts as if the pressure had moved.
                        index = self.layout.problem.index(planned.node[node.id].pressure)
                        moved = (
                            np.subtract(node.pressure_limits, last.pressure_limits)
                            / self.layout.problem.sizes[index]
                        )
                        side = np.argmax(SIDES[:, 0] * (replayed[index] - moved - self.ends[:, index]))
                        replayed[index] -= moved[side]
            levels = self.levels(replayed)
            for sample in samples:
                found[sample.end].append(levels[self.steps[sample.end].limits])
        return {t: (np.array([one.time for one in own]), np.array(found[t])) for t, own in by_step.items()}
