"""What a user has done to a built model, part by part: for the report, and for the simulators to follow."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo

from linepack.models.as_built import AsBuilt, as_built
from linepack.models.objective import built_objective, is_edited
from linepack.solvers.algebra.rederiving.differences import is_live, touched_parts

_STATED = (
    "Var",
    "BooleanVar",
    "Expression",
    "Constraint",
    "LogicalConstraint",
    "SOSConstraint",
    "Disjunction",
)


class Change(NamedTuple):
    """One edit. `part` is a variable, a row, a named expression or the objective."""

    part: Any
    how: Literal["added", "changed", "dropped", "fixed", "freed", "bounded", "relaxed"]
    name: str  # a deleted part has none of its own
    limits: tuple[float | None, ...] = None, None  # the lower and the upper bound, where the user set them


def find_changes(model: Any) -> list[Change]:
    """List the edits of a built model, or of a model that has built ones as blocks.

    In a model that came from no case, everything is added.
    """
    parts = list(_active_parts(model))
    records = [built for one in (model, *parts) if isinstance(one, pyo.Block) and (built := as_built(one))]
    known = {id(one.variable) for built in records for one in built.variables.values()}
    known |= {id(one.part) for built in records for one in built.expressions.values()}
    new = {id(one): one for one in parts if id(one) not in known and one.ctype.__name__ in _STATED}
    found = [change for built in records for change in _of_built_parts(built)]
    found += [Change(one, "added", one.name) for one in new.values()]
    if is_edited(model):
        (objective,) = (one for one in parts if one.ctype is pyo.Objective)
        is_built = built_objective(model)[0] is not None and objective is model.component("objective")
        found.append(Change(objective, "changed" if is_built else "added", objective.name))
    return found


def _of_built_parts(built: AsBuilt) -> Iterator[Change]:
    for path, (variable, bounds, value) in built.variables.items():
        if variable.parent_component() is None or variable.parent_block() is None:
            continue  # it is deleted, and so are the rows that held it
        if (variable.value if variable.fixed else None) != value:
            yield Change(variable, "fixed" if variable.fixed else "freed", variable.name)
        if path in built.integers and not variable.is_integer():
            yield Change(variable, "relaxed", variable.name)
        elif variable.bounds != bounds:
            moved = (None if now == was else now for now, was in zip(variable.bounds, bounds, strict=True))
            yield Change(variable, "bounded", variable.name, tuple(moved))
    for path in touched_parts(built):
        part = built.expressions[path].part
        yield (
            Change(part, "changed", part.name)
            if _is_in_force(part)
            else Change(part, "dropped", built.name_of(path))
        )


def _is_in_force(part: Any) -> bool:
    above = part.parent_block() if is_live(part) else None
    return above is not None and (above.parent_block() is None or _is_in_force(above))


def _active_parts(block: Any) -> Iterator[Any]:
    """Yield the members of all active components, also those within disjuncts."""
    for component in block.component_objects(active=True, descend_into=False):
        is_block = isinstance(component, pyo.Block)
        if is_block or component.ctype.__name__ in (*_STATED, "Objective"):
            for part in component.values():
                if getattr(part, "active", True):
                    yield part
                    yield from _active_parts(part) if is_block else ()
