"""The mixed-integer linear relaxation: each link lies in the convex hull of its pieces."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from linepack.solvers.bounds.expansion.grid import Grid
from linepack.solvers.bounds.expansion.laws import weights_of
from linepack.solvers.bounds.expansion.links import Link, Network
from linepack.solvers.bounds.expansion.pieces import Piece, cut_at, least_heights, pieces_of, slopes_below
from linepack.solvers.kernel.expression import Node, linear, var, weighted_sum
from linepack.solvers.kernel.program import Point, Program, Row

_DUST = 1e-7  # a smaller weight is rounded outwards, since solvers take it for zero
_COARSE = 0.05, 3  # the spacing and the count of a piece's first tangents
_MOST_TANGENTS = 24


class Builder:
    """A builder that adds variables and rows to a network's linear rows, within given limits."""

    def __init__(self, network: Network, lower: Point, upper: Point) -> None:
        self._base = replace(network.program, lower=lower, upper=upper, rows=())
        self._added: list[tuple[float, float, bool]] = []
        self.rows = [_with_least_jump(row, self._base) for row in network.program.rows]

    def program(self) -> Program:
        return self._base.extended(self.rows, self._added)

    def share(self, whole: bool = False) -> Node:
        self._added.append((0.0, 1.0, whole))
        return var(len(self._base.lower) + len(self._added) - 1)

    def equate(self, total: Node, parts: Iterable[Node]) -> None:
        self.rows.append(Row(weighted_sum([(-1.0, total), *((1.0, part) for part in parts)]), 0.0, 0.0))

    def weights(self, link: Link, pieces: Sequence[Piece]) -> list[Node]:
        """Return, for each piece, a node that is 1 while the link is on it."""
        states = {index: [index in piece.option.built for piece in pieces] for index in link.switches}
        telling = [index for index, own in states.items() if len(set(own)) > 1]
        if len(pieces) == 1:
            return [1.0]
        if len(pieces) == 2 and len(telling) == 1:
            return [var(telling[0]) if on else linear([(-1, telling[0])], 1.0) for on in states[telling[0]]]
        weights = [self.share() for _ in pieces]
        self.equate(1.0, weights)
        for index in telling:
            self.equate(var(index), (weight for weight, on in zip(weights, states[index], strict=True) if on))
        return weights

    def limit_flow(self, link: Link, pieces: Sequence[Piece], weights: Sequence[Node]) -> None:
        if len(pieces) > 1:
            self.rows.append(_at_least([(1.0, link.flow)], [piece.flows[0] for piece in pieces], weights))
            self.rows.append(_at_least([(-1.0, link.flow)], [-piece.flows[1] for piece in pieces], weights))


def relax(
    network: Network, lower: Point, upper: Point, grid: Grid, spacing: float = 0.0
) -> tuple[Program, list[Row]]:
    """Build the relaxation and, given a `spacing` of roots, tangents that a solver may add lazily.

    The limits must be propagated, so that they leave each link a piece.
    """
    builder, further = Builder(network, lower, upper), []
    for link in network.links:
        cuts = sorted(grid.cuts[link.flow])
        pieces = [part for piece in pieces_of(link, lower, upper) for part in cut_at(piece, cuts)]
        weights = builder.weights(link, pieces)
        builder.limit_flow(link, pieces, weights)
        for cut in cuts:
            above = [w for piece, w in zip(pieces, weights, strict=True) if sum(piece.flows) > 2 * cut]
            if 0 < len(above) < len(pieces):
                builder.equate(builder.share(whole=True), above)
        for side, own in ((1, pieces), (-1, [piece.mirrored() for piece in pieces])):
            slopes = [0.0, *(side * slope for slope in grid.slopes[link.flow] if side * slope > 0)]
            slopes += slopes_below(own, *_COARSE, slopes)
            first = len(slopes)
            slopes += slopes_below(own, spacing, _MOST_TANGENTS, slopes) if spacing else []
            lines = [
                _at_least([(side, link.drop), (-side * slope, link.flow)], heights, weights)
                for slope, heights in zip(slopes, least_heights(own, slopes).tolist(), strict=True)
            ]
            builder.rows += lines[len(pieces) == 1 : first]
            further += lines[first:]
    return builder.program(), further


def _at_least(terms: list[tuple[float, int]], heights: Sequence[float], weights: Sequence[Node]) -> Row:
    """Bound a form by the pieces' heights. The weights sum to 1, so the least may stand as the limit."""
    least = min(heights)
    rises = [
        (least - height, w) for height, w in zip(heights, weights, strict=True) if height - least > _DUST
    ]
    return Row(weighted_sum([(1.0, linear(terms)), *rises]), least, math.inf)


def _with_least_jump(row: Row, limits: Program) -> Row:
    """Tighten big-M coefficients: a binary need lift its row no further than the rest can go."""
    if math.isfinite(row.lower) == math.isfinite(row.upper):
        return row
    lower, upper, sign = limits.lower, limits.upper, 1.0 if math.isfinite(row.upper) else -1.0
    constant, weights = weights_of(row.body)
    limit = sign * ((row.upper if sign > 0 else row.lower) - constant)
    weights = {index: sign * weight for index, weight in weights.items()}
    excess = float(sum(w * (upper if w > 0 else lower)[index] for index, w in weights.items())) - limit
    if not 0 < excess < math.inf:
        return row
    excess += 1e-6
    for index, weight in weights.items():
        if limits.integer[index] and (lower[index], upper[index]) == (0, 1) and abs(weight) > excess:
            weights[index] = math.copysign(excess, weight)
            limit -= max(weight - excess, 0.0)
    return Row(linear((weight, index) for index, weight in weights.items()), -math.inf, limit, row.origin)
