"""The methods behind `solve`.

A method is a module with `run(run: Run)`, which works in the child process. It may also have
`prepare()`, called in the parent to load libraries, and `about()`, which gives its row in `linepack solvers`.
"""

import importlib
from types import ModuleType
from typing import Literal, NamedTuple

from linepack.data.errors import InputError, suggest
from linepack.data.kinds import kind_part
from linepack.data.schema import Case


class Method(NamedTuple):
    module: str
    summary: str
    reach: Literal["global", "local", "search"]  # the most that it claims: a proof, convergence, or a point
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


def methods_for(case: Case | None) -> list[str]:
    """The methods that apply to a case, or to a model that came from no case."""
    return [name for name, method in METHODS.items() if not method.needs or _provides(case, method.needs)]


def _provides(case: Case | None, part: str) -> bool:
    if case is None or not kind_part("solvers", case.kind, part):
        return False
    lacking = kind_part("solvers", case.kind, "parts_lacking")
    return not lacking or part not in lacking(case)


def require_method(name: str, case: Case | None) -> None:
    if name not in METHODS:
        raise InputError(f"method: '{name}' is unknown; {suggest(str(name), METHODS)}")
    if (part := METHODS[name].needs) and not _provides(case, part):
        subject = f"a {case.kind} case" if case else "a model that came from no case"
        if case and kind_part("solvers", case.kind, part):
            subject += f" {kind_part('solvers', case.kind, 'parts_lacking')(case)[part]}"
        raise InputError(f"method: '{name}' does not apply to {subject}; use {', '.join(methods_for(case))}")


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
