"""Finding good points with Ipopt: polishing a point, and rounding a relaxed one."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from linepack.solvers.adapters import ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

_NEARLY_WHOLE = 1e-4
_MOST_DIVING_SOLVES = 40
_STAY_NEAR = {"mu_max": 1e-6, "bound_push": 1e-5, "bound_frac": 1e-5}


def solve_with_fixed(
    run: Run, fixed: Mapping[int, float], start: Point, interface: str = "casadi", **options: Any
) -> ipopt.Answer | None:
    """Run Ipopt with these variables fixed. Return None if fixing them is plainly infeasible."""
    try:
        reduction = reduce_program(run.problem.program, fixed)
    except InfeasibleError:
        return None
    answer = ipopt.solve_ipopt(
        reduction.program,
        start,
        time_limit=run.time_left(),
        interface=interface,
        options={**options, **run.options.options.get("ipopt", {})},
        log=run.options.log,
    )
    return answer._replace(point=reduction.restore(answer.point))


def polish(run: Run, point: Point, interface: str = "casadi", **options: Any) -> bool:
    """Round the integers, optimise the rest from this point, and offer the outcome.

    True if it is feasible.
    """
    program = run.problem.program
    point = program.rounded(point)
    fixed = {index: point[index] for index in program.free_integers}
    answer = solve_with_fixed(run, fixed, point, interface, **options)
    if answer is None:
        return False
    # Restoring the variables that the reduction removed can magnify an error beyond the tolerance.
    return run.offer(answer.point, converged=answer.converged) or (
        answer.converged and polish_nearby(run, answer.point)
    )


def polish_nearby(run: Run, point: Point, **options: Any) -> bool:
    """Polish a point that is all but optimal. A few steps do, so reducing the program would not pay."""
    program = run.problem.program
    try:
        program = presolve(program, {index: round(point[index]) for index in program.free_integers})
    except InfeasibleError:
        return False
    answer = ipopt.solve_ipopt(
        program, point, time_limit=run.time_left(), options=_STAY_NEAR | options, log=run.options.log
    )
    return run.offer(answer.point, converged=answer.converged)


def offer_or_repair(run: Run, point: Point | None, *, converged: bool = False) -> None:
    """Offer another solver's point. One that misses our tolerance is polished."""
    if point is not None and not run.offer(point, converged=converged) and run.time_left():
        polish(run, point)


def starting_points(run: Run, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the kind's own starts or else the model's values, and then random points without end."""
    problem, program = run.problem, run.problem.program
    if run.options.start:  # the user's own, which `problem.start` then holds
        yield problem.start
    yield from run.guide.starts(run, rng)
    yield problem.start
    low = np.where(np.isfinite(program.lower), program.lower, np.minimum(problem.start - 1, program.upper))
    high = np.where(np.isfinite(program.upper), program.upper, low + 2)
    while True:
        yield rng.uniform(low, high)


def first_start(run: Run) -> Point:
    """Return the first of the starting points."""
    return next(starting_points(run, np.random.default_rng(run.options.seed)))


def multistart(run: Run, count: int, interface: str = "casadi") -> str:
    """Relax, round and solve again from `count` starts, and return how the last relaxation ended."""
    rng, status = np.random.default_rng(run.options.seed), "no time to start"
    for number, start in enumerate(islice(starting_points(run, rng), count)):
        if not run.time_left():
            break
        run.progress(f"start {number + 1} of {count}")
        # Most starts relax to one point, so every second one keeps its own binaries where it can.
        if number % 2 and polish(run, start, interface):
            continue
        status = _relax_and_round(run, start, interface, rng if number else None)
    return status


def _relax_and_round(
    run: Run, start: Point, interface: str = "casadi", rng: np.random.Generator | None = None
) -> str:
    """Solve the continuous relaxation, round its point, and return how the relaxation ended."""
    relaxed = solve_with_fixed(run, {}, start, interface)
    if relaxed is None:
        return "the linear constraints contradict each other"
    if run.problem.program.free_integers:
        round_and_solve(run, relaxed.point, interface, rng)
    else:
        run.offer(relaxed.point, converged=relaxed.converged)
    return relaxed.status


def round_and_solve(
    run: Run, relaxed: Point, interface: str = "casadi", rng: np.random.Generator | None = None
) -> bool:
    """Try the nearest roundings, or with `rng` a random one first, and then dive.

    True once one is feasible.
    """
    integers = run.problem.program.free_integers
    for whole in roundings(relaxed[integers], rng):
        point = relaxed.copy()
        point[integers] = whole
        if not run.time_left():
            return False
        if polish(run, point, interface):
            return True
    return _dive(run, relaxed, interface)


def roundings(values: Point, rng: np.random.Generator | None) -> Iterator[Point]:
    """Yield ways to round these values, the likeliest first."""
    floor = np.floor(values + _NEARLY_WHOLE)
    fraction = np.maximum(values - floor, 0)
    if rng:
        yield floor + (rng.random(len(values)) < fraction)
    # Three alike units at a third each mean one unit, which rounding each by itself would miss.
    rank = np.argsort(np.argsort(-fraction.round(3), kind="stable"))
    total = float(fraction.sum())
    nearest = int(np.count_nonzero(fraction > 0.5))
    for count in dict.fromkeys((round(total), nearest, math.ceil(total - _NEARLY_WHOLE), math.floor(total))):
        yield floor + (rank < count)


def _dive(run: Run, relaxed: Point, interface: str) -> bool:
    """Fix the integers one at a time, depth first, and relax the rest again each time."""
    integers = run.problem.program.free_integers
    pending: list[tuple[dict[int, float], Point]] = [({}, relaxed)]
    for _ in range(_MOST_DIVING_SOLVES):
        if not pending or not run.time_left():
            break
        fixed, point = pending.pop()
        if fixed:
            answer = solve_with_fixed(run, fixed, point, interface)
            if answer is None or not answer.converged:
                continue
            point = answer.point
        fractional = [i for i in integers if abs(point[i] - round(point[i])) > _NEARLY_WHOLE]
        if not fractional:
            if fixed and polish(run, point, interface):
                return True
            continue
        index = max(fractional, key=lambda i: point[i] % 1)
        pending += [(fixed | {index: float(whole(point[index]))}, point) for whole in (math.floor, math.ceil)]
    return False
