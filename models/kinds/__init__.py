"""How each kind of case becomes a model. A kind's module here sets `KIND` to its `ModelKind`."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import pyomo.environ as pyo

from linepack.data.kinds import declared_kind
from linepack.data.schema.case import Case
from linepack.models.laws import Laws
from linepack.models.variables import Block, declare_scales

OwnCase = TypeVar("OwnCase", bound=Case)


class ModelKind(Generic[OwnCase]):
    """Builds the model of a kind of case, and reads its tables. Only `build` is needed."""

    def build(self, model: Block, case: OwnCase, laws: Laws) -> None:
        """Add the variables, the constraints and the objective."""
        raise NotImplementedError(f"the kind '{case.kind}' has no model")

    def tables(self, model: Block) -> dict[str, list[dict[str, Any]]]:
        """Return the rows of the result's tables. A column's name ends in its SI unit."""
        return {}

    def table_names(self, case: OwnCase) -> Iterable[str]:
        """Return the names of the tables that exist, empty, without a solution."""
        return ()

    def warnings(self, model: Block, solved: bool) -> Iterable[str]:
        """Return the result's warnings. The model holds a solution only if it is `solved`."""
        return ()

    def build_movable(self, case: OwnCase) -> Block | None:
        """Return one model that a sweep can `move` from scenario to scenario."""
        return None

    def move(self, model: Block, case: OwnCase) -> bool:
        """Make it this case's model, and say whether that could be done."""
        return False


def filled_model(build: Callable[[Block, Any, Laws], None], case: Case, laws: Laws) -> Block:
    """Return a new model of the case, which `build` has filled and whose variables are scaled."""
    model = pyo.ConcreteModel(name=case.name)
    model.case, model.laws = case, laws
    build(model, case, laws)
    declare_scales(model)
    return model


def model_kind(case: Case) -> ModelKind[Case]:
    """Return the object that builds this case's model."""
    return declared_kind(__name__, case.kind, ModelKind[Case]())
