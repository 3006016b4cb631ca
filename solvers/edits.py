"""How a model differs from the one that its case builds. A bound that relies on the laws asks first."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from linepack.models import build_model
from linepack.solvers.algebra.expression import Node
from linepack.solvers.algebra.from_pyomo import read_expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Row


class Edits(NamedTuple):
    laws_hold: bool  # every constraint and binary of the case is still there, unchanged
    same_objective: bool
    same_choices: bool  # no constraint, bound or fixed value differs at all
    added_rows: list[Row]  # those that presolve has not turned into bounds


def find_edits(problem: Problem) -> Edits:
    assert problem.case is not None
    original = build_model(problem.case)
    read_original, read_present = _reader(original), _reader(problem.model)
    laws = {
        _signature(constraint, read_original)
        for constraint in original.component_data_objects(pyo.Constraint, active=True)
    }
    present = [_signature(constraint, read_present) for constraint in problem.constraints]
    return Edits(
        laws_hold=laws <= set(present) and _binaries(original) <= _binaries(problem.model),
        same_objective=problem.objective.is_minimizing()
        and read_present(problem.objective.expr) == read_original(original.objective.expr),
        same_choices=laws == set(present) and _limits(original) == _limits(problem.model),
        added_rows=[row for row in problem.program.rows if present[row.origin] not in laws],
    )


def _reader(model: Any) -> Callable[[Any], Node]:
    """Reads expressions with variables by name. One that is no longer on the model matches no name."""
    names = {id(variable): variable.name for variable in model.component_data_objects(pyo.Var)}
    return lambda expression: read_expression(expression, lambda v: ("var", names.get(id(v), id(v))))


def _signature(constraint: Any, read: Callable[[Any], Node]) -> tuple[Any, ...]:
    low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
    return low, read(body), high


def _binaries(model: Any) -> set[str]:
    return {variable.name for variable in model.component_data_objects(pyo.Var) if variable.is_binary()}


def _limits(model: Any) -> dict[str, Any]:
    return {v.name: (v.bounds, v.value if v.fixed else None) for v in model.component_data_objects(pyo.Var)}
