"""One step in time of the Pyomo model, solved again and again from the state that the last one left."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.transient.section import time_of
from linepack.data.kinds.network.transient.start import Profile, Start
from linepack.models.kinds.network.transient.horizon import transient_setting
from linepack.models.kinds.network.transient.storage import fill, variables_at
from linepack.models.laws import Laws
from linepack.models.variables import Block
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.program import Point
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.physics.network.standby import FlowReading, settle_regulators
from linepack.solvers.simulation.transient.equations import Selection, StepEquations, StepOutcome
from linepack.solvers.simulation.transient.held import held_values
from linepack.solvers.simulation.transient.one_step import one_step
from linepack.solvers.simulation.transient.station_controls import (
    can_idle,
    idling,
    should_idle,
)

_NOTHING = 1e-18  # scaled; what rounding leaves of a stopped unit's fuel
_MOST_REGIMES = 10  # tries at the directions of the fixed losses, in one step


class Mark(NamedTuple):
    point: Point
    settled: Plan | None


class Stepper:
    """Solves the model's own equations for one step in time, so it is no independent check of them.

    `model` has the pipes' states at 0, and the whole `network` at `end`, one step later.
    """

    def __init__(self, case: NetworkCase, moments: Sequence[NetworkCase]) -> None:
        self.case, self.end = case, time_of(case).times[1]
        self._setting = transient_setting(case, moments, Laws())
        self.model = model = one_step(case, moments, self._setting)
        self.network = network = model.at[self.end]
        self.problem = problem = Problem(model)
        self._before, self.states, self._rates = (
            list(map(problem.index, variables_at(model.pipe, t, rates=rates)))
            for t, rates in ((0, False), (self.end, False), (self.end, True))
        )
        self._constants = {index for index, one in enumerate(problem.variables) if one.fixed}
        self._constants.add(problem.index(model.share))
        pressures = [store.pressure[self.end, k] for store in model.pipe.values() for k in store.cells]
        pressures += [node.pressure for node in network.node.values()]
        # Where hardly any gas flows, hardly anything holds its temperature.
        temperatures = [
            index
            for index, one in enumerate(problem.variables)
            if one.parent_component().local_name.endswith("temperature")
        ]
        self._row_of = {id(constraint): row for row, constraint in enumerate(problem.constraints)}
        # A friction factor climbs so steeply as the flow stops that no step towards it would seem to help.
        frictions = {
            problem.index(face.friction_factor): self._row_of[id(face.friction_law)]
            for face in network.block_data_objects()
            if face.component("friction_law") is not None
        }
        self.pressures = positive = list(map(problem.index, pressures))
        self.flows = [
            problem.index(store.flow[self.end, j]) for store in model.pipe.values() for j in store.faces
        ]
        self._equations = StepEquations(problem.as_written, positive, temperatures, frictions)
        self._selections: dict[Any, Selection] = {}
        self.settled: Plan | None = None  # the last plan, with its standby regulators shut
        self._losses = [arc for arc in case.resistors if arc.fixed]
        self._read_model()
        self._fresh = self._point.copy()

    def mark(self) -> Mark:
        return Mark(self._point.copy(), self.settled)

    def return_to(self, mark: Mark) -> None:
        self._load(mark.point.copy())
        self.settled = mark.settled

    def _read_model(self) -> None:
        self._point = self.problem.start.copy()
        self._point[:] = [1.0 if one.value is None else one.value for one in self.problem.variables]
        self._point /= self.problem.sizes

    def guess(self, values: Iterable[tuple[Any, float]], start: Start | None) -> None:
        """Start from these values of the network's variables, and from the pipes' given start, if any."""
        network, ground = self.network, self.case.heat.ground
        self._load(self._fresh.copy())
        for part, number in values:
            part.set_value(number, skip_validation=True)
        for pipe in self.case.pipes:
            ends = network.node[pipe.start].pressure, network.node[pipe.end].pressure
            flow = network.arc[pipe.id].mass_flow
            # Inside a choked pipe the gas must start slower than sound, or it would stay faster.
            sonic = (
                abs(flow.value) / pipe.area * (self.case.gas_in(pipe).specific_gas_constant * ground) ** 0.5
            )
            profile = Profile.even([max(end.value, sonic) for end in ends], [ground], [flow.value])
            if start:
                profile = start.profile(self.case, pipe)
                for share, end in enumerate(ends):
                    end.set_value(profile.pressure(share), skip_validation=True)
            fill(self.model.pipe[pipe.id], self.end, profile, self._setting.at(pipe))
        self._read_model()

    def advance(
        self,
        plan: Plan,
        moment: NetworkCase,
        share: float = 1.0,
        *,
        steady: bool = False,
        before: Point | None = None,
    ) -> StepOutcome:
        """Solve this share of a step, or the steady state. The model is left at the last iterate.

        The pipes go on from their state at the point `before`, by default the last one.
        """
        start = self._point.copy()
        sizes = self.problem.sizes
        start[self._before] = (
            (start if before is None else before)[self.states] * sizes[self.states] / sizes[self._before]
        )
        start[self.problem.index(self.model.share)] = share
        if steady:
            start[self._rates] = 0
        outcomes = []

        def attempt(trial: Plan) -> FlowReading:
            outcomes.append(self._solve(trial, moment, start.copy(), steady))
            self._part_exchanges(outcomes[-1].point, moment)
            self._load(outcomes[-1].point)
            return FlowReading(
                outcomes[-1].converged,
                {name: arc.mass_flow.value for name, arc in self.network.arc.items()},
                {name: node.pressure.value for name, node in self.network.node.items()},
            )

        self.settled = settle_regulators(moment, plan, attempt, self.settled)
        return outcomes[-1]

    def responses(
        self, plan: Plan, moment: NetworkCase, known: Mapping[int, float], shares: Array
    ) -> tuple[Array, Array]:
        """Linearise about the end of a whole step, whose variables are `known`, and take it in these shares.

        Returns the slopes of the step's variables in the `states` before it. Times the matrix for a share,
        which comes second, they give how far each variable is from its value at the end after that share, in
        how far each state began from its own.
        """
        point, sizes = self._fresh.copy(), self.problem.sizes
        point[list(known)] = list(known.values())
        held = self.problem.scaled_values(held_values(self.network, self.case, plan, moment))
        point[list(held)] = list(held.values())
        blocks = (self.network.arc[arc.id] for arc in self._losses)
        ways = [self.problem.index(part) for block in blocks for part in (block.forward, block.backward)]
        selection = self._selection(plan, held | {index: round(point[index]) for index in ways}, False)
        point[self.problem.index(self.model.share)] = 1.0
        slopes = self._equations.slopes_in(selection, point, self._before)
        slopes *= sizes[self.states] / sizes[self._before]
        slopes[np.abs(slopes) < _NOTHING] = 0  # distant pipes' would underflow, which is slow
        onward, found = slopes[self.states], list[Array]()
        whole = astray = np.eye(len(self.states))
        for share in shares:
            # A share of a step ends where a whole one does from further back, at the same rates. At the end's
            # own rates it would cover that share of the way.
            found.append(np.linalg.solve(share * whole + (1 - share) * onward, astray - share * whole))
            astray = onward @ found[-1]
        return slopes, np.array(found)

    def _part_exchanges(self, point: Point, moment: NetworkCase) -> None:
        """Turn a supply below its least into a demand, at each node that gas may cross either way."""
        for node in (node for node in moment.nodes if node.two_way):
            supply, demand = self.network.node[node.id].supply, self.network.node[node.id].demand
            if (short := moment.limits_of(node.supply)[0] - self.problem.value(point, supply)) > 0:
                for index in map(self.problem.index, (supply, demand)):
                    point[index] += short / self.problem.sizes[index]

    def _solve(self, plan: Plan, moment: NetworkCase, start: Any, steady: bool) -> StepOutcome:
        """Solve a step. A station without maps idles while its outlet is above its set point."""
        stations = [one for one in self.case.stations if can_idle(one, plan.arcs[one.id], moment)]
        idle = {one.id for one in stations if not self.network.arc[one.id].scale.value}
        for _ in range(2 * len(stations) + 1):
            arcs = plan.arcs | {name: idling(plan.arcs[name]) for name in idle}
            outcome = self._solve_on_maps(replace(plan, arcs=arcs), moment, start, steady)
            read = partial(self.problem.value, outcome.point)
            wanted = {
                one.id for one in stations if should_idle(self.network, one, plan, one.id in idle, read)
            }
            if wanted == idle:
                break
            idle = wanted
        return outcome

    def _solve_on_maps(self, plan: Plan, moment: NetworkCase, start: Any, steady: bool) -> StepOutcome:
        outcome = self._solve_regimes(plan, moment, start, steady)
        if not outcome.converged:
            # A unit's last operating point may lie on the wrong side of its curve for a new speed.
            inner = [index for unit in self._units() for index in self._indices_in(unit)]
            start = start.copy()
            start[inner] = self._fresh[inner]
            outcome = min(
                outcome, self._solve_regimes(plan, moment, start, steady), key=lambda one: one.residual
            )
        return outcome

    def culprit(self, outcome: StepOutcome) -> Block:
        return self.problem.constraints[outcome.worst]

    def _load(self, point: Point) -> None:
        self._point = point
        self._point[abs(self._point) < _NOTHING] = 0
        for part, number in zip(self.problem.variables, (point * self.problem.sizes).tolist(), strict=True):
            part.set_value(number, skip_validation=True)

    def _solve_regimes(self, plan: Plan, moment: NetworkCase, start: Any, steady: bool) -> StepOutcome:
        """Solve until each fixed loss opposes its flow, whose direction shows only in the solution."""
        settings = held_values(self.network, self.case, plan, moment)
        blocks = [self.network.arc[arc.id] for arc in self._losses]
        regimes = [round(block.forward.value - block.backward.value) for block in blocks]
        for _ in range(_MOST_REGIMES):
            ways = [
                pair
                for block, regime in zip(blocks, regimes, strict=True)
                for pair in ((block.forward, regime > 0), (block.backward, regime < 0))
            ]
            held = self.problem.scaled_values([*settings, *ways])
            start = start.copy()
            start[list(held)] = list(held.values())
            weights = np.ones(len(start))  # a rate is sized for a whole step, and is larger in a share of one
            weights[self._rates] = start[self.problem.index(self.model.share)]
            outcome = self._equations.solve(self._selection(plan, held, steady), start, weights)
            wanted = [
                self._regime(arc, regime, outcome) for arc, regime in zip(self._losses, regimes, strict=True)
            ]
            if wanted == regimes:
                return outcome
            regimes = wanted
        return outcome._replace(residual=1.0, worst=self._row_of[id(blocks[0].forward_loss)])

    def _regime(self, arc: Any, regime: int, outcome: StepOutcome) -> int:
        network = self.network
        flow, upper, lower = (
            self.problem.value(outcome.point, part)
            for part in (
                network.arc[arc.id].mass_flow,
                network.node[arc.start].pressure,
                network.node[arc.end].pressure,
            )
        )
        if regime:
            return regime if regime * flow >= -self._setting.trickle / 100 else 0
        if outcome.converged and abs(upper - lower) <= arc.fixed * (1 + 1e-9):
            return 0
        return 1 if upper > lower else -1

    def _selection(self, plan: Plan, held: dict[int, float], steady: bool) -> Selection:
        binaries = {index: number for index, number in held.items() if self.problem.as_written.integer[index]}
        key = steady, frozenset(held), tuple(binaries.values())
        if key not in self._selections:
            idle = [unit for unit in self._units() if not binaries[self.problem.index(unit.on)]]
            machines = [part for unit in idle for part in (unit.compressor, unit.driver)]
            ignored = [
                row for part in machines for row in part.component_data_objects(pyo.Constraint, active=True)
            ]
            # A node that holds its pressure without a supply or demand takes up whatever does not balance.
            ignored += [
                self.network.node[node.id].component("mass_balance")
                for node in self.case.nodes
                if "pressure" in plan.nodes[node.id]
                and not (node.supply or node.demand or self.case.swing_at(node))
            ]
            known = {
                *held,
                *self._constants,
                *self._before,
                *(i for part in machines for i in self._indices_in(part)),
            }
            # A setting that is not held means nothing, and would be infinite at a scale of 0.
            for unit, name in product(self._units(), ("speed_setting", "flow_setting")):
                if (part := unit.component(name)) is not None and self.problem.index(part) not in held:
                    ignored.append(unit.component(f"{name}_law"))
                    known.add(self.problem.index(part))
            if steady:
                ignored += [
                    row
                    for store in self.model.pipe.values()
                    for row in store.component_data_objects(pyo.Constraint)
                ]
                known.update(self._rates)
            rows = {self._row_of[id(row)] for row in ignored if row is not None}
            self._selections[key] = self._equations.select(binaries, known, rows)
        return self._selections[key]

    def _units(self) -> Iterator[Block]:
        for station in self.case.stations:
            for stage in self.network.arc[station.id].stage.values():
                yield from stage.unit.values()

    def _indices_in(self, block: Block) -> list[int]:
        return [self.problem.index(part) for part in block.component_data_objects(pyo.Var)]
