"""IDAES's diagnostics of a model, with our own Ipopt in place of the executable that IDAES would call."""

import io
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from linepack.data import Case, InputError
from linepack.models import build_model
from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import linear
from linepack.solvers.kernel.program import TOLERANCE
from linepack.solvers.runtime.options import DEFAULT_TIME_LIMIT, Options
from linepack.solvers.studies.solving import Subject, case_or_model

_CAVEAT = (
    "Ipopt is a local solver and takes free binaries as continuous, so what follows is a lead, not a proof.\n"
    "Amounts are in the model's SI units.\n"
)


def diagnose(subject: Subject, *, time_limit: float = DEFAULT_TIME_LIMIT) -> str:
    """Return IDAES's report on a model's structure, and on the constraints that conflict in it.

    The model is left unchanged. It needs the `idaes` extra.
    """
    deadline = time.monotonic() + Options(time_limit=time_limit).time_limit
    subject = case_or_model(subject)
    model = build_model(subject) if isinstance(subject, Case) else subject
    problem = Problem(model)
    try:
        from idaes.core.util import DiagnosticsToolbox
    except ImportError as error:
        raise InputError("diagnose needs IDAES: pip install 'linepack[idaes]'") from error

    report, solver = io.StringIO(), _Ipopt(deadline)
    with problem.values_kept():
        problem.load(problem.start)
        toolbox = DiagnosticsToolbox(model)
        toolbox.display_unused_variables(report)
        if (problem.as_written.lower > problem.as_written.upper).any():
            toolbox.display_variables_at_or_outside_bounds(report)
        toolbox.display_overconstrained_set(report)
        report.write(_CAVEAT)
        try:
            if pyo.check_optimal_termination(solver.solve(model)):
                report.write(
                    "Ipopt found a feasible point. If there is none with whole binaries, fix some.\n"
                )
            else:
                problem.load(problem.start)
                toolbox.compute_infeasibility_explanation(report, solver=solver)
        except Exception as error:  # Pyomo's search raises a bare Exception where it finds no conflict
            report.write(f"The search for a conflict stopped: {error}\n")
        if time.monotonic() >= deadline:
            report.write(f"The time limit of {time_limit:g} s was reached, so the conflict may be wrong.\n")
    return report.getvalue()


class _Ipopt:
    """Our Ipopt, behind the part of Pyomo's solver interface that IDAES uses."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def solve(self, model: Any, **ignored: Any) -> Any:
        if (time_left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError("no time is left")
        aimless = next(model.component_data_objects(pyo.Objective, active=True), None) is None
        if aimless:
            model.no_objective = pyo.Objective(expr=0)
        try:
            feasible = _solve_relaxed(Problem(model), time_left)
        finally:
            if aimless:
                model.del_component("no_objective")
        results = SolverResults()
        results.solver.status = SolverStatus.ok if feasible else SolverStatus.warning
        ending = TerminationCondition.optimal if feasible else TerminationCondition.infeasible
        results.solver.termination_condition = ending
        return results


def _solve_relaxed(problem: Problem, time_left: float) -> bool:
    """Load Ipopt's point if it is feasible, with integers taken as continuous."""
    written = replace(problem.as_written, integer=np.zeros(len(problem.variables), dtype=bool))
    slacks = [index for index, v in enumerate(problem.variables) if v.local_name.startswith("_slack_")]
    if slacks:  # IDAES sums them in SI, where a pascal would count as much as a kilogram a second
        written = replace(written, objective=linear((1.0, index) for index in slacks))
    try:
        program = presolve(written)
    except InfeasibleError:
        return False
    point = solve_ipopt(program, problem.start, time_limit=time_left).point
    if written.violation(point) > TOLERANCE:
        return False
    point[slacks] = np.where(point[slacks] > TOLERANCE, point[slacks], 0.0)  # Ipopt leaves none quite at zero
    problem.load(point)
    return True
