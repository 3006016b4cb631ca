"""How much of a margin on the rows a proof can afford. No choice here can cost a bound its validity."""

import math

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.runtime.run import Run

_LEVERAGE = 1000  # allows for the many rows whose margins add up in the cost
_PROBE = 1e-6  # a margin whose effect stands clear of Ipopt's tolerance
_SHARE_OF_GAP = 1 / 30


def guessed_margin(run: Run, steepest_cost: float) -> float:
    return run.options.gap * abs(run.best_cost) / (_LEVERAGE * (steepest_cost or 1.0))


def measured_margin(run: Run) -> float:
    """Measure a harmless margin by how far the best cost falls when rows are loosened.

    It is infinite if that tells nothing. No scale shows that a cost hangs on a small difference of large
    terms, as a slight rise in pressure does.
    """
    program, best = run.problem.program, run.best
    assert best is not None
    try:
        loose = presolve(program.loosened(_PROBE), {i: round(best[i]) for i in program.free_integers})
    except InfeasibleError:
        return math.inf
    options = {"max_iter": 60, "mu_max": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8}
    answer = solve_ipopt(loose, best, time_limit=run.time_left(), options=options)
    fall = run.best_cost - program.cost(answer.point)
    if not (fall > 0 and loose.violation(answer.point) <= _PROBE):
        return math.inf
    return _PROBE * _SHARE_OF_GAP * run.options.gap * abs(run.best_cost) / fall
