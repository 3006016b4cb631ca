"""The table `alternatives`: the best sets of running units, each found with those before it cut off."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from itertools import pairwise
from numbers import Integral
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from linepack.data import Case, InputError, Result
from linepack.models.trade_offs import added
from linepack.models.variables import Block, Expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import Node, variables_in
from linepack.solvers.studies.result_tables import switches_by_id

COLUMNS = ("running", "objective", "bound", "status", "alike_sets")
_MOST = 1000


def check_alternatives(count: Any, case: Case | None) -> None:
    """Raise InputError if so many alternatives cannot be sought for this case."""
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= _MOST:
        raise InputError(f"alternatives: should be a whole number from 1 to {_MOST}, not {count!r}")
    if case is not None and getattr(case, "time", None):
        raise InputError(f"{case._source}: time: alternatives are sets of running units, for a steady case")


def add_alternatives(problem: Problem, result: Result, count: int, solve: Callable[[int], Result]) -> None:
    """Add the table to a result whose point the model holds, as it does again afterwards.

    `solve(rank)` solves the model as it then stands. Sets that differ only in alike units are one.
    """
    result.options["alternatives"], rows = int(count), list[dict[str, Any]]()
    switches, sign = switches_by_id(problem), 1 if result.sense == "minimize" else -1
    groups, found = _alike_groups(problem, switches), result
    try:
        with problem.values_kept(), added(problem.model, "alternatives", pyo.Block(concrete=True)) as block:
            runs = _add_indicators(block, problem, switches, groups)
            while found.solved:
                is_on = {
                    name: any(problem.variables[i].value > 0.5 for i in own) for name, own in switches.items()
                }
                counts = [(group, sum(is_on[name] for name in group)) for group in groups]
                alike = math.prod(math.comb(len(group), number) for group, number in counts)
                rows.append({name: getattr(found, name) for name in COLUMNS[:-1]} | {"alike_sets": alike})
                bounds = [
                    row["bound"] for row in rows if row["bound"] is not None
                ]  # each holds for later sets
                if bounds:
                    rows[-1]["bound"] = sign * min(
                        max(sign * one for one in bounds), sign * rows[-1]["objective"]
                    )
                if len(rows) == count or not switches:
                    break
                changes = (
                    1 - runs[name] if place < number else runs[name]
                    for group, number in counts
                    for place, name in enumerate(group)
                )
                block.rules.add(sum(changes) >= 1)
                found = solve(len(rows) + 1)
    finally:
        first = int(result.status == "optimal")
        rows[first:] = sorted(rows[first:], key=lambda row: sign * row["objective"])
        table = pd.DataFrame(rows, columns=COLUMNS).astype({"objective": float, "bound": float})
        result.tables["alternatives"] = table
    if 0 < len(rows) < count and found.status == "unknown":
        result.warnings.append(f"There may be more than these {len(rows)} alternatives. {found.message}")
    elif 0 < len(rows) < count:
        lack = (
            "No other set of units is feasible" if switches else "The model has no binaries `on` or `built`"
        )
        result.message = f"{result.message} {lack}, so the alternatives end after {len(rows)}.".strip()


def _add_indicators(
    block: Block, problem: Problem, switches: Mapping[str, list[int]], groups: list[list[str]]
) -> dict[str, Expression]:
    """Return what is 1 for each id that runs, and make the alike ones run in their order."""
    block.rules = pyo.ConstraintList()
    block.any = pyo.Var([name for name, own in switches.items() if own[1:]], domain=pyo.Binary)
    runs = {name: problem.variables[own[0]] for name, own in switches.items()} | dict(block.any.items())
    for name in block.any:  # a unit in several stages, or a candidate
        own = [problem.variables[index] for index in switches[name]]
        block.rules.add(runs[name] <= sum(own))
        for switch in own:
            block.rules.add(runs[name] >= switch)
    for group in groups:
        for name, following in pairwise(group):
            block.rules.add(runs[name] >= runs[following])
    return runs


def _alike_groups(problem: Problem, switches: Mapping[str, list[int]]) -> list[list[str]]:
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
