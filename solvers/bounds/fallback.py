"""SCIP on a design problem that its kind's own proof has left open."""

import math
from collections.abc import Mapping
from typing import Any

from linepack.solvers.adapters import scip
from linepack.solvers.algebra.program import Point, Program
from linepack.solvers.bounds.by_scip import search
from linepack.solvers.runtime.run import Run

_SETTINGS = {"numerics/feastol": 1e-8}


def search_and_challenge(
    run: Run, program: Program, incumbent: Point | None, settings: Mapping[str, Any] | None = None
) -> None:
    """The result names SCIP if the bound is SCIP's."""
    bound = run.best_bound
    search(run, program, incumbent, {**_SETTINGS, **(settings or {})})
    if bound == -math.inf or run.best_bound > bound + 1e-6 * abs(bound):
        run.name_solver("scip", scip.version())
