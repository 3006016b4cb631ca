"""Bonmin: the executable if there is one, else the library in CasADi's wheel."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

import casadi
import numpy as np

from linepack.solvers.adapters import SolverError, ipopt
from linepack.solvers.adapters.executables import (
    executable_version,
    find_executable,
    solve_with_executable,
    version_in,
)
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.heuristics.local import first_start, multistart, offer_or_repair
from linepack.solvers.kernel.expression import parts_of
from linepack.solvers.kernel.fbbt.box import Box, limited_argument, needs_positive
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.methods import About
from linepack.solvers.runtime.options import refutes
from linepack.solvers.runtime.processes import run_program
from linepack.solvers.runtime.run import Run

_CLEAR_OF_ZERO = 2e-8  # Bonmin relaxes each bound by half as much
_SHARE = 0.9  # of the time; the rest is for repairing its point
_STARTS = 2  # of Ipopt, for a feasible start where Bonmin fails from the first


def prepare() -> None:
    ipopt.load()
    casadi.has_nlpsol("bonmin")


def about() -> About:
    if path := find_executable("bonmin"):
        return About(True, executable_version(path), path)
    return About(casadi.has_nlpsol("bonmin"), _library_version(), "the library in CasADi")


def run(run: Run) -> None:
    start, program = first_start(run), _clear_of_zero(run.problem.program)
    settings = {"time_limit": _seconds(run), "allowable_fraction_gap": run.options.gap, **run.settings}
    path = find_executable("bonmin")
    point: Point | None
    if not program.used:
        converged, status, point = True, "", program.rounded(start)
    elif path:
        converged, status, point = _with_executable(run, path, program, start, settings)
    else:
        converged, status, point = _with_library(run, program, start, settings)
    at_start = run.best_cost
    offer_or_repair(run, point, converged=converged)
    if point is not None and (lifted := program.lower > run.problem.program.lower).any():
        run.offer(np.where(lifted & (point < 2 * _CLEAR_OF_ZERO), 0.0, point), converged=converged)
    if run.best is None:
        run.say(
            f"Bonmin found no feasible point, which proves nothing on a non-convex model. It said: {status}."
        )
    elif point is None or refutes(at_start, program.cost(point), run.zero):
        run.say(f"This is the start, polished by Ipopt. Bonmin found nothing better: {status}.")
    elif not converged:
        run.say(f"Bonmin stopped early: {status}.")


def _seconds(run: Run) -> float:
    return min(max(_SHARE * run.time_left(), 0.01), 1e9)


def _clear_of_zero(program: Program) -> Program:
    """Lift the bases of fractional powers off zero, where they have no slope and Bonmin gives up."""
    lower = program.lower.copy()
    for body in (program.objective, *(row.body for row in program.rows)):
        for part in parts_of(body):
            base = limited_argument(part) if needs_positive(part) else None
            if base and base[0] == "var" and not program.integer[index := base[1]]:
                lower[index] = min(max(lower[index], _CLEAR_OF_ZERO), program.upper[index])
    return replace(program, lower=lower)


def _without_slope(run: Run, program: Program) -> str | None:
    box = Box(program.lower, program.upper, program.integer)
    for row in (Row(program.objective, 0.0, 0.0), *program.rows):
        for part in parts_of(row.body):
            if (argument := limited_argument(part)) and box.range_of(argument)[0] <= 0:
                place = run.problem.constraints[row.origin] if row.origin >= 0 else run.problem.objective
                return (
                    f"{place.name} has a power, logarithm or quotient that can reach zero, and no slope there"
                )
    return None


def _with_executable(
    run: Run, path: str, program: Program, start: Point, settings: dict[str, Any]
) -> tuple[bool, str, Point | None]:
    run.name_solver("bonmin", "unknown", interface="executable")
    prefixed = {
        name if name in run.settings else f"bonmin.{name}": setting for name, setting in settings.items()
    }
    with run.within_share(_SHARE):
        answer = solve_with_executable(
            path, "bonmin", program, start, prefixed, run.folder, partial(run_program, in_time=run.time_left)
        )
    run.name_solver("bonmin", version_in(answer.log), interface="executable")
    if cut_short := answer.interrupted or 400 <= answer.code < 500:
        run.out_of_time()
    return (
        answer.code < 100 and not cut_short,
        answer.message.removeprefix("bonmin: ").rstrip("."),
        answer.point,
    )


def _with_library(
    run: Run, program: Program, start: Point, settings: dict[str, Any]
) -> tuple[bool, str, Point | None]:
    run.name_solver("bonmin", _library_version(), interface="casadi")
    symbolic = Symbolic(program)
    solver = symbolic.solver(
        "bonmin", {"discrete": program.integer[program.used].tolist(), "bonmin": settings}
    )
    try:
        with contextlib.chdir(run.folder):  # it obeys any bonmin.opt in the working folder
            found = symbolic.call(solver, start)
    except RuntimeError as error:
        slopeless = _without_slope(run, program)
        if run.best is None and not slopeless:
            multistart(run, _STARTS)
            if run.best is not None and run.time_left():
                return _with_library(run, program, run.best, settings | {"time_limit": _seconds(run)})
        cause = slopeless or "it could not solve a relaxation"
        if run.best is not None:
            return False, f"failed, as {cause}", None
        raise SolverError(f"Bonmin failed: {cause}. Try another start, or the method ipopt.") from error
    status = solver.stats()["return_status"]
    if status == "LIMIT_EXCEEDED":
        run.out_of_time()
    has_point = status in ("SUCCESS", "LIMIT_EXCEEDED", "USER_INTERRUPT") and abs(float(found["f"])) < 1e40
    point = program.expand(found["x"].full().ravel(), start) if has_point else None
    return status == "SUCCESS", status.replace("_", " ").lower(), point


def _library_version() -> str:
    return ipopt.bundled_version("BONMIN", "BonminConfig.h")
