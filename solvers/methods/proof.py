"""The `global` method."""

from linepack.solvers.adapters import scip
from linepack.solvers.methods import scip as plain
from linepack.solvers.proofs.choosing import prove_optimum
from linepack.solvers.running.run import Run

prepare, about = plain.prepare, plain.about


def run(run: Run) -> None:
    if run.options.formulation == "plain":
        plain.run(run)
        return
    run.name_solver("scip", scip.version())
    (run.part("prove") or prove_optimum)(run)
