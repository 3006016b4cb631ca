"""Calling compiled loops. A call releases Python's lock, so threads can share the work."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import ParamSpec, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from linepack.solvers.runtime.compiling.library import library_of

Whole = NDArray[np.int64]
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome", bound=int | None)


@dataclass(frozen=True, eq=False)
class Record:
    """A subclass holds arrays, numbers and other records. Compiled code gets it as one address."""

    @cached_property
    def words(self) -> Whole:
        return _packed(layout_of(type(self)), [getattr(self, name) for name in layout_of(type(self))])


_LAYOUTS: dict[object, dict[str, object]] = {}


def layout_of(holder: object) -> dict[str, object]:
    """The type of each of a record's fields, or of a function's arguments."""
    if holder not in _LAYOUTS:
        _LAYOUTS[holder] = {name: kind for name, kind in get_type_hints(holder).items() if name != "return"}
    return _LAYOUTS[holder]


def _packed(layout: dict[str, object], values: list[object]) -> Whole:
    """Three words for each value. An array's are its address, its length and the length of its rows."""
    words: list[int] = []
    for (name, kind), value in zip(layout.items(), values, strict=True):
        if isinstance(value, np.ndarray):
            if value.dtype != (np.int64 if kind == Whole else np.float64) or not value.flags.c_contiguous:
                raise TypeError(f"{name} should be a contiguous {kind}")
            words += value.ctypes.data, len(value), value.shape[-1]
        elif isinstance(value, Record):
            words += value.words.ctypes.data, 0, 0
        else:
            words += struct.unpack("qqq", struct.pack("d16x" if kind is float else "q16x", value))
    return np.array(words, dtype=np.int64)


def compiled(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """For a loop that Python calls, with positional arguments. All that it calls must lie in its folder.

    Compiled code may index arrays of one or two dimensions, from zero and unchecked, and take their `len`.
    It cannot allocate or raise.
    """
    package = function.__module__.rpartition(".")[0]

    @wraps(function)
    def call(*arguments: Arguments.args, **_: Arguments.kwargs) -> Outcome:
        words = _packed(layout_of(function), list(arguments))
        return cast(Outcome, library_of(package).entry(function.__name__)(words.ctypes.data))

    return call
