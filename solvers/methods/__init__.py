"""The methods behind `solve`.

A method is a module with `run(run: Run)`, which works in the child process. It may also have
`prepare()`, called in the parent to load libraries, and `about()`, which gives its row in `linepack solvers`.
A new one sets `METHOD = Method(...)`. Those that load heavy libraries are listed here instead.
"""

import importlib
import pkgutil
from collections.abc import Collection
from functools import cache
from types import ModuleType
from typing import Literal, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.schema.case import Case
from linepack.solvers.bounds.plan import find_strategy
from linepack.solvers.kinds import DirectSearch, solver_kind


class Method(NamedTuple):
    """The declaration of a method: what it does, what it may claim, and what it needs."""

    summary: str
    reach: Literal["global", "local", "search"]  # the most that it claims: a proof, convergence, or a point
    needs: DirectSearch | Literal[""] = ""  # what a kind of case must provide
    slow_to_prove: bool = False  # it tends to use all its time, so `compare` gives it less
    module: str = ""  # if it is not called as the method is


class About(NamedTuple):
    """A method's row in `linepack solvers`."""

    available: bool
    version: str
    note: str


_LISTED = {
    "global": Method("proven optimum, on a strengthened formulation", "global", module="proof"),
    "scip": Method("SCIP on the model as written", "global", slow_to_prove=True),
    "couenne": Method("Couenne on the model as written", "global", slow_to_prove=True),
    "bonmin": Method("Bonmin's branch and bound; local on these non-convex models", "local"),
    "ipopt": Method("Ipopt: relax the binaries, round, solve again", "local"),
    "ga": Method("genetic algorithm on an independent simulator", "search", "search_space"),
    "heuristic": Method("equal utilisation of the running units", "search", "heuristic", module="reference"),
    "exhaustive": Method("every split of the flow on a grid", "search", "exhaustive", module="reference"),
    "sumt": Method(
        "exterior penalty with a grid search, on the simulator", "search", "sumt", module="reference"
    ),
}


@cache
def all_methods() -> dict[str, Method]:
    """Return every method by its name, with those that modules in this folder declare."""
    known = {method.module or name for name, method in _LISTED.items()}
    others = (found.name for found in pkgutil.iter_modules(__path__) if found.name not in known)
    declared = {
        name: getattr(importlib.import_module(f"{__name__}.{name}"), "METHOD", None) for name in others
    }
    return _LISTED | {name: method for name, method in declared.items() if method}


def methods_for(case: Case | None) -> list[str]:
    """Return the methods that apply to a case, or to a model that came from no case."""
    kind = solver_kind(case)
    provided = {"", *kind.direct_searches} - set(kind.parts_lacking(case) if case else ())
    return [name for name, method in all_methods().items() if method.needs in provided]


def require_method(name: str, case: Case | None) -> None:
    """Raise InputError if the method is unknown or does not apply to the case."""
    if name not in all_methods():
        raise InputError(f"method: '{name}' is unknown; {suggest(str(name), all_methods())}")
    if (part := all_methods()[name].needs) and name not in methods_for(case):
        subject = f"a {case.kind} case" if case else "a model that came from no case"
        if case and (reason := solver_kind(case).parts_lacking(case).get(part)):
            subject += f" {reason}"
        raise InputError(f"method: '{name}' does not apply to {subject}; use {', '.join(methods_for(case))}")


def require_strategy(name: str | None, methods: Collection[str], case: Case | None) -> None:
    """Raise InputError if a strategy is named that is unknown, or of no use to these methods or this case."""
    if name is not None:
        find_strategy(name, case)
        if "global" not in methods:
            raise InputError(f"strategy: only the method global has strategies, not {', '.join(methods)}")


def method_module(name: str) -> ModuleType:
    """Import the module that runs this method."""
    return importlib.import_module(f"{__name__}.{all_methods()[name].module or name}")


def prepare(name: str, kind: str | None) -> None:
    """Load the libraries of the method and the kind here, so that no child process has to."""
    getattr(method_module(name), "prepare", lambda: None)()
    solver_kind(kind)


def about(name: str) -> About:
    """Return whether the method's solver is installed, and its version."""
    describe = getattr(method_module(name), "about", None)
    return describe() if describe else About(True, "", "built in")
