"""The pieces of a link's law, and the planes of their convex hull.

A piece is one option over a range of roots r. On it the flow is c r, and the drop is r |r|.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.expansion.links import Link, Option, root_of
from linepack.solvers.kernel.program import Point

_STRAIGHT = 5e-4  # over fewer roots, the law is within 1e-7 of its chord
_FLAT = 1e-5  # a slope


class Piece(NamedTuple):
    """A stretch of a link's law under one option, between two roots of the drop."""

    option: Option
    low: float
    high: float

    @property
    def flows(self) -> tuple[float, float]:
        return self.option.conductance * self.low, self.option.conductance * self.high

    def mirrored(self) -> "Piece":
        return Piece(self.option, -self.high, -self.low)


def pieces_of(link: Link, lower: Point, upper: Point) -> Iterator[Piece]:
    """Yield one piece for each option that these limits leave."""
    flows = float(lower[link.flow]), float(upper[link.flow])
    roots = root_of(lower[link.drop]), root_of(upper[link.drop])
    for option in link.options:
        if not all(lower[index] <= (index in option.built) <= upper[index] for index in link.switches):
            continue
        low, high = max(roots[0], option.roots[0]), min(roots[1], option.roots[1])
        if option.conductance:
            low, high = max(low, flows[0] / option.conductance), min(high, flows[1] / option.conductance)
        elif not flows[0] <= 0 <= flows[1]:
            continue
        if low <= high + 1e-9:
            yield Piece(option, min(low, high), max(low, high))


def cut_at(piece: Piece, flows: Sequence[float]) -> list[Piece]:
    """Cut a piece at these flows, which must be in rising order."""
    low, high = piece.flows
    inner = [flow / piece.option.conductance for flow in flows if low < flow < high]
    return [Piece(piece.option, *ends) for ends in pairwise([piece.low, *inner, piece.high])]


def slopes_below(pieces: Sequence[Piece], spacing: float, most: int, known: Sequence[float]) -> list[float]:
    """Choose further slopes, of drop against flow, for lines under the pieces.

    Tangents are `spacing` roots apart, or as far as `most` of them to a piece need.
    """
    slopes = list(known)

    def add(slope: float, room: float) -> None:
        if slope > _FLAT and all(abs(slope - other) > room for other in slopes):
            slopes.append(slope)

    for option, low, high in pieces:
        if not option.conductance or (high - low) * max(-low, high) < 1e-7:
            continue
        # From a negative end, the lower hull runs straight until it touches the curve here.
        touch = max(low, (1 - math.sqrt(2)) * low)
        if high - touch < _STRAIGHT:
            add((high * abs(high) - low * abs(low)) / (high - low) / option.conductance, 1e-6)
            continue
        count = min(math.ceil((high - touch) / spacing), most)
        step = (high - touch) / count
        for k in range(count + 1):
            room = step / 10 if k == 0 else step / 2
            add(2 * (touch + k * step) / option.conductance, 2 * room / option.conductance)
    return slopes[len(known) :]


def least_heights(pieces: Sequence[Piece], slopes: Sequence[float]) -> Array:
    """Return the least of the drop less the slope times the flow, by slope and piece."""
    conductance, low, high = np.array([(one.option.conductance, one.low, one.high) for one in pieces]).T
    tilt = np.outer(slopes, conductance)
    # For negative roots the function is concave, so its least is at an end or where it is level.
    roots = np.stack(np.broadcast_arrays(low, high, np.clip(tilt / 2, low, high)))
    return (roots * np.abs(roots) - tilt * roots).min(axis=0)
