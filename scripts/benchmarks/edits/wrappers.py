"""Last edits, which restate the whole problem."""

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from .base import Dice
from .conditions import variables_of
from .draft import Draft, Edit


def maximised(draft: Draft, dice: Dice) -> None:
    draft.objective.deactivate()
    draft.objective = draft.add(
        pyo.Objective(expr=-int(draft.objective.sense) * draft.objective.expr, sense=pyo.maximize)
    )


def other_currency(draft: Draft, dice: Dice) -> None:
    factor = dice.decades(-7, 7)
    draft.objective.set_value(factor * draft.objective.expr)
    draft.scale *= factor


def two_models(draft: Draft, dice: Dice) -> None:
    """Make the model and an unedited copy of it the blocks of one model."""
    twin, parent = draft.base.build(), pyo.ConcreteModel(name="both")
    own = draft.base.points_on(twin)
    costs = [int(one.sense) * one.expr for one in (draft.objective, twin.objective)]
    best = own(costs[1]).argmin()
    for variable in variables_of(twin):
        draft.points.put(variable, own(variable)[best], own.typical[id(variable)])
    parent.east, parent.west = draft.model, twin
    parent.total = pyo.Objective(expr=sum(costs))
    draft.objective.deactivate()
    twin.objective.deactivate()
    draft.model, draft.objective = parent, parent.total


def scaled_copy(draft: Draft, dice: Dice) -> None:
    """Apply `core.scale_model`, with the model's own factors and some more."""
    model = draft.model
    if not draft.algebraic or not isinstance(getattr(model, "scaling_factor", pyo.Suffix()), pyo.Suffix):
        return
    if model.component("scaling_factor") is None:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for variable in variables_of(model):
        # Scaled there and back, an exponent fixed at 2 is no longer whole.
        if variable.is_continuous() and not variable.fixed and variable not in model.scaling_factor:
            model.scaling_factor[variable] = dice.decades(-1, 1) / draft.points.typical[id(variable)]
    copy = pyo.TransformationFactory("core.scale_model").create_using(model, rename=dice.chance(0.7))
    factors, names = copy.component_scaling_factor_map, copy.scaled_component_to_original_name_map

    def read_back() -> None:
        for variable in variables_of(copy):
            original = model.find_component(names[variable.parent_component()])[variable.index()]
            if variable.value is not None and not original.fixed:
                original.set_value(variable.value / factors[variable], skip_validation=True)

    draft.subject, draft.read_back = copy, read_back


def logic_made_linear(draft: Draft, dice: Dice) -> None:
    """Apply Pyomo's transformation of logical constraints before the solve, as a user might."""
    model = draft.model
    if any(True for _ in model.component_data_objects(Disjunction)):
        return
    before = {id(block) for block in model.block_data_objects()}
    transformation = pyo.TransformationFactory("core.logical_to_linear")
    try:
        transformation.create_using(model)
    except AttributeError:  # Pyomo itself fails on a rule that always holds
        return
    transformation.apply_to(model)
    draft.opaque |= {id(block) for block in model.block_data_objects()} - before


WRAPPERS: list[Edit] = [maximised, other_currency, two_models, scaled_copy]
