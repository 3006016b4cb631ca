"""Turning the loops into machine code with Numba, or fetching that code from Numba's cache.

The loops and the kernel's scalar forms are plain Python, so that nothing else has to import Numba.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Matrix, Places, Whole, WholeMatrix

Function = Callable[..., Any]

# No fast math: the bounds rely on IEEE rounding and on NaN. The loops allocate nothing, so they need none of
# the reference counts that Numba would keep for each array in each call; see `register_jitable`'s help.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_EXAMPLES: dict[object, object] = {
    float: 0.0,
    int: 0,
    Array: np.zeros(1),
    Matrix: np.zeros((1, 1)),
    Whole: np.zeros(1, dtype=np.int64),
    Places: np.zeros(1, dtype=np.uint32),
    WholeMatrix: np.zeros((1, 1), dtype=np.int64),
}
_register = cache(register_jitable(forceinline=True, **_OPTIONS))  # a call would copy each array's header


class _RefuseToCompile(event.Listener):
    def on_start(self, _: object) -> None:
        raise LookupError("Numba's cache has no code for this source and processor")

    def on_end(self, _: object) -> None:
        pass


def jit(
    entries: Iterable[Function], called: Iterable[Function], folder: Path, *, may_compile: bool
) -> dict[Function, Function]:
    """Return the machine code of each entry, for the types in its annotations, with `folder` as the cache.

    `called` are the functions that the entries reach. Raises LookupError if it would have to compile, and
    may not.
    """
    for function in called:
        _register(function)
    guard = nullcontext() if may_compile else event.install_listener("numba:compile", _RefuseToCompile())
    with guard, _configured(CACHE_DIR=str(folder), CACHE_LOCATOR_CLASSES="", DISABLE_JIT=False):
        return {
            entry: numba.njit([_signature(entry)], cache=True, nogil=True, **_OPTIONS)(entry)
            for entry in entries
        }


@contextmanager
def _configured(**settings: object) -> Iterator[None]:
    """Change Numba's settings for a while, as the user's own program may rely on them."""
    before = {name: getattr(numba.config, name, None) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


def _signature(entry: Function) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, _examples(entry)))


def _examples(holder: object) -> list[object]:
    """Make a value for each argument of a function, or for each field of a named tuple."""
    hints = get_type_hints(holder, include_extras=True)
    kinds = (kind for name, kind in hints.items() if name != "return")
    return [_EXAMPLES[kind] if kind in _EXAMPLES else kind(*_examples(kind)) for kind in kinds]
