"""Giving a model the bounds and rows of its twin, wherever the user has left the builder's."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import replace_expressions

from linepack.data import Case
from linepack.models.as_built import AsBuilt, Declared, Written
from linepack.models.standing import Path
from linepack.models.variables import size_of
from linepack.solvers.algebra.rederiving.differences import is_live, is_same


def graft(built: AsBuilt, twin: AsBuilt) -> None:
    """Carry a rebuilt twin's bounds and rows over to the model.

    The model keeps its own variables, so the user's rows and references stay good.
    """
    for path, part in twin.others.items():
        if path not in built.others:
            built.others[path] = _place(built, path, part)[part.index()]
        if isinstance(getattr(part, "case", None), Case):  # its gas may have been refitted
            built.others[path].case = part.case
    for path, declared in twin.variables.items():
        if path not in built.variables:
            variable = _place(built, path, declared.variable)[declared.variable.index()]
            variable.domain, variable.fixed = declared.variable.domain, declared.variable.fixed
            variable.set_value(declared.variable.value, skip_validation=True)
            built.variables[path] = Declared(variable, variable.bounds, declared.value)
        built.variables[path] = _rebounded(built.variables[path], declared, built.others[()])
    for path, (part, _) in twin.expressions.items():
        if path not in built.expressions:
            new = _new_expression(built, path, part)
            built.expressions[path] = Written(new, new.expr)

    twins = {id(part): built.others[path] for path, part in twin.others.items()}
    twins |= {id(one.variable): built.variables[path].variable for path, one in twin.variables.items()}
    twins |= {id(one.part): built.expressions[path].part for path, one in twin.expressions.items()}
    for path, (_, expression) in twin.expressions.items():
        part, written = built.expressions[path]
        if not is_same(expression, written, twins) and is_same(part.expr, written, {}):
            part.set_value(replace_expressions(expression, twins, remove_named_expressions=False))
            built.expressions[path] = Written(part, part.expr)
    _remove_the_rest(built, twin)


def _new_expression(built: AsBuilt, path: Path, part: Any) -> Any:
    """Add a blank row or named expression. A row of a constraint that the user has dropped is inactive."""
    whole, component = built.constraints.get(path[:-1]), _place(built, path, part)
    is_dropped = whole is not None and not is_live(whole)
    component[part.index()] = 0 if part.ctype is pyo.Expression else pyo.Constraint.Feasible
    if is_dropped:
        component.deactivate()
    elif part.ctype is pyo.Constraint:
        built.constraints[path[:-1]] = component
    return component[part.index()]


def _place(built: AsBuilt, path: Path, part: Any) -> Any:
    """Find the model's component for a part that only the twin has."""
    block, like = built.others[path[:-2]], part.parent_component()
    component: Any
    if like.ctype is pyo.Constraint:  # one of the same name may be the user's
        component = built.constraints.get(path[:-1])
        fits = component is not None and component.parent_block() is block
    else:
        component = block.component(like.local_name)
        fits = component is not None and like.is_indexed() and component.ctype is like.ctype
    if not fits:
        component = like.ctype(*[list(like)] * like.is_indexed(), doc=like.doc)
        block.add_component(unique_component_name(block, like.local_name), component)
    elif like.is_indexed() and part.index() not in component.index_set():
        component.index_set().add(part.index())
    return component


def _rebounded(own: Declared, twin: Declared, model: Any) -> Declared:
    variable, size, (low, high) = own.variable, size_of(own.variable), own.bounds
    if variable.lb == low != twin.bounds[0]:
        variable.setlb(low := twin.bounds[0])
    if variable.ub == high != twin.bounds[1]:
        variable.setub(high := twin.bounds[1])
    is_held = variable.fixed and variable.value == own.value and twin.value is not None
    if is_held:
        variable.set_value(twin.value, skip_validation=True)
    scales, new_size = model.component("scaling_factor"), size_of(twin.variable)
    if isinstance(scales, pyo.Suffix) and new_size and (low, high) != own.bounds:
        if variable not in scales or (size and scales[variable] == 1 / size):
            scales[variable] = 1 / new_size
        if hasattr(variable, "typical_size"):
            variable.typical_size = twin.variable.typical_size
    return Declared(variable, (low, high), twin.value if is_held else own.value)


def _remove_the_rest(built: AsBuilt, twin: AsBuilt) -> None:
    """Remove the rows that the present limits do not call for.

    Variables stay, as a user's row may hold one.
    """
    for path in built.expressions.keys() - twin.expressions.keys():
        part, written = built.expressions[path]
        if part.ctype is pyo.Constraint and is_live(part) and part.expr is written:
            del built.expressions[path]
            if part.parent_component() is part:
                part.clear()
            else:
                del part.parent_component()[part.index()]
