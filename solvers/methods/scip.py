"""SCIP as a method, with its default settings but for the user's own."""

from functools import partial
from typing import Any

from linepack.solvers.adapters import ipopt, scip
from linepack.solvers.adapters.own_options import assumes_convexity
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
    first = run.best if run.options.start else None
    program = formulated(run)
    if assumes_convexity(run.settings):
        run.say("SCIP was told to assume convexity, so its bound is not taken.")
        run = run.beside(run.problem, run.deadline, partial(_pass_on_points, run))
    search(
        run, program, first if program is run.problem.program else None, {**scip.AS_SHIPPED, **run.settings}
    )


def _pass_on_points(run: Run, report: tuple[Any, ...]) -> None:
    if report[0] == "point":
        run.offer(report[1])
