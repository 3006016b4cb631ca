"""A second opinion on a solver's proof. Couenne and SCIP have both called feasible models infeasible."""

from collections.abc import Callable
from dataclasses import replace

from linepack.solvers.findings import refutes
from linepack.solvers.local import multistart
from linepack.solvers.run import Run

_STARTS = 2


def challenge(run: Run, also: Callable[[Run], object] = lambda _: None) -> None:
    """If the solver claims a proof, look for a point that refutes it: with Ipopt, and `also` in another way.

    No other point is passed on, and no bound.
    """
    if run.closed and run.time_left():
        quiet = Run(
            run.method, run.problem, replace(run.options, log=False), run.deadline, run.folder, lambda _: None
        )
        multistart(quiet, _STARTS)
        also(quiet)
        if quiet.best is not None and refutes(quiet.best_cost, run.best_bound):
            run.offer(quiet.best)
