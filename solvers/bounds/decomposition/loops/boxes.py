"""A piece's boxes as the loops see them, and sums of their bounds that are rounded down."""

import math
from typing import NamedTuple

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Matrix, Whole, WholeMatrix
from linepack.solvers.bounds.decomposition.compiling import compiled
from linepack.solvers.kernel.rounding import ROUNDING


class Boxes(NamedTuple):
    """The boxes of a piece, one in each row. A port is a variable of one link.

    In box `b`, the piece's cost is at least `base[b] + slope[b] @ ports`. The cost of all that lies beyond
    link `k`, plus the part of that product which belongs to the link, is at least `beyond[b, k]`. Either is
    infinite if the box holds no solution below the cutoff.
    """

    mode: Whole
    low: Matrix
    high: Matrix
    base: Array
    slope: Matrix
    beyond: Matrix
    total: Array  # of `base` and `beyond`: a bound on the whole program's cost
    floor: Array  # the best such bound so far
    # The rest only guides the search.
    least_at: Matrix  # the ports where the priced cost seems least
    split: Whole  # the variable whose curvature errs most, or -1
    error: Array  # an estimate of what halving it would gain
    partner: WholeMatrix  # for each link, the neighbour's cheapest box that this one meets
    mismatch: Matrix  # for each port, an estimate of what halving it would gain


class Ports(NamedTuple):
    """The variables that a piece shares with its neighbours. One that passes through it is two ports."""

    column: Whole  # the variable of each port
    link: Whole  # its link, counted within the piece
    price: Array


@compiled
def add_up(boxes: Boxes, count: int, links: int) -> None:
    """Update `total` and `floor` for the first `count` boxes."""
    for box in range(count):
        boxes.total[box] = spent(boxes, box, links, links)
        boxes.floor[box] = max(boxes.floor[box], boxes.total[box])


def spent(boxes: Boxes, box: int, links: int, without: int) -> float:
    """Add the box's base to what lies beyond all its links but one."""
    total = boxes.base[box]
    for link in range(links):
        if link != without:
            total = plus(total, boxes.beyond[box, link])
    return total


def plus(a: float, b: float) -> float:
    """Add, and round down. Infinity, which means no solution, outweighs the unknown."""
    total = a + b - ROUNDING * (abs(a) + abs(b))
    if math.isfinite(total):
        return total
    return math.inf if max(a, b) == math.inf or b == math.inf else -math.inf


def least_of(slope: float, low: float, high: float) -> float:
    """Return the least of the slope times a number in a finite range, rounded down."""
    value = slope * (low if slope > 0 else high)
    return value - ROUNDING * abs(value)


def room(cutoff: float, used: float) -> float:
    """Return what the cutoff leaves, rounded up."""
    return -plus(-cutoff, used)
