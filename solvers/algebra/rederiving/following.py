"""A bound that the builder derived is no limit of the user's, so after an edit it is derived again.

The builder runs once more, for a twin, and sees the limits and equations as they stand. The twin's bounds
and rows then replace the model's. Whatever the user has set or written stays.
"""

from typing import Any

from linepack.data.errors import InputError
from linepack.models import build_model
from linepack.models.as_built import AsBuilt, as_built, listed
from linepack.models.building import built_blocks
from linepack.solvers.algebra.rederiving.differences import Differences, is_moved, touched_parts
from linepack.solvers.algebra.rederiving.grafting import graft
from linepack.solvers.algebra.rederiving.widening import Widening
from linepack.solvers.algebra.statements import gather

_NEAR = 1e-4


def follow_edits(model: Any) -> None:
    """Of a built model, or of each that is a block of this one."""
    for block in built_blocks(model):
        if (built := as_built(block)) is None:
            continue
        is_due = built.rederived or built.pressures is not None
        if is_due or any(map(is_moved, built.variables.values())) or touched_parts(built):
            differences = Differences(built, gather(model))
            built.loosened = differences.loosened
            if is_due or built.loosened:
                _rederive(block, built, differences)


def assumed_limits(model: Any, *, reached: bool = False) -> str:
    """In words, the limits that stand in for none; or only those that the model's values reach."""
    found = [
        f"{variable.name} {'at most' if side else 'at least'} {limit:.6g}"
        for block in built_blocks(model)
        for variable, side, limit in (as_built(block) or AsBuilt()).assumptions
        if not reached or (2 * side - 1) * (variable.value - limit) >= -_NEAR * abs(limit)
    ]
    return listed(found)


def _rederive(model: Any, built: AsBuilt, differences: Differences) -> None:
    standing = Widening(differences)
    twin = _twin(model, standing)
    if (grown := standing.grown) > 1 and model.case.kind == "network":
        standing = Widening(differences)
        standing.flow_growth = grown
        twin = _twin(model, standing)
    graft(built, twin.as_built)
    built.rederived, built.assumptions = True, standing.assumptions


def _twin(model: Any, standing: Widening) -> Any:
    try:
        with standing.in_force():
            return build_model(model.case, laws=model.laws)
    except ArithmeticError as error:
        raise InputError(
            f"{model.name}: the edited limits reach where the model's equations have no value ({error})"
        ) from None
