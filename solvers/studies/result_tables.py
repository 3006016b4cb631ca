"""A result's tables, from a solved model."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from linepack.data import Case
from linepack.models.building import built_blocks, built_case, is_rescaled
from linepack.models.kinds import model_kind
from linepack.models.objective import built_objective
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.studies.edit_tables import edit_tables
from linepack.solvers.verification.findings import VerifiedPoint

_SWITCH_NAMES = ("on", "built")
_NOT_IN_IDS = ("stage", "at")  # a unit is the same one in any stage and at any time
_SAME_OPTIMUM = 1e-5


def table_names(case: Case) -> tuple[str, ...]:
    return tuple(model_kind(case).table_names(case))


def model_tables(model: Any, *, solved: bool) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return the tables and warnings of a built model, or of each built model that is a block of it.

    Without a solution the tables are there, but empty.
    """
    if is_rescaled(model):
        return {}, ["A scaled model has no tables; propagate its solution to the model that it came from."]
    tables: dict[str, list[dict[str, Any]]] = {}
    is_hidden = built_objective(model)[0] is not None and not built_case(model)
    warnings = ["A component named case or laws hides the model's case, so there are no tables."] * is_hidden
    for block in built_blocks(model):
        label = {} if block is model else {"block": block.name}
        kind = model_kind(block.case)
        try:
            found = kind.tables(block) if solved else {}
            own = list(kind.warnings(block, solved))
        except (AttributeError, KeyError, ArithmeticError, ValueError, TypeError) as error:
            found, own = {}, [f"The edits removed something that the tables show, so they are empty: {error}"]
        for name in found or table_names(block.case):
            tables.setdefault(name, []).extend(label | row for row in found.get(name, ()))
        warnings += [f"{block.name}: {warning}" if label else warning for warning in own]
    tables |= edit_tables(model, solved=solved)
    return {name: pd.DataFrame(rows) for name, rows in tables.items()}, warnings


def switches_by_id(problem: Problem) -> dict[str, list[int]]:
    """Return the positions of the binaries `on` and `built`, by the id that `running` gives their block."""
    found: dict[str, list[int]] = {}
    for index in problem.as_written.integer.nonzero()[0].tolist():
        switch = problem.variables[index]
        is_switch = switch.parent_component().local_name.removeprefix("scaled_") in _SWITCH_NAMES
        if is_switch and switch.parent_block().active and (name := _id_of(switch)):
            found.setdefault(name, []).append(index)
    return found


def running_at(problem: Problem, values: Sequence[float]) -> str:
    """Return the ids of what runs at any time or is built: the blocks whose `on` or `built` is 1."""
    firsts = {name: [i for i in own if values[i] > 0.5] for name, own in switches_by_id(problem).items()}
    return " ".join(sorted((name for name, on in firsts.items() if on), key=firsts.__getitem__))


def _id_of(switch: Any) -> str:
    indices, block = [switch.index()], switch.parent_block()
    is_of_all = switch.parent_component().local_name == "built" or _is_shared(switch)
    skipped = _NOT_IN_IDS + ("scenario",) * is_of_all
    while block is not None:
        if block is switch.parent_block() or block.parent_component().local_name not in skipped:
            is_part = block.parent_block() is not None and block.index() is None and built_case(block)
            indices.append(block.local_name if is_part else block.index())
        block = block.parent_block()
    return ".".join(str(index) for index in reversed(indices) if index is not None)


def _is_shared(switch: Any) -> bool:
    """Return whether all scenarios switch this unit alike."""
    unit, model = switch.parent_block(), switch.model()
    rows = model.component("same_decision") if built_case(model) else None
    if rows is None or not len(rows) or unit.parent_component().local_name != "unit":
        return False
    station = (
        f"stations.{unit.parent_block().parent_block().index()}." if model.case.kind == "network" else ""
    )
    index = next(iter(rows))[0], f"{station}units.{unit.index()}.on"
    return index in rows and bool(rows[index].active)


def optima_rows(problem: Problem, candidates: Iterable[VerifiedPoint]) -> list[dict[str, Any]]:
    rows = [
        {"objective": found.verdict.objective, "running": running_at(problem, found.values), "times_found": 1}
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
