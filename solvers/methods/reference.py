"""The methods `heuristic`, `exhaustive` and `sumt`, each of which is the kind's own search."""

from importlib.metadata import version

from linepack.solvers.adapters import ipopt
from linepack.solvers.kinds import solver_kind
from linepack.solvers.reference.offering import offer_controls
from linepack.solvers.runtime.run import Run

prepare = ipopt.load


def run(run: Run) -> None:
    run.name_solver("linepack", version("linepack"))
    kind = solver_kind(run.problem.case)
    searches = {"heuristic": kind.heuristic, "exhaustive": kind.exhaustive, "sumt": kind.sumt}
    offer_controls(run, searches[run.method](run))
