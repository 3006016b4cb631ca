"""A set of boxes that holds every solution of a few equations, and the bounds that it proves.

Boxes are only ever split, shrunk onto their solutions, or dropped when they provably hold none. So a bound
over the boxes holds for every solution, however coarse they are. Sample points steer the splitting and
decide how tight a bound gets, never whether it is valid.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from linepack.solvers.bounding.boxes import Boxes, enclose
from linepack.solvers.bounding.tape import Array, Tape

_MOST_BOXES = 40_000
_MOST_ROUNDS = 14
_BOXES_PER_ROUND = 128  # about this many cost no more than one does
_SAFETY = 1e-9  # above the rounding of the sums below, and of the constants folded into the equations


class Cover:
    def __init__(
        self, tape: Tape, low: Array, high: Array, boxes: Boxes, span: Array, in_time: Callable[[], object]
    ) -> None:
        self.tape, self.low, self.high, self.boxes = tape, low, high, boxes
        self._span, self._in_time = span, in_time

    @classmethod
    def of(cls, tape: Tape, low: Array, high: Array, in_time: Callable[[], object]) -> "Cover | None":
        """The cover of all solutions within these limits, or None if the equations leave a variable
        unbounded.
        """
        with np.errstate(all="ignore"):
            for _ in range(3):
                lows, highs, alive = tape.narrow(low[:, None], high[:, None])
                if not alive[0]:
                    low = high = np.zeros(tape.count)
                    break
                low, high = lows[:, 0], highs[:, 0]
        if not (np.abs([low, high]) < 1e9).all():
            return None
        span = np.maximum(high - low, 1e-6)
        return cls(
            tape,
            low,
            high,
            enclose(tape, low[None], high[None], span).select(slice(int(alive[0]))),
            span,
            in_time,
        )

    @property
    def empty(self) -> bool:
        return self.boxes.size == 0

    def within(self, low: Array, high: Array) -> "Cover":
        """The cover of the solutions within tighter limits."""
        low, high = np.maximum(low, self.low), np.minimum(high, self.high)
        boxes = self.boxes.select(
            (np.maximum(self.boxes.low, low) <= np.minimum(self.boxes.high, high)).all(axis=1)
        )
        crossing = ((boxes.low < low) | (boxes.high > high)).any(axis=1)
        kept, cut = boxes.select(~crossing), boxes.select(crossing)
        if cut.size:
            kept = kept.joined(
                enclose(self.tape, np.maximum(cut.low, low), np.minimum(cut.high, high), self._span)
            )
        return Cover(self.tape, low, high, kept, self._span, self._in_time)

    def sharpen(self, variables: list[int], accuracy: float, most_boxes: int) -> None:
        """Split boxes until each one's sheet gives these variables to this accuracy."""
        for _ in range(_MOST_ROUNDS):
            coarse = self.boxes.error[:, variables].max(axis=1, initial=0.0) > accuracy
            if self.boxes.size >= most_boxes or not self._split(coarse):
                break

    def lower_bounds(self, weights: Array, tolerance: float) -> Array:
        """For each row w of `weights`, a number that w . x is at least, for every solution x."""
        for remaining in range(_MOST_ROUNDS, -1, -1):
            if self.empty:
                return np.full(len(weights), math.inf)
            bounds = self._box_bounds(self.boxes, weights)
            near = (bounds < bounds.min(axis=0) + 0.1).any(axis=1)
            estimates = self._estimates(self.boxes.select(near), weights) - tolerance
            if self.boxes.axes.shape[2] > 1:
                for row in range(len(weights)):
                    loose = bounds[:, row] < estimates[row]
                    bounds[loose, row] = np.maximum(
                        bounds[loose, row], self._edge_bounds(self.boxes.select(loose), weights[row])
                    )
            if not remaining or not self._split((bounds < estimates).any(axis=1)):
                break
        return bounds.min(axis=0) - _SAFETY * np.abs(weights).sum(axis=1)

    def samples(self) -> Array:
        """Points near the solutions, for choosing which bounds to prove."""
        if self.empty:
            return np.zeros((0, self.tape.count))
        points, inside = self._samples(self.boxes)
        error = self.boxes.error.max(axis=1)
        trusted = inside & (error <= max(10 * float(np.median(error)), 1e-3))
        return points[trusted].reshape(-1, self.tape.count) if trusted.any() else self.boxes.origin

    def nearest(self, variables: list[int], target: Array) -> tuple[float, Array]:
        """Roughly, the distance in these variables from `target` to the solutions, and the point there."""
        boxes = self.boxes
        outside = np.maximum(boxes.low[:, variables] - target, target - boxes.high[:, variables]).max(axis=1)
        boxes = boxes.select(np.argsort(outside)[:200])
        axes, offset = boxes.axes[:, variables], target - boxes.origin[:, variables]
        normal = axes.transpose(0, 2, 1) @ axes + 1e-18 * np.eye(axes.shape[2])
        steps = np.linalg.pinv(normal) @ (axes.transpose(0, 2, 1) @ offset[:, :, None])
        points = np.clip(boxes.origin + (boxes.axes @ np.clip(steps, -1, 1))[:, :, 0], boxes.low, boxes.high)
        distances = np.linalg.norm(points[:, variables] - target, axis=1)
        best = int((distances + boxes.error[:, variables].max(axis=1)).argmin())
        return float(distances[best]), points[best]

    def _split(self, which: Array) -> bool:
        """Cut the chosen boxes across their widest nonlinear variable. False if nothing was split."""
        candidates = self.tape.nonlinear or list(range(self.tape.count))
        widths = ((self.boxes.high - self.boxes.low) / self._span)[:, candidates]
        which = which & (widths.max(axis=1, initial=0.0) > 1e-9)
        count = int(np.count_nonzero(which))
        if not count or self.boxes.size + count > _MOST_BOXES or not self._in_time():
            return False
        parts = min(max(_BOXES_PER_ROUND // count, 2), 16)
        across = np.repeat(np.array(candidates)[widths[which].argmax(axis=1)], parts)
        low, high = (np.repeat(ends[which], parts, axis=0) for ends in (self.boxes.low, self.boxes.high))
        each, step = np.arange(count * parts), np.tile(np.arange(parts), count)
        first, last = low[each, across], high[each, across]
        low[each, across] = first + (last - first) * (step / parts)
        high[each, across] = np.where(step == parts - 1, last, first + (last - first) * ((step + 1) / parts))
        self.boxes = self.boxes.select(~which).joined(enclose(self.tape, low, high, self._span))
        return True

    @staticmethod
    def _box_bounds(boxes: Boxes, weights: Array) -> Array:
        by_box = boxes.low @ np.maximum(weights, 0).T + boxes.high @ np.minimum(weights, 0).T
        by_sheet = (
            boxes.origin @ weights.T
            - np.abs(weights @ boxes.axes).sum(axis=2)
            - boxes.error @ np.abs(weights).T
        )
        return np.maximum(by_box, by_sheet)

    @staticmethod
    def _edge_bounds(boxes: Boxes, weights: Array) -> Array:
        """Where a variable's limit cuts across a sheet, bound a multiple of it by the limit and the rest by
        the sheet.
        """
        slopes = weights @ boxes.axes
        with np.errstate(all="ignore"):
            multiple = slopes[:, None, :] / boxes.axes  # for each variable, what cancels each axis
        multiple = np.where(np.abs(multiple) < 1e3, multiple, 0.0)
        left = np.abs(slopes[:, None, None, :] - multiple[:, :, :, None] * boxes.axes[:, :, None, :]).sum(
            axis=3
        )
        to_limit = np.where(
            multiple > 0, (boxes.low - boxes.origin)[:, :, None], (boxes.high - boxes.origin)[:, :, None]
        )
        own = weights[None, :, None]
        doubt = (np.abs(own - multiple) - np.abs(own)) * boxes.error[:, :, None]
        gain = (multiple * to_limit - left - doubt).max(axis=(1, 2), initial=-math.inf)
        return boxes.origin @ weights - boxes.error @ np.abs(weights) + gain

    def _estimates(self, boxes: Boxes, weights: Array) -> Array:
        """About the least that each w . x is."""
        points, inside = self._samples(boxes)
        values = (points[inside] @ weights.T).min(axis=1) + boxes.error[inside] @ np.abs(weights).T
        return values.min(axis=0, initial=math.inf)

    def _samples(self, boxes: Boxes) -> tuple[Array, Array]:
        """Each sheet's corners, drawn in to the limits, and whether its middle is within them."""
        freedom = boxes.axes.shape[2]
        corners = list(itertools.islice(itertools.product((-1.0, 1.0), repeat=freedom), 16))
        steps = (boxes.axes @ np.array(corners).reshape(len(corners), freedom).T).transpose(0, 2, 1)
        above, below = self.high + boxes.error - boxes.origin, boxes.origin - self.low + boxes.error
        with np.errstate(all="ignore"):
            room = np.where(steps > 0, above[:, None, :], below[:, None, :]) / np.abs(steps)
        share = np.clip(np.fmin.reduce(room, axis=2, initial=1.0), 0, 1)
        return boxes.origin[:, None, :] + share[:, :, None] * steps, ((above >= 0) & (below >= 0)).all(axis=1)
