"""The stages of compression in a program, and the line-ups that each may run."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Literal, cast

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Indices
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.machinery.machines import Unit
from linepack.models.building import built_blocks
from linepack.models.variables import Block, Expression, Limits
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import split, variables_in
from linepack.solvers.kernel.program import Point, Row

_MOST_LINEUPS = 80
_STILL = 1e-4  # of a flow's size
_LOSS = 1.06  # a factor between a header's pressure and its node's, where the station's piping has a loss


@dataclass(frozen=True, eq=False)
class Stage:
    """Parallel units between two headers. The pressures are what the nodes' limits leave the headers [Pa]."""

    network: Block
    station: Station
    arc: Block
    block: Block
    units: list[Unit]
    suction: Limits
    discharge: Limits
    lineups: Indices  # a row for each. A unit is 0 if it is off, and else on this load step, from 1
    variables: list[int]  # the positions of the station's

    @property
    def case(self) -> NetworkCase:
        """The case of its network."""
        return cast(NetworkCase, self.network.case)

    def flow_at(self, places: "Places", point: Point) -> float:
        """Return the station's flow at a point [kg/s]. One that is next to none is none."""
        index = places.problem.index(self.arc.mass_flow)
        return float(point[index] * places.problem.sizes[index]) if abs(point[index]) > _STILL else 0.0

    def may_be(self, places: "Places", state: Literal["closed", "bypassed"]) -> bool:
        """Return whether the station may be in this idle state, as far as its own switches tell."""
        (bypassed, may_bypass), (running, _) = map(places.limits, (self.arc.bypassed, self.arc.running))
        if running or any(places.limits(unit.on)[0] for unit in self.block.unit.values()):
            return False
        return (
            bool(may_bypass)
            if state == "bypassed"
            else not bypassed and state in self.station.possible_states
        )

    def lineup_at(self, places: "Places", point: Point) -> Indices:
        """Return the line-up that runs at a point."""
        blocks = (self.block.unit[unit.id] for unit in self.units)
        switches = (getattr(block, "load_step", {1: block.on}).values() for block in blocks)
        return np.array(
            [
                sum(k * round(point[places.problem.index(on)]) for k, on in enumerate(own, 1))
                for own in switches
            ]
        )


class Places:
    """Where the variables and rows of a program stand in the model."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.program = problem, problem.program
        self._used = set(self.program.used)

    def index(self, block: Block, path: str) -> int | None:
        """Return the position of a block's variable, if it has one of this name."""
        return self.problem.draft.positions.get(id(block.find_component(path)))

    def name_of(self, index: int) -> str:
        """Return a variable's name within its block. One that a proof has added has none."""
        variables = self.problem.variables
        return str(variables[index].parent_component().local_name) if index < len(variables) else ""

    def variables_in(self, block: Block) -> list[int]:
        """Return the positions of the variables that a block declares, at any depth."""
        positions = self.problem.draft.positions
        return [positions[id(one)] for one in block.component_data_objects(pyo.Var) if id(one) in positions]

    def limits(self, variable: Expression) -> Limits:
        """Return a variable's bounds in the model's units."""
        index = self.problem.index(variable)
        size = float(self.problem.sizes[index])
        return self.program.lower[index] * size, self.program.upper[index] * size

    def is_used(self, variable: Expression) -> bool:
        """Return whether the program has a variable. A proof may have only a part of the model before it."""
        return self.problem.index(variable) in self._used

    def blocks_around(self, row: Row) -> Iterator[Block]:
        """Yield the row's constraint, and then the blocks that it is declared in, from the inside out."""
        sources = self.problem.constraints
        block = sources[row.origin] if 0 <= row.origin < len(sources) else None
        while block is not None:
            yield block
            block = block.parent_block()

    def unit_of(self, row: Row) -> Block | None:
        """Return the block of the unit that declares a row, if any."""
        return next((one for one in self.blocks_around(row) if hasattr(one, "compressor")), None)


def find_stages(places: Places) -> list[Stage]:
    """Return the stages of every steady network in the model."""
    networks = [network for network in _steady_networks(places.problem.model) if network.case.stations]
    blocks = (block for network in networks for block in network.block_data_objects(active=None))
    if not (networks and all(block.active for block in blocks)):  # the tables would not know what is gone
        return []
    uses = _uses(places)
    return [
        stage
        for network in networks
        for station in network.case.stations
        if network.laws.elements.keys().isdisjoint((station.id, station.element))
        for stage in _stages_of(places, network, station, uses)
    ]


def _stages_of(
    places: Places, network: Block, station: Station, uses: Mapping[int, list[object]]
) -> Iterator[Stage]:
    arc = network.arc[station.id]
    inlet, outlet = (_pressures(places, network.node[name]) for name in (station.start, station.end))
    low, high = (
        inlet[0] / (_LOSS if station.inlet_loss else 1),
        outlet[1] * (_LOSS if station.outlet_loss else 1),
    )
    variables = places.variables_in(arc)
    for number, (block, units) in enumerate(zip(arc.stage.values(), map(list, station.stages), strict=True)):
        if places.is_used(block.gas.specific_volume) or places.is_used(block.head):
            suction = low, max(inlet[1], high) if number else inlet[1]
            discharge = outlet[0] if len(station.stages) == 1 else low, high
            lineups = _lineups(places, block, units, uses, alike=not station.configurations)
            yield Stage(network, station, arc, block, units, suction, discharge, lineups, variables)


def _steady_networks(model: Block) -> Iterator[Block]:
    for block in built_blocks(model):
        if isinstance(case := block.case, NetworkCase) and not case.time:
            yield from block.scenario.values() if case.scenarios else [block]


def _pressures(places: Places, node: Block) -> Limits:
    if node.pressure.is_variable_type():
        return places.limits(node.pressure)
    low, high = places.limits(node.squared_pressure)
    return math.sqrt(low), math.sqrt(high)


def _uses(places: Places) -> Mapping[int, list[object]]:
    """Return how the objective, and the rows that no station declares for each unit, weigh each variable."""
    uses: dict[int, list[object]] = defaultdict(list)
    bodies = [places.program.objective]
    for row in places.program.rows:
        names = {block.parent_component().local_name for block in places.blocks_around(row)}
        if names.isdisjoint(("unit", "unit_needs_station")):
            bodies.append(row.body)
    for position, body in enumerate(bodies):
        for weight, part in split(body)[1]:
            for index in variables_in(part):
                uses[index].append((position, float(f"{weight:.9g}")))
    return uses


def _lineups(
    places: Places, block: Block, units: list[Unit], uses: Mapping[int, list[object]], *, alike: bool
) -> Indices:
    """List the line-ups. Of units that the program treats alike, the first ones run, on one load step."""
    program = places.program
    families: dict[object, list[int]] = defaultdict(list)
    for place, unit in enumerate(units):
        own = (
            places.index(block.unit[unit.id], name) for name in ("on", "fuel", "power", "compressor.speed")
        )
        seen = [(program.lower[i], program.upper[i], *uses.get(i, ())) for i in own if i is not None]
        families[(kind_of(unit), *seen) if alike else place].append(place)
    counts: list[list[tuple[int, int]]] = []  # of each family: how many may run, and on which step
    for members in families.values():
        first = block.unit[units[members[0]].id]
        least, most = (round(limit) * len(members) for limit in places.limits(first.on))
        steps = range(1, len(getattr(first, "load_step", [None])) + 1)
        counts.append(
            [(count, step) for count in range(least, most + 1) for step in (steps if count else [0])]
        )
    if math.prod(map(len, counts)) <= _MOST_LINEUPS:
        chosen = set(product(*counts))
    else:  # some of every size
        rng = np.random.default_rng(0)
        chosen = {
            tuple(own[rng.binomial(len(own) - 1, share)] for own in counts)
            for share in np.linspace(0, 1, _MOST_LINEUPS)
        }
    lineups = np.zeros((len(chosen), len(units)), dtype=int)
    for row, numbers in zip(lineups, sorted(chosen), strict=True):
        for members, (count, step) in zip(families.values(), numbers, strict=True):
            row[members[:count]] = step
    return lineups[lineups.any(axis=1)]


def kind_of(unit: Unit) -> str:
    """Return what is the same for units that differ only in their ids."""
    return repr([value for name, value in unit if name != "id"])
