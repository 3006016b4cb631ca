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
from linepack.solvers.algebra.rederiving.refitting import with_refitted_gas
from linepack.solvers.algebra.rederiving.widening import Widening
from linepack.solvers.algebra.statements import gather

_NEAR = 1e-4


def follow_edits(model: Any) -> None:
    """Derive bounds anew to suit the edits of a built model, or of each that is a block of this one."""
    for block in built_blocks(model):
        if (built := as_built(block)) is None:
            continue
        is_due = built.rederived or built.pressures is not None
        if is_due or any(map(is_moved, built.variables.values())) or touched_parts(built):
            differences, rows = Differences(built, gather(model)), set(built.expressions)
            built.loosened = differences.loosened
            if is_due or built.loosened:
                _rederive(block, built, differences)
                # A new row of a constraint that the user has dropped must not narrow any bound.
                if not rows.issuperset(touched_parts(built)):
                    _rederive(block, built, Differences(built, gather(model)))


def assumed_limits(model: Any, *, reached: bool = False) -> str:
    """Describe the limits that stand in for none, or only those that the model's values reach."""
    found = [
        f"{variable.name} {'at most' if side else 'at least'} {limit:.6g}"
        for block in built_blocks(model)
        for variable, side, limit in (as_built(block) or AsBuilt()).assumptions
        if not reached or (2 * side - 1) * (variable.value - limit) >= -_NEAR * abs(limit)
    ]
    return listed(found)


def as_derived(model: Any) -> Any:
    """Build the model's case with the limits that now stand, but with none of the user's rows."""
    built = as_built(model)
    if built is None or not built.rederived:
        return build_model(model.case)
    return _twin(model, Differences(built, gather(model)))[0]


def _rederive(model: Any, built: AsBuilt, differences: Differences) -> None:
    twin, standing = _twin(model, differences)
    graft(built, twin.as_built)
    built.rederived, built.assumptions = True, standing.assumptions


def _twin(model: Any, differences: Differences, flow_growth: float = 1.0) -> tuple[Any, Widening]:
    standing = Widening(differences)
    standing.flow_growth = flow_growth
    try:
        with standing.in_force():
            twin = build_model(with_refitted_gas(differences.built.case), laws=model.laws)
    except ArithmeticError as error:
        raise InputError(
            f"{model.name}: the edited limits reach where the model's equations have no value ({error})"
        ) from None
    # A network's ranges are settled before its compressors are built, and depend on their flows.
    if standing.grown > flow_growth == 1 and model.case.kind == "network":
        return _twin(model, differences, standing.grown)
    return twin, standing
