"""Polyhedra around a running block's operating points, seen in the variables that it shares."""

import itertools
import math

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull, QhullError

from linepack.solvers.bounding.cover import Cover
from linepack.solvers.bounding.tape import Array

_MOST_OUTLINE_CUTS = 48
_MOST_SAMPLES = 4000


class Piece:
    """Operating points that lie within `low` and `high` and meet every cut `weights . x >= bound`."""

    def __init__(self, cover: Cover, shared: int, tolerance: float) -> None:
        self.cover, self.shared = cover, list(range(shared))
        self.cuts: list[tuple[Array, float]] = []
        freedom = cover.boxes.axes.shape[2]
        cover.sharpen(self.shared, tolerance if freedom <= 1 else 1e-3, most_boxes=1500)
        outline = self._outline(tolerance)
        bounds = self._prove(
            np.array([*np.eye(shared), *-np.eye(shared), *outline]).reshape(-1, shared), tolerance
        )
        self.low, self.high = bounds[:shared], -bounds[shared : 2 * shared]
        self.cuts = list(zip(outline, bounds[2 * shared :].tolist(), strict=True))

    @property
    def empty(self) -> bool:
        return self.cover.empty

    def refined(self, point: Array, tolerance: float) -> "list[Piece] | None":
        """What replaces this piece to exclude `point`, or None if it is as good as an operating point."""
        samples = self.cover.samples()[:, self.shared]
        samples = samples[:: math.ceil(len(samples) / _MOST_SAMPLES)]
        shares = _nearest_mixture(samples, point)
        mixture = shares @ samples
        outside = float(np.linalg.norm(mixture - point))
        was_cut = outside > tolerance and self.cut_off(point, (mixture - point) / outside, tolerance)
        if self.empty:
            return []
        # A mixture of operating points that is none itself lies where the curve bends the wrong way.
        hollow = self.cover.nearest(self.shared, mixture)[0]
        if hollow <= max(tolerance, outside if was_cut else 0):
            return [self] if was_cut else None
        across = int((shares @ (samples - mixture) ** 2).argmax())
        margin = (self.high[across] - self.low[across]) / 10
        return self._halves(
            across, np.clip(point[across], self.low[across] + margin, self.high[across] - margin), tolerance
        )

    def cut_off(self, point: Array, weights: Array, tolerance: float) -> bool:
        bound = float(self._prove(weights[None], tolerance / 2)[0])
        excludes = bound - weights @ point > tolerance / 4
        if excludes:
            self.cuts.append((weights, bound))
        return bool(excludes)

    def _halves(self, across: int, at: float, tolerance: float) -> "list[Piece]":
        low, high = self.cover.low, self.cover.high
        moved = np.arange(len(low)) == across
        covers = (
            self.cover.within(low, np.where(moved, at, high)),
            self.cover.within(np.where(moved, at, low), high),
        )
        pieces = [Piece(cover, len(self.shared), tolerance) for cover in covers if not cover.empty]
        return [piece for piece in pieces if not piece.empty]

    def _prove(self, weights: Array, tolerance: float) -> Array:
        padded = np.zeros((len(weights), self.cover.tape.count))
        padded[:, self.shared] = weights
        return self.cover.lower_bounds(padded, tolerance) if len(weights) else np.zeros(0)

    def _outline(self, tolerance: float) -> list[Array]:
        """Directions of tangents around the samples, for each pair of shared variables."""
        samples, directions = self.cover.samples(), []
        pairs = list(itertools.combinations(self.shared, 2))
        for pair in pairs if len(samples) else ():
            for normal in _tangents(samples[:, pair], tolerance, max(_MOST_OUTLINE_CUTS // len(pairs), 4)):
                weights = np.zeros(len(self.shared))
                weights[list(pair)] = normal
                directions.append(weights)
        return directions


def _tangents(points: Array, tolerance: float, most: int) -> list[Array]:
    """Inward normals of the points' hull in the plane, spaced so that the corners between them are small."""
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


def _nearest_mixture(samples: Array, point: Array) -> Array:
    """The shares, summing to 1, of the mixture of samples nearest to the point."""
    matrix = np.vstack([(samples - point).T, np.ones(len(samples))])
    shares = nnls(matrix, np.eye(len(matrix))[-1], maxiter=50 * len(samples) + 100)[0]
    return shares / shares.sum()
