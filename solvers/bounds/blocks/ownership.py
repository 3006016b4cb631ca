"""Which unit each variable and row of a program belongs to."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import is_linear, nonlinear_variables_in, variables_in
from linepack.solvers.kernel.program import Program, Row

NOBODY = -1
_SWITCH_NAMES = ("on", "scaled_on")  # Pyomo's scaling transformation renames it


class Owners:
    """A map from each component to the index of the binary `on` of its unit, or to `NOBODY`.

    In a model with compressors, the units are their blocks, and any other `on` is an ordinary binary. In
    other models every block with such a binary is one, unless it is `ruled_out`.
    """

    def __init__(self, problem: Problem, ruled_out: Collection[int] = ()) -> None:
        self._problem = problem
        found = [
            (block, index)
            for index, variable in enumerate(problem.variables)
            if variable.is_binary() and (block := _switched_by(variable, problem.model)) is not None
        ]
        machines = [(block, on) for block, on in found if block.component("compressor") is not None]
        self.are_machines = bool(machines)
        self._by_block = {id(block): on for block, on in machines or found if on not in ruled_out}

    def __call__(self, component: Any) -> int:
        block = component.parent_block()
        if block is None:
            return NOBODY
        if id(block) not in self._by_block:
            self._by_block[id(block)] = self(block)
        return self._by_block[id(block)]

    def of_variables(self, program: Program, added: Mapping[int, int]) -> list[int]:
        """Find each variable's owner.

        `added` has owners for variables that the program has beyond the model's.
        """
        owners = list(map(self, self._problem.variables))
        return owners + [added.get(index, NOBODY) for index in range(len(owners), len(program.lower))]

    def rows_by_unit(self, program: Program, owners: list[int]) -> dict[int, list[Row]]:
        """Return the laws of each unit that has nonlinear ones."""
        rows: dict[int, list[Row]] = defaultdict(list)
        for row in program.rows:
            present = {owners[index] for index in variables_in(row.body)}
            declared_in = self(self._problem.constraints[row.origin]) if row.origin >= 0 else NOBODY
            # A user's limit on one unit belongs to it wherever it was declared; one that ties units does not.
            if len(present) == 1 or present == {declared_in, NOBODY}:
                rows[max(present)].append(row)
        rows.pop(NOBODY, None)
        inside = {id(row) for own in rows.values() for row in own}
        seen = seen_outside(program, inside)
        laws = {
            on: _laws_among([row for row in own if not _is_copy(row, seen)], on, program, owners)
            for on, own in rows.items()
        }
        return {on: own for on, own in laws.items() if not all(is_linear(row.body) for row in own)}


def seen_outside(program: Program, inside: Collection[int]) -> set[int]:
    """Return the variables of the objective, and of the rows whose `id` is not among these."""
    bodies = (program.objective, *(row.body for row in program.rows if id(row) not in inside))
    return {index for body in bodies for index in variables_in(body)}


def _is_copy(row: Row, seen: set[int]) -> bool:
    """Tell whether a row only makes one shared variable a multiple of another, as a tally of CO2 does."""
    indices = variables_in(row.body)
    return row.lower == row.upper and len(indices) == 2 and seen.issuperset(indices) and is_linear(row.body)


def _switched_by(variable: Any, model: Any) -> Any:
    """Return the block that this variable is the switch of, or None."""
    component, block = variable.parent_component(), variable.parent_block()
    is_switch = component is variable and component.local_name in _SWITCH_NAMES
    return block if is_switch and block is not None and block is not model and block.active else None


def _laws_among(rows: list[Row], on: int, program: Program, owners: list[int]) -> list[Row]:
    """Leave out the rows that add a choice to the unit: by an integer, a slack or a variable limit.

    A cover would need a dimension for each, and cannot branch on integers. Such rows stay with the rest of
    the model, which takes them as they are.
    """
    rows = [row for row in rows if not any(program.integer[i] and i != on for i in variables_in(row.body))]
    settled = {on}.union(*(nonlinear_variables_in(row.body) for row in rows))
    open_rows = {position: set(variables_in(row.body)) for position, row in enumerate(rows)}
    while True:
        before = len(open_rows)
        for position, indices in list(open_rows.items()):
            new, row = indices - settled, rows[position]
            defines_one = len(new) == 1 and row.lower == row.upper and owners[min(new)] == on
            if not new or defines_one or not is_linear(row.body):
                settled |= new
                del open_rows[position]
        if len(open_rows) == before:
            return [row for position, row in enumerate(rows) if position not in open_rows]
