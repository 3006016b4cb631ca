"""Optimisation-based bound tightening (OBBT): each column is minimised and maximised over a relaxation."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.kernel.safe_lp import Solution


def obbt(
    minimise: Callable[[Array], Solution],
    low: Array,
    high: Array,
    columns: Sequence[int],
    *,
    point: Array | None,
    least_gain: Callable[[int], float],
    in_time: Callable[[], object],
    room: float = 0.0,
) -> bool:
    """Tighten the columns' limits in place, leaving `room`. Return False if the relaxation has no point.

    `point` is a point of the relaxation. A limit is skipped if it, or any later solution, is within the
    column's `least_gain` of that limit, since no solve could then gain more.
    """
    # The least of each column, and of its negative, in any solution so far
    reached = {sign: np.full(len(low), np.inf) if point is None else sign * point for sign in (1, -1)}
    for sign, limits in ((1, low), (-1, high)):
        for column in columns:
            gain = reached[sign][column] - sign * limits[column]
            if gain <= least_gain(column) or low[column] >= high[column] or not in_time():
                continue
            solution = minimise(np.where(np.arange(len(low)) == column, float(sign), 0.0))
            limits[column] = sign * max(sign * limits[column], solution.bound - room)
            if solution.bound == math.inf:
                return False
            if solution.point is not None:
                reached = {side: np.minimum(own, side * solution.point) for side, own in reached.items()}
    return True
