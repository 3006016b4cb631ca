"""The proof for units at a fixed head: solve the relaxation, polish its point, tighten it there, repeat."""

from collections.abc import Callable
from typing import Any

from linepack.solvers.adapters import scip
from linepack.solvers.algebra.program import Program
from linepack.solvers.bounding.dispatch import dispatch
from linepack.solvers.bounding.relaxation import Relaxation
from linepack.solvers.bounding.switches import Switch, find_switches
from linepack.solvers.local import polish
from linepack.solvers.run import Run

_FINEST_TOLERANCE = 2e-8
_FROM_NEARBY: dict[str, Any] = {"mu_max": 1e-6, "bound_push": 1e-5, "bound_frac": 1e-5}  # Ipopt's options
_MASTER_SETTINGS = {**scip.QUICK, "heuristics": "off", "separating": "off", "numerics/feastol": 1e-8}


def formulated(run: Run) -> Program:
    """The program in the formulation that the options ask of a solver other than `global`."""
    program = run.problem.program
    if run.options.formulation != "strengthened":
        return program
    return Relaxation(
        program, find_switches(run.problem, program), _tolerance(run), run.time_left
    ).strengthened()


def prove_by_dispatch(run: Run, switches: list[Switch], time_left: Callable[[], float]) -> None:
    run.progress("enclosing the units' curves")
    if found := dispatch(run.problem.program, run.problem.start, switches, _tolerance(run), time_left):
        run.prove(found.bound)
        polish(run, found.point, **_FROM_NEARBY)


def approximate_from_outside(run: Run, switches: list[Switch], time_left: Callable[[], float]) -> Relaxation:
    """Returns the relaxation as it stands when the gap closes, the time is up, or it can get no tighter."""
    tolerance = _tolerance(run)
    relaxation = Relaxation(run.problem.program, switches, tolerance, time_left)
    while relaxation.switches and time_left() and tolerance >= _FINEST_TOLERANCE and not run.closed:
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
    return relaxation


def _tolerance(run: Run) -> float:
    """How near the polyhedra should hug the curves, in scaled variables."""
    return min(max(run.options.gap / 4, _FINEST_TOLERANCE), 1e-3)
