"""Making a built model fit for plain `pickle`, whatever its size.

Two things are in the way. Pyomo keeps the local functions from which it made each constraint. And pickle
follows a constraint to its variables, and those to their blocks and the next constraints, so it would recurse
as deep as the network is long. So each block is written as an empty shell, which the model then fills.
"""

import copyreg
import pickle
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from linepack.models.as_built import as_built
from linepack.models.variables import Block


def register() -> None:
    """Tell `pickle` how to write built models. Other Pyomo models are written as before."""
    copyreg.pickle(pyo.ConcreteModel, _reduce_model)
    copyreg.pickle(BlockData, _reduce_block)


def _reduce_model(model: Block) -> Any:
    if (built := as_built(model)) is None:
        return model.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    parts = [one.variable for one in built.variables.values()]
    parts += [one.part for one in built.expressions.values()]
    empty = [one for one in model.component_objects(pyo.Expression) if not len(one)]
    for component in (*built.constraints.values(), *empty, *(part.parent_component() for part in parts)):
        _drop_functions(component)
    shells = [one for one in model.block_data_objects() if _filler(one) is model]
    states = [(block, block.__getstate__()) for block in (model, *shells)]
    return _shell, (type(model), None), states, None, None, _fill


def _reduce_block(block: Block) -> Any:
    model = _filler(block)
    return block.__reduce_ex__(pickle.DEFAULT_PROTOCOL) if model is None else (_shell, (BlockData, model))


def _drop_functions(component: Any) -> None:
    """Drop what only building needs: a rule, and the links that `pyomo.dae` discretises by."""
    own = vars(component)
    own.pop("_derivative", None)
    for name in own.keys() & {"_rule", "_rule_init", "_rule_bounds", "_expr" if "_sVar" in own else ""}:
        own[name] = None


def _filler(block: Block) -> Block | None:
    """Return the built model that fills this block, which lies in it through plain blocks."""
    above = block if type(block) is BlockData else None
    while above is not None and as_built(above) is None:
        above = above.parent_block() if above.ctype is pyo.Block else None
    return above if type(above) is pyo.ConcreteModel else None


def _shell(kind: type[Block], model: Block | None) -> Block:
    """Return an empty block. Its `model` is an argument so that pickle writes that, and its contents, too."""
    return object.__new__(kind)


def _fill(model: Block, states: list[tuple[Block, Any]]) -> None:
    for block, state in states:
        block.__setstate__(state)
