"""Pickling a task that holds a Pyomo model of any size, for a fresh interpreter.

Plain pickling follows a constraint to its variables, and those to their blocks and the next constraints, so
it recurses as deep as the network is long. Here each component and expression is first written as an empty
shell, and its state follows later. So the `__setstate__` of any other object must not look inside one.
"""

import copyreg
import pickle
import weakref
from typing import IO, Any

import cloudpickle
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.base import ExpressionBase

_NEW_OBJECT = vars(copyreg)["__newobj__"]


def pack(task: object, file: IO[bytes]) -> None:
    """Write a task to a file, however deep its model."""
    pickler = _ShallowPickler(file)
    pickler.dump(task)
    while pickler.unfilled:
        states, pickler.unfilled = pickler.unfilled, []
        pickler.dump(states)
    pickler.dump(None)


def unpack(file: IO[bytes]) -> Any:
    """Read the task that `pack` wrote."""
    unpickler = pickle.Unpickler(file)
    task = unpickler.load()
    for states in iter(unpickler.load, None):
        for shell, state in states:
            shell.__setstate__(state)
    return task


class _ShallowPickler(cloudpickle.Pickler):
    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        self.unfilled: list[tuple[Any, Any]] = []

    def reducer_override(self, item: Any) -> Any:
        if type(item) is weakref.ref and item() is not None:  # pyomo.dae links a derivative by one
            return weakref.ref, (item(),)
        if isinstance(item, ComponentBase | ExpressionBase):
            match item.__reduce_ex__(pickle.HIGHEST_PROTOCOL):
                case (create, arguments, state, None, None) if create is _NEW_OBJECT and state is not None:
                    self.unfilled.append((item, state))
                    return create, arguments
        return super().reducer_override(item)
