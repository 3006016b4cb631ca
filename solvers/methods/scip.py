"""SCIP as a method, with its default settings."""

import time

from linepack.solvers.adapters import ipopt, scip
from linepack.solvers.bounding.outer import formulated
from linepack.solvers.bounding.search import search
from linepack.solvers.challenge import challenge
from linepack.solvers.methods import About
from linepack.solvers.run import Run

_LEAST_SECOND_SEARCH = 2.0  # s


def prepare() -> None:
    ipopt.load()
    scip.version()


def about() -> About:
    return About(True, scip.version(), "through PySCIPOpt")


def run(run: Run) -> None:
    run.name_solver("scip", scip.version())
    program, began = formulated(run), time.monotonic()
    search(run, program, settings=scip.AS_SHIPPED)
    allowed = max(time.monotonic() - began, _LEAST_SECOND_SEARCH)

    def search_cautiously(quiet: Run) -> None:
        quiet.deadline = min(quiet.deadline, time.monotonic() + allowed)
        search(quiet, program)

    challenge(run, search_cautiously)
