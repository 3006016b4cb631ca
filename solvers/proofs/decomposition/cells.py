"""The boxes that cover one piece, with what is known of the cost in and around each."""

from collections.abc import Sequence

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.compiling.calling import Whole
from linepack.solvers.proofs.decomposition.loops.bounding import Boxes, Request, bound_boxes
from linepack.solvers.proofs.decomposition.loops.layout import scratch_for
from linepack.solvers.proofs.decomposition.loops.nearest import Side
from linepack.solvers.proofs.decomposition.modes import Mode

_ROUNDING = 1e-13
_PASSES, _WORTH_A_PASS = 4, 0.8  # of narrowing a box; the share of its widths that the last one left
_UNPRICED = 0.1  # the weight of an equation without a multiplier, in costs of one piece
_FIELDS = ("mode", "low", "high", "base", "slope", "least_at", "split", "error", "beyond", "partner", "floor")


class Cells:
    """Every solution that is cheaper than the cutoff lies in one of the boxes.

    A port is a variable of a link, so a variable that passes through the piece is two ports. In box `b`, the
    piece's cost is at least `base[b] + slope[b] @ ports`. The cost of all that lies beyond link `k`, plus the
    part of that product which belongs to the link, is at least `beyond[b, k]`.
    """

    def __init__(self, modes: Sequence[Mode], links: dict[int, list[int]]) -> None:
        self.modes = modes
        self.place = {link: place for place, link in enumerate(links)}
        ends = np.cumsum([0, *map(len, links.values())]).tolist()
        self.ports = {link: slice(ends[place], ends[place + 1]) for link, place in self.place.items()}
        self.variables = [index for shared in links.values() for index in shared]
        self.column = np.array([modes[0].columns.index(index) for index in self.variables], dtype=np.int64)
        self.price = np.zeros(len(self.column))
        self.bounded = 0  # boxes so far
        self._scratch = scratch_for([mode.tape for mode in modes])
        self._constants = np.array([mode.constant for mode in modes])
        count, width = len(modes), max(len(mode.low) for mode in modes)
        self.mode = np.arange(count)
        self.low, self.high = np.zeros((2, count, width))
        self._integer = np.zeros((count, width), dtype=bool)
        for number, mode in enumerate(modes):
            self._integer[number, : len(mode.low)] = mode.tape.integer
            self.low[number, : len(mode.low)], self.high[number, : len(mode.low)] = mode.low, mode.high
        self.base, self.floor = np.full((2, count), -np.inf)  # `floor` bounds the whole program's cost
        self.slope, self.least_at = np.zeros((2, count, len(self.column)))
        self.split, self.error = np.full(count, -1), np.zeros(count)
        self.beyond = np.full((count, len(links)), -np.inf)
        self.partner = np.full((count, len(links)), -1)

    def __len__(self) -> int:
        return len(self.mode)

    def side(self, link: int, which: Whole | slice = slice(None)) -> Side:
        """The boxes as the neighbour sees them: with the cost of all that lies behind them."""
        columns, others = self.column[self.ports[link]], np.arange(len(self.place)) != self.place[link]
        return Side(
            self.low[which].take(columns, axis=1),
            self.high[which].take(columns, axis=1),
            np.array(self.slope[which, self.ports[link]], order="C"),
            _sum_below(self.base[which], self.beyond[which][:, others]),
        )

    def totals(self) -> Array:
        """For each box, a bound on the whole program's cost."""
        return _sum_below(self.base, self.beyond)

    @property
    def bytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in _FIELDS)

    def drop_from(self, cutoff: float) -> None:
        if (self.floor >= cutoff).any():
            self._keep(np.flatnonzero(self.floor < cutoff))

    def _keep(self, which: Whole) -> None:
        for name in _FIELDS:
            setattr(self, name, getattr(self, name).take(which, axis=0))

    def halve(self, which: Whole, variables: Whole) -> int:
        """Move these boxes to the end, in two halves each. Returns where the halves start."""
        order = np.argsort(self.mode[which], kind="stable")
        which, variables = which[order], variables[order]
        stays = np.ones(len(self), dtype=bool)
        stays[which] = False
        start = len(self) - len(which)
        self._keep(np.concatenate([np.flatnonzero(stays), np.repeat(which, 2)]))
        first = start + 2 * np.arange(len(which))
        middle = (self.low[first, variables] + self.high[first, variables]) / 2
        whole = self._integer[self.mode[first], variables]
        self.high[first, variables] = np.where(whole, np.floor(middle), middle)
        self.low[first + 1, variables] = np.where(whole, np.floor(middle) + 1, middle)
        return start

    def bound(self, start: int, cutoff: float, unit_cost: float) -> None:
        """Narrow and bound the boxes from `start` on, which are in order of mode."""
        new = slice(start, None)
        constants = self._constants[self.mode[new]]
        price = np.tile(self.price, (len(constants), 1))
        tilt = self.slope[new] + price
        low, high = self.low[new].take(self.column, axis=1), self.high[new].take(self.column, axis=1)
        beyond = np.column_stack([self.beyond[new], -np.maximum(tilt * low, tilt * high)])
        ceiling = -_sum_below(constants - cutoff, beyond)
        base, slope = self.base[new] - constants, self.slope[new].copy()
        boxes = Boxes(
            self.low[new],
            self.high[new],
            base,
            self.slope[new],
            self.least_at[new],
            self.split[new],
            self.error[new],
        )
        request = Request(self.column, price, ceiling, _UNPRICED * unit_cost, _PASSES, _WORTH_A_PASS)
        ends = np.searchsorted(self.mode[new], np.arange(len(self.modes) + 1)).tolist()
        for mode, first, last in zip(self.modes, ends, ends[1:], strict=False):
            if first < last:
                bound_boxes(mode.tape, self._scratch, boxes, request, first, last)
        self.bounded += len(base)
        self.base[new] = _sum_below(base, constants[:, None])
        change = self.slope[new] - slope
        least = np.minimum(change * low, change * high)
        for link, place in self.place.items():
            self.beyond[new, place] = _sum_below(self.beyond[new, place], least[:, self.ports[link]])
        if len(self.column) == 1 and not any(mode.tape.cost.any() for mode in self.modes):
            self.least_at[new] = np.nan  # it only limits one variable, and any value in the box will do
        self.floor[new][base == np.inf] = np.inf


def _sum_below(first: Array, others: Array) -> Array:
    """Row sums, rounded down. Infinity, which means no solution, outweighs the unknown."""
    size = np.abs(first) + np.abs(others).sum(axis=1)
    with np.errstate(invalid="ignore"):
        total = first + others.sum(axis=1) - _ROUNDING * size
    if np.isfinite(size).all():
        return total
    hopeless = (first == np.inf) | (others == np.inf).any(axis=1)
    return np.where(hopeless, np.inf, np.fmax(total, -np.inf))
