"""SCIP as a method, with its default settings."""

from linepack.solvers.adapters import ipopt, scip
from linepack.solvers.bounds.by_scip import search
from linepack.solvers.bounds.fixed_head.outer_approximation import formulated
from linepack.solvers.methods import About
from linepack.solvers.runtime.run import Run


def prepare() -> None:
    ipopt.load()
    scip.version()


def about() -> About:
    return About(True, scip.version(), "through PySCIPOpt")


def run(run: Run) -> None:
    run.name_solver("scip", scip.version())
    search(run, formulated(run), settings=scip.AS_SHIPPED)
