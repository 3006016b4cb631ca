"""Dynamic programming over the pieces' boxes, and what it tells about each box."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.compiling.calling import Whole
from linepack.solvers.proofs.decomposition.accounts import Account
from linepack.solvers.proofs.decomposition.cells import Cells
from linepack.solvers.proofs.decomposition.loops import nearest
from linepack.solvers.proofs.decomposition.pieces import Tree

_ROUNDING = 1e-12
_LEAST_SPAN, _MOST_SPAN = 0.3, 1e3


class Joined:
    """Two boxes of neighbouring pieces may belong to one solution only if they meet on their link."""

    def __init__(self, tree: Tree, cells: Sequence[Cells], accounts: dict[tuple[int, int], Account]) -> None:
        self.tree, self.cells, self._accounts = tree, cells, accounts
        self.spans = np.clip(tree.program.upper - tree.program.lower, _LEAST_SPAN, _MOST_SPAN)
        self._offered: dict[tuple[int, int], tuple[nearest.Side, nearest.Index, Array]] = {}

    def neighbour(self, link: int, piece: int) -> int:
        return self.tree.links[link].parent + self.tree.links[link].child - piece

    def set_prices(self, prices: Sequence[Array]) -> None:
        """What each link's child pays its parent. Any prices are valid; good ones make errors small."""
        for number, (link, price) in enumerate(zip(self.tree.links, prices, strict=False)):
            for cells, sign in ((self.cells[link.child], 1), (self.cells[link.parent], -1)):
                cells.price[cells.ports[number]] = sign * price

    def bound(self, cutoff: float, unit_cost: float) -> float:
        """Pass bounds to the first piece and back. The result holds for solutions below the cutoff."""
        for cells in self.cells:
            cells.drop_from(cutoff)
            if not len(cells):
                return np.inf
        links = list(enumerate(self.tree.links))
        upwards = [(number, link.parent) for number, link in reversed(links)]
        for link, piece in [*upwards, *((number, link.child) for number, link in links)]:
            target = self.cells[piece]
            offer = self._offered[link, piece] = self._offer(link, self.neighbour(link, piece), unit_cost)
            own = target.side(link)
            values, partners = _room(cutoff, own.base), np.empty(len(target), dtype=np.int64)
            nearest.cheapest(*offer, own, values, partners)
            target.beyond[:, target.place[link]] = np.where(partners < 0, np.inf, values)
            target.partner[:, target.place[link]] = partners
        for cells in self.cells:
            cells.floor[:] = np.maximum(cells.floor, cells.totals())
        return max(float(cells.floor.min()) for cells in self.cells)

    def _offer(
        self, link: int, piece: int, unit_cost: float, costs: Array | None = None
    ) -> tuple[nearest.Side, nearest.Index, Array]:
        cells = self.cells[piece]
        side, price = cells.side(link), cells.price[cells.ports[link]].copy()
        side = side if costs is None else replace(side, base=costs)
        return side, nearest.indexed(side, price, unit_cost / self.spans[self.tree.links[link].shared]), price

    def cheapest_path(self, bases: Sequence[Array], unit_cost: float) -> list[int] | None:
        """One box of each piece, if the boxes had these bases."""
        costs, partners = list(bases), {}
        for number, link in reversed(list(enumerate(self.tree.links))):
            target = self.cells[link.parent]
            values, partners[number] = np.full(len(target), np.inf), np.empty(len(target), dtype=np.int64)
            offer = self._offer(number, link.child, unit_cost, costs[link.child])
            nearest.cheapest(*offer, target.side(number), values, partners[number])
            with np.errstate(invalid="ignore"):
                costs[link.parent] = np.fmin(costs[link.parent] + values, np.inf)
        boxes = [int(np.argmin(costs[0]))] * len(self.cells)
        if costs[0][boxes[0]] == np.inf:
            return None
        for number, link in enumerate(self.tree.links):
            boxes[link.child] = int(partners[number][boxes[link.parent]])
        return boxes

    def narrow(self, piece: int, which: Whole, cutoff: float) -> None:
        """Shrink the ports of these boxes to what their neighbours and the accounts allow."""
        cells = self.cells[piece]
        for link, place in cells.place.items():
            own, beyond = cells.side(link, which), cells.beyond[which, place]
            hull = replace(own, low=np.full_like(own.low, np.inf), high=np.full_like(own.low, -np.inf))
            room = _room(cutoff, own.base)
            nearest.reach(*self._offered[link, piece], own, room, hull)
            met = hull.low <= hull.high
            low, high = np.where(met, hull.low, own.low), np.where(met, hull.high, own.high)
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                if far := self._accounts.get((link, self.neighbour(link, piece))):
                    _restrict(far.weights + own.slope, beyond - far.most, room - far.least, low, high)
                if near := self._accounts.get((link, piece)):
                    most = _room(cutoff, beyond) - near.least
                    _restrict(near.weights - own.slope, own.base - near.most, most, low, high)
            places = np.ix_(which, cells.column[cells.ports[link]])
            cells.low[places], cells.high[places] = low, high


def _room(cutoff: float, spent: Array) -> Array:
    """What the cutoff leaves, rounded up."""
    with np.errstate(invalid="ignore"):
        room = cutoff - spent + _ROUNDING * (abs(cutoff) + np.abs(spent))
    return np.where(spent == np.inf, -np.inf, np.fmin(room, np.inf))


def _restrict(weights: Array, least: Array, most: Array, low: Array, high: Array) -> None:
    """Narrow each box in place to where its weights times its variables are from `least` to `most`."""
    below, above = np.minimum(weights * low, weights * high), np.maximum(weights * low, weights * high)
    slack = _ROUNDING * (np.abs(below) + np.abs(above) + 1).sum(axis=1)
    rise = np.maximum(most + _ROUNDING * np.abs(most) + slack - below.sum(axis=1), 0)[:, None]
    fall = np.maximum(above.sum(axis=1) + slack - least + _ROUNDING * np.abs(least), 0)[:, None]
    down, up = (np.where(weights > 0, a, b) / np.abs(weights) for a, b in ((fall, rise), (rise, fall)))
    new_low = np.fmax(low, high - down - _ROUNDING * np.abs(high))
    new_high = np.fmin(high, low + up + _ROUNDING * np.abs(low))
    low[:], high[:] = np.minimum(new_low, new_high), np.maximum(new_low, new_high)
