"""Newton's method on a batch of sparse systems, each a sum of small parts that are differenced one by one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linepack.data.arrays import Array, Indices, Mask, Numbers

TOLERANCE = 1e-11

_NUDGE = 1e-8
_REGULARISATION = 1e-9  # loops of open valves and idle zones make the Jacobian singular
_NEAR = 1e-2
_LONGEST_STEP = 0.5  # of the unknown, or of its size
_SHORTEST_SHARE = 1 / 16  # of a step; it is taken even uphill, to get past a corner
_LARGEST_DENSE = 150


class Part(NamedTuple):
    """A part of a system, whose `residuals` turn the unknowns in `columns` into terms for `rows`."""

    columns: Sequence[int]
    rows: Sequence[int]
    residuals: Callable[[Array, Indices], Sequence[Numbers]]


def solve_batch(
    parts: Sequence[Part], start: Array, followers: Mask, iterations: int, inertia: float = 0.0
) -> tuple[Array, Array]:
    """Return the scaled unknowns, one column a system, and each system's largest residual.

    The `followers` are temperatures, which mean little until the flows are about right. Until then the
    others' steps ignore them, and a long step in one of them is cut short by itself.

    With `inertia`, every step is taken, and is damped in proportion to the residual. That drifts to a stable
    state as the gas itself would, where buoyancy leaves plain steps going round in circles.
    """
    count, size = start.shape
    rows, columns = _places(parts)
    led = followers[columns] & ~followers[rows]
    places = np.append(rows, range(count)), np.append(columns, range(count))
    best, step = start.copy(), np.zeros_like(start)
    share, norm, largest = np.ones(size), np.full(size, np.inf), np.full(size, np.inf)
    open_ = np.arange(size)
    for _ in range(iterations):
        trial = best[:, open_] + share[open_] * step[:, open_]
        with np.errstate(all="ignore"):
            residuals, slopes = _linearise(parts, trial, open_)
            found = np.linalg.norm(residuals, axis=0)
        usable = np.isfinite(found) & np.isfinite(slopes).all(axis=0)
        taken = usable & ((found < norm[open_]) | (share[open_] <= _SHORTEST_SHARE) | (inertia > 0))
        share[open_] = np.where(taken, 1.0, share[open_] / 4)
        moved = open_[taken]
        best[:, moved], norm[moved] = trial[:, taken], found[taken]
        largest[moved] = np.abs(residuals[:, taken]).max(axis=0)
        unsolved = taken & (largest[open_] > TOLERANCE)
        if unsolved.any():
            slopes[np.ix_(led, found > _NEAR)] = 0
            damping = np.tile(-_REGULARISATION - inertia * found, (count, 1))
            entries = np.concatenate([slopes, damping])[:, unsolved]
            steps = _steps(*places, entries, residuals[:, unsolved], count)
            lengths = np.abs(steps) / np.maximum(np.abs(trial[:, unsolved]), 1)
            steps /= np.maximum(lengths[~followers].max(axis=0) / _LONGEST_STEP, 1)
            steps[followers] = np.clip(steps[followers], -0.1, 0.1)
            step[:, open_[unsolved]] = steps
        open_ = open_[largest[open_] > TOLERANCE]
        if not open_.size:
            break
    return best, largest


def responses(parts: Sequence[Part], solved: Array, changes: Array) -> Array:
    """Return how the solved unknowns move when their residuals are changed, to first order.

    `changes` has an axis for the causes, before those of `solved`. A singular system gives NaN.
    """
    (count, size), (rows, columns) = solved.shape, _places(parts)
    places, moves = (np.append(rows, range(count)), np.append(columns, range(count))), np.nan * changes
    with np.errstate(all="ignore"):
        slopes = _linearise(parts, solved, np.arange(size))[1]
    for member in range(size):
        entries = np.append(slopes[:, member], np.full(count, -_REGULARISATION))
        with suppress(RuntimeError):
            factors = splu(sparse.csc_array((entries, places), shape=(count, count)))
            moves[..., member] = -factors.solve(changes[..., member].T).T
    return moves


def _places(parts: Sequence[Part]) -> tuple[Indices, Indices]:
    """Return the row and the column of each slope."""
    rows = np.concatenate([np.repeat(part.rows, len(part.columns)) for part in parts])
    return rows, np.concatenate([np.tile(part.columns, len(part.rows)) for part in parts])


def _linearise(parts: Sequence[Part], unknowns: Array, members: Indices) -> tuple[Array, Array]:
    residuals, slopes = np.zeros_like(unknowns), []
    for part in parts:
        width = len(part.columns)
        nudged = unknowns[part.columns, None, :] + _NUDGE * np.eye(width, width + 1, 1)[..., None]
        terms = np.empty((len(part.rows), width + 1, len(members)))
        for row, term in enumerate(part.residuals(nudged, members)):
            terms[row] = term
        residuals[part.rows] += terms[:, 0]
        slopes.append((terms[:, 1:] - terms[:, :1]).reshape(-1, len(members)))
    return residuals, np.concatenate(slopes) / _NUDGE


def _steps(rows: Indices, columns: Indices, slopes: Array, residuals: Array, count: int) -> Array:
    if count <= _LARGEST_DENSE:
        places = rows * count + columns, np.arange(len(rows))
        summed = sparse.csr_array((np.ones(len(rows)), places), shape=(count * count, len(rows))) @ slopes
        jacobians = summed.T.reshape(-1, count, count)
        try:
            return -np.linalg.solve(jacobians, residuals.T[..., None])[..., 0].T
        except np.linalg.LinAlgError:
            pass  # one is singular, so take them one at a time
    steps = np.zeros_like(residuals)
    for member in range(residuals.shape[1]):
        jacobian = sparse.csc_array((slopes[:, member], (rows, columns)), shape=(count, count))
        try:
            factors = splu(jacobian)
        except RuntimeError:
            continue
        steps[:, member] = -factors.solve(residuals[:, member])
    return steps
