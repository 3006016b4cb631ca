"""Bonmin: the executable if there is one, else the library in CasADi's wheel."""

import time

import casadi

from linepack.solvers.adapters import ipopt
from linepack.solvers.adapters.executables import (
    executable_version,
    find_executable,
    solve_with_executable,
    version_in,
)
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.algebra.program import Point
from linepack.solvers.local import first_start, offer_or_repair
from linepack.solvers.methods import About
from linepack.solvers.run import Run, SolverError


def prepare() -> None:
    ipopt.load()
    casadi.has_nlpsol("bonmin")


def about() -> About:
    if path := find_executable("bonmin"):
        return About(True, executable_version(path), path)
    return About(casadi.has_nlpsol("bonmin"), _library_version(), "the library in CasADi")


def run(run: Run) -> None:
    start = first_start(run)
    settings = {
        "time_limit": min(max(0.9 * run.time_left(), 0.01), 1e9),
        "allowable_fraction_gap": run.options.gap,
    }
    path = find_executable("bonmin")
    point: Point | None
    if not run.problem.program.used:
        converged, status, point = True, "", run.problem.program.rounded(start)
    elif path:
        converged, status, point = _with_executable(run, path, start, settings)
    else:
        converged, status, point = _with_library(run, start, settings)
    offer_or_repair(run, point, converged=converged)
    if run.best is None:
        run.say(
            f"Bonmin found no feasible point, which proves nothing on a non-convex model. It said: {status}."
        )
    elif not converged:
        run.say(f"Bonmin stopped early: {status}.")


def _with_executable(
    run: Run, path: str, start: Point, settings: dict[str, float]
) -> tuple[bool, str, Point | None]:
    run.name_solver("bonmin", "unknown", interface="executable")
    prefixed = {f"bonmin.{name}": setting for name, setting in settings.items()}
    deadline = time.monotonic() + settings["time_limit"]
    answer = solve_with_executable(path, "bonmin", run.problem.program, start, prefixed, run.folder, deadline)
    run.name_solver("bonmin", version_in(answer.log), interface="executable")
    return answer.code < 100, answer.message, answer.point


def _with_library(run: Run, start: Point, settings: dict[str, float]) -> tuple[bool, str, Point | None]:
    run.name_solver("bonmin", _library_version(), interface="casadi")
    program = run.problem.program
    symbolic = Symbolic(program)
    solver = symbolic.solver(
        "bonmin", {"discrete": program.integer[program.used].tolist(), "bonmin": settings}
    )
    try:
        found = symbolic.call(solver, start)
    except RuntimeError as error:
        raise SolverError(f"Bonmin failed: {str(error).strip().splitlines()[-1]}") from error
    status = solver.stats()["return_status"]
    has_point = status in ("SUCCESS", "LIMIT_EXCEEDED", "USER_INTERRUPT") and abs(float(found["f"])) < 1e40
    point = program.expand(found["x"].full().ravel(), start) if has_point else None
    return status == "SUCCESS", status.replace("_", " ").lower(), point


def _library_version() -> str:
    return ipopt.bundled_version("BONMIN", "BonminConfig.h")
