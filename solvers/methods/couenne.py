"""Couenne, as an executable."""

import math
import re
from collections.abc import Mapping
from functools import partial

from linepack.data import InputError
from linepack.solvers.adapters import SolverError, ipopt
from linepack.solvers.adapters.executables import (
    SEARCH_VARIABLE,
    executable_version,
    find_executable,
    solve_with_executable,
    version_in,
)
from linepack.solvers.adapters.safeguards import doubt_about
from linepack.solvers.algebra.steps import in_elementary_functions
from linepack.solvers.bounds.fixed_head.outer_approximation import formulated
from linepack.solvers.heuristics.local import first_start, offer_or_repair
from linepack.solvers.methods import About
from linepack.solvers.runtime.options import Setting
from linepack.solvers.runtime.processes import run_program
from linepack.solvers.runtime.run import Run

_PRINTED_DIGITS = 6
_SHARE = 0.9  # of the time; the rest is for repairing its point
_MISSING = (
    "The couenne executable was not found. Get it with `pip install idaes-pse` and then "
    f"`idaes get-extensions`, or put the folder of your own copy on PATH or in {SEARCH_VARIABLE}."
)

prepare = ipopt.load


def about() -> About:
    path = find_executable("couenne")
    return About(True, executable_version(path), path) if path else About(False, "", _MISSING)


def check_options(settings: Mapping[str, Setting]) -> None:
    """Refuse the gaps of its own, which its printed bound would hide. It judges the other options itself."""
    for name in settings:
        if name.endswith(("_gap", "cutoff", "cutoff_decr")):
            raise InputError(f"option couenne.{name}: Couenne's bound would not hold with it; use --gap")


def run(run: Run) -> None:
    run.name_solver("couenne", "unknown")
    if not (path := find_executable("couenne")):
        raise SolverError(_MISSING)
    program, start = in_elementary_functions(formulated(run))[0], first_start(run)
    if not program.used:
        run.offer(program.rounded(start))
        run.prove(program.cost(start))
        return
    seconds, allowed_gap = min(max(_SHARE * run.time_left(), 0.01), 1e9), run.options.gap / 2
    settings = {
        "time_limit": seconds,
        "allowable_fraction_gap": allowed_gap,
        "use_auxcons": "no",  # with these, Couenne 0.5.8 can crash or wrongly say infeasible
        **run.settings,
    }
    with run.within_share(_SHARE):
        answer = solve_with_executable(
            path, "couenne", program, start, settings, run.folder, partial(run_program, in_time=run.time_left)
        )
        cut_short = answer.interrupted or not run.time_left()
    run.name_solver("couenne", version_in(answer.log))
    says_infeasible, stopped_on_limit = 200 <= answer.code < 300, 400 <= answer.code < 500
    if not says_infeasible:
        offer_or_repair(run, answer.point)
    # A search that was cut short has not ruled everything out, whatever its code says.
    if doubt_about(program):
        pass
    elif says_infeasible and not cut_short:
        run.prove(math.inf, by="couenne")
    elif stopped_on_limit or (answer.code < 100 and not cut_short):
        # Couenne drops what is within the allowed gap of its own point, and may print that as its bound.
        bound = own = bound_in(answer.log)
        if answer.point is not None and not stopped_on_limit:
            own = min(program.cost(answer.point), run.best_cost)
        run.prove(min(bound, own - allowed_gap * abs(own)), by="couenne")
    if stopped_on_limit or cut_short:
        run.out_of_time()
    elif not run.closed:
        run.say(f"Couenne said: {answer.message.removeprefix('couenne: ').rstrip('.')}.")


def bound_in(log: str) -> float:
    """Return the bound that Couenne prints, less what its rounding may have added."""
    found = re.findall(r"^Lower bound: +(-?[\d.]+(?:e[-+]?\d+)?)\s*$", log, re.MULTILINE)
    if not found or abs(bound := float(found[-1])) > 1e19:
        return -math.inf
    return bound and bound - 0.5 * 10 ** (math.floor(math.log10(abs(bound))) + 1 - _PRINTED_DIGITS)
