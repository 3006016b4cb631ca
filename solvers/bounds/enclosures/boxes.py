"""Boxes around the solutions of a tape's equations, each with a thin flat sheet that holds them."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Array, Indices, Mask
from linepack.solvers.kernel.fbbt.batch import Affine, EquationSystem
from linepack.solvers.kernel.rounding import ROUNDING

_SMALLEST_PIVOT = 1e-11
_LARGEST = 1e100
_NARROW = 0.25  # of a variable's range; in smaller boxes, linearising narrows more than intervals do

_UNSAMPLED: NDArray[Any] = np.empty(0)


class Limits(NamedTuple):
    """The limits of the variables that a cover is made within."""

    low: Array
    high: Array
    span: Array  # each variable's whole range, against which widths are compared
    shared: int  # how many of the first variables the rest of the model sees


class Boxes(NamedTuple):
    """Boxes, each with an affine sheet.

    Every solution in box i is origin[i] + axes[i] . s, give or take error[i], for some s from -1 to 1. There
    is one axis for each degree of freedom. Boxes run along the first dimension.
    """

    low: Array
    high: Array
    origin: Array
    axes: Array
    error: Array
    samples: Array = _UNSAMPLED  # the shared variables at the sheet's corners, drawn in to the limits
    sampled: Mask = _UNSAMPLED  # whether its middle is within them, without which samples mean nothing

    @property
    def size(self) -> int:
        return len(self.low)

    def select(self, which: Any) -> "Boxes":
        return Boxes(*(part[which] for part in self if part is not _UNSAMPLED))

    def joined(self, other: "Boxes") -> "Boxes":
        return Boxes(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))


def enclose(tape: EquationSystem, low: Array, high: Array, limits: Limits, passes: int = 3) -> Boxes:
    """Shrink finite boxes onto the solutions in them, and drop those with none."""
    span = limits.span
    with np.errstate(all="ignore"):
        for _ in range(passes):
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
    return boxes._replace(samples=samples, sampled=np.all((above >= 0) & (below >= 0), axis=1))


def _linear_step(tape: EquationSystem, low: Array, high: Array) -> tuple[Boxes, Mask]:
    """Take an interval Newton step. The arrays hold d, which runs from -1 to 1 across each box.

    Here boxes run along the last axis, over which NumPy is several times faster.
    """
    low, high = np.ascontiguousarray(low.T), np.ascontiguousarray(high.T)
    centre, radius = (low + high) / 2, (high - low) / 2
    rounding = ROUNDING * (1 + np.abs(centre) + radius)
    radius = radius + rounding
    matrix, target, slack, pivots = _echelon_form(tape.linearise(centre, radius))
    middle, half = np.zeros_like(centre), np.ones_like(centre)
    size = np.abs(matrix)
    # An equation in which a variable hardly figures says nothing of it: NaN, which fmax and fmin skip.
    inverse = 1 / np.where(size > 1e-6 * (slack + size.sum(axis=1))[:, None], matrix, np.nan)
    alive = np.ones(low.shape[1], dtype=bool)
    for _ in range(2):
        residual = target - np.einsum("ijb,jb->ib", matrix, middle)
        spread = slack + np.einsum("ijb,jb->ib", size, half)
        alive &= (np.abs(residual) <= spread).all(axis=0)
        shift, room = residual[:, None] * inverse, spread[:, None] * np.abs(inverse)
        least = np.fmax(np.fmax.reduce(shift - room) + half - 1e-9, -half)
        most = np.fmin(np.fmin.reduce(shift + room) - half + 1e-9, half)
        alive &= (least <= most).all(axis=0)
        middle, half = middle + (least + most) / 2, np.maximum(most - least, 0.0) / 2
    origin, axes, error = _sheet(matrix, target, slack, pivots, middle, half)
    low = np.maximum(low, centre + radius * (middle - half) - rounding)
    high = np.minimum(high, centre + radius * (middle + half) + rounding)
    boxes = Boxes(
        low=low.T,
        high=high.T,
        origin=(centre + radius * origin).T,
        axes=(radius * axes).T,
        error=(radius * error + rounding).T,
    )
    return boxes, alive & (low <= high).all(axis=0)


def _echelon_form(equations: Affine) -> tuple[Array, Array, Array, Indices]:
    """Return matrix . d = target, give or take slack, with each row solved for its own pivot variable."""
    slopes, centre, error = _where_known(equations.slopes, equations.centre, equations.error)
    rows, columns, boxes = slopes.shape
    work = np.zeros((rows, columns + rows, boxes))
    work[:, :columns], work[np.arange(rows), columns + np.arange(rows)] = slopes, 1.0
    taken, each = np.zeros((columns, boxes), dtype=bool), np.arange(boxes)
    pivots = np.zeros((min(rows, columns), boxes), dtype=int)
    for row in range(min(rows, columns)):
        column = pivots[row] = np.where(taken, -1.0, np.abs(work[row, :columns])).argmax(axis=0)
        taken[column, each] = True
        factors = work.reshape(rows, -1).take(column * boxes + each, axis=1)
        active = work[:, : columns + row + 1]  # the later equations have not been used yet
        scaled = active[row] * np.where(np.abs(factors[row]) > _SMALLEST_PIVOT, 1 / factors[row], 0.0)
        for other in np.flatnonzero(factors.any(axis=1)).tolist():
            active[other] -= factors[other] * scaled
        active[row] = scaled
    # Any combination of the equations holds, so the elimination's own rounding cannot cost validity.
    weights = work[:, columns:]
    error = error + ROUNDING * (np.abs(slopes).sum(axis=1) + np.abs(centre) + error)
    slack = np.einsum("ijb,jb->ib", np.abs(weights), error) + ROUNDING
    matrix, target = np.einsum("ijb,jkb->ikb", weights, slopes), -np.einsum("ijb,jb->ib", weights, centre)
    return *_where_known(matrix, target, slack), pivots


def _where_known(matrix: Array, constant: Array, error: Array) -> tuple[Array, Array, Array]:
    """Return the equations, with 0 = 0 for each that holds NaN or numbers whose products could overflow."""
    known = np.abs(matrix).sum(axis=1) + np.abs(constant) + error < _LARGEST
    if known.all():
        return matrix, constant, error
    return np.where(known[:, None], matrix, 0.0), np.where(known, constant, 0.0), np.where(known, error, 0.0)


def _sheet(
    matrix: Array, target: Array, slack: Array, pivots: Indices, middle: Array, half: Array
) -> tuple[Array, Array, Array]:
    """Express each pivot variable in the free ones, where that is tighter than its range."""
    (columns, boxes), rows = middle.shape, len(pivots)
    each = np.arange(boxes)
    is_free = np.ones((columns, boxes), dtype=bool)
    is_free[pivots, each] = False
    free = is_free.T.nonzero()[1].reshape(boxes, columns - rows).T
    # d[pivot] = target + others . d, where `others` is all but zero outside the free columns.
    others = -matrix[:rows]
    others[np.arange(rows)[:, None], pivots, each] += 1
    value = target[:rows] + np.einsum("ijb,jb->ib", others, middle)
    doubt = slack[:rows] + np.einsum("ijb,jb->ib", np.abs(others), half * ~is_free)
    tighter = doubt < half[pivots, each]

    origin, axes, error = middle.copy(), np.zeros((columns - rows, columns, boxes)), np.zeros_like(middle)
    for axis, column in zip(axes, free, strict=True):
        axis[column, each] = half[column, each]
        axis[pivots, each] = np.where(tighter, others[:, column, each] * half[column, each], 0.0)
    origin[pivots, each] = np.where(tighter, value, middle[pivots, each])
    error[pivots, each] = np.where(tighter, doubt, half[pivots, each])
    return origin, axes, error
