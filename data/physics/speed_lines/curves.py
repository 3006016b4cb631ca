"""Curves through the points of several speed lines, all made of the same few powers of position.

High powers follow a line that turns steep at stonewall, without the large cancelling terms that a full
polynomial would need, and that would blunt the proof's interval arithmetic.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask

_POWERS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, -4, -10, 128, 256])  # as in `Surface`
_ALWAYS, _MOST_ADDED = 3, 5  # every curve has the first three, and up to five of the others
_SHARP = 2  # the last powers, which are harder on the solvers, serve only where the others fail
_GOOD = 0.2  # of the tolerance: no term is added to a fit that is this close
_WORTH_A_TERM = 0.8  # the share of the root-mean-square error that one more term may leave
_CHORD_WEIGHT = 0.01  # of the straight lines between the points, against the points together
_OUTSIDE_WEIGHT = 0.3  # of a point beyond the limits
_FARTHEST = 0.25  # beyond the limits, in positions; a point further out has no say
_RIDGE = 1e-3
_GRID = 1 - np.linspace(1, 0, 81) ** 1.5  # closer towards stonewall


class LinePoints(NamedTuple):
    """The points of one speed line, by position. `allowed` is each point's tolerance."""

    position: Array
    value: Array
    allowed: Array
    inside: Mask  # whether the tolerance holds for it
    falls_from: float  # the position from which the curve must not rise


class Curves(NamedTuple):
    powers: tuple[int, ...]
    coefficients: Array  # a row for each line
    misses: list[Array]  # for each line's points, in tolerances; they include a swing beside the point
    worst: float
    rms: float


def terms_at(powers: Sequence[int], position: Array) -> Array:
    """Return the basis functions, one a column, extrapolated linearly beyond surge and stonewall."""
    within = np.clip(position, 0, 1)
    values, slopes = _terms_and_slopes(np.array(powers), within)
    return values + slopes * (position - within)[:, None]


def fit_curves(lines: Sequence[LinePoints]) -> Curves:
    """Fit all lines with the fewest terms that meet the tolerance, or else as closely as possible."""
    systems = [_least_squares_rows(line) for line in lines]
    gentle = _fewest_terms(lines, systems, len(_POWERS) - _SHARP)
    if gentle.worst <= 1:
        return gentle
    return min(gentle, _fewest_terms(lines, systems, len(_POWERS)), key=lambda fit: fit.worst)


def _fewest_terms(lines: Sequence[LinePoints], systems: list[tuple[Array, Array]], among: int) -> Curves:
    best = None
    for added in range(_MOST_ADDED + 1):
        fit = _fit_with(_best_terms(systems, added, among), lines, systems)
        if best is not None and best.worst <= 1 and (fit.worst > 1 or fit.rms > _WORTH_A_TERM * best.rms):
            break
        if best is None or fit.worst < max(best.worst, 1):
            best = fit
        if best.worst <= _GOOD:
            break
    assert best is not None
    return best


def _terms_and_slopes(powers: Indices, position: Array) -> tuple[Array, Array]:
    base, size = np.where(powers < 0, 1 - position[:, None], position[:, None]), np.abs(powers)
    return base**size, powers * base ** np.maximum(size - 1, 0)


def _least_squares_rows(line: LinePoints) -> tuple[Array, Array]:
    """Return the weighted least-squares system: the points, the chords between them, and a ridge."""
    near = np.abs(line.position - 0.5) <= 0.5 + _FARTHEST
    weights = np.where(line.inside, 1.0, _OUTSIDE_WEIGHT * near) / line.allowed
    typical = float(np.mean(1 / line.allowed))
    chord_weight = typical * np.sqrt(_CHORD_WEIGHT * len(weights) / len(_GRID))
    ridge = _RIDGE * typical * np.eye(len(_POWERS))[_ALWAYS:]
    powers = _POWERS.tolist()
    matrix = [
        weights[:, None] * terms_at(powers, line.position),
        chord_weight * terms_at(powers, _GRID),
        ridge,
    ]
    chords = np.interp(_GRID, line.position, line.value)
    return np.vstack(matrix), np.concatenate([weights * line.value, chord_weight * chords, 0 * ridge[:, 0]])


def _best_terms(systems: list[tuple[Array, Array]], added: int, among: int) -> Indices:
    """Return the indices into `_POWERS` that leave the least sum of squares over all lines."""
    choices = np.array([(*range(_ALWAYS), *more) for more in combinations(range(_ALWAYS, among), added)])
    explained = np.zeros(len(choices))
    for matrix, target in systems:
        gram = (matrix.T @ matrix)[choices[:, :, None], choices[:, None, :]]
        moments = (matrix.T @ (target - matrix[:, :_ALWAYS] @ _solve(matrix[:, :_ALWAYS], target)))[choices]
        explained += (np.linalg.solve(gram, moments[:, :, None])[:, :, 0] * moments).sum(axis=1)
    return choices[explained.argmax()]


def _fit_with(terms: Indices, lines: Sequence[LinePoints], systems: list[tuple[Array, Array]]) -> Curves:
    powers = tuple(_POWERS[terms].tolist())
    fits = [
        _fit_line(powers, line, matrix[:, terms], target)
        for line, (matrix, target) in zip(lines, systems, strict=True)
    ]
    misses = [miss for _, miss in fits]
    every = np.concatenate(misses)
    coefficients = np.array([own for own, _ in fits])
    return Curves(powers, coefficients, misses, float(every.max()), float(np.sqrt(np.mean(every**2))))


def _fit_line(powers: tuple[int, ...], line: LinePoints, matrix: Array, target: Array) -> tuple[Array, Array]:
    """Fit one line by iteratively reweighted least squares, with a penalty wherever the head rises."""
    at_points, (on_grid, slopes) = terms_at(powers, line.position), _terms_and_slopes(np.array(powers), _GRID)
    slopes = slopes[line.falls_from <= _GRID] / line.allowed.mean()
    weights, held, count = np.ones(len(target)), np.zeros(len(slopes), dtype=bool), len(line.value)
    tried = []
    for _ in range(25):
        stiff = 30 * slopes[held]
        found = _solve(
            np.vstack([weights[:, None] * matrix, stiff]), np.append(weights * target, -30.0 * held[held])
        )
        rising = (slopes @ found > 0) & ~held
        if rising.any():
            held[np.where(rising, slopes @ found, 0).argmax()] = True
            continue
        miss = np.abs(at_points @ found - line.value) / line.allowed * line.inside
        swings = _swings(line, on_grid @ found)
        tried.append((found, np.maximum(miss, swings)))
        if miss.max() <= 0.95 and not swings.any():
            break
        weights[count : count + len(_GRID)] *= 1.3 if swings.any() else 1.0
        weights[:count] *= np.clip(miss / 0.85, 1, 1.3)
    return min(tried, key=lambda one: one[1].max(), default=(found, np.full(count, np.inf)))


def _swings(line: LinePoints, on_grid: Array) -> Array:
    """Return how far the curve overshoots between each point and the one before, in tolerances."""
    after = np.clip(np.searchsorted(line.position, _GRID), 1, len(line.value) - 1)
    ends = line.value[after - 1], line.value[after]
    beyond = np.maximum(on_grid - np.maximum(*ends), np.minimum(*ends) - on_grid)
    swings = np.zeros(len(line.value))
    np.maximum.at(swings, after, beyond / line.allowed[after])
    return np.where(swings > 1, swings, 0.0)


def _solve(matrix: Array, target: Array) -> Array:
    return np.asarray(np.linalg.lstsq(matrix, target, rcond=None)[0], dtype=float)
