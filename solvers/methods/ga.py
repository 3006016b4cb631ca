"""The genetic algorithm as a method: on the simulator where that can follow the edits, else on the model."""

from importlib.metadata import version

from linepack.solvers.adapters import ipopt
from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import About
from linepack.solvers.reference.edits import SimulatedEdits, UnsimulatedError, require_laws
from linepack.solvers.reference.genetic import evolve
from linepack.solvers.reference.offering import offer_controls
from linepack.solvers.reference.on_the_model import ModelSearch
from linepack.solvers.runtime.run import Run

prepare = ipopt.load


def about() -> About:
    return About(True, version("pymoo"), "through pymoo")


def run(run: Run) -> None:
    run.name_solver("pymoo", version("pymoo"))
    try:
        require_laws(run.problem)
        space = solver_kind(run.problem.case).search_space(run)
        space = SimulatedEdits(run.problem, space).over(space)
    except UnsimulatedError as error:
        run.say(
            f"This search is not independent of the model: {error}, so the GA searched the model's own "
            "binaries and degrees of freedom, with a local solve for each individual."
        )
        evolve(run, ModelSearch(run).space)
        if run.best is None:
            offer_controls(run, None)
    else:
        best = evolve(run, space)
        offer_controls(run, None if best is None else space.controls(best))
