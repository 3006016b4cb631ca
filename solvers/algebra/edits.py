"""How a model differs from the one that its case builds. A bound that relies on the laws asks first."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import PowExpression

from linepack.models import build_model
from linepack.models.as_built import as_built
from linepack.solvers.algebra.from_pyomo import UnsupportedError, read_expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.rederiving.following import as_derived
from linepack.solvers.algebra.statements import Statement, gather
from linepack.solvers.kernel.expression import Node, is_linear, linear_split
from linepack.solvers.kernel.program import TOLERANCE, Point, Row


class Edits(NamedTuple):
    """How a model differs from the one that its case builds."""

    lost: set[str]  # the case's constraints and binaries that are changed or gone
    same_objective: bool
    same_choices: bool  # no constraint, bound, domain or fixed value differs at all
    added_rows: list[Row]  # those that presolve has not turned into bounds

    @property
    def laws_hold(self) -> bool:
        """Whether every law of the case is still in the model."""
        return not self.lost


def find_edits(problem: Problem) -> Edits:
    """Compare a model with the one that its case builds."""
    assert problem.case is not None
    # A design's proof reads its limits off the model. That of a day takes ranges from the case.
    original = build_model(problem.case) if problem.case.kind == "network" else as_derived(problem.model)
    built = as_built(problem.model)
    read_original, read_present = reader(original), reader(problem.model)
    names = {signature(one, read_original): one.component.name for one in gather(original).stated}
    laws = set(names)
    stated = {id(one.component): signature(one, read_present) for one in problem.statements.stated}
    present = [stated.get(id(source), id(source)) for source in problem.constraints]
    return Edits(
        lost={names[law] for law in laws - set(present)} | (_binaries(original) - _binaries(problem.model)),
        same_objective=problem.objective.sense == original.objective.sense
        and read_present(problem.statements.cost) == read_original(original.objective.expr),
        same_choices=laws == set(present)
        and not (problem.statements.converted_bounds or (built and built.loosened))
        and _limits(original) == _limits(problem.model),
        added_rows=[row for row in problem.program.rows if present[row.origin] not in laws],
    )


def rules_on(rows: list[Row], columns: Mapping[int, int], width: int) -> tuple[Point, Point]:
    """Return the rows that are linear in these variables alone, as `weights @ x <= limits`.

    `columns` gives each variable's place in x, by its index in the program.
    """
    sides = []
    for row in rows:
        constant, terms = linear_split(row.body)
        if is_linear(row.body) and all(index in columns for _, index in terms):
            weights = np.zeros(width)
            for weight, index in terms:
                weights[columns[index]] = weight
            sides += [np.r_[weights, row.upper - constant], -np.r_[weights, row.lower - constant]]
    rules = np.array([side for side in sides if side[-1] < math.inf]).reshape(-1, width + 1)
    return rules[:, :-1], rules[:, -1] + TOLERANCE


def reader(model: Any) -> Callable[[Any], Node]:
    """Return a reader of expressions that names their variables.

    One that has left the model matches no name.
    """
    names = {id(variable): variable.name for variable in model.component_data_objects(pyo.Var)}

    def by_name(part: Any) -> Node:
        return ("var", names.get(id(part), id(part)))

    def read_other(part: Any) -> Node:
        if isinstance(part, PowExpression):
            return cast(Node, ("mul", ("log", read(part.args[0])), ("exp", read(part.args[1]))))
        return by_name(part)

    def read(expression: Any) -> Node:
        return read_expression(expression, by_name, read_other)

    return read


def signature(statement: Statement, read: Callable[[Any], Node]) -> Hashable:
    """Return a key that is equal for constraints that say the same.

    What is conditional, or no constraint, equals nothing else.
    """
    if statement.guards or not statement.relations:
        return id(statement.component)
    try:
        return tuple((low, read(body), high) for low, body, high in statement.relations)
    except (UnsupportedError, ArithmeticError, ValueError):  # in a branch that is never taken
        return id(statement.component)


def _binaries(model: Any) -> set[str]:
    return {variable.name for variable in model.component_data_objects(pyo.Var) if variable.is_binary()}


def _limits(model: Any) -> dict[str, Any]:
    variables = model.component_data_objects(pyo.Var)
    return {v.name: (v.bounds, v.is_integer(), v.value if v.fixed else None) for v in variables}
