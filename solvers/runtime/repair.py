"""Repairing a solver's point: the small move, with its integers held, that lets it pass verification."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.kernel.expression import Node, linear, power, split, weighted_sum
from linepack.solvers.kernel.program import Point, Program, Row

_DUST = 1e-7  # of a variable's size: an interior-point solver comes no nearer to zero
_OFF_THE_EDGE = 1e-7
_EXACTLY = {
    "tol": 1e-10,
    "constr_viol_tol": 1e-13,
    "acceptable_iter": 3,
    "bound_relax_factor": 0.0,
    "bound_push": 1e-10,
    "bound_frac": 1e-10,
    "slack_bound_push": 1e-10,
    "slack_bound_frac": 1e-10,
    "mu_strategy": "monotone",
    "mu_init": 1e-12,
    "max_iter": 25,
}


def without_priced_dust(problem: Problem, point: Point) -> Point:
    """Set tiny slacks with a huge price to zero, since they would be a real cost."""
    program = problem.as_written
    cost, point = abs(program.cost(point)), point.copy()
    for weight, part in split(program.objective)[1]:
        if part[0] == "var" and 1e-7 * cost < abs(weight * point[part[1]]) < _DUST * abs(weight):
            point[part[1]] = 0.0
    return program.clipped(point)


def zeros_near(problem: Problem, point: Point) -> list[Node] | None:
    """List the expressions that all but vanish at a point of next to no cost. At others it is None."""
    with suppress(InfeasibleError):
        return problem.signs.zeros_near(point) if problem.least_cost == 0 and problem.signs else None
    return None


def at_no_cost(problem: Problem, point: Point, zeros: list[Node], time_limit: float) -> Iterator[Point]:
    """Yield points nearby at which `zeros` vanish exactly, as a ratio just below 1 would yield power."""
    program = replace(problem.as_written, objective=0.0)
    whole = {index: point[index] for index in np.flatnonzero(program.integer).tolist()}
    rows = tuple(Row(zero, 0.0, 0.0) for zero in zeros)
    with suppress(InfeasibleError):
        alone = reduce_program(replace(program, rows=rows), whole)
        yield alone.restore(point)
        if time_limit > 0:
            held = reduce_program(program.extended(rows), whole)
            yield alone.restore(held.restore(_projected(held.program, point, time_limit)))


def repairs(problem: Problem, point: Point, time_limit: float) -> Iterator[Point]:
    """Yield points to try in place of this one, the cheapest to find first."""
    if not np.isfinite(point).all():
        return
    whole = {index: point[index] for index in np.flatnonzero(problem.as_written.integer).tolist()}
    program = replace(problem.as_written, objective=0.0)
    could_be_zero = (program.lower <= 0) & (program.upper >= 0) & (np.abs(point) < _DUST)
    dust = dict.fromkeys(np.flatnonzero(could_be_zero).tolist(), 0.0)
    edges = problem.draft.edges
    ways = [(dust, set[int]()), ({}, set[int]())]
    if edges:
        strict = {origin for origin, is_strict in edges.items() if is_strict}
        ways = [(dust, strict), ({}, strict), ({}, set(edges)), *ways]
    for zeros, inside in ways:
        with suppress(InfeasibleError):
            rows = (row.loosened(-_OFF_THE_EDGE) if row.origin in inside else row for row in program.rows)
            held = presolve(replace(program, rows=tuple(rows)), zeros | whole)
            yield held.clipped(point)
            if time_limit > 0 and held.rows:
                yield _projected(held, point, time_limit)


def _projected(program: Program, point: Point, time_limit: float) -> Point:
    moves = [(1.0, power(linear([(1.0, index)], -float(point[index])), 2.0)) for index in program.used]
    nearest = replace(program, objective=weighted_sum(moves))
    found = solve_ipopt(nearest, point, time_limit=time_limit, options=_EXACTLY).point
    return program.clipped(found) if math.isfinite(found.sum()) else point
