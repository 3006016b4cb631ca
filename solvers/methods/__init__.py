"""The methods behind `solve`.

A method is a module with `run(run: Run)`, which works in the child process. It may also have
`prepare()`, called in the parent to load libraries, and `about()`, which gives its row in `linepack solvers`.
"""

import importlib
from types import ModuleType
from typing import Literal, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.kinds import kind_part


class Method(NamedTuple):
    module: str
    summary: str
    reach: Literal[
        "global", "local", "search"
    ]  # the most that it can claim: a proof, convergence, or a point
    needs: str = ""  # the part that a kind of case must provide
    slow_to_prove: bool = False  # it tends to use all its time, so `compare` gives it less


class About(NamedTuple):
    available: bool
    version: str
    note: str


METHODS = {
    "global": Method("proof", "proven optimum, on a strengthened formulation", "global"),
    "scip": Method("scip", "SCIP on the model as written", "global", slow_to_prove=True),
    "couenne": Method("couenne", "Couenne on the model as written", "global", slow_to_prove=True),
    "bonmin": Method("bonmin", "Bonmin's branch and bound; local on these non-convex models", "local"),
    "ipopt": Method("ipopt", "Ipopt: relax the binaries, round, solve again", "local"),
    "ga": Method("ga", "genetic algorithm on an independent simulator", "search", needs="search_space"),
    "heuristic": Method("reference", "equal utilisation of the running units", "search", needs="heuristic"),
    "exhaustive": Method("reference", "every split of the flow on a grid", "search", needs="exhaustive"),
    "sumt": Method(
        "reference", "exterior penalty with a grid search, on the simulator", "search", needs="sumt"
    ),
}


def methods_for(kind: str | None) -> list[str]:
    """The methods that apply to a kind of case, or to a model that came from no case."""
    return [
        name
        for name, method in METHODS.items()
        if not method.needs or (kind and kind_part("solvers", kind, method.needs))
    ]


def require_method(name: str, kind: str | None) -> None:
    if name not in METHODS:
        raise InputError(f"method: '{name}' is unknown; {suggest(str(name), METHODS)}")
    if METHODS[name].needs and name not in methods_for(kind):
        subject = f"a {kind} case" if kind else "a model that came from no case"
        raise InputError(f"method: '{name}' does not apply to {subject}; use {', '.join(methods_for(kind))}")


def method_module(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{METHODS[name].module}")


def prepare(name: str, kind: str | None) -> None:
    """Load the libraries of the method and the kind here, so that no child process has to."""
    getattr(method_module(name), "prepare", lambda: None)()
    for layer in ("models", "solvers") if kind else ():
        kind_part(layer, str(kind), "__name__")


def about(name: str) -> About:
    describe = getattr(method_module(name), "about", None)
    return describe() if describe else About(True, "", "built in")
