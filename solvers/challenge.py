"""A second opinion on a solver's proof. Couenne and SCIP have both called feasible models infeasible."""

from dataclasses import replace

from linepack.solvers.findings import refutes
from linepack.solvers.local import multistart
from linepack.solvers.run import Run

_STARTS = 2


def challenge(run: Run) -> None:
    """If the solver claims a proof, look for a point that refutes it. No other point is passed on."""
    if run.closed and run.time_left():
        quiet = Run(
            run.method, run.problem, replace(run.options, log=False), run.deadline, run.folder, lambda _: None
        )
        multistart(quiet, _STARTS)
        if quiet.best is not None and refutes(quiet.best_cost, run.best_bound):
            run.offer(quiet.best)
