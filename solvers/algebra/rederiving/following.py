"""A bound that the builder derived is no limit of the user's, so after an edit it is derived again.

The builder runs once more, for a twin, and sees the limits and equations as they stand. The twin's bounds
and rows then replace the model's. Whatever the user has set or written stays.
"""

from typing import Any

from linepack.data.errors import InputError
from linepack.models import build_model
from linepack.models.as_built import AsBuilt, Assumption, as_built
from linepack.models.building import built_blocks
from linepack.solvers.algebra.rederiving.differences import Differences, is_moved, touched_parts
from linepack.solvers.algebra.rederiving.grafting import graft
from linepack.solvers.algebra.rederiving.widening import Widening
from linepack.solvers.algebra.statements import gather


def follow_edits(model: Any) -> None:
    """Of a built model, or of each that is a block of this one."""
    for block in built_blocks(model):
        if (built := as_built(block)) is None:
            continue
        is_due = built.rederived or built.pressures is not None
        if is_due or any(map(is_moved, built.variables.values())) or touched_parts(built):
            differences = Differences(built, gather(model))
            if is_due or differences.loosen:
                _rederive(block, built, differences)


def assumptions(model: Any) -> list[Assumption]:
    return [one for block in built_blocks(model) if (built := as_built(block)) for one in built.assumptions]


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
