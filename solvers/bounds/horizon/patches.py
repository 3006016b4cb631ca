"""Sets that are images of a few boxes, and proven bounds on linear functions over them."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from linepack.data.arrays import Array, Mask
from linepack.models.variables import Expression, Limits
from linepack.solvers.algebra.from_pyomo import read_expression
from linepack.solvers.kernel.expression import Node, evaluate, var
from linepack.solvers.kernel.fbbt.batch import Affine, EquationSystem
from linepack.solvers.kernel.intervals import Interval
from linepack.solvers.kernel.operators import functions_of

_MOST_ROUNDS, _BISECTIONS = 9, 7
_MOST_SPLITS = 600  # in a round
_ROUNDING = 1e-9  # of a sum's terms; it also covers the few unrounded steps that give a box its factors
_IN_NUMPY = functions_of(np)

Factors = Callable[..., tuple[Sequence[Interval], Mask]]


class Formulas(EquationSystem):
    """What `terms` computes from so many Pyomo variables."""

    def __init__(self, count: int, terms: Callable[..., Sequence[Expression]]) -> None:
        symbols = [pyo.Var() for _ in range(count)]
        for symbol in symbols:
            symbol.construct()
        read: dict[int, Node] = {id(symbol): var(place) for place, symbol in enumerate(symbols)}
        self.nodes = [read_expression(one, lambda symbol: read[id(symbol)]) for one in terms(*symbols)]
        super().__init__(self.nodes, count)


def grid(limits: Limits, count: int, usual: Limits | None = None, closer: int = 0) -> Array:
    """Return so many edges from limit to limit, with `closer` more in the usual range."""
    low, high = limits
    if not high - low < 1e9:
        raise ArithmeticError("a flow has no limit")
    edges = np.linspace(low, high, count)
    if usual and (first := max(usual[0], low)) < (last := min(usual[1], high)):
        room = (last - first) / closer / 2
        inside = np.linspace(first, last, closer)
        edges = np.r_[low, high, inside, edges[(edges < first - room) | (edges > last + room)]]
    return np.unique(edges)


class Patch(NamedTuple):
    """The image of a box, which `edges` cut along each axis.

    `factors` takes an interval for each axis. It returns those of the formulas' further arguments, and which
    boxes may hold a point. Along a `straight` axis the formulas are all but linear, and need few samples.
    """

    formulas: Formulas
    edges: Sequence[Array]
    factors: Factors | None = None
    straight: Sequence[int] = ()

    @np.errstate(all="ignore")
    def points(self, parts: int) -> Array:
        """Return the images of a grid's corners, and of the places where its lines leave the set.

        The grid has so many parts between two edges.
        """
        lines = [
            edges if axis in self.straight else _subdivided(edges, parts)
            for axis, edges in enumerate(self.edges)
        ]
        corners = np.array(np.meshgrid(*lines, indexing="ij"))
        found = [corners.reshape(len(corners), -1)]
        alive = self._factors(found[0], found[0])[1].reshape(corners.shape[1:])
        pairs = []
        for axis in range(alive.ndim):
            along, held = np.moveaxis(corners, axis + 1, 1), np.moveaxis(alive, axis, 0)
            for near, far in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
                leaving = held[near] & ~held[far]
                pairs.append((along[:, near][:, leaving], along[:, far][:, leaving]))
        inside, outside = map(np.hstack, zip(*pairs, strict=True))
        for _ in range(_BISECTIONS if inside.size else 0):
            held = self._factors(middle := (inside + outside) / 2, middle)[1]
            inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
        places = np.hstack([*found, inside])
        places, _, _ = self._arguments(places, places)
        points = np.column_stack([evaluate(node, places, _IN_NUMPY) for node in self.formulas.nodes])
        return points if len(points) else self._enclose(*self._boxes())[0].centre.T

    def lower_bounds(
        self, weights: Array, sampled: Array, tolerance: float, hurry: Callable[[], bool]
    ) -> Array:
        """Bound w . x from below for each row w, by splitting the boxes in which it may be least."""
        low, high = self._boxes()
        settled = np.full(len(weights), np.inf)
        waiting = low[:, :0], high[:, :0], np.zeros((len(weights), 0))
        for _ in range(_MOST_ROUNDS):
            forms, alive = self._enclose(low, high)
            sizes = np.abs(forms.centre) + np.abs(forms.slopes).sum(axis=1)
            bounds = weights @ forms.centre - np.abs(weights) @ (forms.error + _ROUNDING * sizes)
            for slopes in forms.slopes.transpose(1, 0, 2):
                bounds -= np.abs(weights @ slopes)
            fresh = low[:, alive], high[:, alive], np.fmax(bounds, -np.inf)
            low, high, bounds = map(np.hstack, zip(waiting, fresh, strict=True))
            short = (np.fmin(sampled - tolerance, settled)[:, None] - bounds).max(axis=0)
            order, count = np.argsort(-short), np.count_nonzero(short > 0)
            settled = np.minimum(settled, bounds[:, order[count:]].min(axis=1, initial=np.inf))
            if not count or hurry():
                break
            worst, rest = np.split(order[:count], [_MOST_SPLITS])
            waiting = low[:, rest], high[:, rest], bounds[:, rest]
            low, high = _halved(low[:, worst], high[:, worst])
        return np.minimum(settled, bounds.min(axis=1, initial=np.inf))

    def _boxes(self) -> tuple[Array, Array]:
        sides = [(edges, edges) if len(edges) == 1 else (edges[:-1], edges[1:]) for edges in self.edges]
        low, high = (np.array(list(product(*ends))).T for ends in zip(*sides, strict=True))
        return low, high

    @np.errstate(all="ignore")
    def _factors(self, low: Array, high: Array) -> tuple[Sequence[Interval], Mask]:
        return self.factors(*zip(low, high, strict=True)) if self.factors else ((), low[0] <= high[0])

    def _arguments(self, low: Array, high: Array) -> tuple[Array, Array, Mask]:
        """Return the arguments' middles and radii in the boxes that may hold a point, and which those are."""
        more, alive = self._factors(low, high)
        low, high = (
            np.array([*ends, *(np.broadcast_to(one[side], alive.shape) for one in more)])[:, alive]
            for side, ends in enumerate((low, high))
        )
        return (low + high) / 2, (high - low) / 2, alive

    @np.errstate(all="ignore")
    def _enclose(self, low: Array, high: Array) -> tuple[Affine, Mask]:
        middles, radii, alive = self._arguments(low, high)
        return self.formulas.linearise(middles, radii), alive


def _subdivided(edges: Array, parts: int) -> Array:
    return np.interp(np.arange((len(edges) - 1) * parts + 1) / parts, np.arange(len(edges)), edges)


def _halved(low: Array, high: Array) -> tuple[Array, Array]:
    for axis in np.flatnonzero((high > low).any(axis=1)):
        above, below = low.copy(), high.copy()
        above[axis] = below[axis] = (low[axis] + high[axis]) / 2
        low, high = np.hstack([low, above]), np.hstack([below, high])
    return low, high


class Patches(tuple[Patch, ...]):
    """The union of some patches."""

    def points(self, parts: int) -> Array:
        return np.vstack([patch.points(parts) for patch in self])

    def lower_bounds(
        self, weights: Array, sampled: Array, tolerance: float, hurry: Callable[[], bool]
    ) -> Array:
        return np.asarray(
            np.min([patch.lower_bounds(weights, sampled, tolerance, hurry) for patch in self], axis=0)
        )
