"""A second objective on a built model, to limit or to optimise in place of its own."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import identify_variables, replace_expressions

from linepack.data import Case, InputError, load_case
from linepack.models.building import build_model, built_case
from linepack.models.objective import built_objective
from linepack.models.variables import Block, Expression


class Criterion(NamedTuple):
    """One of a case's possible objectives, as an expression of a model's variables."""

    expression: Expression
    unit: str
    sign: int  # 1 if less is better, and -1 if more is


def case_for(case: Case, objective: str) -> Case:
    """Return the case with another objective. Raise InputError if that cannot be traded against its own."""
    if objective == getattr(case, "objective", None):
        raise InputError(f"{case._source}: objective: it is {objective} already; name another one")
    changes = {"objective": objective}
    if case.kind == "station" and "flow" not in case._document["duty"]:
        changes["duty.flow"] = "1 kg/s"  # any will do, since only the objective's expression is taken
    other = load_case(case, changes)
    if set(getattr(case, "_unpaid", ())) - set(getattr(other, "_unpaid", ())):
        raise InputError(
            f"{case._source}: objective: it builds no candidates, so there is nothing to trade; "
            f"make {objective} the case's objective, and trade the present one against it"
        )
    return other


@contextmanager
def criterion(model: Block, objective: str) -> Iterator[Criterion]:
    """Yield this objective on the model. For `throughput`, a station's flow is free within the context."""
    if (case := built_case(model)) is None:
        raise InputError(f"within: '{objective}' is a case's objective, and this model came from no case")
    other = build_model(case_for(case, objective), laws=model.laws)
    expression, _, unit = built_objective(other)
    own = {id(one): model.find_component(one.name) for one in identify_variables(expression)}
    if any(variable is None for variable in own.values()):
        raise InputError(f"{case._source}: objective: the model lacks a variable that {objective} needs")
    with ExitStack() as undoing:
        if objective == "throughput" and (flow := model.component("mass_flow")) is not None and flow.fixed:
            undoing.callback(flow.fix, flow.value)
            flow.unfix()
        yield Criterion(replace_expressions(expression, own), unit, int(other.objective.sense))


@contextmanager
def added(model: Block, name: str, component: Block) -> Iterator[Block]:
    """Give the model this component within the context, under a name that it does not have yet."""
    model.add_component(unique_component_name(model, name), component)
    try:
        yield component
    finally:
        model.del_component(component)


@contextmanager
def held_within(model: Block, limits: Mapping[str, float]) -> Iterator[list[Criterion]]:
    """Keep each of these objectives no worse than its limit, in SI, within the context."""
    with ExitStack() as stack:
        criteria = [stack.enter_context(criterion(model, name)) for name in limits]
        for (name, limit), (expression, _, sign) in zip(limits.items(), criteria, strict=True):
            if not pyo.is_constant(expression):
                row = pyo.Constraint(expr=sign * expression <= sign * limit, doc=f"The limit on {name}")
                stack.enter_context(added(model, f"{name}_limit", row))
        yield criteria
