"""A schedule's binaries, and the integer program that sets them within the model's own logic."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.machinery.machines import Unit
from linepack.models.kinds.network.transient.commitment import Machine, machines_of
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kernel.expression import is_linear, linear_split, split
from linepack.solvers.kernel.program import Point

Setting = dict[int, float]  # of binaries, by their positions in the program

# Costs in the integer program, in costs of a step.
_UNLISTED = 3.0  # of a set of units that a choice does not list
_KEPT, _PREFERRED = 0.3, 1e-3  # of leaving a binary's target, without a choice and with one
_LEAST_START = 2e-3  # each change of units strains the limits within a step, even where it is free


class UnitGroup(NamedTuple):
    """Units of one station that differ only in their ids."""

    station: Station
    unit: Unit
    machines: list[Machine]


class Choice(NamedTuple):
    """The sets of units among which a station chooses in one step."""

    members: list[list[int]]  # the binaries of each group
    counts: Array  # by set and group
    costs: Array


def groups_of(case: NetworkCase) -> list[UnitGroup]:
    """Return the groups of alike units."""
    alike: dict[object, UnitGroup] = {}
    for machine in machines_of(case):
        station = machine.station
        spec = next(unit for unit in station.machines if unit.id == machine.id)
        stages = tuple(any(unit.id == spec.id for unit in stage) for stage in station.stages)
        key = station.id, spec.model_copy(update={"id": ""}), repr(machine.rules), stages
        alike.setdefault(key, UnitGroup(station, spec, [])).machines.append(machine)
    return list(alike.values())


class Switches:
    """A schedule's binaries.

    `units` pick the units, and `routes` the states and directions of arcs. The others are `followers`, such
    as a piston's load step or a user's own, which are rounded once the rest is set.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self.groups = layout, groups_of(layout.case)
        problem, program, model = layout.problem, layout.program, layout.model
        picking, routing = {unit.on for unit in layout.units}, set()
        for key, index in (pair for places in layout.places.values() for pair in places.items()):
            if key[-1][0] == "configuration":
                picking.add(index)
            elif len(key) == 2 and key[0][0] != "node":
                routing.add(index)
        self.units = [index for index in program.free_integers if index in picking]
        self.routes = [index for index in program.free_integers if index in routing]
        turning = {one.supplying for one in layout.boundaries}  # these follow from the flows
        self.followers = sorted({*program.free_integers} - picking - routing - turning)
        self._starts = [problem.index(start) for unit in model.unit.values() for start in unit.start.values()]
        self._columns = sorted({*np.flatnonzero(program.integer).tolist(), *self._starts})
        self._place = {index: place for place, index in enumerate(self._columns)}
        # The linear rows in binaries and start-ups alone, the user's own among them.
        self._linear = [(row, *linear_split(row.body)) for row in program.rows if is_linear(row.body)]
        self._logic = [one for one in self._linear if all(index in self._place for _, index in one[2])]
        self._weights = {part[1]: weight for weight, part in split(program.objective)[1] if part[0] == "var"}

    def members(self, group: UnitGroup, t: float) -> list[int]:
        """Return the binaries of a group's units at one time."""
        network = self._layout.model.at[t]
        return [self._layout.problem.index(unit.on) for one in group.machines for unit in one.blocks(network)]

    def counts(self, point: Point, station: Station, t: float) -> tuple[int, ...]:
        """Return how many units of each of a station's groups run."""
        return tuple(
            round(point[self.members(one, t)].sum()) for one in self.groups if one.station is station
        )

    def is_open_to_choice(self, station: Station, t: float, setting: Mapping[int, float] | Point) -> bool:
        """Return whether a station runs in one stage at this time, at speeds that the start does not give."""
        problem, program, block = (
            self._layout.problem,
            self._layout.program,
            self._layout.model.at[t].arc[station.id],
        )

        def is_set(index: int) -> bool:
            return bool(
                (setting[index] if program.lower[index] < program.upper[index] else program.lower[index])
                > 0.5
            )

        in_series = (block.configuration[one.id] for one in station.configurations if one.stages[1:])
        is_given = block.component("given_units") is not None
        return (
            is_set(problem.index(block.running))
            and not is_given
            and not any(map(is_set, map(problem.index, in_series)))
        )

    def with_state(self, point: Point, station: Station, times: Sequence[float], state: str) -> Point:
        """Return the point with a station in this state at these times."""
        point, problem = point.copy(), self._layout.problem
        for t in times:
            block = self._layout.model.at[t].arc[station.id]
            for name in station.states[1:]:
                point[problem.index(block.component(name))] = name == state
            for group in (group for group in self.groups if group.station is station and state != "running"):
                point[self.members(group, t)] = 0
        return point

    def nearest(
        self, target: Point, step_cost: float, time_limit: float, choices: Sequence[Choice] = ()
    ) -> Setting | None:
        """Return the setting that makes the cheapest choices, and otherwise keeps nearest to the target."""
        program, place = self._layout.program, self._place
        if not program.free_integers:
            return {}
        weights = np.where(program.integer[self._columns], _KEPT, 0.0)
        weights[[place[index] for index in (*self.units, *self.followers)]] *= 0.1
        chosen = [place[index] for choice in choices for members in choice.members for index in members]
        weights[chosen] = 0.0
        weights[[place[index] for index in self._of_stations(set(chosen))]] = _PREFERRED
        # The tiny slope prefers the first of alike units, which spares the search their permutations.
        costs = [weights * (1 - 2 * target[self._columns]) + 1e-6 * np.arange(len(place)) / len(place)]
        for index in self._starts:
            costs[0][place[index]] = max(self._weights.get(index, 0.0) / step_cost, _LEAST_START) * (
                1 if choices else 0.01
            )
        for station, t in ((one, t) for one in self._layout.case.stations for t in self._layout.times):
            block = self._layout.model.at[t].arc[station.id]
            running, bypassed = map(self._layout.problem.index, (block.running, block.bypassed))
            if target[running] > 0.5:  # should it stop, gas is to pass it by
                costs[0][place[bypassed]] = -_PREFERRED / 2
        forms = [[(weight, place[index]) for weight, index in terms] for *_, terms in self._logic]
        limits = [(row.lower - constant, row.upper - constant) for row, constant, _ in self._logic]
        count = len(place)
        for choice in choices:
            *sets, unlisted = range(count, count := count + len(choice.costs) + 1)
            costs.append(np.append(choice.costs / step_cost, _UNLISTED + choice.costs.max() / step_cost))
            forms.append([(1.0, column) for column in (*sets, unlisted)])
            limits.append((1.0, 1.0))
            for members, counts in zip(choice.members, choice.counts.T.tolist(), strict=True):
                form = [*((-1.0, place[index]) for index in members), *zip(counts, sets, strict=True)]
                forms += [form, [*form, (float(len(members)), unlisted)]]
                limits += [(-np.inf, 0.0), (0.0, np.inf)]
        entries = np.array(
            [(weight, row, column) for row, form in enumerate(forms) for weight, column in form]
        ).reshape(-1, 3)
        matrix, added = (
            sparse.csr_array((entries[:, 0], entries[:, 1:].T.astype(int)), (len(forms), count)),
            count - len(place),
        )
        found = milp(
            np.concatenate(costs),
            integrality=np.append(program.integer[self._columns], np.ones(added)),
            bounds=Bounds(
                np.append(program.lower[self._columns], np.zeros(added)),
                np.append(program.upper[self._columns], np.ones(added)),
            ),
            constraints=LinearConstraint(matrix, *np.reshape(limits, (-1, 2)).T),
            options={"time_limit": min(max(time_limit, 1e-3), 1e9), "node_limit": 200, "mip_rel_gap": 1e-6},
        )
        if found.x is None:
            return None
        return {index: float(round(found.x[place[index]])) for index in program.free_integers}

    def _of_stations(self, chosen: set[int]) -> list[int]:
        """Return the states and configurations of the stations whose units have these columns."""
        problem, found = self._layout.problem, list[int]()
        for station, t in ((one, t) for one in self._layout.case.stations for t in self._layout.times):
            block = self._layout.model.at[t].arc[station.id]
            if any(self._place[problem.index(unit.on)] in chosen for unit in block.stage[1].unit.values()):
                found += map(
                    problem.index, (block.running, *(block.component("configuration") or {}).values())
                )
        return found

    def followed(self, point: Point) -> Point:
        """Return the point with each follower at the value at which it breaks linear rows least."""
        point, leaning = point.copy(), dict.fromkeys(self.followers, 0.0)
        for row, constant, terms in self._linear:
            own = [(weight, index) for weight, index in terms if index in leaning]
            if len(own) == 1:
                ((weight, index),), level = (
                    own,
                    constant + sum(weight * point[index] for weight, index in terms),
                )
                for sign, whole in ((1, 0), (-1, 1)):
                    moved = level + weight * (whole - point[index])
                    leaning[index] += sign * max(row.lower - moved, moved - row.upper, 0.0)
        for index, lean in leaning.items():
            point[index] = (lean > 0) if abs(lean) > 1e-6 else point[index]
        return point
