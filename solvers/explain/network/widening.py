"""The user's model again, with room for pressures beyond every node's limits.

Big-Ms and derived bounds come from the range of those limits, so relaxing a node's bound alone would only
meet them.
"""

from typing import Any, NamedTuple

import pyomo.environ as pyo

from linepack.data import InputError
from linepack.data.kinds.network.nodes import NodeDefaults
from linepack.data.measures.conversion import ATMOSPHERE
from linepack.models import build_model
from linepack.models.kinds.network.limits import pressure_range
from linepack.models.variables import Limits
from linepack.solvers.algebra.edits import reader, signature
from linepack.solvers.algebra.expression import linear, substitute
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Program, Row
from linepack.solvers.algebra.statements import gather

_HEADROOM = 1.25


class Subject(NamedTuple):
    """What is relaxed. A row's origin is a position in `constraints` and `row_sizes`."""

    problem: Problem
    program: Program
    constraints: list[Any]
    row_sizes: list[float]
    pressures: Limits  # Pa, within which the model holds
    added: set[int]  # the origins of the user's own rows
    edited: bool


def widened(problem: Problem) -> Subject:
    """Where the user changed or removed one of the case's laws, the model is taken as it is."""
    case: Any = problem.case
    laws, (low, high) = problem.model.laws, pressure_range(case)
    original = build_model(case, laws=laws)
    read_original, read_present = reader(original), reader(problem.model)
    built = {one.component.name: signature(one, read_original) for one in gather(original).stated}
    stated = {id(one.component): signature(one, read_present) for one in problem.statements.stated}
    added = {n for n, c in enumerate(problem.constraints) if built.get(c.name, ()) != stated.get(id(c))}
    changed = [v for v in problem.variables if _limits(original.find_component(v)) not in (None, _limits(v))]
    edited = bool(added or changed) or len(built) != len(problem.constraints)
    as_it_is = Subject(
        problem, problem.as_written, problem.constraints, problem.row_sizes, (low, high), added, edited
    )
    if len(problem.constraints) - len(added) < len(built):
        return as_it_is

    low, high = min(low, ATMOSPHERE), high * _HEADROOM
    defaults = NodeDefaults.model_validate({"min_pressure": f"{low} Pa", "max_pressure": f"{high} Pa"})
    try:
        model = build_model(case.model_copy(update={"node_defaults": defaults}), laws=laws)
    except InputError:  # the gas's correlation does not reach so far
        return as_it_is
    if edited and _variable_names(model) != _variable_names(original):
        return as_it_is
    for variable in changed:
        _copy_limits(variable, original.find_component(variable), model.find_component(variable))
    wide = Problem(model)
    return Subject(
        wide,
        _with_rows(wide, problem, added),
        [*wide.constraints, *problem.constraints],
        [*wide.row_sizes, *problem.row_sizes],
        (low, high),
        {len(wide.constraints) + origin for origin in added},
        edited,
    )


def _limits(variable: Any) -> tuple[Any, ...] | None:
    if variable is None:
        return None
    return *variable.bounds, variable.is_integer(), variable.value if variable.fixed else None


def _variable_names(model: Any) -> set[str]:
    return {variable.name for variable in model.component_data_objects(pyo.Var)}


def _copy_limits(variable: Any, built: Any, twin: Any) -> None:
    twin.domain, twin.fixed = variable.domain, variable.fixed
    twin.setlb(twin.lb if variable.lb == built.lb else variable.lb)
    twin.setub(twin.ub if variable.ub == built.ub else variable.ub)
    twin.set_value(variable.value, skip_validation=True)


def _with_rows(wide: Problem, problem: Problem, origins: set[int]) -> Program:
    """The wide program with the user's own rows and variables."""
    if not origins:
        return wide.as_written
    written, nodes = problem.as_written, {}
    own: list[tuple[float, float, bool]] = []
    for index, variable in enumerate(problem.variables):
        twin = wide.model.find_component(variable)
        if twin is None:
            nodes[index] = linear([(1.0, len(wide.variables) + len(own))])
            own.append((written.lower[index], written.upper[index], written.integer[index]))
        else:
            place = wide.index(twin)
            nodes[index] = linear([(wide.sizes[place] / problem.sizes[index], place)])
    rows = [
        Row(substitute(row.body, nodes), row.lower, row.upper, len(wide.constraints) + row.origin)
        for row in written.rows
        if row.origin in origins
    ]
    return wide.as_written.extended(rows, own)
