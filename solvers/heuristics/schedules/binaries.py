"""A schedule's binaries: counts of alike units by period, and the nearest setting that their logic allows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from linepack.data.arrays import Array
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.transient.commitment import Machine, machines_of
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import is_linear, linear_split, split
from linepack.solvers.kernel.program import Point

Counts = NDArray[np.float64]  # a row for each group, a column for each period
Setting = dict[int, float]  # of binaries, by their positions in the program

_TIE = 1e-3  # what it counts to leave a preferred route, beside 1 for a unit too many or too few


class UnitGroup(NamedTuple):
    """Units of one station that differ only in their ids."""

    station: str
    machines: list[Machine]


def groups_of(case: Any) -> list[UnitGroup]:
    alike: dict[Any, list[Machine]] = {}
    for machine in machines_of(case):
        spec = next(unit for unit in machine.station.machines if unit.id == machine.id)
        key = machine.station.id, spec.model_copy(update={"id": ""}), repr(machine.rules)
        alike.setdefault(key, []).append(machine)
    return [UnitGroup(key[0], machines) for key, machines in alike.items()]


class Switches:
    """A schedule's binaries: `units` pick the units, and `routes` are the others, such as a valve's."""

    def __init__(self, problem: Problem) -> None:
        model, program, section = problem.model, problem.program, time_of(problem.model.case)
        self._problem, self.groups = problem, groups_of(model.case)
        self.periods = section.planned_times[1 :: section.steps_per_period]
        self.sizes = np.array([len(group.machines) for group in self.groups])
        self._members = [[self._ons(group, model.at[t]) for t in self.periods] for group in self.groups]
        picking = {
            index for t in model.at for group in self.groups for index in self._ons(group, model.at[t])
        }
        stations: tuple[Station, ...] = model.case.stations
        choices = (model.at[t].arc[one.id].component("configuration") for t in model.at for one in stations)
        picking |= {problem.index(one) for choice in choices if choice is not None for one in choice.values()}
        self.units = [index for index in program.free_integers if index in picking]
        self.routes = [index for index in program.free_integers if index not in picking]
        self._bypasses = {
            problem.index(model.at[t].arc[arc.id].bypassed): problem.index(
                model.at[t].arc[arc.id].component(arc.states[-1])
            )
            for t in model.at
            for arc in (*stations, *model.case.control_valves)
        }
        self._starts = [problem.index(start) for unit in model.unit.values() for start in unit.start.values()]
        self._columns = sorted({*np.flatnonzero(program.integer).tolist(), *self._starts})
        self._place = {index: place for place, index in enumerate(self._columns)}
        self._logic = self._read_logic()
        weights = {part[1]: weight for weight, part in split(program.objective)[1] if part[0] == "var"}
        self._start_costs = np.array([weights.get(index, 0.0) for index in self._columns])

    def _ons(self, group: UnitGroup, network: Any) -> list[int]:
        return [
            self._problem.index(unit.on) for machine in group.machines for unit in machine.blocks(network)
        ]

    def _read_logic(self) -> tuple[Any, list[float], list[float]]:
        """Return the linear rows in binaries and start-ups alone, the user's own among them."""
        forms, lower, upper = [], [], []
        for row in self._problem.program.rows:
            constant, terms = linear_split(row.body)
            if is_linear(row.body) and all(index in self._place for _, index in terms):
                forms.append({index: weight for weight, index in terms})
                lower.append(row.lower - constant)
                upper.append(row.upper - constant)
        return self._matrix(forms), lower, upper

    def _matrix(self, forms: list[dict[int, float]]) -> Any:
        matrix = sparse.lil_array((len(forms), len(self._columns)))
        for row, form in enumerate(forms):
            for index, weight in form.items():
                matrix[row, self._place[index]] = weight
        return matrix.tocsr()

    def counts(self, point: Point) -> Counts:
        found = [[point[members].sum() for members in group] for group in self._members]
        return np.array(found).reshape(len(self.groups), len(self.periods))

    def stations(self) -> list[list[int]]:
        """Return the groups of each station."""
        names = dict.fromkeys(group.station for group in self.groups)
        return [[row for row, group in enumerate(self.groups) if group.station == name] for name in names]

    def preferred_routes(self) -> Setting:
        """Return the setting in which all works or is open, and a stopped station is bypassed."""
        start = self._problem.start
        return {
            index: 1.0 if index in self._bypasses else float(round(start[index])) for index in self.routes
        }

    def start_costs(self) -> Point:
        """Return the cost of starting one unit of each group."""
        problem = self._problem
        starts = (problem.model.unit[group.machines[0].name].start[self.periods[0]] for group in self.groups)
        return self._start_costs[[self._place[problem.index(start)] for start in starts]]

    def nearest(
        self,
        counts: Counts,
        routes: Mapping[int, float],
        *,
        start_weight: float,
        time_limit: float,
        firmness: Counts | float = 1.0,
        totals: Sequence[Array] | None = None,
    ) -> Setting | None:
        """Round by a MILP. A unit off target costs `firmness` in a group, and 2 in a station's `totals`."""
        program, columns = self._problem.program, self._columns
        if not program.free_integers:
            return {}
        sums = [dict.fromkeys(members, 1.0) for group in self._members for members in group]
        wanted, weights = np.ravel(counts).tolist(), np.ravel(firmness * np.ones_like(counts)).tolist()
        for rows, total in zip(self.stations(), totals, strict=True) if totals is not None else ():
            sums += [
                {index: 1.0 for row in rows for index in self._members[row][period]}
                for period in range(len(total))
            ]
            wanted, weights = [*wanted, *total], weights + [2.0] * len(total)
        # The tiny slope prefers the first of alike units, which spares the search their permutations.
        cost = start_weight * self._start_costs + 1e-6 * np.arange(len(columns)) / max(len(columns), 1)
        for index, state in routes.items():
            cost[self._place[index]] += _TIE * (1 - 2 * state)
        for bypassed, working in self._bypasses.items():
            if routes.get(working):  # should it stop, gas is to pass it by
                cost[self._place[bypassed]] = -_TIE / 2
        logic, lower, upper = self._logic
        misses = sparse.eye_array(len(sums))
        found = milp(
            np.concatenate([cost, weights, weights]),
            integrality=np.append(program.integer[columns], np.zeros(2 * len(sums))),
            bounds=Bounds(
                np.append(program.lower[columns], np.zeros(2 * len(sums))),
                np.append(program.upper[columns], np.full(2 * len(sums), np.inf)),
            ),
            constraints=LinearConstraint(
                sparse.block_array([[logic, None, None], [self._matrix(sums), misses, -misses]]),
                [*lower, *wanted],
                [*upper, *wanted],
            ),
            options={"time_limit": min(max(time_limit, 1e-3), 1e9), "node_limit": 500, "mip_rel_gap": 1e-6},
        )
        if found.x is None:
            return None
        return {index: float(round(found.x[self._place[index]])) for index in program.free_integers}
