"""The methods `pyomo:NAME`: any solver that Pyomo knows, on the scaled model.

Pyomo calls a local optimum "optimal" too, so only the solvers that are listed here as global can prove.
"""

import contextlib
import math
import re
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from linepack.solvers.adapters import SolverError, ipopt
from linepack.solvers.adapters.executables import SEARCH_VARIABLE, find_executable
from linepack.solvers.adapters.own_options import assumes_convexity
from linepack.solvers.adapters.safeguards import doubt_about, without_tiny_weights
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.algebra.steps import in_elementary_functions
from linepack.solvers.algebra.to_pyomo import flat_model
from linepack.solvers.bounds.fixed_head.outer_approximation import formulated
from linepack.solvers.heuristics.local import first_start, offer_or_repair, roundings
from linepack.solvers.kernel.expression import is_linear
from linepack.solvers.kernel.program import Point, Program
from linepack.solvers.methods import About, Method
from linepack.solvers.runtime.run import Run

_GLOBAL = ("scip", "baron", "couenne", "gurobi", "maingo")
_GLOBAL_IF_LINEAR = ("highs", "cbc", "glpk", "cplex", "xpress", "mosek")
# A solver's own names for the time limit and the relative gap. Others get only Pyomo's `timelimit`.
_LIMITS = {
    "scip": ("limits/time", "limits/gap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "baron": ("MaxTime", "EpsR"),
    "highs": ("time_limit", "mip_rel_gap"),
    "bonmin": ("time_limit", "allowable_fraction_gap"),
    "couenne": ("time_limit", "allowable_fraction_gap"),
    "mindtpy": ("time_limit",),
    "ipopt": ("max_cpu_time",),
}
_WITH_OPTIONS_FILE = ("bonmin", "couenne")  # whose command lines take only some of their options
_WRITTEN_IN_PYOMO = ("mindtpy", "multistart")  # they take options as keywords, and always load their point
_CONVERGED = ("optimal", "locallyOptimal", "globallyOptimal")
_AT_A_LIMIT = ("maxTimeLimit", "maxIterations", "maxEvaluations", "userInterrupt", "resourceInterrupt")
_SHARE = 0.85  # of the time; the rest is for repairing its point and challenging its bound
_START_SHARE, _GAP_SHARE = 0.3, 0.8
_FRACTIONAL = 1e-4

prepare = ipopt.load


class _Answer(NamedTuple):
    ending: str  # Pyomo's termination condition
    point: Point | None
    bound: float


def declaration(name: str) -> Method:
    """Return what the solver of this name may claim."""
    is_global = _family(name) in (*_GLOBAL, *_GLOBAL_IF_LINEAR)
    return Method(f"{name}, through Pyomo", "global" if is_global else "local", module="through_pyomo")


def about(name: str) -> About:
    try:
        return About(True, _version(_solver(name)), "through Pyomo")
    except SolverError as error:
        return About(False, "", str(error))


def check_options(settings: object) -> None:
    """Take any option. The solver judges them when it runs."""


def run(run: Run) -> None:
    name = run.method.removeprefix("pyomo:")
    run.name_solver(name, "unknown", interface="pyomo")
    run.name_solver(name, _version(_solver(name)), interface="pyomo")
    program = in_elementary_functions(without_tiny_weights(formulated(run)))[0]
    aside = run.aside(_START_SHARE * run.time_left())  # what our own search finds is only a start
    start = first_start(aside)
    start = start if aside.best is None else aside.best
    if not program.used:
        run.offer(point := program.rounded(start), converged=True)
        run.prove(program.cost(point) if declaration(name).reach == "global" else -math.inf)
        return
    answer = _solve(run, name, program, start)
    integers = program.free_integers
    if (
        answer.point is not None
        and (np.abs(answer.point - np.round(answer.point))[integers] > _FRACTIONAL).any()
    ):
        _round(run, name, program, answer.point, program.rounded(start))
    else:
        offer_or_repair(run, answer.point, converged=answer.ending in _CONVERGED)
    is_exact = _family(name) in _GLOBAL or (_family(name) in _GLOBAL_IF_LINEAR and _is_linear(program))
    if is_exact and not (doubt_about(program) or assumes_convexity(run.settings)):
        run.prove(answer.bound, by=run.method)
    if answer.ending == "maxTimeLimit" or (
        answer.ending in _AT_A_LIMIT and run.time_left() < _seconds_kept(run)
    ):
        run.out_of_time()
    elif run.best is None and not run.closed:
        run.say(f"{name} found no feasible point, which proves nothing. It ended with: {answer.ending}.")
    elif answer.ending not in _CONVERGED and not run.closed:
        run.say(f"{name} ended with: {answer.ending}.")


def _round(run: Run, name: str, program: Program, relaxed: Point, start: Point) -> None:
    """Round the integers that a continuous solver has relaxed, and let it solve for the rest.

    Where no rounding holds, the start's own integers may.
    """
    integers = program.free_integers
    nearest = ((whole, relaxed) for whole in roundings(relaxed[integers], None))
    for whole, first in (*nearest, (np.round(start[integers]), start)):
        with contextlib.suppress(InfeasibleError):
            held = reduce_program(program, dict(zip(integers, whole.tolist(), strict=True)))
            answer = _Answer("optimal", held.program.rounded(first), -math.inf)
            if held.program.used and run.time_left():
                answer = _solve(run, name, held.program, first)
            converged = answer.ending in _CONVERGED and run.time_left() > 0
            if (
                answer.point is not None
                and converged
                and run.offer(held.restore(answer.point), converged=True)
            ):
                return


def _solve(run: Run, name: str, program: Program, start: Point) -> _Answer:
    if name == "gurobi" and not _is_linear(program) and "gurobi_direct_minlp" in pyo.SolverFactory:
        name = "gurobi_direct_minlp"  # Pyomo's other ways to Gurobi refuse what is beyond quadratic
    solver, model = _solver(name), flat_model(program, start)
    seconds, gap = min(max(_SHARE * run.time_left(), 0.01), 1e8), _GAP_SHARE * run.options.gap
    settings = dict(zip(_LIMITS.get(_family(name), ()), (seconds, gap), strict=False)) | dict(run.settings)
    try:
        # In the scratch folder, no solver finds an options file of the user's, or leaves a file behind.
        with contextlib.chdir(run.folder), TempfileManager.push():
            TempfileManager.tempdir = str(run.folder)
            results, has_point = _call(solver, _family(name), model, settings, seconds, run.options.log)
        point = program.expand([model.x[index].value for index in program.used], start) if has_point else None
    except subprocess.TimeoutExpired:
        return _Answer("maxTimeLimit", None, -math.inf)
    except Exception as error:  # each solver's interface has its own
        said = " ".join(f"{type(error).__name__}: {error}".replace(str(run.folder), "").split())[:300].rstrip(
            "."
        )
        log = " ".join(str(getattr(solver, "_log", None) or "").split())[-300:]
        cause = "has no licence for this" if re.search("licen[cs]", said + log, re.I) else "failed"
        raise SolverError(f"{name} {cause}. {said}." + f" Its last words: {log}" * bool(log)) from error
    ending = str(results.solver.termination_condition)
    if ending == "licensingProblems":
        raise SolverError(f"{name} has no licence for this model.")
    bound = results.problem.lower_bound
    if ending == "infeasible" and run.time_left():
        return _Answer(ending, None, math.inf)
    if not (isinstance(bound, int | float) and abs(bound) < 1e19 and ending in (*_CONVERGED, *_AT_A_LIMIT)):
        # An AMPL executable tells Pyomo no bound. Only the user's options could have widened its gap.
        closed = ending == "optimal" and point is not None and not run.settings and run.time_left()
        cost = program.cost(point) if closed and point is not None else -math.inf
        bound = cost - gap * abs(cost) if closed else -math.inf
    return _Answer(ending, point, bound)


def _call(
    solver: Any, family: str, model: Any, settings: dict[str, Any], seconds: float, log: bool
) -> tuple[Any, bool]:
    """Return Pyomo's results, and whether the model now holds the solver's point."""
    if family in _WRITTEN_IN_PYOMO:
        results = solver.solve(model, **settings)
        return results, str(results.solver.termination_condition) in (*_CONVERGED, *_AT_A_LIMIT, "feasible")
    if family in _WITH_OPTIONS_FILE:
        Path(f"{family}.opt").write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
    else:
        for name, value in settings.items():
            solver.options[name] = value
    results = solver.solve(model, load_solutions=False, tee=log, timelimit=math.ceil(seconds))
    if not (len(results.solution) and results.solution(0).variable):
        return results, False
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo would not load the point of a run cut short
    model.solutions.load_from(results)
    return results, True


def _solver(name: str) -> Any:
    """Return Pyomo's interface to the solver, or raise SolverError if it is missing or has no licence."""
    with LoggingIntercept(module="pyomo"):  # which would log a traceback
        try:
            solver = pyo.SolverFactory(name)
            if not solver.available(exception_flag=False) and (
                path := find_executable(name.removesuffix("_v2"))
            ):
                solver = pyo.SolverFactory(name, executable=path)
            if solver.available(exception_flag=False):
                if solver.license_is_valid():
                    return solver
                raise SolverError(f"The solver {name} has no valid licence.")
        except SolverError:
            raise
        except Exception as error:
            raise SolverError(f"Pyomo cannot start the solver {name}: {error}") from error
    raise SolverError(
        f"Pyomo cannot use the solver {name}: it is not installed, or has no licence. Install its Python "
        f"package, or put the folder of its executable on PATH or in {SEARCH_VARIABLE}."
    )


def _version(solver: Any) -> str:
    with contextlib.suppress(Exception):
        return ".".join(map(str, solver.version()[:3]))
    return "unknown"


def _family(name: str) -> str:
    """Return the solver behind one of Pyomo's names, such as scip for `scip_direct`."""
    return name.rpartition(":")[2].removeprefix("appsi_").partition("_")[0]


def _is_linear(program: Program) -> bool:
    return all(map(is_linear, (program.objective, *(row.body for row in program.rows))))


def _seconds_kept(run: Run) -> float:
    return (1 - _SHARE) * run.options.time_limit
