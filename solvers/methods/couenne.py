"""Couenne, as an executable."""

import math
import re

from linepack.solvers.adapters import ipopt
from linepack.solvers.adapters.executables import (
    executable_version,
    find_executable,
    how_to_get,
    solve_with_executable,
    version_in,
)
from linepack.solvers.bounding.outer import formulated
from linepack.solvers.challenge import challenge
from linepack.solvers.local import first_start, offer_or_repair
from linepack.solvers.methods import About
from linepack.solvers.run import Run, SolverError

_PRINTED_DIGITS = 6

prepare = ipopt.load


def about() -> About:
    path = find_executable("couenne")
    return About(True, executable_version(path), path) if path else About(False, "", how_to_get("couenne"))


def run(run: Run) -> None:
    run.name_solver("couenne", "unknown")
    if not (path := find_executable("couenne")):
        raise SolverError(how_to_get("couenne"))
    program, start = formulated(run), first_start(run)
    if not program.used:
        run.offer(program.rounded(start))
        run.prove(program.cost(start))
        return
    settings = {
        "time_limit": min(max(0.9 * run.time_left(), 0.01), 1e9),
        "allowable_fraction_gap": run.options.gap / 2,
        "use_auxcons": "no",  # with these, Couenne 0.5.8 can crash or wrongly say infeasible
    }
    answer = solve_with_executable(path, "couenne", program, start, settings, run.folder)
    run.name_solver("couenne", version_in(answer.log))
    if 200 <= answer.code < 300:
        run.prove(math.inf)
        challenge(run)
        return
    offer_or_repair(run, answer.point)
    stopped_on_limit = 400 <= answer.code < 500
    if answer.code < 100 or stopped_on_limit:
        # Couenne prints the incumbent as its bound when it stops within the allowed gap.
        bound = bound_in(answer.log)
        run.prove(
            min(bound, run.best_cost - abs(run.best_cost) * run.options.gap / 2)
            if run.best is not None
            else bound
        )
    challenge(run)
    if stopped_on_limit:
        run.out_of_time()
    elif not run.closed:
        run.say(f"Couenne said: {answer.message.removeprefix('couenne: ').rstrip('.')}.")


def bound_in(log: str) -> float:
    """The bound that Couenne prints, less what its rounding may have added."""
    found = re.findall(r"^Lower bound: +(-?[\d.]+(?:e[-+]?\d+)?)\s*$", log, re.MULTILINE)
    if not found or abs(bound := float(found[-1])) > 1e19:
        return -math.inf
    return bound and bound - 0.5 * 10 ** (math.floor(math.log10(abs(bound))) + 1 - _PRINTED_DIGITS)
