"""The units of a model that are alike: exchanging them leaves every row and limit as it was."""

from collections import Counter
from collections.abc import Hashable, Mapping

import pyomo.environ as pyo

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import Node, variables_in


def alike_groups(problem: Problem, switches: Mapping[str, list[int]]) -> list[list[str]]:
    """Group the ids whose blocks can be exchanged with no change to the model, as it is edited."""
    program, positions = problem.as_written, problem.draft.positions
    rows = [(program.objective, 0.0, 0.0), *(row[:3] for row in program.rows)]
    rows_of: dict[int, list[int]] = {}
    for place, row in enumerate(rows):
        for index in variables_in(row[0]):
            rows_of.setdefault(index, []).append(place)
    members = {}
    for name, own in switches.items():
        blocks = {id(block := problem.variables[index].parent_block()): block for index in own}.values()
        inside = (id(variable) for block in blocks for variable in block.component_data_objects(pyo.Var))
        members[name] = [positions[key] for key in inside if key in positions]

    def limits(indices: list[int]) -> list[tuple[float, float, bool]]:
        return [(program.lower[index], program.upper[index], program.integer[index]) for index in indices]

    def are_alike(first: list[int], second: list[int]) -> bool:
        if limits(first) != limits(second) or set(first) & set(second):
            return False
        swap = dict(zip(first + second, second + first, strict=True))
        places = {place for index in swap for place in rows_of.get(index, ())}
        before, after = (
            Counter((not place, _form(rows[place][0], names), *rows[place][1:]) for place in places)
            for names in ({}, swap)
        )
        return before == after

    groups: list[list[str]] = []
    for name, own in members.items():
        if group := next((group for group in groups if are_alike(members[group[0]], own)), None):
            group.append(name)
        else:
            groups.append([name])
    return groups


def _form(node: Node, swap: Mapping[int, int]) -> Hashable:
    """Return a key that is equal for two expressions that differ only in the order of terms and factors."""
    if isinstance(node, float):
        return node
    if node[0] == "var":
        return "var", swap.get(node[1], node[1])
    if node[0] == "sum":
        return (
            "sum",
            node[1],
            frozenset(Counter((weight, _form(part, swap)) for weight, part in node[2]).items()),
        )
    parts = tuple(_form(part, swap) for part in node[1:])
    return node[0], frozenset(parts) if node[0] == "mul" else parts
