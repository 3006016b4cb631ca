"""Where the steps, stations and units of a schedule's model lie in its program."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.objective import is_edited
from linepack.models.variables import Block, Expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.schedules.friction import ExplicitFriction
from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.program import Point

_SMALL_HEAD, _FUEL_PER_JOULE = 1e4, 7e-8  # J/kg, and kg for a joule at the shaft

Key = tuple[tuple[str, object], ...]  # the names and indices that lead from a block to a variable


class UnitPlace(NamedTuple):
    """A unit in one stage, at one time."""

    on: int
    machinery: list[int]  # the variables of its compressor and driver, which mean nothing while it is off
    machine_rows: list[int]  # the origins of their rows
    variables: list[int]  # these and the unit's own
    rows: list[int]


class Boundary(NamedTuple):
    """A node that gas may cross either way, at one time."""

    supplying: int
    flows: list[int]  # its supply and its demand
    rows: list[int]  # the origins of those that allow only one of them


class Layout:
    """The positions of a schedule's variables and rows, by time and by unit."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program, self.model = problem, problem.program, problem.model
        self.case: NetworkCase = problem.model.case
        self.section, self.times = time_of(self.case), list(map(float, self.model.at))
        self.places = {t: places_in(problem, self.model.at[t]) for t in self.times}
        self._origins: dict[int, list[int]] = defaultdict(list)
        for origin, constraint in enumerate(problem.constraints):
            self._origins[id(constraint)].append(origin)
        units = (unit for t in self.times for stage in self.stages(t) for unit in stage.unit.values())
        self.units = list(map(self._place_of, units))

    def _place_of(self, unit: Block) -> UnitPlace:
        parts = unit.compressor, unit.driver
        machinery = [index for part in parts for index in places_in(self.problem, part).values()]
        return UnitPlace(
            self.problem.index(unit.on),
            machinery,
            self.origins(*parts),
            list(places_in(self.problem, unit).values()),
            self.origins(unit),
        )

    @cached_property
    def friction(self) -> ExplicitFriction:
        return ExplicitFriction(self.problem)

    @cached_property
    def boundaries(self) -> list[Boundary]:
        """The two-way nodes of which only the net flow counts, so that their way need not be chosen."""
        program, index = self.program, self.problem.index
        nodes = [
            one for at in self.model.at.values() for one in at.node.values() if hasattr(one, "supplying")
        ]
        origins, found = defaultdict(set), list[Boundary]()
        for row in program.rows if nodes else ():
            for variable in variables_in(row.body):
                origins[variable].add(row.origin)
        for node in nodes:
            flows, rows = (
                [index(node.supply), index(node.demand)],
                self.origins(node.supply_only, node.demand_only),
            )
            own = [index(node.supplying), *flows]
            others = {origin for one in own for origin in origins[one]} - {
                *rows,
                *self.origins(node.mass_balance),
            }
            if not others and not program.lower[own].any() and program.upper[own].all():
                found.append(Boundary(own[0], flows, rows))
        return found

    def step_cost(self, point: Point) -> float:
        """Return the size of one step's cost: that at a point, or that of lifting the gas a little."""
        case, flows = self.model.at[self.times[-1]].case, [0.0]
        flows += [
            abs(self.problem.value(point, arc.mass_flow))
            for arc in self.model.at[self.times[-1]].arc.values()
        ]
        per_watt = {"power": 1.0, "fuel": _FUEL_PER_JOULE}.get(case.objective)
        if per_watt is None:
            fuel, electricity = case.prices.in_si(case.gas, case.standard_conditions)
            per_watt = max(fuel * _FUEL_PER_JOULE, electricity)
        least = _SMALL_HEAD * max(flows) * per_watt * self.section.step / abs(self.problem.cost_size)
        least = 1e-2 if is_edited(self.model) or not 1e-6 < least < 1e3 else least
        return max(abs(self.program.cost(point)) / len(self.times), least)

    def temperature(self, point: Point, node: Block) -> float:
        """Return the temperature at a node, which is no variable in an isothermal network."""
        return (
            float(node.temperature)
            if self.case.heat.isothermal
            else self.problem.value(point, node.temperature)
        )

    def stages(self, t: float) -> Iterator[Block]:
        """Yield the stages of all stations at one time."""
        for station in self.case.stations:
            yield from self.model.at[t].arc[station.id].stage.values()

    def station_places(self, station: Station, t: float) -> list[int]:
        """Return the positions of all variables of a station at one time."""
        return [index for key, index in self.places[t].items() if key[0] == (station.element, station.id)]

    def origins(self, *parts: Block | None) -> list[int]:
        """Return the origins of the rows that these constraints or blocks gave."""
        found = []
        for part in (part for part in parts if part is not None):
            if part.ctype is pyo.Block:
                found += part.component_data_objects(pyo.Constraint)
            else:
                found += part.values() if part.is_indexed() else [part]
        return [origin for constraint in found for origin in self._origins.get(id(constraint), ())]

    def put(self, point: Point, variable: Expression, value: float) -> None:
        """Give a variable a value in the model's units."""
        index = self.problem.index(variable)
        point[index] = value / self.problem.sizes[index]

    def with_steady_state(self, point: Point, times: list[float], steady: Problem, state: Point) -> Point:
        """Return the point with a steady state of the same network at these times."""
        point, values, sizes = point.copy(), state * steady.sizes, self.problem.sizes
        given = {key: values[index] for key, index in places_in(steady, steady.model).items()}
        with steady.values_kept():
            steady.load(state)
            nodes = {
                name: (pyo.value(one.pressure), pyo.value(one.temperature))
                for name, one in steady.model.node.items()
            }
        given |= {(("node", name), ("pressure", None)): pressure for name, (pressure, _) in nodes.items()}
        for t in times:
            for key, index in self.places[t].items():
                point[index] = given[key] / sizes[index] if key in given else point[index]
        for pipe in (pipe for pipe in self.case.pipes if pipe.id in self.model.pipe):
            store, ends = self.model.pipe[pipe.id], np.array([nodes[pipe.start], nodes[pipe.end]])
            for t in [0.0] * (self.times[0] in times) + times:
                for j in store.faces:
                    self.put(
                        point, store.flow[t, j], steady.value(state, steady.model.arc[pipe.id].mass_flow)
                    )
                for k in store.cells:
                    pressure, temperature = np.sqrt(
                        np.average(ends**2, 0, [len(store.cells) - k + 0.5, k - 0.5])
                    )
                    point[self.problem.index(store.mass[t, k])] *= pressure / self.problem.value(
                        point, store.pressure[t, k]
                    )
                    self.put(point, store.pressure[t, k], pressure)
                    if not self.case.heat.isothermal:
                        self.put(point, store.temperature[t, k], temperature)
        return point


def places_in(problem: Problem, block: Block) -> dict[Key, int]:
    """Return the positions of a block's variables, by keys that are the same in any block of its kind."""
    positions = problem.draft.positions
    return {key: positions[id(part)] for key, part in _variables_of(block, ()) if id(part) in positions}


def _variables_of(block: Block, key: Key) -> Iterator[tuple[Key, Expression]]:
    for component in block.component_objects((pyo.Var, pyo.Block), descend_into=False):
        name = component.local_name
        for index, part in component.items():
            if component.ctype is pyo.Var:
                yield (*key, (name, index)), part
            else:
                yield from _variables_of(part, (*key, (name, index)))
