"""Better scales for another round of a solve, from the points that the last one found."""

import math
from dataclasses import replace

import numpy as np

from linepack.solvers.algebra.problem import Problem, Scales
from linepack.solvers.algebra.scaling import within
from linepack.solvers.kernel.expression import nonlinear_variables_in, split, variables_in
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.program import Point, Row
from linepack.solvers.verification.points import Verdict

_FAR = 1e3  # a size that is off by this factor is worth another round
_NOISE = 1e-7  # of a variable's size


def scales_at(problem: Problem, best: Point, objective: float, least_cost: float) -> Scales | None:
    """Return scales that suit a verified point, or None if its cost is from `least_cost` to not vast.

    Whatever is cheaper than the point lies within limits that may be far narrower than the user's.
    """
    program, scales = problem.program, problem.scales
    cost_size = max(abs(objective), _FAR * problem.zero, problem.least_term / _FAR**2)
    cost = cost_size / abs(problem.cost_size)
    suits = least_cost <= cost <= 100 * _FAR
    dear = {i for w, part in split(program.objective)[1] if abs(w) > _FAR * cost for i in variables_in(part)}
    among = (problem.draft.loose & set(program.used)) | dear
    if suits and not among:
        return None
    cutoff = objective / problem.cost_size + 1e-3 * cost
    box = Box(program.lower, program.upper, program.integer)
    box.propagate([Row(program.objective, -math.inf, cutoff), *program.rows], among)
    bodies = (program.objective, *(row.body for row in program.rows))
    matter = dear.union(*map(nonlinear_variables_in, bodies))
    sizes, limits = dict(scales.sizes), dict(scales.limits)
    for index in among:
        size, own = float(problem.sizes[index]), (box.lower[index], box.upper[index])
        limits[index] = own[0] * size, own[1] * size
        narrowed = _FAR * magnitude(own) < magnitude((program.lower[index], program.upper[index]))
        suits = suits and not (narrowed and index in matter and not program.integer[index])
        if not program.integer[index]:
            value = abs(float(best[index]))
            suits = suits and value <= 10 * _FAR
            is_off = index in problem.draft.unsized and value > _NOISE and not 1e-2 <= value <= 1e2
            sizes[index] = size * within(max(value, 1 / _FAR) if is_off else 1.0, own)
    return None if suits else replace(scales, sizes=sizes, limits=limits, cost_size=cost_size)


def scales_against(problem: Problem, miss: Point, verdict: Verdict) -> Scales | None:
    """Return scales in which the solvers would reject a point that only verification rejected."""
    written, scales = problem.as_written, problem.scales
    at_point = {id(breach.component): breach.size for breach in verdict.breaches}
    sizes, row_sizes = dict(scales.sizes), dict(scales.row_sizes)
    for row in written.rows:
        size, was = at_point.get(id(problem.constraints[row.origin]), math.inf), problem.row_sizes[row.origin]
        if size < was / 2:
            row_sizes[row.origin] = max(size, was / _FAR**2) if size else was / _FAR
            share = row_sizes[row.origin] / was
            for index in variables_in(row.body):
                if not written.integer[index] and abs(miss[index]) < 0.1:
                    shrunk = float(np.clip(abs(miss[index]), max(share, 1 / _FAR), 1.0))
                    sizes[index] = float(problem.sizes[index]) * shrunk
    return None if row_sizes == scales.row_sizes else replace(scales, sizes=sizes, row_sizes=row_sizes)
