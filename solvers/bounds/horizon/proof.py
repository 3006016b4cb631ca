"""Bounding a schedule's cost: cut the linear relaxation until it settles."""

import math
from collections.abc import Callable

from linepack.solvers.algebra.edits import find_edits
from linepack.solvers.bounds.by_scip import tightened
from linepack.solvers.bounds.horizon.balance import Balance
from linepack.solvers.bounds.horizon.relaxation import ScheduleRelaxation
from linepack.solvers.bounds.horizon.units import Units
from linepack.solvers.kernel.expression import is_linear
from linepack.solvers.runtime.run import Run

_SETTLED, _PATIENCE = 1e-2, 2  # the share of the bound that so many rounds must gain
_MOST_ROUNDS = 30
_SPARE = 1e-4  # of the bound: the rows' tolerances add up over a day


def bound_schedule(run: Run, time_left: Callable[[], float]) -> None:
    """Bound a schedule's cost by the work of friction, or say in the message why there is no bound."""
    if obstacle := _obstacle(run):
        run.say(f"The schedule has no useful bound, because {obstacle}.")
        return
    run.progress("bounding the cost")
    try:
        relaxation = ScheduleRelaxation(run.problem, tightened(run.problem.program))
        units = Units(relaxation, time_left)
        if not (time_left() and Balance(relaxation, units.work).add(time_left)):
            return
    except (ArithmeticError, NotImplementedError) as error:
        run.say(f"The schedule has no useful bound: {error}.")
        return
    bounds = [-math.inf] * _PATIENCE
    while time_left() and not run.closed and len(bounds) < _MOST_ROUNDS:
        bound, point = relaxation.minimise(time_left())
        run.prove(bound - _SPARE * abs(bound))
        if point is None:
            return
        bounds.append(bound)
        units.separate(point)
        settled = bound > bounds[_PATIENCE] and bound - bounds[-1 - _PATIENCE] < _SETTLED * abs(bound)
        if settled or not relaxation.cut_off(point):
            return


def _obstacle(run: Run) -> str:
    problem, case = run.problem, run.problem.model.case
    if not case.heat.isothermal or any(map(case.rise, case.arcs)):
        return "the proof is for level, isothermal networks"
    if not is_linear(problem.program.objective):
        return "the objective is not linear"
    if any(
        getattr(at.arc[pipe.id], "chokes", False) for at in problem.model.at.values() for pipe in case.pipes
    ):
        return "the least pressures let a pipe choke, which the proof does not cover"
    if lost := find_edits(problem).lost:
        return f"the proof needs the case's laws, and {min(lost)} is changed or gone"
    return ""
