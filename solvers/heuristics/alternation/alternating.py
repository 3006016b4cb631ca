"""The search: pick binaries on the tangents, correct with Ipopt, and raise the price of rows that break."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.heuristics.alternation.elastic import (
    priced,
    rescaled,
    with_slacks,
    without_switched_products,
)
from linepack.solvers.heuristics.alternation.tangent import TangentModel
from linepack.solvers.kernel.program import TOLERANCE, Point, Program

_CHEAP_PRICE, _LOWEST_PRICE, _FIRST_PRICE, _HIGHEST_PRICE = 1.0, 3.0, 100.0, 1e6
_PROGRESS = 0.9  # a round makes progress if the rows break by less than this share of the least so far
# Flows are small beside their bounds, so Ipopt's usual first step away from those would lose the start.
_WARM = {"bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 200}
# With closed valves and empty pipes, the adaptive barrier wanders where this one converges.
_STEADY = {"mu_strategy": "monotone", "mu_init": 1e-3}

Clock = Callable[[], float]


def feasible_points(
    program: Program,
    start: Point,
    time_left: Clock,
    *,
    patience: int,
    fixed: Mapping[int, float] | None = None,
    seed: int = 0,
    tolerance: float = TOLERANCE,
    step_time: Clock | None = None,
    cheap_breaches: bool = False,
) -> Iterator[Point]:
    """Yield ever cheaper feasible points, until `patience` rounds in a row bring no progress.

    `step_time` gives the seconds that the next linear model may take. With `cheap_breaches` it keeps near
    the start's cost for longer, which suits a start from a relaxation and takes more rounds.
    """
    try:
        reduction = reduce_program(program, fixed)
    except InfeasibleError:
        return
    if not reduction.program.used:
        yield reduction.restore(reduction.program.rounded(start))
        return
    elastic, count = with_slacks(rescaled(without_switched_products(reduction.program)))
    model = TangentModel(elastic, seed)
    prices = np.full(count, _CHEAP_PRICE if cheap_breaches else _FIRST_PRICE)
    point, least_breach, least_cost, idle, boldness = elastic.clipped(start), math.inf, math.inf, 0, 1.0
    while time_left() and idle < patience:
        proposal = model.step(point, prices, boldness, (step_time or time_left)())
        if proposal is None:
            return
        idle += 1
        corrected = with_binaries_of(proposal, priced(elastic, prices), time_left, tol=1e-6)
        point = proposal if corrected is None else corrected
        breaches = point[len(point) - count :]
        if breaches.sum() < _PROGRESS * least_breach and least_cost == math.inf:
            least_breach, idle = breaches.sum(), 0
        prices = np.where(breaches > TOLERANCE / 10, np.minimum(3 * prices, _HIGHEST_PRICE), prices)
        if breaches.max(initial=0) > 100 * TOLERANCE:
            continue
        # Cheap breaches let the next model leave a local optimum, through what the tangents here forbid.
        prices = np.maximum(prices / 10, _LOWEST_PRICE)
        exact = with_binaries_of(point, reduction.program, time_left)
        near = [reduction.restore(one) for one in (exact, point) if one is not None]
        if program.violation(near[0]) > TOLERANCE:  # Ipopt has then looked for feasibility, at any cost
            near.sort(key=program.cost)
        found = next((one for one in near if program.violation(one) <= tolerance), None)
        if found is not None and (cost := program.cost(found)) < least_cost:
            idle = idle if cost > least_cost - 1e-3 * abs(cost) else 0
            least_cost = cost
            boldness = 10 / max(abs(cost), 1e-3)  # from now on, cost counts for more than staying near
            yield found


def with_binaries_of(point: Point, program: Program, time_left: Clock, **options: float) -> Point | None:
    """Return Ipopt's point with the binaries fixed. None if they are plainly infeasible."""
    try:
        reduction = reduce_program(program, {index: point[index] for index in program.free_integers})
    except InfeasibleError:
        return None
    answer = solve_ipopt(
        reduction.program, point, time_limit=time_left(), options={**_WARM, **_STEADY, **options}
    )
    return reduction.restore(answer.point)
