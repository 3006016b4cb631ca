"""The proof: solve the relaxation, polish its point, tighten it there, and repeat."""

import math

from linepack.solvers.adapters import scip
from linepack.solvers.algebra.program import Program
from linepack.solvers.bounding.relaxation import Relaxation
from linepack.solvers.bounding.search import search
from linepack.solvers.local import multistart, polish
from linepack.solvers.run import Run

_FINEST_TOLERANCE = 2e-8
_RELAXATION_SHARE = 0.7  # of the time; the rest is for branching on the whole model
_MASTER_SETTINGS = {**scip.QUICK, "numerics/feastol": 1e-8}


def formulated(run: Run) -> Program:
    """The program in the formulation that the options ask of a solver other than `global`."""
    if run.options.formulation != "strengthened":
        return run.problem.program
    return Relaxation(run.problem, run.problem.program, _tolerance(run), run.time_left).strengthened()


def prove_optimum(run: Run) -> None:
    reserve = run.time_left() * (1 - _RELAXATION_SHARE)
    reserve = reserve if math.isfinite(reserve) else 0.0

    def time_left() -> float:
        return max(run.time_left() - reserve, 0.0)

    run.progress("enclosing the units' curves")
    tolerance = _tolerance(run)
    relaxation = Relaxation(run.problem, run.problem.program, tolerance, time_left)
    while relaxation.switches and time_left():
        run.progress("solving the relaxation")
        enough = run.best_cost - 0.9 * run.options.gap * abs(run.best_cost) if run.best is not None else 1e99
        answer = scip.solve_scip(
            relaxation.master(),
            time_limit=time_left(),
            gap=run.options.gap / 4,
            settings=_MASTER_SETTINGS | {"limits/dual": enough},
            on_bound=run.prove,
            log=run.options.log,
        )
        run.prove(answer.bound)
        if run.closed or answer.point is None:
            break
        polish(run, relaxation.completed(answer.point))
        while (
            not run.closed
            and tolerance >= _FINEST_TOLERANCE
            and not relaxation.refine(answer.point, tolerance)
        ):
            tolerance /= 4
        if run.closed or tolerance < _FINEST_TOLERANCE:
            break
    if run.closed:
        return
    if run.best is None:
        multistart(run, run.options.starts)
    program = relaxation.strengthened()
    search(run, program, None if run.best is None else relaxation.lifted(run.best, program))


def _tolerance(run: Run) -> float:
    """How near the polyhedra should hug the curves, in scaled variables."""
    return min(max(run.options.gap / 6, _FINEST_TOLERANCE), 1e-3)
