"""For each box of one piece, the cheapest box of its neighbour that it meets, found in a tree of boxes."""

import math
from dataclasses import dataclass

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.compiling.calling import Record, Whole, compiled

_BUCKET = 6
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Side(Record):
    """One piece's boxes on the shared variables. Each costs at least `base` plus `slope` times those."""

    low: Array
    high: Array
    slope: Array
    base: Array


@dataclass(frozen=True, eq=False)
class Index(Record):
    """A binary tree over a side's boxes. A node holds `order[start:end]`; its children are adjacent."""

    order: Whole
    key: Array  # of each box: its least cost at the prices
    start: Whole
    end: Whole
    child: Whole  # 0 for none
    low: Array
    high: Array
    least: Array
    stack: Whole


def indexed(side: Side, price: Array, scale: Array) -> Index:
    count, width = side.low.shape
    nodes = 2 * count + 1
    start, end, child, stack = np.empty((4, nodes), dtype=np.int64)
    low, high = np.empty((2, nodes, width))
    index = Index(np.arange(count), np.empty(count), start, end, child, low, high, np.empty(nodes), stack)
    _build(side, price, scale, index)
    return index


def _least(slope: float, low: float, high: float) -> float:
    return _below(slope * (low if slope > 0 else high))


def _below(value: float) -> float:
    return value * (1 - _ROUNDING if value > 0 else 1 + _ROUNDING)


@compiled
def _build(side: Side, price: Array, scale: Array, index: Index) -> None:
    order, width = index.order, len(price)
    for box in range(len(order)):
        key = _below(side.base[box])
        for k in range(width):
            key += _least(side.slope[box, k] + price[k], side.low[box, k], side.high[box, k])
        index.key[box] = key if key > -math.inf else -math.inf
    index.start[0], index.end[0] = 0, len(order)
    node, nodes = 0, 1
    while node < nodes:
        start, end = index.start[node], index.end[node]
        least, most = math.inf, -math.inf
        for place in range(start, end):
            least, most = min(least, index.key[order[place]]), max(most, index.key[order[place]])
        index.least[node], index.child[node] = least, 0
        axis, spread, cut = -1, 0.0, (least + most) / 2
        for k in range(width):
            low, high, first, last = math.inf, -math.inf, math.inf, -math.inf
            for place in range(start, end):
                below, above = side.low[order[place], k], side.high[order[place], k]
                low, high = min(low, below), max(high, above)
                first, last = min(first, below + above), max(last, below + above)
            index.low[node, k], index.high[node, k] = low, high
            if (last - first) * scale[k] > spread:
                axis, spread, cut = k, (last - first) * scale[k], (first + last) / 2
        if end - start > _BUCKET:
            if spread < (most - least) / 2:
                axis, cut = -1, (least + most) / 2
            middle = start
            for place in range(start, end):
                box = order[place]
                if (index.key[box] if axis < 0 else side.low[box, axis] + side.high[box, axis]) < cut:
                    order[place], order[middle] = order[middle], box
                    middle += 1
            if middle in (start, end):
                middle = (start + end) // 2
            index.child[node] = nodes
            index.start[nodes], index.end[nodes] = start, middle
            index.start[nodes + 1], index.end[nodes + 1] = middle, end
            nodes += 2
        node += 1


@compiled
def cheapest(source: Side, index: Index, price: Array, target: Side, values: Array, partners: Whole) -> None:
    """For each target box, the least of a source's cost plus the target's slopes, where the two meet.

    `values` comes with the most that is of interest, and keeps it where no partner is found.
    """
    width, stack = len(price), index.stack
    for box in range(len(values)):
        best, partner, depth = values[box], -1, 1
        stack[0] = 0
        while depth:
            depth -= 1
            node = stack[depth]
            bound = index.least[node]
            for k in range(width):
                low, high = (
                    max(index.low[node, k], target.low[box, k]),
                    min(index.high[node, k], target.high[box, k]),
                )
                if low > high:
                    bound = math.inf
                    break
                bound += _least(target.slope[box, k] - price[k], low, high)
            if bound >= best:
                continue
            child = index.child[node]
            if child:
                cheaper = index.least[child + 1] < index.least[child]
                stack[depth], stack[depth + 1] = child + 1 - cheaper, child + cheaper
                depth += 2
                continue
            for place in range(index.start[node], index.end[node]):
                other = index.order[place]
                value = _below(source.base[other])
                for k in range(width):
                    low = max(source.low[other, k], target.low[box, k])
                    high = min(source.high[other, k], target.high[box, k])
                    if low > high:
                        value = math.inf
                        break
                    value += _least(source.slope[other, k] + target.slope[box, k], low, high)
                if not value >= best:
                    best, partner = value if value > -math.inf else -math.inf, other
        values[box], partners[box] = best, partner


@compiled
def reach(source: Side, index: Index, price: Array, target: Side, most: Array, hull: Side) -> None:
    """Widen `hull`, which starts empty, to the part of each target box that meets a source cheap enough."""
    width, stack = len(price), index.stack
    for box in range(len(most)):
        depth, stack[0] = 1, 0
        while depth:
            depth -= 1
            node = stack[depth]
            bound, adds = index.least[node], False
            for k in range(width):
                low, high = (
                    max(index.low[node, k], target.low[box, k]),
                    min(index.high[node, k], target.high[box, k]),
                )
                if low > high:
                    bound = math.inf
                    break
                bound += _least(target.slope[box, k] - price[k], low, high)
                adds = adds or low < hull.low[box, k] or high > hull.high[box, k]
            if bound == math.inf or bound > most[box] or not adds:
                continue
            child = index.child[node]
            if child:
                stack[depth], stack[depth + 1] = child, child + 1
                depth += 2
                continue
            for place in range(index.start[node], index.end[node]):
                other = index.order[place]
                value = _below(source.base[other])
                for k in range(width):
                    low = max(source.low[other, k], target.low[box, k])
                    high = min(source.high[other, k], target.high[box, k])
                    if low > high:
                        value = math.inf
                        break
                    value += _least(source.slope[other, k] + target.slope[box, k], low, high)
                if value == math.inf or value > most[box]:
                    continue
                for k in range(width):
                    hull.low[box, k] = min(hull.low[box, k], max(source.low[other, k], target.low[box, k]))
                    hull.high[box, k] = max(
                        hull.high[box, k], min(source.high[other, k], target.high[box, k])
                    )
