"""The genetic algorithm as a method."""

from importlib.metadata import version

from linepack.solvers.adapters import ipopt
from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import About
from linepack.solvers.reference.genetic import evolve
from linepack.solvers.reference.offering import offer_controls
from linepack.solvers.runtime.run import Run

prepare = ipopt.load


def about() -> About:
    return About(True, version("pymoo"), "through pymoo")


def run(run: Run) -> None:
    run.name_solver("pymoo", version("pymoo"))
    offer_controls(run, evolve(run, solver_kind(run.problem.case).search_space(run)))
