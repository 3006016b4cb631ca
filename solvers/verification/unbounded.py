"""Telling whether the objective falls without limit. Solvers take a large number for infinity, and stop."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import parts_of, split, value_at, variables_in
from linepack.solvers.kernel.fbbt.box import has_pole, limited_argument
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_STEP, _STEPS = 1e3, 4
_KEPT_UP = 0.25  # of the last step's gain: less means that the objective levels off
_AT_A_POLE = 1e-6


class UndecidedError(Exception):
    """The time ran out, or Ipopt found no point to follow or did not converge."""


def runaway(run: Run, seconds: float) -> str | None:
    """Return why the objective looks unbounded, if it does. A point that beats the incumbent is offered."""
    if run.problem.least_cost > -math.inf:
        return None
    return (run.best is not None and _at_a_pole(run.problem, run.best)) or _along_free_variables(run, seconds)


def _at_a_pole(problem: Problem, best: Point) -> str | None:
    values = best.tolist()
    for weight, term in split(problem.program.objective)[1]:
        if math.copysign(1, weight) * value_at(term, values) < math.log(_AT_A_POLE):
            for part in filter(has_pole, parts_of(term)):
                if (argument := limited_argument(part)) and abs(value_at(argument, values)) < _AT_A_POLE:
                    name = problem.variables[variables_in(argument)[0]].name
                    return f"it improves without limit as {name} nears a pole or the logarithm of zero"
    return None


def _along_free_variables(run: Run, seconds: float) -> str | None:
    """Solve within ever wider limits. Each step's point is verified, and the next starts from it."""
    problem, clock = run.problem, run.aside(seconds)
    limited = np.isfinite(problem.program.upper - problem.program.lower)
    bounded = [index for index in problem.program.used if limited[index]]
    if bounded == problem.program.used:
        return None
    point = problem.start
    objectives: list[float] = []
    held = problem.as_written.rounded(point if run.best is None else run.best)
    integers = {index: held[index] for index in problem.program.free_integers if limited[index]}
    for _ in range(_STEPS):
        step = run.beside(problem, clock.deadline)
        running = _solve_within_limits(step, point, integers if run.best is not None else {})
        known = step.best if step.best is not None else point if objectives else run.best
        if running is None and known is not None:
            # A kink among the bounded variables can stall Ipopt, so they are held.
            running = _solve_within_limits(step, known, {index: known[index] for index in bounded})
        if step.best is not None:
            run.offer(step.best * problem.sizes / run.problem.sizes)
        if step.best is None or running is None or not (running or step.time_left()):
            raise UndecidedError
        if not running:
            return None
        objectives.append(step.best_cost * abs(problem.cost_size))
        grown = np.flatnonzero((np.abs(step.best) > 10) & ~problem.as_written.integer).tolist()
        sizes = {**problem.scales.sizes, **{i: float(abs(step.best[i]) * problem.sizes[i]) for i in grown}}
        scales = replace(problem.scales, sizes=sizes, cost_size=abs(objectives[-1]))
        problem = problem.rescaled(scales, step.best)
        point = problem.start
    *_, before, last = (earlier - later for earlier, later in pairwise(objectives))
    if last < _KEPT_UP * before or last <= run.options.gap * abs(objectives[-1]):
        if not clock.time_left():
            raise UndecidedError
        return None
    assert running
    names = ", ".join(problem.variables[index].name for index in running[:3])
    return f"verified points keep improving it as {names} {'grows' if len(running) == 1 else 'grow'}"


def _solve_within_limits(run: Run, start: Point, fixed: Mapping[int, float]) -> list[int] | None:
    """Return the variables that went far towards the limits that they lack, or None if Ipopt failed."""
    program = run.problem.program
    free = np.isinf(program.upper - program.lower)
    reach = _STEP * np.maximum(np.abs(start), 1.0)
    lower, upper = np.fmax(program.lower, -reach), np.fmin(program.upper, reach)
    boxed = replace(
        program, lower=np.where(free, lower, program.lower), upper=np.where(free, upper, program.upper)
    )
    try:
        answer = solve_ipopt(presolve(boxed, fixed), start, time_limit=run.time_left())
        if boxed.free_integers:
            point = boxed.rounded(answer.point)
            held = presolve(boxed, {**fixed, **{index: point[index] for index in boxed.free_integers}})
            answer = solve_ipopt(held, point, time_limit=run.time_left())
    except InfeasibleError:
        return None
    feasible = run.offer(answer.point)
    far = [index for index in program.used if free[index] and abs(answer.point[index]) > reach[index] / 2]
    return far if feasible and (far or answer.converged) else None
