"""From a case to its Pyomo model."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

import pyomo.environ as pyo

from linepack.data import Case, load_case
from linepack.data.errors import InputError, suggest
from linepack.models.as_built import record
from linepack.models.kinds import filled_model, model_kind
from linepack.models.laws import Laws
from linepack.models.pickling import register
from linepack.models.variables import Block

register()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Collect no garbage within this context. That would be a third of the time to build or read a model.

    Pyomo's own `PauseGC` raises an error when two threads use it.
    """
    was_on = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def build_model(case: Case | str | os.PathLike[str], *, laws: Laws | None = None) -> Block:
    """Return an ordinary Pyomo `ConcreteModel` of the case, to edit and to pass to `solve`."""
    case = case if isinstance(case, Case) else load_case(case)
    laws = laws or Laws()
    for section in ("compressors", "drivers"):
        known = getattr(case, section, {})
        for name in getattr(laws, section):
            if name not in known:
                raise InputError(f"laws.{section}: the case has no '{name}'; {suggest(name, known)}")
    model = filled_model(model_kind(case).build, case, laws)
    model.as_built = record(model)
    return model


def is_rescaled(model: Block) -> bool:
    """Return whether Pyomo's `core.scale_model` has changed what its variables mean."""
    return hasattr(model, "component_scaling_factor_map")


def built_case(model: Block) -> Case | None:
    """Return the case that this block was built from. A user's component named `case` or `laws` hides it."""
    case, laws = getattr(model, "case", None), getattr(model, "laws", None)
    return case if isinstance(case, Case) and isinstance(laws, Laws) and not is_rescaled(model) else None


def built_blocks(model: Block) -> list[Block]:
    """Return the model, if it was built from a case, and any such models that are blocks of it."""
    found = [model] if built_case(model) else []
    blocks = model.component_data_objects(pyo.Block, active=True)
    return found + [block for block in blocks if "built_objective" in vars(block) and built_case(block)]
