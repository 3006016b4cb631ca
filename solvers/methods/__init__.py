"""The methods behind `solve`.

A method is a module with `run(run: Run)`, which works in the child process. It may also have
`prepare()`, called in the parent to load libraries, and `about()`, which gives its row in `linepack solvers`.
`check_options(settings)` raises InputError for a bad `--option`; a method without it takes none.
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
from linepack.solvers.adapters.own_options import SOLVER_CHECKS
from linepack.solvers.bounds.plan import find_strategy
from linepack.solvers.kinds import DirectSearch, solver_kind
from linepack.solvers.reference.presets import check_ga
from linepack.solvers.runtime.options import Options, option_keys


class Method(NamedTuple):
    """The declaration of a method: what it does, what it may claim, and what it needs."""

    summary: str
    reach: Literal["global", "local", "search"]  # the most that it claims: a proof, convergence, or a point
    needs: DirectSearch | Literal[""] = ""  # what a kind of case must provide
    slow_to_prove: bool = False  # it tends to use all its time, so `compare` gives it less
    module: str = ""  # if it is not called as the method is
    random: bool = False  # its answer depends on the seed, so `--seeds` repeats it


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
    "ga": Method(
        "genetic algorithm, on an independent simulator where it can", "search", "search_space", random=True
    ),
    "heuristic": Method("equal utilisation of the running units", "search", "heuristic", module="reference"),
    "exhaustive": Method("every split of the flow on a grid", "search", "exhaustive", module="reference"),
    "sumt": Method(
        "exterior penalty with a grid search, on the simulator", "search", "sumt", module="reference"
    ),
}


@cache
def all_methods() -> dict[str, Method]:
    """Return every method by its name, with those that modules in this folder declare."""
    known = {method.module or name for name, method in _LISTED.items()} | {"through_pyomo"}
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


def find_method(name: str) -> Method:
    """Return the declaration of a method, which may be `ga:PRESET` or `pyomo:NAME`."""
    family, colon, variant = str(name).partition(":")
    if family == "pyomo" and variant:
        from linepack.solvers.methods.through_pyomo import declaration

        return declaration(variant)
    if family not in all_methods() or (colon and not (family == "ga" and variant)):
        hint = suggest(str(name), [*all_methods(), "ga:PRESET", "pyomo:NAME"])
        raise InputError(f"method: '{name}' is unknown; {hint}")
    return all_methods()[family]


def require_methods(names: Collection[str], options: Options, case: Case | None) -> None:
    """Raise InputError for an unknown method or option, or one of no use to these methods or this case."""
    for name in names:
        if (part := find_method(name).needs) and name.partition(":")[0] not in methods_for(case):
            subject = f"a {case.kind} case" if case else "a model that came from no case"
            if case and (reason := solver_kind(case).parts_lacking(case).get(part)):
                subject += f" {reason}"
            raise InputError(
                f"method: '{name}' does not apply to {subject}; use {', '.join(methods_for(case))}"
            )
        check_options(name, options.for_method(name))
    if options.strategy is not None:
        find_strategy(options.strategy, case)
        if "global" not in names:
            raise InputError(f"strategy: only the method global has strategies, not {', '.join(names)}")
    keys = dict.fromkeys(key for name in names for key in option_keys(name))
    for key, own in options.options.items():
        if own and key not in keys:
            raise InputError(f"option {key}.{next(iter(own))}: '{key}' does not run; {suggest(key, keys)}")


def check_options(name: str, options: Options) -> None:
    """Raise InputError if the method would refuse the preset or the own options of its run."""
    if name.partition(":")[0] == "ga":
        check_ga(options.preset, options.own)
    elif options.own:
        if not (check := SOLVER_CHECKS.get(name) or getattr(method_module(name), "check_options", None)):
            advice = "; use --strategy and --gap, or the method scip" * (name == "global")
            raise InputError(f"option {name}.{next(iter(options.own))}: it has no options of its own{advice}")
        check(options.own)


def draws_at_random(name: str, options: Options, case: Case | None) -> bool:
    """Return whether the seed decides the method's answer. A network's starting points are always drawn."""
    method = find_method(name)
    is_drawn = (name == "ipopt" and options.starts > 1) or (case is not None and case.kind == "network")
    return method.random or (method.reach == "local" and is_drawn)


def method_module(name: str) -> ModuleType:
    """Import the module that runs this method."""
    return importlib.import_module(f"{__name__}.{find_method(name).module or name.partition(':')[0]}")


def prepare(name: str, kind: str | None) -> None:
    """Load the libraries of the method and the kind here, so that no child process has to."""
    getattr(method_module(name), "prepare", lambda: None)()
    solver_kind(kind)


def about(name: str) -> About:
    """Return whether the method's solver is installed, and its version."""
    describe = getattr(method_module(name), "about", None)
    if describe and name.startswith("pyomo:"):
        return describe(name.removeprefix("pyomo:"))
    return describe() if describe else About(True, "", "built in")
