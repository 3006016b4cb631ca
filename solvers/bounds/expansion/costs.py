"""A variable for each nonlinear term of the cost, such as a booster's power. Links need a linear cost."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.signs import Signs
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.expansion.laws import weights_of
from linepack.solvers.bounds.splitting.restating import Restatement
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    nonlinear_variables_in,
    scaled,
    split,
    substitute,
    var,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.program import Row


def with_linear_cost(problem: Problem) -> Restatement:
    """Restate the program with an epigraph variable for each term, from the least that the term can be.

    The rows that serve only the cost have no origin.
    """
    program = problem.program
    box = Box(program.lower, program.upper, program.integer)
    fixed = {i: float(program.lower[i]) for i in np.flatnonzero(program.lower == program.upper).tolist()}
    objective, rows = _as_written(problem, fixed)
    constant, parts = split(objective)
    cost: list[tuple[float, Node]] = []
    limits: list[tuple[float, float, bool]] = []
    definitions = []
    for weight, part in parts:
        if is_linear(term := scaled(weight, substitute(part, fixed))):
            cost.append((1.0, term))
            continue
        low, high = box.range_of(term)
        if math.isinf(high - low):
            raise NotApplicableError("a nonlinear term of the objective has no bounds")
        with suppress(ArithmeticError, ValueError):
            alone = replace(program, objective=scaled(weight, part))
            low = 0.0 if low < 0 and Signs(program, box, alone).never_negative else low
        size, own = min(abs(weight), magnitude((low, high))) or 1.0, var(len(program.lower) + len(limits))
        cost.append((size, own))
        rows.append(Row(weighted_sum([(1 / size, term), (-1.0, own)]), -math.inf, 0.0))
        limits.append((low / size, max(low, high) / size, False))
        definitions.append((scaled(1 / size, term), False))
    restated = replace(program, rows=(), objective=weighted_sum(cost, constant)).extended(rows, limits)
    return Restatement(restated, {}, definitions)


def _as_written(problem: Problem, fixed: dict[int, float]) -> tuple[Node, list[Row]]:
    """Return the cost in the terms that show their signs, and the program's rows.

    Presolve multiplies out a term whose flow is fixed. A total of either sign gives way to its equation.
    """
    program, written = problem.program, problem.as_written
    cost, rows = written.objective, list(program.rows)
    if substitute(cost, fixed) != program.objective:
        return program.objective, rows
    totals = {index for index in weights_of(cost)[1] if program.lower[index] < 0}
    for position, row in enumerate(rows):
        if row.origin < 0 or row.lower != row.upper or is_linear(row.body):
            continue
        equation = written.rows[row.origin]
        weights = weights_of(equation.body)[1]
        is_explicit = totals.issuperset(weights) and nonlinear_variables_in(equation.body).isdisjoint(weights)
        if equation.lower == equation.upper and len(weights) == 1 and is_explicit:
            ((total, weight),) = weights.items()
            rest = scaled(-1 / weight, substitute(equation.body, {total: -equation.lower / weight}))
            cost, rows[position] = substitute(cost, {total: rest}), row._replace(origin=-1)
            totals.remove(total)
    return cost, rows
