"""A second opinion on whatever rests on SCIP or Couenne. Both have called feasible models infeasible."""

import math

from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.runtime.options import refutes
from linepack.solvers.runtime.run import Run

_STARTS = 2
_LEAST_TIME, _SHORTEST = 1.0, 0.3  # s: for each way of looking, and once the time limit has passed


def challenge(run: Run, spent: float, time_left: float) -> bool:
    """Look for a point that refutes the bound, for about as long as the method took. No other is passed on.

    Ipopt looks first. Where a spatial search claims to have finished, SCIP then searches in another way.
    Returns False if the time limit left such a claim without a fair test.
    """
    run.progress("challenging the solver's bound")
    fair = max(spent, _LEAST_TIME)
    allowed = max(min(fair, time_left / 2), _SHORTEST)
    second = run.aside(allowed)

    def is_refuted() -> bool:
        return refutes(second.best_cost, run.best_bound, run.zero)

    second.on_finding = lambda: second.stop() if is_refuted() else None
    multistart(second, 1 if run.bound_by == "scip-milp" and run.best is not None else _STARTS)
    hurried = allowed < fair and not second.time_left()
    if not is_refuted() and run.closed and run.bound_by != "scip-milp":
        second.deadline = run.aside(allowed).deadline
        _search_again(second, run.best_bound, presolve=run.method != "global")
    if second.best is not None and is_refuted():
        run.offer(second.best)
        return True
    return not (hurried and run.closed)


def _search_again(run: Run, bound: float, *, presolve: bool) -> None:
    """Run SCIP with another seed, and only for points below the bound."""
    settings: dict[str, object] = {"randomization/randomseedshift": (run.options.seed + 7919) % 2**31}
    if not presolve:
        settings["presolve"] = "off"
    if math.isfinite(bound):
        settings["limits/dual"] = bound - run.options.gap * abs(bound) - run.zero
    answer = solve_scip(
        run.problem.program,
        time_limit=run.time_left(),
        gap=run.options.gap,
        settings=settings,
        on_point=run.offer,
        stop=lambda: not run.time_left(),
    )
    if answer.point is not None and run.time_left() and run.problem.program.cost(answer.point) < bound:
        polish(run, answer.point)
