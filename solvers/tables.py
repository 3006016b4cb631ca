"""A result's tables, from a solved model."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from linepack.data import Case
from linepack.data.kinds import kind_part
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Point
from linepack.solvers.findings import Candidate

_SWITCH_NAMES = ("on", "built")
_NOT_IN_IDS = ("stage", "at")  # a unit is the same one in any stage and at any time
_SAME_OPTIMUM = 1e-5


def table_names(case: Case) -> tuple[str, ...]:
    names = kind_part("models", case.kind, "table_names")
    return tuple(names(case)) if names else ()


def model_tables(model: Any, *, solved: bool) -> dict[str, pd.DataFrame]:
    """The kind's tables at the model's values. Without a solution they are there, but empty."""
    case = getattr(model, "case", None)
    if case is None:
        return {}
    if not solved:
        return {name: pd.DataFrame() for name in table_names(case)}
    return {
        name: pd.DataFrame(rows) for name, rows in kind_part("models", case.kind, "tables")(model).items()
    }


def running_at(problem: Problem, point: Point) -> str:
    """The ids of what runs, at any time, or is built: the blocks whose binary `on` or `built` is 1."""
    switches = (
        problem.variables[index] for index in problem.as_written.integer.nonzero()[0] if point[index] > 0.5
    )
    ids = (
        _id_of(switch)
        for switch in switches
        if switch.parent_component().local_name in _SWITCH_NAMES and switch.parent_block().active
    )
    return " ".join(dict.fromkeys(ids))


def _id_of(switch: Any) -> str:
    indices, block = [switch.index()], switch.parent_block()
    while block is not None:
        if block is switch.parent_block() or block.parent_component().local_name not in _NOT_IN_IDS:
            indices.append(block.index())
        block = block.parent_block()
    return ".".join(str(index) for index in reversed(indices) if index is not None)


def optima_rows(problem: Problem, candidates: Iterable[Candidate]) -> list[dict[str, Any]]:
    rows = [
        {"objective": found.verdict.objective, "running": running_at(problem, found.point), "times_found": 1}
        for found in sorted(candidates, key=lambda found: found.cost)
    ]
    return distinct_optima(rows)


def distinct_optima(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Merge neighbours of one objective value: they differ only in which of several alike units run."""
    distinct: list[dict[str, Any]] = []
    for row in rows:
        last = distinct[-1] if distinct else None
        if last and math.isclose(last["objective"], row["objective"], rel_tol=_SAME_OPTIMUM, abs_tol=1e-9):
            last["times_found"] += row["times_found"]
            if "methods" in row:
                last["methods"] = list(dict.fromkeys([*last["methods"], *row["methods"]]))
        else:
            distinct.append(dict(row))
    return distinct
