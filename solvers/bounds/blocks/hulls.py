"""Polyhedra around a running block's operating points, seen in the variables that it shares."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.blocks.first_cover import first_cover
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.enclosures.cover import Cover

_MOST_OUTLINE_CUTS = 48
_FIRST_SAMPLES = 200
_MOST_PRICINGS = 12


class Piece:
    """Operating points that lie within `low` and `high` and meet every cut `weights . x >= bound`."""

    def __init__(self, cover: Cover, tolerance: float) -> None:
        self.cover = cover
        shared = cover.limits.shared
        outline = _outline(cover.samples(), tolerance)
        directions = np.array([*np.eye(shared), *-np.eye(shared), *outline])
        # A sharpened curve needs no more splits here. Where it matters, `refined` makes them.
        bounds = cover.lower_bounds(directions, math.inf if cover.freedom <= 1 else tolerance)
        self.low, self.high = bounds[:shared], -bounds[shared : 2 * shared]
        self.cuts: list[tuple[Array, float]] = list(zip(outline, bounds[2 * shared :].tolist(), strict=True))

    def refined(self, point: Array, tolerance: float) -> "list[Piece] | None":
        """Return the pieces that replace this one to exclude `point`, or None if it is all but feasible."""
        mixture = nearest_mixture(self.cover.samples(), point)
        was_cut = mixture.distance > tolerance and self._cut_off(point, mixture.direction, tolerance)
        if self.cover.empty:
            return []
        # A mixture of operating points that is none itself lies where the curve bends the wrong way.
        hollow = self.cover.nearest(mixture.point)[0]
        if hollow <= max(tolerance, mixture.distance if was_cut else 0):
            return [self] if was_cut else None
        across = int(mixture.spread.argmax())
        margin = (self.high[across] - self.low[across]) / 10
        at = np.clip(point[across], self.low[across] + margin, self.high[across] - margin)
        low, high = self.cover.limits[:2]
        moved = np.arange(len(low)) == across
        halves = (
            self.cover.within(low, np.where(moved, at, high)),
            self.cover.within(np.where(moved, at, low), high),
        )
        for half in halves:
            half.sharpen_for(tolerance)
        return _pieces_of(halves, tolerance)

    def _cut_off(self, point: Array, weights: Array, tolerance: float) -> bool:
        bound = float(self.cover.lower_bounds(weights[None], tolerance / 2)[0])
        excludes = bound - weights @ point > tolerance / 4
        if excludes:
            self.cuts.append((weights, bound))
        return bool(excludes)


def first_pieces(switch: Switch, tolerance: float, in_time: Callable[[], object]) -> list[Piece] | None:
    """Return the first pieces of a block's operating points, or None if it suits no cover."""
    cover = first_cover(switch, tolerance, in_time)
    return None if cover is None else _pieces_of([cover], tolerance)


def _pieces_of(covers: Iterable[Cover], tolerance: float) -> list[Piece]:
    """Make pieces, and leave out those that turn out to hold no operating point."""
    pieces = [Piece(cover, tolerance) for cover in covers if not cover.empty]
    return [piece for piece in pieces if not piece.cover.empty]


class Mixture(NamedTuple):
    """A convex combination of a unit's samples, and how it lies to a point."""

    point: Array
    distance: float  # from the point that it was to be near
    direction: Array  # from that point
    spread: Array  # of the mixed samples, in each variable


def nearest_mixture(samples: Array, point: Array) -> Mixture:
    """Find the weighted mean of samples that is nearest to the point."""
    from scipy.optimize import nnls

    offsets = samples - point
    working = offsets[:: math.ceil(len(offsets) / _FIRST_SAMPLES) | 1]
    for _ in range(_MOST_PRICINGS):
        matrix = np.vstack([working.T, np.ones(len(working))])
        shares = nnls(matrix, np.eye(len(matrix))[-1], maxiter=50 * len(working) + 100)[0]
        mixed, shares = working[shares > 0], shares[shares > 0] / shares.sum()
        mean = shares @ mixed
        # Only a sample that is nearer than the mean, along its direction, can bring it closer.
        along = offsets @ mean
        nearer = np.flatnonzero(along < 0.98 * mean @ mean - 1e-16)
        if not len(nearer) or mean @ mean < 1e-16:
            break
        spaced = nearer[:: math.ceil(len(nearer) / _FIRST_SAMPLES) | 1]
        working = np.vstack([mixed, offsets[along.argmin()], offsets[spaced]])
    distance = float(np.linalg.norm(mean))
    return Mixture(point + mean, distance, mean / (distance or 1), np.sqrt(shares @ (mixed - mean) ** 2))


def _outline(samples: Array, tolerance: float) -> list[Array]:
    """Return directions of tangents around the samples, for each pair of variables."""
    directions = []
    pairs = list(itertools.combinations(range(samples.shape[1]), 2))
    for pair in pairs if len(samples) else ():
        for normal in _tangents(samples[:, pair], tolerance, max(_MOST_OUTLINE_CUTS // len(pairs), 4)):
            weights = np.zeros(samples.shape[1])
            weights[list(pair)] = normal
            directions.append(weights)
    return directions


def _tangents(points: Array, tolerance: float, most: int) -> list[Array]:
    """Return inward normals of the points' hull, spaced so that the corners between them are small."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:  # they lie on a line
        along = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
        return [np.array([-along[1], along[0]]), np.array([along[1], -along[0]])]
    edges = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(edges, axis=1)
    normals = np.stack([-edges[:, 1], edges[:, 0]], axis=1) / lengths[:, None]
    turns = np.arccos(np.clip((normals * np.roll(normals, 1, axis=0)).sum(axis=1), -1, 1))
    # Tangents a length s and an angle a apart meet about s a / 4 from the curve.
    progress = np.cumsum(np.sqrt(turns * np.minimum(lengths, np.roll(lengths, 1)) / 4))
    spacing = max(math.sqrt(tolerance), progress[-1] / most)
    chosen = np.diff(progress // spacing, prepend=-1) > 0
    return list(normals[chosen | (lengths > lengths.sum() / 10)])
