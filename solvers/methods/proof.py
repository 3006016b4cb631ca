"""The `global` method."""

from linepack.solvers.adapters import scip
from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import scip as plain
from linepack.solvers.running.run import Run

prepare, about = plain.prepare, plain.about


def run(run: Run) -> None:
    if run.options.formulation == "plain":
        plain.run(run)
        return
    run.name_solver("scip", scip.version())
    solver_kind(run.problem.case).prove(run)
