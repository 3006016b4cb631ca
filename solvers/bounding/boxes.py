"""Boxes around the solutions of a tape's equations, each with a thin flat sheet that holds them."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from linepack.solvers.bounding.intervals import ROUNDING
from linepack.solvers.bounding.tape import Affine, Array, Tape

_SMALLEST_PIVOT = 1e-11
_MOST_PASSES = 3
_NARROW = 0.25  # of a variable's range; in smaller boxes, linearising narrows more than intervals do


class Limits(NamedTuple):
    low: Array
    high: Array
    span: Array  # each variable's whole range, against which widths are compared
    shared: int  # how many of the first variables the rest of the model sees


class Boxes(NamedTuple):
    """Every solution in box i is origin[i] + axes[i] . s, give or take error[i], for some s from -1 to 1.

    There is one axis for each degree of freedom. Boxes run along the first dimension.
    """

    low: Array
    high: Array
    origin: Array
    axes: Array
    error: Array
    samples: Array = None  # the shared variables at the sheet's corners, drawn in to the limits
    sampled: Array = (
        None  # whether the sheet's middle is within the limits, without which samples mean nothing
    )

    @property
    def size(self) -> int:
        return len(self.low)

    def select(self, which: Any) -> "Boxes":
        return Boxes(*(part[which] for part in self if part is not None))

    def joined(self, other: "Boxes") -> "Boxes":
        return Boxes(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))


def enclose(tape: Tape, low: Array, high: Array, limits: Limits) -> Boxes:
    """Shrink finite boxes onto the solutions in them, and drop those with none."""
    span = limits.span
    with np.errstate(all="ignore"):
        for _ in range(_MOST_PASSES):
            if ((high - low) / span).max(initial=0.0) > _NARROW:
                low, high, alive = tape.narrow(low.T, high.T)
                low, high = low.T[alive], high.T[alive]
            before = ((high - low) / span).max(axis=1)
            boxes, alive = _linear_step(tape, low, high)
            boxes = boxes.select(alive)
            low, high = boxes.low, boxes.high
            if np.count_nonzero(((high - low) / span).max(axis=1) < 0.3 * before[alive]) <= boxes.size / 20:
                break
        return _with_samples(boxes, limits)


def _with_samples(boxes: Boxes, limits: Limits) -> Boxes:
    freedom = boxes.axes.shape[2]
    corners = list(itertools.islice(itertools.product((-1.0, 1.0), repeat=freedom), 16))
    steps = (boxes.axes @ np.array(corners).reshape(len(corners), freedom).T).transpose(0, 2, 1)
    above, below = limits.high + boxes.error - boxes.origin, boxes.origin - limits.low + boxes.error
    room = np.where(steps > 0, above[:, None, :], below[:, None, :]) / np.abs(steps)
    share = np.clip(np.fmin.reduce(room, axis=2, initial=1.0), 0, 1)
    samples = (boxes.origin[:, None, :] + share[:, :, None] * steps)[:, :, : limits.shared].copy()
    return boxes._replace(samples=samples, sampled=((above >= 0) & (below >= 0)).all(axis=1))


def _linear_step(tape: Tape, low: Array, high: Array) -> tuple[Boxes, Array]:
    """An interval Newton step. The arrays hold d, which runs from -1 to 1 across each box."""
    centre, radius = (low + high) / 2, (high - low) / 2 + ROUNDING
    matrix, target, slack, pivots = _echelon_form(tape.linearise(centre.T, radius.T))
    middle, half = np.zeros_like(centre), np.ones_like(centre)
    size = np.abs(matrix)
    alive = np.ones(len(low), dtype=bool)
    for _ in range(2):
        residual = target - np.einsum("bij,bj->bi", matrix, middle)
        spread = slack + np.einsum("bij,bj->bi", size, half)
        alive &= (np.abs(residual) <= spread).all(axis=1)
        usable = size > 1e-6 * spread[:, :, None]
        shift = np.where(usable, residual[:, :, None] / matrix, 0.0)
        room = np.where(usable, spread[:, :, None] / size - half[:, None, :], np.inf)
        least = np.maximum((shift - room).max(axis=1) - 1e-9, -half)
        most = np.minimum((shift + room).min(axis=1) + 1e-9, half)
        alive &= (least <= most).all(axis=1)
        middle, half = middle + (least + most) / 2, np.maximum(most - least, 0.0) / 2
    origin, axes, error = _sheet(matrix, target, slack, pivots, middle, half)
    boxes = Boxes(
        low=np.maximum(low, centre + radius * (middle - half) - ROUNDING),
        high=np.minimum(high, centre + radius * (middle + half) + ROUNDING),
        origin=centre + radius * origin,
        axes=radius[:, :, None] * axes,
        error=radius * error + ROUNDING,
    )
    return boxes, alive & (boxes.low <= boxes.high).all(axis=1)


def _echelon_form(equations: Affine) -> tuple[Array, Array, Array, Array]:
    """matrix . d = target, give or take slack, with each row solved for its own pivot variable."""
    slopes = np.ascontiguousarray(equations.slopes.transpose(2, 0, 1))
    centre, error = equations.centre.T, equations.error.T
    known = np.isfinite(slopes.sum(axis=2) + centre + error)
    slopes, centre, error = (
        np.where(known[:, :, None], slopes, 0.0),
        np.where(known, centre, 0.0),
        np.where(known, error, 0.0),
    )
    boxes, rows, columns = slopes.shape
    work = np.concatenate([slopes, np.broadcast_to(np.eye(rows), (boxes, rows, rows))], axis=2)
    taken, each = np.zeros((boxes, columns), dtype=bool), np.arange(boxes)
    pivots = np.zeros((boxes, min(rows, columns)), dtype=int)
    update = np.empty_like(work)
    for row in range(min(rows, columns)):
        column = pivots[:, row] = np.where(taken, -1.0, np.abs(work[:, row, :columns])).argmax(axis=1)
        taken[each, column] = True
        pivot = work[each, row, column]
        scaled = work[:, row] * np.where(np.abs(pivot) > _SMALLEST_PIVOT, 1 / pivot, 0.0)[:, None]
        work -= np.multiply(work[each, :, column][:, :, None], scaled[:, None, :], out=update)
        work[:, row] = scaled
    # Any combination of the equations holds, so the elimination's own rounding cannot cost validity.
    weights = work[:, :, columns:]
    error = error + ROUNDING * (np.abs(slopes).sum(axis=2) + np.abs(centre) + error)
    slack = np.einsum("bij,bj->bi", np.abs(weights), error) + ROUNDING
    return weights @ slopes, -np.einsum("bij,bj->bi", weights, centre), slack, pivots


def _sheet(
    matrix: Array, target: Array, slack: Array, pivots: Array, middle: Array, half: Array
) -> tuple[Array, Array, Array]:
    """Each pivot variable as a linear function of the free ones, where that is tighter than its range."""
    (boxes, columns), rows = middle.shape, pivots.shape[1]
    each = np.arange(boxes)[:, None]
    is_free = np.ones((boxes, columns), dtype=bool)
    is_free[each, pivots] = False
    free = is_free.nonzero()[1].reshape(boxes, columns - rows)
    # d[pivot] = target + others . d, where `others` is all but zero outside the free columns.
    others = -matrix[:, :rows].copy()
    others[each, np.arange(rows), pivots] += 1
    value = target[:, :rows] + np.einsum("bij,bj->bi", others, middle)
    doubt = slack[:, :rows] + np.einsum("bij,bj->bi", np.abs(others), half * ~is_free)
    tighter = doubt < half[each, pivots]
    free_axes = np.zeros((boxes, columns, columns - rows))
    free_axes[each, free, np.arange(columns - rows)] = half[each, free]

    origin, axes, error = middle.copy(), free_axes.copy(), np.zeros_like(middle)
    origin[each, pivots] = np.where(tighter, value, middle[each, pivots])
    axes[each, pivots] = (others @ free_axes) * tighter[:, :, None]
    error[each, pivots] = np.where(tighter, doubt, half[each, pivots])
    return origin, axes, error
