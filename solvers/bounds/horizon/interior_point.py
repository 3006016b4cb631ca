"""A linear program over convex hulls of points, by a primal-dual interior-point method.

Each point has a weight, and there may be a million. But a hull enters the normal equations only by the
covariance of its points, so these are no larger than the rows. Nothing that it returns is trusted.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linepack.data.arrays import Array, Indices

_GIVE = 1e-7  # a row may be missed by this times its multiplier, so there is always an optimum
_CENTRING = 0.25  # the share of the gap that a step aims for
_KEPT = 0.15  # the least share of a weight or a slack that a step leaves
_BOLDNESS = 3.5  # times the step at which the first slack would vanish
_MOST_ITERATIONS = 80
_FIRST_SLACK = 0.2  # the costs are at most 1
_NEAR = 1.5  # the gap over the cost, from which on spare points are admitted


class Cloud(NamedTuple):
    """Points, and the places that must lie in their hull. A place is a column for each coordinate.

    The `spare` points join the others once they would lower the cost.
    """

    points: Array
    spare: Array
    places: Indices


class Iterate(NamedTuple):
    """The rows' multipliers, and the bound that they give over the points."""

    duals: Array
    bound: float
    gap: float  # about what that bound may yet gain


class InteriorPoint:
    """Minimises `cost . z` where `matrix z = sides`. Each column is in exactly one place of one cloud."""

    def __init__(self, cost: Array, matrix: Any, sides: Array, clouds: Sequence[Cloud]) -> None:
        self._cost, self._matrix, self._sides = cost, matrix, sides
        self._pairs = (
            np.concatenate([np.repeat(places, places.shape[1], axis=1).ravel() for *_, places in clouds]),
            np.concatenate([np.tile(places, places.shape[1]).ravel() for *_, places in clouds]),
        )
        self._lay_out(clouds)
        self._weights, self._slacks = self._spread(1 / self._sizes), self._at_points(cost)
        self._slacks += self._spread(
            _FIRST_SLACK * np.sqrt(self._sizes) - np.minimum.reduceat(self._slacks, self._firsts)
        )

    def iterates(self, hurry: Callable[[], bool]) -> Iterator[Iterate]:
        """Yield the iterates that are near enough to say something, until `hurry` or a failure."""
        duals = np.zeros(len(self._sides))
        for _ in range(_MOST_ITERATIONS):
            values, gap = self._means(self._weights), float(self._weights @ self._slacks)
            if gap < _NEAR * max(abs(float(self._cost @ values)), 1.0):
                least, missed = self._admit(self._cost - self._matrix.T @ duals)
                yield Iterate(duals, float(self._sides @ duals) + least, gap + missed)
            if hurry() or not np.isfinite(gap):
                return
            try:
                duals = duals + self._step(self._sides - self._matrix @ values - _GIVE * duals, gap)
            except RuntimeError:  # the factor is singular
                return

    def _step(self, missed: Array, gap: float) -> Array:
        """Take a Newton step, and return the change of the multipliers.

        With so many points, one is always near its boundary, and would keep the textbook's steps short. So
        each weight stops there by itself, and each place's slacks rise together to make room.
        """
        weights, slacks = self._weights, self._slacks
        ratios, wanted = weights / slacks, gap * self._targets / slacks - weights
        totals = self._totals(ratios)
        shares, shift = ratios / self._spread(totals), self._totals(wanted) / totals
        missed = missed - self._matrix @ self._means(wanted - ratios * self._spread(shift))
        change = self._factor(shares, totals).solve(missed)
        gain = self._at_points(self._matrix.T @ change)
        wider = self._spread(shift + self._totals(shares * gain)) - gain
        weights = np.maximum(weights + wanted - ratios * wider, _KEPT * weights)
        step = _BOLDNESS / max(-float((wider / slacks).min()), _BOLDNESS)
        moved = slacks + step * wider
        self._slacks = moved + self._spread(np.maximum.reduceat(_KEPT * slacks - moved, self._firsts).clip(0))
        self._weights = weights / self._spread(self._totals(weights))
        return np.asarray(step * change)

    def _factor(self, shares: Array, totals: Array) -> Any:
        means, blocks, first = self._means(shares), [], 0
        for (points, _, places), own in zip(self._clouds, self._split(shares), strict=True):
            mean = means[places]
            covariance = own @ _products(points) - _products(mean)
            blocks.append((covariance * totals[first : first + len(places), None]).ravel())
            first += len(places)
        spread = sparse.csr_array((np.concatenate(blocks), self._pairs), (len(self._cost),) * 2)
        normal = self._matrix @ spread @ self._matrix.T
        normal += sparse.diags_array(_GIVE + 1e-12 * np.abs(normal.diagonal()))
        return splu(
            normal.tocsc(), "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=4, options={"SymmetricMode": True}
        )

    def _admit(self, reduced: Array) -> tuple[float, float]:
        """Admit each place's cheapest spare point. Return the sum of the least costs, and what they saved."""
        clouds, weights, slacks, total, saved = [], [], [], 0.0, 0.0
        for (points, spare, places), weight, slack in zip(
            self._clouds, self._split(self._weights), self._split(self._slacks), strict=True
        ):
            own = reduced[places]
            least = (own @ points.T).min(axis=1)
            if len(spare):
                costs = own @ spare.T
                room, gain = slack.min(axis=1), np.maximum(least - costs.min(axis=1), 0.0)
                new = spare[np.unique(costs.argmin(axis=1)[gain > room / 2])]
                more = own @ new.T - (least - room)[:, None]
                rise = (room / 2 - more.min(axis=1, initial=np.inf)).clip(0)[:, None]
                product = (weight * slack).mean(axis=1, keepdims=True)
                points, slack = np.vstack([points, new]), np.hstack([slack, more]) + rise
                weight = np.hstack([weight, np.minimum(product / (more + rise), 0.1)])
                least, saved = least - gain, saved + float(gain.sum())
            clouds.append(Cloud(points, spare, places))
            weights.append((weight / weight.sum(axis=1, keepdims=True)).ravel())
            slacks.append(slack.ravel())
            total += float(least.sum())
        self._lay_out(clouds)
        self._weights, self._slacks = np.concatenate(weights), np.concatenate(slacks)
        return total, saved

    def _lay_out(self, clouds: Sequence[Cloud]) -> None:
        """Number the points of all places in one row."""
        self._clouds = clouds
        self._sizes = np.concatenate([np.full(len(places), len(points)) for points, _, places in clouds])
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._ends = np.cumsum([len(points) * len(places) for points, _, places in clouds])[:-1]
        self._targets = self._spread(_CENTRING / np.sqrt(self._sizes) / np.sqrt(self._sizes).sum())

    def _split(self, by_point: Array) -> list[Array]:
        parts = zip(np.split(by_point, self._ends), self._clouds, strict=True)
        return [part.reshape(len(cloud.places), -1) for part, cloud in parts]

    def _means(self, weights: Array) -> Array:
        values = np.empty(len(self._cost))
        for own, (points, _, places) in zip(self._split(weights), self._clouds, strict=True):
            values[places] = own @ points
        return values

    def _at_points(self, by_column: Array) -> Array:
        return np.concatenate([(by_column[places] @ points.T).ravel() for points, _, places in self._clouds])

    def _totals(self, by_point: Array) -> Array:
        return np.add.reduceat(by_point, self._firsts)

    def _spread(self, by_place: Array) -> Array:
        return np.repeat(by_place, self._sizes)


def _products(points: Array) -> Array:
    return (points[:, :, None] * points[:, None]).reshape(len(points), -1)
