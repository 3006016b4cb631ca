"""How far each limit's quantity strays within a step from its value at the end, as rows of the program.

Under a step's settings the pipes go from the state before it to the state after. Linearised, whatever strays
on the way does so in proportion to the difference of those two. So each row adds that linear term to a limit,
for one time within the step, and a constant for what replays have shown the term to miss.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask
from linepack.models.kinds.network.transient.storage import variables_at
from linepack.solvers.heuristics.schedules.batches import Batches, Body
from linepack.solvers.heuristics.schedules.layout import Layout, places_in
from linepack.solvers.kernel.expression import linear, var, weighted_sum
from linepack.solvers.kernel.program import Point, Row
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import SHORTEST, Replayer, Trace

_UNIT_GAIN, _MOST_GAIN = 1.3, 3.0  # on a linear term: at first for a unit, whose curve flattens towards surge
_TIMES = 5  # within a step, from the shortest of a replay to the step's end
_USUAL_FILLING, _USUAL_FLOW = 0.01, 0.03  # changes in a step: of a cell's gas, and of the greatest flow
_NEGLIGIBLE = 0.01  # of a row's greatest term, at those changes
_MOST_TERMS = 16  # of a row; more would tie distant pipes together in Ipopt's factorisation
_STILL, _FAR = 1e-6, 0.03  # scaled
_SIDES = np.array([-1.0, 1.0])[:, None]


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
        self.gains = np.tile(np.where(self.of_units, _UNIT_GAIN, 1.0), (2, 1))
        self.missed = np.zeros((_TIMES, *self.ends.shape))
        self.kinds = self._kinds()
        self._is_flow = np.isin(stepper.states, stepper.flows)

    def _kinds(self) -> Indices:
        """Number the limits so that those of one name in one station share a number, at any time."""
        problem, numbers = self.layout.problem, dict[object, int]()
        found = np.full(self.ends.shape[1], -1)
        for limit in np.flatnonzero(self.of_units & np.isfinite(self.ends).any(axis=0)):
            part = (
                problem.variables[limit]
                if limit < self.count
                else problem.constraints[self.rows[limit - self.count].origin]
            )
            block = part.parent_block()
            while block.parent_component().local_name != "station":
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
        return np.where(is_limit, bounds, _SIDES * np.inf)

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
            responses = stepper.responses(plan, moment, known, shares)[:, step.simulated]
            responses *= step.factors[:, None] / step.factors[len(step.own) - len(step.after) :]
            places = np.flatnonzero(np.isin(step.own, limits))
            rows = jacobian[limits[len(places) :] - self.count][:, step.own]
            yield t, limits, np.array([np.vstack([one[places], rows @ one]) for one in responses])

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
                        side = np.argmax(_SIDES[:, 0] * (replayed[index] - moved - self.ends[:, index]))
                        replayed[index] -= moved[side]
            levels = self.levels(replayed)
            for sample in samples:
                found[sample.end].append(levels[self.steps[sample.end].limits])
        return {t: (np.array([one.time for one in own]), np.array(found[t])) for t, own in by_step.items()}


class Drift:
    """The rows that make one setting of the binaries hold. They learn from each replay."""

    def __init__(self, limits: Limits) -> None:
        self._limits, step = limits, limits.layout.section.step
        self._ends = np.geomspace(min(SHORTEST, step / 2), step, _TIMES)
        self._slopes: dict[float, tuple[Indices, Array]] = {}
        self._missed = np.where(limits.of_nodes, limits.missed, 0.0)
        self._gains = (limits.gains + np.where(limits.of_units, _UNIT_GAIN, 1.0)) / 2
        self._kept = np.zeros(limits.missed.shape, dtype=bool)
        self.caution = dict.fromkeys(limits.steps, 1.0)  # a factor on each step's pads

    def linearise(self, point: Point, operation: Operation) -> None:
        """Work out the linear terms about a schedule."""
        shares = np.diff(self._ends, prepend=0) / self._ends[-1]
        for t, numbers, slopes in self._limits.slopes(point, operation, shares):
            terms = np.abs(slopes) * self._limits.usual_changes(point, self._limits.steps[t])
            least = np.sort(terms, axis=2)[..., -_MOST_TERMS:][..., :1]
            slopes[
                terms < np.maximum(least, _NEGLIGIBLE * terms.max(axis=(0, 2), keepdims=True, initial=0))
            ] = 0
            self._slopes[t] = numbers, slopes

    def _predicted(self, point: Point, t: float) -> Array:
        step = self._limits.steps[t]
        return self._slopes[t][1] @ (step.per_rate * point[step.rates])

    def learn(self, point: Point, trace: Trace) -> float:
        """Note what the linear terms miss of a replay, and return the most by which it breaks a limit.

        A unit that strays far does so more than in proportion, in any step. So that raises the gain of all
        limits of its kind. What is then still missing is a constant.
        """
        limits, levels, excess = self._limits, self._limits.levels(point), 0.0
        edges, found = np.sqrt(self._ends[1:] * self._ends[:-1]), {}
        for t, (times, replayed) in limits.strays(point, trace).items():
            numbers, places = self._slopes[t][0], np.searchsorted(edges, times - t + self._ends[-1])
            strays = _SIDES * (replayed[:, None, np.isin(limits.steps[t].limits, numbers)] - levels[numbers])
            room = _SIDES * (limits.ends[:, numbers] - levels[numbers])
            predicted, furthest = _SIDES * self._predicted(point, t)[:, None], strays.max(axis=0)
            excess = max(excess, (furthest - room).max(initial=0.0))
            is_far = (
                limits.of_units[numbers]
                & (furthest > np.maximum(room / 2, _FAR))
                & (furthest < _MOST_GAIN * predicted.max(axis=0))
            )
            for side, place in zip(*np.nonzero(is_far), strict=True):
                alike = limits.kinds == limits.kinds[numbers[place]]
                self._gains[side, alike] = np.maximum(
                    self._gains[side, alike], furthest[side, place] / predicted[:, side, place].max()
                )
            found[t] = (
                numbers,
                predicted,
                np.array([strays[places == k].max(axis=0, initial=-np.inf) for k in range(_TIMES)]),
            )
        for numbers, predicted, strays in found.values():
            missed = np.nan_to_num(strays - self._gains[:, numbers] * predicted, neginf=0.0)
            self._missed[:, :, numbers] = np.where(limits.of_units[numbers], np.maximum(missed, 0), missed)
        limits.gains, limits.missed = self._gains.copy(), self._missed.copy()
        return excess

    def rows(self, point: Point, pad: float) -> tuple[dict[Hashable, Row], bool]:
        """Return the rows of the limits that are near, and whether the point breaks one that is new.

        Each has a `pad`, as a share of how far its quantity may well stray.
        """
        limits, levels, rows, is_new = self._limits, self._limits.levels(point), dict[Hashable, Row](), False
        for t, (numbers, slopes) in self._slopes.items():
            step = limits.steps[t]
            usual = (reaches := np.abs(slopes) @ limits.usual_changes(point, step)).max(axis=0)
            missed, gains = self._missed[:, :, numbers], self._gains[:, numbers]
            strays = _SIDES * gains * self._predicted(point, t)[:, None] + missed
            reach = np.abs(strays).max(axis=(0, 1))
            pads = pad * self.caution[t] * np.minimum(np.maximum(usual, reach), 10 * reach + usual / 10)
            room = _SIDES * (limits.ends[:, numbers] - levels[numbers]) - strays - pads
            wanted = (room < (usual + reach) / 2) & (np.maximum(usual, reach) > _STILL)
            wanted &= (
                (room < 2 * pads) | (room == room.min(axis=0)) | (reaches == reaches.max(axis=0))[:, None]
            )
            is_new |= bool((~self._kept[:, :, numbers] & (room < -pads - _STILL) & wanted).any())
            self._kept[:, :, numbers] |= wanted
            for k, side, place in np.argwhere(self._kept[:, :, numbers]).tolist():
                key = k, side, (number := int(numbers[place]))
                own, sign = np.flatnonzero(slopes[k, place]), float(_SIDES[side, 0])
                weights = gains[side, place] * slopes[k, place, own]
                change = linear(zip(weights * step.per_rate[own], step.rates[own].tolist(), strict=True))
                level = var(key[2]) if number < limits.count else limits.rows[number - limits.count].body
                most = sign * limits.ends[side, number] - missed[k, side, place] - pads[place]
                rows[key] = Row(weighted_sum([(sign, level), (sign, change)]), -np.inf, float(most))
        return rows, is_new
