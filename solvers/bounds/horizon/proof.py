"""Bounding a schedule's cost, where the model still has the laws that the bound rests on."""

import math
from collections.abc import Callable

from linepack.models.as_built import as_built
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.rederiving.differences import touched_parts
from linepack.solvers.bounds.by_scip import tightened
from linepack.solvers.bounds.horizon.balance import add_balance
from linepack.solvers.bounds.horizon.relaxation import ScheduleRelaxation
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.runtime.run import Run

_SPARE = 1e-4  # of the bound: the rows' tolerances add up over a day
_PACE = 1e-3  # s for each variable
_HURRIED = 0.7  # of the usual time; in less, the bound is broken off and is zero
_WITH_LAWS = "at", "pipe", "periodic_state"
# These are read from the model as it stands, or not needed.
_FREE_TO_EDIT = {"driver", "efficiency_curve", "head_curve", "surge_margin", "velocity_limit"}


def usual_seconds(problem: Problem) -> float:
    """Estimate how long the bound takes."""
    return _PACE * len(problem.variables)


def bound_schedule(run: Run, time_left: Callable[[], float]) -> None:
    """Bound a schedule's cost by the work of friction, or say in the message why there is no bound."""
    problem = run.problem
    if obstacle := _obstacle(problem):
        run.say(f"The schedule has no useful bound, because {obstacle}.")
        return
    if time_left() < _HURRIED * (seconds := usual_seconds(problem)) and not run.options.strategy:
        run.say(f"Too little time was left to bound the cost, which takes about {math.ceil(seconds)} s.")
        return
    run.progress("bounding the cost")
    try:
        usual = problem.start if run.best is None else run.best
        relaxation = ScheduleRelaxation(problem, tightened(problem.program), usual)
        if add_balance(relaxation, time_left):
            bound = relaxation.bound(time_left)
            run.prove(max(bound - _SPARE * abs(bound), least_conceivable(problem.program)))
    except (ArithmeticError, NotImplementedError) as error:
        run.say(f"The schedule has no useful bound, because {error}.")


def _obstacle(problem: Problem) -> str:
    model, case, built = problem.model, problem.model.case, as_built(problem.model)
    if not case.heat.isothermal:
        return "the proof is for isothermal networks"
    if built is None:
        return "the model has no record of how it was built"
    laws = model.laws
    if laws.compressibility or laws.compressors or laws.pipes or laws.elements:
        return "the proof needs the case's laws, and one is replaced"
    lost = [
        path for path in touched_parts(built) if path[0] in _WITH_LAWS and _FREE_TO_EDIT.isdisjoint(path[::2])
    ]
    lost += [path for path in built.integers if not built.variables[path].variable.is_binary()]
    if lost:
        return f"the proof needs the case's laws, and {min(map(built.name_of, lost))} is changed or gone"
    if any(at.arc[pipe.id].chokes for at in model.at.values() for pipe in case.pipes):
        return "the least pressures let a pipe choke, which the proof does not cover"
    return ""
