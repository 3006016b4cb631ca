"""Ipopt on one program for many settings of its binaries. Compiling takes longer than a solve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.algebra.closing import with_equations
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.kernel.expression import product, var, weighted_sum
from linepack.solvers.kernel.program import TOLERANCE, Point, Program
from linepack.solvers.runtime.run import Run

_OPTIONS = {
    "sb": "yes",
    "tol": 1e-6,
    "constr_viol_tol": TOLERANCE / 100,
    "acceptable_constr_viol_tol": TOLERANCE / 10,
    "bound_relax_factor": 1e-10,
    "mu_strategy": "adaptive",
    "max_iter": 100,
    # Units that are off leave the duals undetermined, so stop once the cost has settled.
    "acceptable_tol": 1e6,
    "acceptable_iter": 2,
    "acceptable_obj_change_tol": 1e-6,
    "acceptable_compl_inf_tol": 1e-6,
    "expect_infeasible_problem": "yes",
}


class Schedule(NamedTuple):
    """A schedule, as a point of the program with its cost."""

    point: Point
    cost: float  # infinite unless the rows hold


class Resolver:
    """Ipopt, compiled once for a program and then run for many settings of its binaries."""

    def __init__(self, run: Run, pulled: Sequence[int]) -> None:
        """Compile the program. A solve may put a price on the variables in `pulled`."""
        self._program = program = run.problem.program
        self._pulled, self._count = list(pulled), len(program.lower)
        # The prices are further variables, which each solve fixes.
        penalty = [(1.0, product(var(self._count + place), var(index))) for place, index in enumerate(pulled)]
        priced = replace(program, objective=weighted_sum([(1.0, program.objective), *penalty]))
        priced = priced.extended((), [(0.0, 0.0, False)] * len(pulled))
        self._symbolic, self._used = Symbolic(priced), priced.used
        limits = {"max_wall_time": min(max(run.time_left(), 1e-3), 1e9), "print_level": 5 * run.options.log}
        self._solver = self._symbolic.solver("ipopt", {"ipopt": _OPTIONS | limits})
        self._position = {row.origin: position for position, row in enumerate(program.rows)}

    def solve(
        self,
        fixed: Mapping[int, float],
        start: Point,
        prices: Mapping[int, float] | None = None,
        *,
        within: Program | None = None,
    ) -> Schedule:
        """Solve with these variables fixed. `within` is the same program with tighter limits."""
        try:
            program = with_equations(presolve(within or self._program, fixed))
        except InfeasibleError:
            return Schedule(start, math.inf)
        if any(row.lower > row.upper for row in program.rows):
            return Schedule(start, math.inf)
        # A row that the fixed values settle stays in the compiled program, without limits.
        limits = np.tile([-math.inf, math.inf], (len(self._program.rows), 1))
        for row in program.rows:
            limits[self._position[row.origin]] = row.lower, row.upper
        weights = [(prices or {}).get(index, 0.0) for index in self._pulled]
        lower, upper, first = (
            np.append(values, weights)[self._used]
            for values in (program.lower, program.upper, program.clipped(start))
        )
        found = self._solver(x0=first, lbx=lower, ubx=upper, lbg=limits[:, 0], ubg=limits[:, 1])
        point = np.append(program.clipped(start), weights)
        point[self._used] = found["x"].full().ravel()
        point, bodies = program.clipped(point[: self._count]), found["g"].full().ravel()
        holds = bool(np.all((bodies >= limits[:, 0] - TOLERANCE) & (bodies <= limits[:, 1] + TOLERANCE)))
        return Schedule(point, self._program.cost(point) if holds else math.inf)
