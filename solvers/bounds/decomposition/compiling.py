"""The machine code of the decomposition's inner loops: compiling it in the background, and loading it."""

import hashlib
import importlib
import inspect
import logging
import pickle
import pkgutil
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from linepack.solvers.adapters import SolverError
from linepack.solvers.runtime.cache_folders import CacheFolders, is_writable, writable_copy
from linepack.solvers.runtime.child import repeat_in_parent
from linepack.solvers.runtime.processes import Detached, start_detached

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")
Function = Callable[..., Any]

_PACKAGE = f"{__package__}.loops"
_SOURCE = Path(__file__).parent
_POLL = 0.05  # s
_entries: list[Function] = []


def compiled(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Mark a loop that Python calls. The call runs machine code, and releases the interpreter's lock.

    The loop and the plain functions that it calls may neither allocate arrays nor raise.
    """
    _entries.append(function)

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        if not LOOPS.code:
            LOOPS.require()
        return LOOPS.code[function](*arguments, **keywords)

    return call


class CompiledLoops:
    """The loops' machine code. A process of its own fills Numba's cache, and a solve only loads from that."""

    failure = "The loops could not be compiled; `linepack solvers --compile` says why."  # names no path

    def __init__(self) -> None:
        self.code: dict[Function, Function] = {}
        self.folders = CacheFolders(_SOURCE)
        self._tried: set[tuple[Path, int]] = set()
        self._compiler: Detached | None = None
        self._obstacle = ""  # why no compiler could start

    @cached_property
    def functions(self) -> list[Function]:
        """The entries, and all the functions that they reach."""
        for module in pkgutil.iter_modules([str(_SOURCE / "loops")], f"{_PACKAGE}."):
            importlib.import_module(module.name)
        found = sorted(_entries, key=lambda entry: entry.__name__)
        for function in found:
            found += dict.fromkeys(f for f in _used_by(function) if inspect.isfunction(f) and f not in found)
        return found

    @cached_property
    def name(self) -> str:
        """The name of the cache's folder. Numba watches only an entry's own file; this covers the rest."""
        used = [value for function in self.functions for value in _used_by(function)]
        hints = [hint for function in self.functions for hint in function.__annotations__.values()]
        records = [hint for hint in hints if hasattr(hint, "_fields")]
        files = {Path(inspect.getfile(each)) for each in (*self.functions, *records)}
        constants = [value for value in used if isinstance(value, int | float | tuple | np.ufunc)]
        digest = hashlib.sha256(repr((sys.version_info[:2], str(_SOURCE), constants)).encode())
        for path in sorted({*files, _SOURCE / "jitting.py"}):
            digest.update(path.read_bytes())
        return f"linepack-loops-{digest.hexdigest()[:16]}"

    def load(self) -> bool:
        """Load the code if a cache holds it, and tell whether it is loaded. This never compiles."""
        for folder in () if self.code else self.folders.holding(f"{self.name}/complete"):
            # The code may be damaged, or be for another processor or Numba. The compiler then mends that.
            with suppress(OSError, LookupError, EOFError, pickle.UnpicklingError):
                attempt = folder, (folder / self.name / "complete").stat().st_mtime_ns
                if attempt not in self._tried and self.folders.trusts_all(folder / self.name):
                    self._tried.add(attempt)
                    with writable_copy(folder / self.name) as cache:
                        self.code = self.jit(cache, may_compile=False)
                    repeat_in_parent(_load)
                    break
        return bool(self.code)

    def jit(self, cache: Path, *, may_compile: bool) -> dict[Function, Function]:
        """Return each entry's machine code, with this folder as Numba's cache."""
        from linepack.solvers.bounds.decomposition.jitting import jit

        called = [function for function in self.functions if function not in _entries]
        return jit(_entries, called, cache, may_compile=may_compile)

    def is_building(self) -> bool:
        """Start the compiler, unless some process has. Returns False once it has ended, well or not.

        It outlives a short solve, or no run of short solves would ever get the code.
        """
        if self._compiler is not None:
            return self._compiler.poll() is None
        if self.load() or not (folder := self.folders.writable()):
            return False
        try:
            work = partial(_compile, folder / self.name)
            self._compiler = start_detached(work, log=folder / f"{self.name}.log")
        except OSError as error:
            self._obstacle = f"{error.filename or folder}: {error.strerror}"
            return False
        return True

    def wait(self, in_time: Callable[[], object] = lambda: True) -> bool:
        """Tell whether the code is loaded, after waiting for the compiler while `in_time()` holds."""
        while not self.load() and self.is_building() and in_time():
            time.sleep(_POLL)
        return self.load()

    def require(self) -> None:
        """Load the code, after compiling it if need be. Raises SolverError, with the cause, if that fails."""
        for folder in () if self.load() else self.folders.preferred:
            if is_writable(folder) and not self.folders.trusts(folder):
                logging.getLogger("linepack").warning(
                    f"Warning: others may write to {folder}, so it is not used"
                )
        if not self.wait():
            log = f"{(self.folders.writable() or Path()) / self.name}.log says why."
            raise SolverError(
                f"The loops could not be compiled. {self.folders.lack() or self._obstacle or log}"
            )


LOOPS = CompiledLoops()


def _used_by(function: Function) -> list[object]:
    names = inspect.getclosurevars(function)
    return [value for _, value in sorted({**names.globals, **names.nonlocals}.items())]


def _load() -> None:
    LOOPS.load()


def _compile(cache: Path) -> None:
    """Fill the cache. It keeps the code for other processors, if that is whole and can be trusted.

    Half a cache is never completed: Numba numbers its symbols anew in each process, and they might clash.
    """
    complete = cache / "complete"
    if cache.exists() and not (complete.exists() and LOOPS.folders.trusts_all(cache)):
        shutil.rmtree(cache)
    complete.unlink(missing_ok=True)
    try:
        LOOPS.jit(cache, may_compile=True)
    except (EOFError, pickle.UnpicklingError):
        _compile(cache)
    complete.touch()
