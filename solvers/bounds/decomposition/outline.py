"""What the model's blocks suggest about its structure. It guides the cuts; no bound depends on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.program import Program


@dataclass(frozen=True)
class Outline:
    """The station of each variable, and the element of each row.

    A station is a block whose sub-blocks have a binary `on`. An element is a block with no station.
    """

    stations: int
    owner_of: dict[int, int]  # the element of each variable; the stations have the first numbers
    element_of: dict[int, int]  # by a row's origin

    @cached_property
    def station_of(self) -> dict[int, int]:
        """The station of each variable that has one."""
        return {index: owner for index, owner in self.owner_of.items() if owner < self.stations}


def outline_of(problem: Problem, program: Program) -> Outline | None:
    """Return the model's outline, or None unless the program's rows tie two stations together."""
    numbers: dict[int, int] = {}
    around: set[int] = set()
    for variable in problem.variables:
        if variable.local_name.removeprefix("scaled_") == "on" and variable.is_binary():
            unit, *outer = _blocks_around(variable)
            if outer and unit.active:
                numbers.setdefault(id(outer[0]), len(numbers))
                around.update(map(id, outer))
    stations = len(numbers)
    if stations < 2:
        return None
    found: dict[int, int | None] = {}

    def element(component: Any) -> int | None:
        key = id(component.parent_block())
        if key not in found:
            found[key] = None
            for block in _blocks_around(component):
                if id(block) in around or block.parent_block() is None:
                    found[key] = numbers.get(id(block), found[key])
                    break
                found[key] = numbers.setdefault(id(block), len(numbers))
        return found[key]

    owners = enumerate(map(element, problem.variables))
    outline = Outline(
        stations,
        {index: owner for index, owner in owners if owner is not None},
        {origin: own for origin, own in enumerate(map(element, problem.constraints)) if own is not None},
    )
    return outline if _ties_stations(program, outline) else None


def _ties_stations(program: Program, outline: Outline) -> bool:
    from networkx.utils import UnionFind  # which a single station need not load

    tied: UnionFind[int] = UnionFind()
    for row in program.rows:
        tied.union(*(i for i in variables_in(row.body) if program.lower[i] < program.upper[i]))
    met = {(tied[index], station) for index, station in outline.station_of.items()}
    return len(met) > len({group for group, _ in met})


def _blocks_around(component: Any) -> list[Any]:
    """List the blocks that hold a component, from the inside out."""
    blocks = []
    while (component := component.parent_block()) is not None:
        blocks.append(component)
    return blocks
