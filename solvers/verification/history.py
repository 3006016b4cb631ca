"""How a solve's objective and bound moved over time, for the table `progress`."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

COLUMNS = ("seconds", "objective", "bound", "strategy")
_MOST_BOUNDS = 1000  # a long search raises its bound at every node


class _Moment(NamedTuple):
    seconds: float
    cost: float
    bound: float
    strategy: str


class History:
    """The least cost and the highest bound so far, at each improvement, as if the objective is minimised."""

    def __init__(self, began: float) -> None:
        self._began = began  # on time.monotonic()
        self._moments: list[_Moment] = []
        self.cost, self.bound = math.inf, -math.inf

    @property
    def seconds(self) -> float:
        """The time since the solve began."""
        return time.monotonic() - self._began

    def note(self, strategy: str, cost: float = math.inf, bound: float = -math.inf) -> None:
        """Record a cost or a bound, if it is better than those before."""
        if cost < self.cost or self.bound < bound < math.inf:
            self.cost = cost if cost < self.cost else self.cost
            self.bound = bound if self.bound < bound < math.inf else self.bound
            self._moments.append(_Moment(self.seconds, self.cost, self.bound, strategy))

    def rows(self, cost: float, bound: float, sense: int) -> list[tuple[float, float, float, str]]:
        """Return the table, which ends at the result's cost and bound.

        No row claims more than those, since a point may have failed a later test, or a bound its challenge.
        """
        moments, bound = [_Moment(0.0, math.inf, -math.inf, "")], bound if bound < math.inf else -math.inf
        for moment in self._moments:
            moment = moment._replace(cost=max(moment.cost, cost), bound=min(moment.bound, bound))
            if moment[1:3] != moments[-1][1:3]:
                moments.append(moment)
        if (cost, bound) != moments[-1][1:3]:
            moments.append(_Moment(self.seconds, cost, bound, moments[-1].strategy))
        step = 1 + len(moments) // _MOST_BOUNDS
        kept = (
            one
            for number, (before, one) in enumerate(pairwise(moments), start=2)
            if one.cost < before.cost or not (len(moments) - number) % step
        )
        return [
            (one.seconds, _shown(one.cost, sense), _shown(one.bound, sense), one.strategy) for one in kept
        ]


def _shown(cost: float, sense: int) -> float:
    return sense * cost + 0.0 if math.isfinite(cost) else math.nan
