"""Finding the blocks of a model that a binary `on` switches, as the user left them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from linepack.solvers.algebra.expression import (
    Node,
    is_linear,
    linear,
    split,
    substitute,
    value_at,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Point, Program, Row, widened
from linepack.solvers.bounding.cover import Cover
from linepack.solvers.bounding.tape import Tape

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
    when_off: list[tuple[float, float]] | None  # the limits of `shared`; None if it cannot be off
    form: object  # equal for blocks that differ only in the numbering of their variables

    @property
    def foreign(self) -> list[int]:
        """The shared variables that belong to no block, such as the station's head."""
        return [index for index in self.shared if index not in self.own]

    @property
    def inputs(self) -> list[int]:
        """The positions of those among the shared variables."""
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
        """Of the running block's operating points. None if its equations do not suit one.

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
        tape = Tape(running.equations, len(running.low), margin)
        common = (
            tape,
            *widened(np.array(running.low), np.array(running.high), margin),
            running.shared,
            in_time,
        )
        curve = None if self.inputs else Cover.along_curve(*common, accuracy)
        return curve or Cover.of(*common, self.inputs)


def find_switches(problem: Problem, program: Program, added_owners: Sequence[int] = ()) -> list[Switch]:
    """`added_owners` has, for each variable that the program has beyond the model's, its block's `on`."""
    owner_of = _Owners(problem)
    owners = [*map(owner_of, problem.variables), *added_owners]
    rows_by_owner: dict[int, list[Row]] = defaultdict(list)
    seen_by: dict[int, set[int]] = defaultdict(set)
    for index in variables_in(program.objective):
        seen_by[index].add(-1)
    for row in program.rows:
        indices = variables_in(row.body)
        present = {owners[index] for index in indices}
        declared_in = owner_of(problem.constraints[row.origin]) if row.origin >= 0 else -1
        # A user's limit on one unit belongs to it wherever it was declared; one that ties units does not.
        owner = (
            next(iter(present)) if len(present) == 1 else declared_in if present == {declared_in, -1} else -1
        )
        rows_by_owner[owner].append(row)
        for index in indices:
            seen_by[index].add(owner)
    switches = []
    for on, rows in rows_by_owner.items():
        if on >= 0 and not all(is_linear(row.body) for row in rows):
            indices = sorted({index for row in rows for index in variables_in(row.body)} - {on})
            shared = [index for index in indices if seen_by[index] != {on} or owners[index] != on]
            switches.append(
                _switch(program, on, rows, {index for index in indices if owners[index] == on}, shared)
            )
    return switches


def rows_outside(program: Program, switches: Iterable[Switch]) -> tuple[Row, ...]:
    inside = {id(row) for switch in switches for row in switch.rows}
    return tuple(row for row in program.rows if id(row) not in inside)


class _Owners:
    """For a component, the index of the nearest enclosing block's binary `on`, or -1."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._by_block: dict[int, int] = {}

    def __call__(self, component: Any) -> int:
        block = component.parent_block()
        if block is None or block is self._problem.model:
            return -1
        if id(block) not in self._by_block:
            on = block.component("on")
            is_switch = on is not None and on.is_variable_type() and not on.is_indexed() and on.is_binary()
            self._by_block[id(block)] = self._problem.index(on) if is_switch and block.active else self(block)
        return self._by_block[id(block)]


def _switch(program: Program, on: int, rows: list[Row], own: set[int], shared: list[int]) -> Switch:
    # A small program of the block alone, shared variables first, keeps the cost independent of the model's
    # size.
    present = {index for row in rows for index in variables_in(row.body)}
    order = [*shared, *sorted(present - {on, *shared}), on]
    renumbered = {index: var(position) for position, index in enumerate(order)}
    local_rows = tuple(Row(substitute(row.body, renumbered), row.lower, row.upper) for row in rows)
    limits = [values[order].tolist() for values in (program.lower, program.upper, program.integer)]
    form = local_rows, tuple(map(tuple, limits)), len(shared)
    running, by_position, when_off = _states(*form)
    restored = dict(zip(order, by_position, strict=False))
    return Switch(on, rows, own, shared, running, restored, when_off, form)


@lru_cache(maxsize=256)  # alike units come here with equal arguments
def _states(
    rows: tuple[Row, ...], limits: tuple[tuple[float, ...], ...], shared: int
) -> tuple[Equations | None, list[Node], list[tuple[float, float]] | None]:
    lower, upper, integer = map(np.array, limits)
    block = Program(lower, upper, integer, rows, 0.0)
    stopped, started = _in_state(block, 0.0), _in_state(block, 1.0)
    when_off = (
        list(zip(stopped.lower.tolist(), stopped.upper.tolist(), strict=True))[:shared] if stopped else None
    )
    running, by_position = _as_equations(started, shared) if started else (None, [])
    return running, by_position, when_off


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
        constant, terms = split(equation)
        if len(terms) != 2 or not is_linear(equation) or max(part[1] for _, part in terms) < shared:
            kept.append(equation)
            continue
        (weight, (_, source)), (copy_weight, (_, copy)) = sorted(terms, key=lambda term: term[1][1])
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
