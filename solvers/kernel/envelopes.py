"""Linear rows that enclose a graph's products (McCormick, 1976) and operators within given limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask, Numbers
from linepack.solvers.kernel.fbbt.graph import Graph

_STEEPEST = 1e5


class Rows(NamedTuple):
    """A batch of rows low <= weights . x[columns] <= high. `term` says which term each row encloses."""

    columns: Indices
    weights: Array
    low: Array
    high: Array
    term: Indices

    def select(self, which: Mask) -> "Rows":
        """Return the rows that the mask picks."""
        return Rows(
            self.columns[which], self.weights[which], self.low[which], self.high[which], self.term[which]
        )


def envelopes(graph: Graph, low: Array, high: Array, negligible: float) -> list[Rows]:
    """Return the rows that enclose every term. One that is within `negligible` of linear gets one row."""
    with np.errstate(all="ignore"):
        return [*_of_products(graph, low, high, negligible), *_of_curves(graph, low, high, negligible)]


def term_errors(graph: Graph, x: Array) -> Array:
    """Return how far a point is from meeting each product, and then each operator."""
    result, first, second = graph.products
    with np.errstate(all="ignore"):
        of_curves = [x[own] - curve.value(x[argument]) for curve, (own, argument) in graph.curves.items()]
    return np.abs(np.nan_to_num(np.concatenate([x[result] - x[first] * x[second], *of_curves])))


def _of_products(graph: Graph, low: Array, high: Array, negligible: float) -> Iterator[Rows]:
    """Yield McCormick's planes: (x − a)(y − b) keeps its sign when (a, b) is a corner."""
    _, x, y = graph.products
    error = (high[x] - low[x]) * (high[y] - low[y]) / 4
    nearly_linear, endless = error <= negligible, np.full(len(x), np.inf)

    def plane(a: Array, b: Array, below: Numbers, above: Numbers) -> Rows:
        weights = np.stack([np.ones(len(x)), -b, -a], axis=1)
        return Rows(graph.products.T, weights, -a * b - below, -a * b + above, np.arange(len(x)))

    yield plane((low[x] + high[x]) / 2, (low[y] + high[y]) / 2, error, error).select(nearly_linear)
    for a, b in ((low[x], low[y]), (high[x], high[y])):
        yield plane(a, b, 0.0, endless).select(~nearly_linear)
    for a, b in ((low[x], high[y]), (high[x], low[y])):
        yield plane(a, b, endless, 0.0).select(~nearly_linear)


def _of_curves(graph: Graph, low: Array, high: Array, negligible: float) -> Iterator[Rows]:
    """Yield a band along the chord, and bands along tangents where that one is wide."""
    first_term = graph.products.shape[1]
    for curve, pairs in graph.curves.items():
        left, right = low[pairs[1]], high[pairs[1]]
        chord = (curve.value(right) - curve.value(left)) / (right - left)
        shares = np.array([0.5, 0.0, 1.0, 0.25, 0.75])[:, None]
        slopes = np.clip(np.nan_to_num(curve.slope(left + shares * (right - left))), -_STEEPEST, _STEEPEST)
        slopes[0] = np.where((right - left > 1e-7) & np.isfinite(chord), chord, slopes[0])
        below, above = curve.envelope(slopes, left + 0 * slopes, right + 0 * slopes)
        wanted = above[0] - below[0] > negligible * np.array([-np.inf, 1, 1, 8, 8])[:, None]
        which = wanted.nonzero()[1]
        weights = np.stack([np.ones(len(which)), -slopes[wanted]], axis=1)
        yield Rows(pairs.T[which], weights, below[wanted], above[wanted], first_term + which)
        first_term += pairs.shape[1]
