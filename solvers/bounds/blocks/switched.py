"""Finding the blocks of a model that a binary `on` switches, as the user left them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.blocks.ownership import Owners, seen_outside
from linepack.solvers.bounds.enclosures.cover import Cover
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear,
    linear_split,
    substitute,
    value_at,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.program import Point, Program, Row, widened

_MOST_VARIABLES = 40


@dataclass(frozen=True)
class Equations:
    """A running block as `equations = 0` over variables of its own numbering. Alike blocks are equal.

    The first `shared` variables are those that the rest of the model sees.
    """

    equations: tuple[Node, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    shared: int


@dataclass(eq=False)
class Switch:
    """A block with its binary. Variable numbers are the program's."""

    on: int
    rows: list[Row]
    own: set[int]
    shared: list[int]  # the variables that the block has in common with the rest of the model
    running: Equations | None  # None if it cannot run
    restored: dict[int, Node]  # each variable of the running block, from those of `running`
    off_limits: dict[int, tuple[float, float]]  # of each variable when it is off; none if it cannot be
    binds_when_off: bool  # whether rows on shared variables are left then
    form: object  # equal for blocks that differ only in the numbering of their variables

    @cached_property
    def when_off(self) -> list[tuple[float, float]] | None:
        """The limits of `shared` while the block is off, or None if it cannot be off."""
        return [self.off_limits[index] for index in self.shared] if self.off_limits else None

    @property
    def foreign(self) -> list[int]:
        """The shared variables that belong to no block, such as the station's head."""
        return [index for index in self.shared if index not in self.own]

    @property
    def inputs(self) -> list[int]:
        """The positions of the foreign variables among the shared ones."""
        return [self.shared.index(index) for index in self.foreign]

    @property
    def origin(self) -> int:
        """A constraint that was declared in the block. Only those can hold its foreign variables."""
        return next(row.origin for row in self.rows if set(variables_in(row.body)) & set(self.foreign))

    def move_onto(self, cover: Cover, shared_values: Point, point: Point) -> None:
        """Set the block's variables in `point` to the operating point nearest to these values."""
        if not cover.empty:
            self.move_to(cover.nearest(shared_values)[1], point)

    def move_to(self, running_values: Point, point: Point) -> None:
        """Set the block's variables in `point` from values for those of `running`."""
        values = running_values.tolist()
        for index in self.own:
            if index < len(point):
                point[index] = value_at(self.restored[index], values)

    def cover(self, in_time: Callable[[], object], accuracy: float, margin: float) -> Cover | None:
        """Cover the running block's operating points, or return None if its equations suit no cover.

        It may be coarser than `accuracy`, which tells only what is worth having at once.
        """
        running = self.running
        if not (
            running
            and running.equations
            and self.shared
            and len(running.low) <= _MOST_VARIABLES
            and in_time()
        ):
            return None
        tape = EquationSystem(running.equations, len(running.low), margin)
        common = (
            tape,
            *widened(np.array(running.low), np.array(running.high), margin),
            running.shared,
            in_time,
        )
        curve = None if self.inputs else Cover.along_curve(*common, accuracy)
        return curve or Cover.of(*common, self.inputs)


def find_switches(
    problem: Problem, program: Program, added_owners: Mapping[int, int] | None = None
) -> list[Switch]:
    """Find the blocks that a binary switches.

    `added_owners` has the `on` of the block of each variable that the program has beyond the model's.
    """
    owner_of = Owners(problem)
    switches = _switches_of(owner_of, program, added_owners or {})
    # A cover says nothing of a stopped block, so it does not suit one that still binds others then.
    if not owner_of.are_machines and (others := {one.on for one in switches if one.binds_when_off}):
        switches = _switches_of(Owners(problem, others), program, added_owners or {})
    return switches


def _switches_of(owner_of: Owners, program: Program, added_owners: Mapping[int, int]) -> list[Switch]:
    owners = owner_of.of_variables(program, added_owners)
    rows_by_unit = owner_of.rows_by_unit(program, owners)
    seen = seen_outside(program, {id(row) for rows in rows_by_unit.values() for row in rows})
    switches = []
    for on, rows in rows_by_unit.items():
        indices = sorted({index for row in rows for index in variables_in(row.body)} - {on})
        shared = [index for index in indices if index in seen or owners[index] != on]
        switches.append(_switch(program, on, rows, {i for i in indices if owners[i] == on}, shared))
    return switches


def rows_outside(program: Program, switches: Iterable[Switch]) -> tuple[Row, ...]:
    """Return the program's rows that belong to none of these blocks."""
    inside = {id(row) for switch in switches for row in switch.rows}
    return tuple(row for row in program.rows if id(row) not in inside)


def _switch(program: Program, on: int, rows: list[Row], own: set[int], shared: list[int]) -> Switch:
    # A small program of the block alone, shared variables first, keeps the cost independent of the model's
    # size.
    present = {index for row in rows for index in variables_in(row.body)}
    order = [*shared, *sorted(present - {on, *shared}), on]
    renumbered = {index: var(position) for position, index in enumerate(order)}
    local_rows = tuple(Row(substitute(row.body, renumbered), row.lower, row.upper) for row in rows)
    limits = [values[order].tolist() for values in (program.lower, program.upper, program.integer)]
    form = local_rows, tuple(map(tuple, limits)), len(shared)
    running, by_position, stopped = _states(*form)
    restored = dict(zip(order, by_position, strict=False))
    off_limits = {} if stopped is None else dict(zip(order, _limits_of(stopped), strict=True))
    binds = stopped is not None and any(position < len(shared) for position in stopped.used)
    return Switch(on, rows, own, shared, running, restored, off_limits, binds, form)


def _limits_of(program: Program) -> Iterable[tuple[float, float]]:
    return zip(program.lower.tolist(), program.upper.tolist(), strict=True)


@lru_cache(maxsize=256)  # alike units come here with equal arguments
def _states(
    rows: tuple[Row, ...], limits: tuple[tuple[float, ...], ...], shared: int
) -> tuple[Equations | None, list[Node], Program | None]:
    lower, upper, integer = map(np.array, limits)
    block = Program(lower, upper, integer, rows, 0.0)
    stopped, started = _in_state(block, 0.0), _in_state(block, 1.0)
    running, by_position = _as_equations(started, shared) if started else (None, [])
    return running, by_position, stopped


def _in_state(block: Program, state: float) -> Program | None:
    try:
        return presolve(block, {len(block.lower) - 1: state})
    except InfeasibleError:
        return None


def _as_equations(block: Program, shared: int) -> tuple[Equations, list[Node]]:
    """Give inequalities a slack variable, and drop each private variable that merely copies another."""
    low, high = block.lower.tolist(), block.upper.tolist()
    equations = []
    for row in block.rows:
        if row.lower == row.upper:
            equations.append(weighted_sum([(1.0, row.body)], -row.lower))
        else:
            equations.append(weighted_sum([(1.0, row.body), (-1.0, var(len(low)))]))
            low.append(row.lower)
            high.append(row.upper)
    copies: dict[int, Node] = {}
    kept = []
    for equation in sorted(equations, key=lambda node: not is_linear(node)):
        equation = substitute(equation, copies) if copies else equation
        constant, terms = linear_split(equation)
        if len(terms) != 2 or not is_linear(equation) or max(index for _, index in terms) < shared:
            kept.append(equation)
            continue
        (weight, source), (copy_weight, copy) = sorted(terms, key=lambda term: term[1])
        ends = sorted(-(constant + copy_weight * end) / weight for end in (low[copy], high[copy]))
        margin = 1e-12 * (1 + abs(copy_weight / weight))
        low[source], high[source] = max(low[source], ends[0] - margin), min(high[source], ends[1] + margin)
        replacement = {copy: linear([(-weight / copy_weight, source)], -constant / copy_weight)}
        copies = {index: substitute(node, replacement) for index, node in copies.items()} | replacement
        kept = [substitute(node, replacement) for node in kept]
    # An equation that became a constant is left out: that can only loosen the bounds.
    kept = [node for node in kept if not isinstance(node, float)]

    order = sorted({*range(shared), *(index for node in kept for index in variables_in(node))})
    values: dict[int, Node] = {
        index: float(np.clip(0.5, low[index], high[index])) for index in range(len(low))
    }
    values |= {index: var(position) for position, index in enumerate(order)}
    running = Equations(
        tuple(substitute(node, values) for node in kept),
        tuple(low[index] for index in order),
        tuple(high[index] for index in order),
        shared,
    )
    return running, [substitute(copies.get(index, var(index)), values) for index in range(len(block.lower))]
