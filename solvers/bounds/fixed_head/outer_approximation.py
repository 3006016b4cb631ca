"""The proofs for units at a fixed head: bound the cost, and polish the point that the bound comes with."""

import math
from collections.abc import Callable
from functools import partial

from linepack.solvers.adapters import highs, scip
from linepack.solvers.bounds.blocks.switched import Switch, find_switches
from linepack.solvers.bounds.fixed_head.dispatch import dispatch
from linepack.solvers.bounds.fixed_head.polyhedra import PolyhedralRelaxation
from linepack.solvers.heuristics.local import polish, polish_nearby
from linepack.solvers.kernel.expression import is_linear
from linepack.solvers.kernel.program import Program
from linepack.solvers.runtime.options import ROUNDING_ALLOWANCE
from linepack.solvers.runtime.run import Run

_FINEST_TOLERANCE = 2e-8
_LEAST_DOUBT, _LEAST_CHALLENGE = 1e-6, 0.25  # in scaled cost, and in seconds
_SETTINGS = {**scip.QUICK, "heuristics": "off", "numerics/feastol": 1e-8}
_LINEAR_SETTINGS = {**_SETTINGS, "separating": "off"}


def formulated(run: Run) -> Program:
    """Return the program in the formulation that the options ask of a solver other than `global`."""
    program = run.problem.program
    if run.options.formulation != "strengthened":
        return program
    return first_relaxation(run, find_switches(run.problem, program), run.time_left).strengthened()


def first_relaxation(
    run: Run, switches: list[Switch], time_left: Callable[[], float]
) -> PolyhedralRelaxation:
    """Enclose the units' curves in polyhedra, as closely as the gap needs."""
    return PolyhedralRelaxation(run.problem.program, switches, _tolerance(run), time_left)


def prove_by_dispatch(run: Run, switches: list[Switch], time_left: Callable[[], float]) -> None:
    """Bound each set of running units by a price on the balance, and polish the cheapest set's point."""
    run.progress("enclosing the units' curves")
    if found := dispatch(run.problem.program, run.problem.start, switches, _tolerance(run), time_left):
        run.prove(found.bound)
        polish_nearby(run, found.point)


def approximate_from_outside(
    run: Run, switches: list[Switch], time_left: Callable[[], float]
) -> PolyhedralRelaxation:
    """Solve the relaxation, polish its point, tighten it there, and repeat.

    Returns it as it stands when the gap closes, the time is up, or it can get no tighter.
    """
    tolerance, relaxation = _tolerance(run), first_relaxation(run, switches, time_left)
    while relaxation.switches and time_left() and tolerance >= _FINEST_TOLERANCE and not run.closed:
        run.progress("solving the relaxation")
        answer = _solve_master(run, relaxation.master(), time_left)
        if run.closed or answer.point is None:
            break
        start, before = relaxation.completed(answer.point), run.best_cost
        polish(run, start)
        if not run.closed and run.best_cost >= before - 1e-7 * abs(run.best_bound):
            polish_nearby(run, start)  # Ipopt's first steps can leave a narrow dip
        while (
            not run.closed
            and tolerance >= _FINEST_TOLERANCE
            and not relaxation.refine(answer.point, tolerance)
        ):
            tolerance /= 4
    return relaxation


def _solve_master(run: Run, master: Program, time_left: Callable[[], float]) -> scip.Answer:
    """Solve the master problem. The bound of a linear one counts only if HiGHS finds no point below it."""
    linear = all(map(is_linear, (master.objective, *(row.body for row in master.rows))))
    prove = partial(run.prove, by="scip-milp" if linear else "scip")
    answer = scip.solve_scip(
        master,
        time_limit=time_left(),
        gap=run.options.gap / 4,
        settings=(_LINEAR_SETTINGS if linear else _SETTINGS)
        | {"limits/dual": 1e99 if run.best is None else run.cutoff},
        on_bound=None if linear else prove,
        stop=lambda: not time_left(),
        log=run.options.log,
    )
    if linear and answer.bound > run.best_bound:
        doubt = max(run.options.gap, ROUNDING_ALLOWANCE) * min(abs(answer.bound), 1e9) + _LEAST_DOUBT
        seconds = max(run.time_left(), _LEAST_CHALLENGE)
        if (lower := highs.point_below(master, answer.bound - doubt, seconds)) is not None:
            return scip.Answer("error", -math.inf, lower)
    prove(answer.bound)
    return answer


def _tolerance(run: Run) -> float:
    """Return how near the polyhedra should hug the curves, in scaled variables."""
    return min(max(run.options.gap / 4, _FINEST_TOLERANCE), 1e-3)
