"""Finding, in a k-d tree, the boxes of a neighbouring piece that a box meets on their link."""

import math
from typing import NamedTuple

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Matrix, Whole
from linepack.solvers.bounds.decomposition.compiling import compiled
from linepack.solvers.bounds.decomposition.loops.boxes import Boxes, least_of, room, spent
from linepack.solvers.kernel.rounding import ROUNDING

_BUCKET = 6
_NARROWEST = 1e-7


class LinkEnd(NamedTuple):
    """The ports of a piece that belong to one link."""

    place: int  # among the piece's links
    links: int
    first: int  # port
    column: Whole
    price: Array
    worth: Array  # about what a unit of each variable changes in cost


class Offer(NamedTuple):
    """A piece's boxes as its neighbour sees them: each costs `base` plus `slope` times the link's variables.

    The rows after the boxes are the nodes of a binary tree, which grows as it is searched. A node holds the
    boxes `order[start:end]`, and costs no more than any of them. Its children are adjacent.
    """

    low: Matrix
    high: Matrix
    slope: Matrix
    base: Array
    least_at: Matrix
    key: Array  # of each box: its least cost at the prices
    order: Whole
    start: Whole
    end: Whole
    child: Whole  # 0 for none yet
    axis: Whole  # along which to part a node's boxes; -1 for their keys
    cut: Array
    stack: Whole
    extent: Whole  # the root's row, and the first that is free


class Account(NamedTuple):
    """The cost of one side of a link is `weights` times the link's variables, plus `least` to `most`."""

    weights: Array
    least: float
    most: float


@compiled
def make_offer(boxes: Boxes, count: int, end: LinkEnd, offer: Offer) -> None:
    """Fill `offer` with the boxes that are still alive, and start its tree."""
    live = 0
    for box in range(count):
        base = spent(boxes, box, end.links, end.place)
        if base == math.inf:
            continue
        base = key = base - ROUNDING * abs(base)
        for k in range(len(end.column)):
            low, high = boxes.low[box, end.column[k]], boxes.high[box, end.column[k]]
            offer.low[box, k], offer.high[box, k] = low, high
            offer.slope[box, k] = boxes.slope[box, end.first + k]
            offer.least_at[box, k] = boxes.least_at[box, end.first + k]
            key += least_of(offer.slope[box, k] + end.price[k], low, high)
        offer.base[box], offer.order[live] = base, box
        offer.key[box] = key - ROUNDING * abs(key) if key > -math.inf else -math.inf
        live += 1
    offer.extent[0], offer.extent[1] = count, count
    for k in range(len(end.column)):
        offer.slope[count, k] = -end.price[k]
    _add_node(offer, end, 0, live)


def _add_node(offer: Offer, end: LinkEnd, start: int, stop: int) -> None:
    node, order = offer.extent[1], offer.order
    offer.extent[1] += 1
    least, most = math.inf, -math.inf
    for place in range(start, stop):
        least, most = min(least, offer.key[order[place]]), max(most, offer.key[order[place]])
    axis, spread, cut = -1, (most - least) / 2 if least > -math.inf else 0.0, (least + most) / 2
    for k in range(len(end.column)):
        low, high, first, last = math.inf, -math.inf, math.inf, -math.inf
        for place in range(start, stop):
            below, above = offer.low[order[place], k], offer.high[order[place], k]
            low, high = min(low, below), max(high, above)
            first, last = min(first, below + above), max(last, below + above)
        offer.low[node, k], offer.high[node, k] = low, high
        offer.slope[node, k] = offer.slope[offer.extent[0], k]
        if (last - first) * end.worth[k] > spread:
            axis, spread, cut = k, (last - first) * end.worth[k], (first + last) / 2
    offer.base[node], offer.child[node], offer.axis[node], offer.cut[node] = least, 0, axis, cut
    offer.start[node], offer.end[node] = start, stop


def _children(offer: Offer, end: LinkEnd, node: int) -> int:
    if not offer.child[node]:
        order, start, stop, axis = offer.order, offer.start[node], offer.end[node], offer.axis[node]
        middle = start
        for place in range(start, stop):
            box = order[place]
            if (offer.key[box] if axis < 0 else offer.low[box, axis] + offer.high[box, axis]) < offer.cut[
                node
            ]:
                order[place], order[middle] = order[middle], box
                middle += 1
        if middle in (start, stop):
            middle = (start + stop) // 2
        offer.child[node] = offer.extent[1]
        _add_node(offer, end, start, middle)
        _add_node(offer, end, middle, stop)
    return offer.child[node]


def _together(offer: Offer, row: int, own: Matrix, width: int) -> float:
    """Return the least of a row's cost plus a box's slopes where the two meet, or else infinity."""
    value = offer.base[row]
    for k in range(width):
        low, high = max(offer.low[row, k], own[0, k]), min(offer.high[row, k], own[1, k])
        if low > high:
            return math.inf
        value += least_of(offer.slope[row, k] + own[2, k], low, high)
    return value if value > -math.inf else -math.inf


def _cheapest(offer: Offer, end: LinkEnd, own: Matrix, most: float, widen: bool) -> tuple[float, int]:
    """Find the cheapest partner below `most`, or -1. `own` holds a box's lows, highs and slopes.

    To `widen` is instead to grow the next two rows of `own` over all that such partners share with the box.
    """
    width, stack = len(end.column), offer.stack
    partner, depth, stack[0] = -1, 1, offer.extent[0]
    while depth:
        depth -= 1
        node = stack[depth]
        if _together(offer, node, own, width) >= most:
            continue
        adds = not widen or partner < 0
        for k in range(width if widen else 0):
            adds |= max(offer.low[node, k], own[0, k]) < own[3, k]
            adds |= min(offer.high[node, k], own[1, k]) > own[4, k]
        if not adds:
            continue
        if offer.end[node] - offer.start[node] > _BUCKET:
            child = _children(offer, end, node)
            cheaper = offer.base[child + 1] < offer.base[child]
            stack[depth], stack[depth + 1] = child + 1 - cheaper, child + cheaper
            depth += 2
            continue
        for place in range(offer.start[node], offer.end[node]):
            other = offer.order[place]
            value = _together(offer, other, own, width)
            if value < most:
                partner, most = other, most if widen else value
                for k in range(width if widen else 0):
                    own[3, k] = min(own[3, k], max(offer.low[other, k], own[0, k]))
                    own[4, k] = max(own[4, k], min(offer.high[other, k], own[1, k]))
    return most, partner


def _take(boxes: Boxes, box: int, end: LinkEnd, own: Matrix) -> None:
    for k in range(len(end.column)):
        own[0, k], own[1, k] = boxes.low[box, end.column[k]], boxes.high[box, end.column[k]]
        own[2, k], own[3, k], own[4, k] = boxes.slope[box, end.first + k], math.inf, -math.inf


@compiled
def receive(
    boxes: Boxes, count: int, end: LinkEnd, offer: Offer, own: Matrix, cutoff: float, level: float
) -> None:
    """Raise what lies beyond this link, for each box whose total is at most `level`."""
    for box in range(count):
        if boxes.total[box] > level:
            continue
        _take(boxes, box, end, own)
        value, partner = _cheapest(
            offer, end, own, room(cutoff, spent(boxes, box, end.links, end.place)), False
        )
        boxes.partner[box, end.place] = partner
        boxes.beyond[box, end.place] = max(boxes.beyond[box, end.place], value) if partner >= 0 else math.inf
        for k in range(len(end.column) if partner >= 0 else 0):
            # The two boxes gain by taking different values, and the wider one is more to blame.
            port, width = end.first + k, own[1, k] - own[0, k]
            apart = abs(boxes.least_at[box, port] - offer.least_at[partner, k])
            share = width / (width + offer.high[partner, k] - offer.low[partner, k] + _NARROWEST)
            boxes.mismatch[box, port] = (
                end.worth[k] * apart * share if width > _NARROWEST and apart > 0 else 0
            )


@compiled
def narrow_ports(
    boxes: Boxes,
    which: Whole,
    end: LinkEnd,
    offer: Offer,
    own: Matrix,
    near: Account,
    far: Account,
    cutoff: float,
) -> None:
    """Shrink these boxes to what their partners allow, and the accounts of the two sides."""
    width = len(end.column)
    for place in range(len(which)):
        box = which[place]
        behind, beyond = spent(boxes, box, end.links, end.place), boxes.beyond[box, end.place]
        _take(boxes, box, end, own)
        if _cheapest(offer, end, own, room(cutoff, behind), True)[1] < 0:
            boxes.beyond[box, end.place] = math.inf
            continue
        _restrict(own, width, far, 1.0, beyond, room(cutoff, behind))
        _restrict(own, width, near, -1.0, behind, room(cutoff, beyond))
        for k in range(width):
            boxes.low[box, end.column[k]], boxes.high[box, end.column[k]] = own[3, k], own[4, k]


def _restrict(own: Matrix, width: int, account: Account, sign: float, least: float, most: float) -> None:
    """Narrow the last two rows to where the side's cost plus `sign` times the slopes is within limits."""
    below, above, size = account.least, account.most, 1.0
    for k in range(width):
        weight = account.weights[k] + sign * own[2, k]
        below += least_of(weight, own[3, k], own[4, k])
        above -= least_of(-weight, own[3, k], own[4, k])
        size += (abs(account.weights[k]) + abs(own[2, k])) * (abs(own[3, k]) + abs(own[4, k]))
    rise, fall = room(most, below) + ROUNDING * size, room(above, least) + ROUNDING * size
    for k in range(width):
        weight, low, high = account.weights[k] + sign * own[2, k], own[3, k], own[4, k]
        if weight != 0:
            down, up = (fall, rise) if weight > 0 else (rise, fall)
            new_low = max(low, high - max(down, 0.0) / abs(weight) - ROUNDING * abs(high))
            new_high = min(high, low + max(up, 0.0) / abs(weight) + ROUNDING * abs(low))
            own[3, k], own[4, k] = min(new_low, new_high), max(new_low, new_high)
