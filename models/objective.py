"""A model's objective, and the name and unit that results give it."""

import pyomo.environ as pyo

from linepack.data.errors import InputError
from linepack.models.variables import Block, Expression


def minimise(model: Block, expression: Expression, name: str, unit: str) -> None:
    """Make the expression the objective, and record its name and unit."""
    model.objective = pyo.Objective(expr=expression, doc=f"Least {name} [{unit}]")
    model.built_objective = (model.objective.expr, name, unit)


def maximise(model: Block, expression: Expression, name: str, unit: str) -> None:
    model.objective = pyo.Objective(expr=expression, sense=pyo.maximize, doc=f"Greatest {name} [{unit}]")
    model.built_objective = (model.objective.expr, name, unit)


def active_objective(model: Block) -> Expression:
    """Return the model's one active objective, or raise an `InputError`."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError(
            "the model needs exactly one active objective, and has none; "
            "add one, or pyo.Objective(expr=0) to look for any feasible point"
        )
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"the model needs exactly one active objective, and has {names}; use deactivate()")
    return objectives[0]


def built_objective(model: Block) -> tuple[Expression, str, str]:
    """Return the expression that the case asked for, its name and its unit. None, for a model of no case."""
    built = getattr(model, "built_objective", None)
    return built if isinstance(built, tuple) else (None, "", "")


def is_edited(model: Block) -> bool:
    """Return whether the active objective is no longer the one that the case asked for."""
    objective = active_objective(model)
    maximised = getattr(getattr(model, "case", None), "maximised", False)
    return objective.expr is not built_objective(model)[0] or objective.is_minimizing() == maximised


def objective_label(model: Block) -> tuple[str, str]:
    """Return the name and unit. A user's objective has its own name, and the unit that its `doc` ends in."""
    objective = active_objective(model)
    built, name, unit = built_objective(model)
    if objective.expr is built:
        return name, unit
    described = objective.expr if objective.expr.is_component_type() else objective
    if described is model.component("objective") and built is not None:
        return described.name, ""  # its doc still tells of the expression that was replaced
    doc = described.parent_component().doc or ""
    return described.name, doc.rpartition("[")[2].removesuffix("]") if doc.endswith("]") else ""
