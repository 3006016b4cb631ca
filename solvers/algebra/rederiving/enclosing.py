"""The range that some rows leave a variable, by interval propagation over ever smaller boxes."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from linepack.models.standing import Limits
from linepack.solvers.kernel.expression import Node
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Row
from linepack.solvers.kernel.tree import Frontier

_MOST_SPLITS = 40  # for each end. A loose bound is still a bound


@lru_cache(maxsize=256)
def enclosure(rows: tuple[Row, ...], ends: tuple[Limits, ...], enough: Limits, farthest: float) -> Limits:
    """Enclose variable 0.

    No work is spent within `enough`, and an end that reaches `farthest` is infinite.
    """
    box = Box((low for low, _ in ends), (high for _, high in ends), [False] * len(ends))
    if not box.propagate(rows, set(range(len(ends)))):
        return enough
    low, high = box.lower[0], box.upper[0]
    if math.isinf(low):
        box.lower[0] = min(high, 0) - farthest
    if math.isinf(high):
        box.upper[0] = max(low, 0) + farthest
    # Interval arithmetic is exact in a variable that appears once.
    uses = Counter(index for row in rows for index in _appearances(row.body))
    widths = {i: box.upper[i] - box.lower[i] for i, used in uses.items() if used > 1}
    widths = {index: width for index, width in widths.items() if 0 < width < math.inf}
    least, greatest = (sign * _greatest(rows, box, widths, sign, sign * enough[sign > 0]) for sign in (-1, 1))
    return low if least <= box.lower[0] else least, high if greatest >= box.upper[0] else greatest


class _Part(NamedTuple):
    bound: float
    box: Box


def _greatest(rows: tuple[Row, ...], whole: Box, widths: dict[int, float], sign: int, enough: float) -> float:
    """Bound `sign` times variable 0 from above."""
    frontier, everything = Frontier[_Part](), set(range(len(whole.lower)))

    def add(box: Box) -> None:
        frontier.add(_Part(-box.upper[0] if sign > 0 else box.lower[0], box))

    add(whole)
    for _ in range(_MOST_SPLITS):
        if not (frontier and widths) or -frontier.bound <= enough:
            break
        box = frontier.pop().box
        index = max(widths, key=lambda i: (box.upper[i] - box.lower[i]) / widths[i])
        below, above = box.copy(), box.copy()
        below.upper[index] = above.lower[index] = (box.lower[index] + box.upper[index]) / 2
        for half in (below, above):
            if half.propagate(rows, everything):
                add(half)
    return -frontier.bound if frontier else enough


def _appearances(node: Node) -> Iterator[int]:
    if isinstance(node, float):
        return
    if node[0] == "var":
        yield node[1]
        return
    for part in (part for _, part in node[2]) if node[0] == "sum" else node[1:]:
        yield from _appearances(part)
