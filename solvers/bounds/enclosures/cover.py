"""A set of boxes that holds every solution of a few equations, and the bounds that it proves.

Boxes are only ever split, shrunk onto their solutions, or dropped when they provably hold none. So a bound
over the boxes holds for every solution, however coarse they are. Sample points steer the splitting and
decide how tight a bound gets, never whether it is valid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.bounds.enclosures.boxes import Boxes, Limits, enclose
from linepack.solvers.bounds.enclosures.knots import find_knot, followed
from linepack.solvers.bounds.enclosures.ordering import solving_order
from linepack.solvers.bounds.enclosures.sheets import box_bounds, edge_bounds, nearest_point
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.rounding import ROUNDING

_MOST_BOXES = 40_000
_MOST_ROUNDS = 14
_BOXES_PER_ROUND = 128  # about this many cost no more than one does
_SLICES = 1.28  # over the root of the accuracy, since a sheet's error falls with the square of its length
_MOST_SLICES = 1000
_LAG = 16
_NARROWING_PASSES = 3
_THIN = 0.1  # in scaled variables
_LEAST_INPUT_SPAN = 1e-2  # so that an input which is all but fixed is not split
_SAFETY = 1e-9  # above the rounding of a bound's sums, and of the constants folded into the equations

Region = tuple[Array, Array]  # limits on the shared variables


@dataclass(eq=False)
class Cover:
    """Boxes that together hold every solution of some equations.

    Bounds are proved on the first `limits.shared` variables. `inputs` are those that drive the others.
    """

    tape: EquationSystem
    limits: Limits
    boxes: Boxes
    in_time: Callable[[], object]
    inputs: list[int]

    @classmethod
    def of(
        cls,
        tape: EquationSystem,
        low: Array,
        high: Array,
        shared: int,
        in_time: Callable[[], object],
        inputs: list[int] | None = None,
    ) -> "Cover | None":
        """Cover all solutions within these limits, or return None if a variable is left unbounded."""
        with np.errstate(all="ignore"):
            for _ in range(2):
                lows, highs, alive = tape.narrow(low[:, None], high[:, None])
                if not alive[0]:
                    low = high = np.zeros(tape.count)
                    break
                low, high = lows[:, 0], highs[:, 0]
        if not (np.abs([low, high]) < 1e9).all():
            return None
        least_span = np.where(np.isin(range(len(low)), inputs or []), _LEAST_INPUT_SPAN, 1e-6)
        limits = Limits(low, high, np.maximum(high - low, least_span), shared)
        boxes = enclose(tape, low[None], high[None], limits).select(slice(int(alive[0])))
        return cls(tape, limits, boxes, in_time, inputs or [])

    @classmethod
    def along_curve(
        cls,
        tape: EquationSystem,
        low: Array,
        high: Array,
        shared: int,
        in_time: Callable[[], object],
        accuracy: float,
    ) -> "Cover | None":
        """Cover them in one pass, from thin slices of a variable that gives all others.

        Return None if no variable does. A variable that occurs only linearly, such as a recycled flow, may
        stay free: sheets are exact in it.
        """
        leaders = np.flatnonzero((low < high) & (low > -1e9) & (high < 1e9))
        if tape.count <= len(tape.outputs) or not len(leaders):
            return None
        leader, stages = solving_order(tape.uses, tuple(leaders.tolist()))
        slices = min(math.ceil(_SLICES / math.sqrt(accuracy)), _MOST_SLICES)
        lows, highs = np.repeat(low[:, None], slices, axis=1), np.repeat(high[:, None], slices, axis=1)
        edges = np.linspace(low[leader], high[leader], slices + 1)
        lows[leader], highs[leader] = edges[:-1], edges[1:]
        with np.errstate(all="ignore"):
            lows, highs, alive = tape.narrow(lows, highs, stages)
        lows, highs = lows.T[alive], highs.T[alive]
        if len(lows) < 8 or not np.median((highs - lows)[:, tape.nonlinear].max(axis=1, initial=0)) < _THIN:
            return None
        low, high = lows.min(axis=0), highs.max(axis=0)
        if not (np.abs([low, high]) < 1e9).all():
            return None
        limits = Limits(low, high, np.maximum(high - low, 1e-6), shared)
        return cls(tape, limits, enclose(tape, lows, highs, limits, passes=1), in_time, [])

    @property
    def empty(self) -> bool:
        """Whether the equations are proved to have no solution."""
        return self.boxes.size == 0

    @property
    def freedom(self) -> int:
        """The degrees of freedom: 1 for a curve, and 2 for a surface."""
        return int(self.boxes.axes.shape[2])

    def within(self, low: Array, high: Array) -> "Cover":
        """Return the cover of the solutions within tighter limits."""
        low, high = np.maximum(low, self.limits.low), np.minimum(high, self.limits.high)
        limits = self.limits._replace(low=low, high=high)
        boxes = self.boxes.select(self.touching((low, high)))
        crossing = ((boxes.low < low) | (boxes.high > high)).any(axis=1)
        kept, cut = boxes.select(~crossing), boxes.select(crossing)
        if cut.size:
            kept = kept.joined(
                enclose(self.tape, np.maximum(cut.low, low), np.minimum(cut.high, high), limits)
            )
        return replace(self, limits=limits, boxes=kept)

    def touching(self, region: Region | None) -> Indices:
        """Return the positions of the boxes that reach into the region."""
        positions = np.arange(self.boxes.size)
        for index, (low, high) in enumerate(zip(*region, strict=True)) if region else ():
            positions = positions[
                (self.boxes.low[positions, index] <= high) & (self.boxes.high[positions, index] >= low)
            ]
        return positions

    def implied_limits(self, region: Region) -> Region | None:
        """Tighten a region by FBBT on the equations themselves, or return None if nothing is left.

        Boxes that are far larger than the region say little in it, as where a unit all but idles.
        """
        shared, low, high = self.limits.shared, self.limits.low.copy(), self.limits.high.copy()
        low[:shared], high[:shared] = (
            np.maximum(low[:shared], region[0]),
            np.minimum(high[:shared], region[1]),
        )
        if (low > high).any():
            return None
        lows, highs = low[:, None], high[:, None]
        with np.errstate(all="ignore"):
            for _ in range(_NARROWING_PASSES):
                lows, highs, alive = self.tape.narrow(lows, highs)
                if not alive[0]:
                    return None
        return lows[:shared, 0], highs[:shared, 0]

    def sharpen(self, accuracy: float, most_boxes: int) -> None:
        """Split boxes until each one's sheet gives the shared variables to this accuracy."""
        for _ in range(_MOST_ROUNDS):
            excess = self.boxes.error[:, : self.limits.shared].max(axis=1, initial=0.0) / accuracy
            coarse = np.flatnonzero(excess > 1)
            # Along a curve the error falls with the square of the length, which tells how many parts will do.
            is_curve = self.freedom == 1 and self.boxes.size > 20
            parts = np.minimum(np.ceil(1.2 * np.sqrt(excess[coarse])), 32).astype(int) if is_curve else None
            if self.boxes.size >= most_boxes or not self._split(coarse, parts):
                break

    def sharpen_for(self, tolerance: float) -> None:
        """Split boxes as far as pays before bounds to this tolerance are asked for.

        A surface would take too long.
        """
        self.sharpen(3 * tolerance if self.freedom <= 1 else 1e-3, most_boxes=1500)

    def lower_bounds(
        self,
        weights: Array,
        tolerance: float,
        region: Region | None = None,
        rounds: int = _MOST_ROUNDS,
        most_splits: int = _MOST_BOXES,
    ) -> Array:
        """Bound w . x from below over the solutions x in the region, for each row w of `weights`."""
        for remaining in range(rounds, -1, -1):
            positions = self.touching(region)
            if not len(positions):
                return np.full(len(weights), math.inf)
            bounds = box_bounds(self.boxes, positions, weights)
            if tolerance == math.inf:
                break
            estimates = self._estimates(positions, weights) - tolerance
            for row in range(len(weights)) if self.freedom > 1 else ():
                loose = np.flatnonzero(bounds[:, row] < estimates[row])
                by_edges = edge_bounds(self.boxes, positions[loose], weights[row])
                bounds[loose, row] = np.fmax(bounds[loose, row], by_edges)
            shortfall = (np.minimum(estimates, 1e9) - bounds).max(axis=1)
            worst = np.argsort(-shortfall)[: min(np.count_nonzero(shortfall > 0), most_splits)]
            if not remaining or not self._split(positions[worst]):
                break
        sizes = np.maximum(-self.limits.low, self.limits.high)[: weights.shape[1]]
        return np.fmax(bounds.min(axis=0) - np.abs(weights) @ (_SAFETY + ROUNDING * sizes), -math.inf)

    def samples(self, region: Region | None = None) -> Array:
        """Return the shared variables at points near the solutions, for choosing which bounds to prove."""
        positions, shared = self.touching(region), self.limits.shared
        error = self.boxes.error[positions, :shared].max(axis=1)
        trusted = self.boxes.sampled[positions] & (
            error <= max(10 * float(np.median(error)), 1e-3) if len(error) else False
        )
        if not trusted.any():
            return self.boxes.origin[positions, :shared]
        return self.boxes.samples[positions[trusted]].reshape(-1, shared)

    def nearest(self, target: Array) -> tuple[float, Array]:
        """Estimate how far the solutions are from these shared values, and which is nearest."""
        return nearest_point(self.boxes, target)

    def _estimates(self, positions: Indices, weights: Array) -> Array:
        """Estimate the least value of each w . x."""
        positions = positions[self.boxes.sampled[positions]]
        doubt = self.boxes.error[positions, : self.limits.shared] @ np.abs(weights).T
        return ((self.boxes.samples[positions] @ weights.T).min(axis=1) + doubt).min(axis=0, initial=math.inf)

    def _split(self, positions: Indices, parts: Indices | None = None) -> bool:
        """Cut boxes across their wide inputs and widest nonlinear variable. Tell whether any was cut."""
        others = [
            index for index in self.tape.nonlinear or range(self.tape.count) if index not in self.inputs
        ]
        knot = find_knot(self.tape.uses, tuple(self.inputs))
        others = others or self.inputs
        low, high, span = self.boxes.low[positions], self.boxes.high[positions], self.limits.span
        if knot:  # the others should follow it, and are cut only where they plainly do not
            span = np.where(np.isin(range(len(span)), [*knot.variables, *self.inputs]), span, span * _LAG)
        widest = ((high - low) / span)[:, others + self.inputs].max(axis=1)
        divisible = widest > 1e-9
        positions, low, high, widest = (part[divisible] for part in (positions, low, high, widest))
        if not len(positions) or self.boxes.size + len(positions) > _MOST_BOXES or not self.in_time():
            return False
        for index in self.inputs:
            wide = (high - low)[:, index] / span[index] >= widest / 2
            low, high, source = _cut(low, high, np.full(len(low), index), 1 + wide)
            widest = widest[source]
        if self.inputs or parts is None:
            parts = np.full(len(low), 2 if self.inputs else min(max(_BOXES_PER_ROUND // len(low), 2), 16))
        else:
            parts = parts[divisible]
        across = np.array(others)[((high - low) / span)[:, others].argmax(axis=1)]
        low, high, _ = _cut(low, high, across, parts)
        if knot:
            low, high = followed(self.tape, knot, low, high)
        kept = np.ones(self.boxes.size, dtype=bool)
        kept[positions] = False
        self.boxes = self.boxes.select(kept).joined(enclose(self.tape, low, high, self.limits))
        return True


def _cut(low: Array, high: Array, across: Indices, parts: Indices) -> tuple[Array, Array, Indices]:
    """Cut each box into equal parts across one variable, and also return which box each part came from."""
    source = np.repeat(np.arange(len(low)), parts)
    low, high, across, each = low[source], high[source], across[source], np.arange(len(source))
    step, count = each - (np.cumsum(parts) - parts)[source], parts[source]
    first, last = low[each, across], high[each, across]
    low[each, across] = first + (last - first) * (step / count)
    high[each, across] = np.where(step == count - 1, last, first + (last - first) * ((step + 1) / count))
    return low, high, source
