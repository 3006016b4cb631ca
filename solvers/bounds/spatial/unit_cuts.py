"""A unit in the search: proven cuts on its operating points, valid within a node's limits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.bounds.blocks.hulls import Mixture, nearest_mixture
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.enclosures.cover import Cover, Region
from linepack.solvers.kernel.envelopes import Rows
from linepack.solvers.kernel.expression import var
from linepack.solvers.kernel.fbbt.graph import Graph

_SPLITS_PER_CUT = 24
_SLIVER = 0.01


class Cuts(NamedTuple):
    """Cuts weights . x >= bounds that hold for a unit's shared variables x while it runs."""

    weights: Array
    bounds: Array

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))

    def select(self, which: Indices | list[int]) -> "Cuts":
        return Cuts(self.weights[which], self.bounds[which])


@dataclass(eq=False)
class Unit:
    """A unit in the search, with the cover from which its cuts are proved."""

    switch: Switch
    cover: Cover  # alike units share one
    running: Indices  # the columns of the shared variables times `on`
    price: float  # about what an error of 1 in them costs

    @classmethod
    def add_to(cls, graph: Graph, switch: Switch, cover: Cover) -> "Unit":
        off = switch.when_off or [(0.0, 0.0)] * len(switch.shared)
        running = [
            index if limits == (0, 0) else graph.record(("mul", var(switch.on), var(index)))
            for index, limits in zip(switch.shared, off, strict=True)
        ]
        return cls(switch, cover, np.array(running), graph.largest_cost(switch.shared) or 1.0)

    def region(self, low: Array, high: Array) -> Region:
        shared = self.switch.shared
        return np.maximum(low[shared], low[self.running]), np.minimum(high[shared], high[self.running])

    def limit_cuts(self) -> Cuts:
        """Return cuts, as yet without bounds, for each shared variable's least and greatest value."""
        count = len(self.running)
        return Cuts(np.vstack([np.eye(count), -np.eye(count)]), np.full(2 * count, -math.inf))

    def is_like(self, other: "Unit") -> bool:
        return self.cover is other.cover and self.switch.foreign == other.switch.foreign

    def tightened(self, cuts: Cuts, low: Array, high: Array) -> Cuts:
        """Move the cuts in to these limits. In turn they narrow the limits in place, or stop the unit."""
        on, count = self.switch.on, len(self.running)
        least = most = np.zeros(count)
        if high[on]:
            region = self.region(low, high)
            bounds = self.cover.lower_bounds(cuts.weights, math.inf, region)
            if self._is_pinched(region):
                implied = self.cover.implied_limits(region)
                own = math.inf if implied is None else np.concatenate([implied[0], -implied[1]])
                bounds[: 2 * count] = np.fmax(bounds[: 2 * count], own)
            if (bounds == math.inf).any():
                high[on] = 0.0
            else:
                cuts = Cuts(cuts.weights, np.maximum(cuts.bounds, bounds))
                least, most = cuts.bounds[:count], -cuts.bounds[count : 2 * count]
        if not low[on]:
            least, most = np.minimum(least, 0.0), np.maximum(most, 0.0)
        low[self.running], high[self.running] = (
            np.maximum(low[self.running], least),
            np.minimum(high[self.running], most),
        )
        return cuts

    def _is_pinched(self, region: Region) -> bool:
        """Tell whether some variable has but a sliver of its range left, too little for the boxes to tell."""
        limits = self.cover.limits
        return bool((region[1] - region[0] < _SLIVER * (limits.high - limits.low)[: limits.shared]).any())

    def excluded_by(self, cuts: list[tuple[Array, float]], point: Array, margin: float) -> bool:
        return any(
            weights @ point[self.running] < (bound - margin) * point[self.switch.on]
            for weights, bound in cuts
        )

    def mixture_near(self, point: Array, low: Array, high: Array) -> Mixture | None:
        """Find the mixture of samples nearest to the point, or None if the unit is as good as off there."""
        if point[self.switch.on] < 0.02 or not len(samples := self.cover.samples(self.region(low, high))):
            return None
        return nearest_mixture(samples, point[self.running] / point[self.switch.on])

    def cut(self, weights: Array, low: Array, high: Array, tolerance: float, *, split: bool) -> Cuts:
        bounds = self.cover.lower_bounds(
            weights[None], tolerance, self.region(low, high), int(split), _SPLITS_PER_CUT
        )
        return Cuts(weights[None], np.minimum(bounds, 1e3))

    def rows(self, cuts: Cuts, terms: Indices) -> Rows:
        columns = np.tile([*self.running, self.switch.on], (len(cuts.bounds), 1))
        weights = np.column_stack([cuts.weights, -cuts.bounds])
        return Rows(columns, weights, np.zeros(len(terms)), np.full(len(terms), np.inf), terms)
