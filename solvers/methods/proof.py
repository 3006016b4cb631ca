"""The `global` method."""

import importlib
import itertools
from importlib.metadata import version

from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import scip as plain
from linepack.solvers.runtime.run import OWN, Run

about = plain.about
_solves = itertools.count()


def prepare() -> None:
    plain.prepare()
    if next(_solves):  # most stations never need these, so a lone solve leaves them to its child
        for name in ("scipy.optimize", "scipy.spatial", "linepack.solvers.bounds.spatial.tree"):
            importlib.import_module(name)


def run(run: Run) -> None:
    if run.options.formulation == "plain":
        plain.run(run)
        return
    run.name_solver(OWN, version(OWN))
    solver_kind(run.problem.case).prove(run)
