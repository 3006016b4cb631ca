"""Dynamic programming over the pieces' boxes, and what it tells about each box."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.decomposition.arrays import Whole
from linepack.solvers.bounds.decomposition.cells import PieceCover, Splits
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.loops.boxes import Boxes, add_up
from linepack.solvers.bounds.decomposition.loops.meeting import (
    Account,
    LinkEnd,
    Offer,
    make_offer,
    narrow_ports,
    receive,
)
from linepack.solvers.bounds.decomposition.pieces import SHORT_CHAIN, PieceTree

_LEAST_SPAN, _MOST_SPAN = 0.3, 1e3
_PER_LINK = 5.0  # pieces' costs that a variable is worth, for each further link that a change in it passes
_SHRUNK = 0.7  # of a port's width; then the rest of its box is narrowed too
_SLIVER = 1e-5  # a port that loses less has not shrunk
_FINER = 4  # a partner that is this many times narrower than a box does not say where to cut it
_LEAST_PRICE = 0.1  # a running total is worth this many pieces' costs, besides its price


class _Side:
    """One piece's side of a link."""

    def __init__(self, cells: PieceCover, link: int, spans: Array, account: Account | None) -> None:
        place = cells.links.index(link)
        first, self._spans = int(np.searchsorted(cells.ports.link, place)), spans
        own = slice(first, first + len(spans))
        self._is_total = cells.is_total[own]
        self.end = LinkEnd(
            place, len(cells.links), first, cells.ports.column[own], cells.ports.price[own], 1 / spans
        )
        self.account = account or Account(np.zeros(len(spans)), -math.inf, math.inf)
        self.room, self.offer = np.zeros((5, len(spans))), _offer_for(0, len(spans))

    def set_unit_cost(self, unit_cost: float) -> None:
        usual = unit_cost / self._spans
        price = np.abs(self.end.price)
        self.end.worth[:] = np.where(self._is_total, price + _LEAST_PRICE * usual, np.maximum(usual, price))

    def offered(self, boxes: Boxes, count: int) -> None:
        if len(self.offer.key) < count:
            self.offer = _offer_for(len(boxes.mode), len(self._spans))
        make_offer(boxes, count, self.end, self.offer)


def _offer_for(count: int, width: int) -> Offer:
    rows = 3 * count + 1  # most are never touched, and so take no memory
    low, high, slope, least_at = np.empty((4, rows, width))
    order, start, end, child, axis, stack = np.empty((6, rows), dtype=np.int64)
    base, cut = np.empty((2, rows))
    extent = np.zeros(2, dtype=np.int64)
    return Offer(
        low, high, slope, base, least_at, np.empty(count), order, start, end, child, axis, cut, stack, extent
    )


def _spans(tree: PieceTree) -> Array:
    """Return, for each variable, the change in it that is worth about the cost of one piece.

    Linear equations pass a flow on from link to link, but each piece takes its own value within its box.
    So a flow creeps along a line, and has to be cut far more finely than a pressure.
    """
    program = tree.program
    spans = np.clip(program.upper - program.lower, _LEAST_SPAN, _MOST_SPAN)
    spans[list(tree.carried)] = 1.0
    for chain in tree.chains:
        spans[[index for own in chain.values() for index in own]] /= max(
            _PER_LINK * (len(chain) - SHORT_CHAIN), 1
        )
    return spans


class Joined:
    """The pieces' boxes along their tree. Two belong to one solution only if they meet on their link."""

    def __init__(
        self,
        tree: PieceTree,
        cells: Sequence[PieceCover],
        accounts: Mapping[tuple[int, int], Account],
        alike: list[list[Switch]],
    ) -> None:
        """The tree's program keeps each group of `alike` units in order."""
        self.tree, self.cells, self.alike = tree, cells, alike
        self.spans = _spans(tree)
        for own in cells:
            own.is_total[:] = [index in tree.carried for index in own.variables]
        self._sides: dict[tuple[int, int], _Side] = {}  # by the piece and its neighbour
        self._parent = {link.child: link.parent for link in tree.links}
        self._children: list[list[int]] = [[] for _ in cells]
        for number, link in enumerate(tree.links):
            self._children[link.parent].append(link.child)
            for piece, other in ((link.parent, link.child), (link.child, link.parent)):
                spans, account = self.spans[link.shared], accounts.get((number, piece))
                self._sides[piece, other] = _Side(cells[piece], number, spans, account)
        self._outwards = [tree.root, *self._parent]

    def set_unit_cost(self, unit_cost: float) -> None:
        for side in self._sides.values():
            side.set_unit_cost(unit_cost)

    @property
    def prices(self) -> list[Array]:
        """What each link's child pays its parent for each variable."""
        return [self._sides[link.child, link.parent].end.price.copy() for link in self.tree.links]

    def set_prices(self, prices: Sequence[Array]) -> None:
        """Set what each link's child pays its parent. Any prices are valid; good ones make errors small."""
        for link, price in zip(self.tree.links, prices, strict=False):
            self._sides[link.child, link.parent].end.price[:] = price
            self._sides[link.parent, link.child].end.price[:] = -price

    def bound(self, cutoff: float, level: float, crew: Crew, *, narrowing: bool = False) -> float:
        """Pass bounds to the root and back. The result holds for solutions below the cutoff.

        Boxes whose total is above `level` keep the bounds that they have. With `narrowing`, each box also
        shrinks to what its partners allow, so that a limit on a flow reaches the whole line in one pass.
        """

        def inwards(piece: int) -> None:
            if narrowing:
                self._narrow_all(piece, self._children[piece], cutoff)
            self._inwards(piece, self.cells[piece].boxes, cutoff, level)

        def outwards(piece: int) -> None:
            cells = self.cells[piece]
            if narrowing:
                self._narrow_all(piece, self._above(piece), cutoff)
            if piece in self._parent:
                self._receive(piece, self._parent[piece], cells.boxes, cutoff, level)
            cells.settle(cutoff)
            for child in self._children[piece]:
                self._sides[piece, child].offered(cells.boxes, cells.count)

        crew.work(inwards, {piece: self._children[piece] for piece in reversed(self._outwards)})
        crew.work(outwards, {piece: self._above(piece) for piece in self._outwards})
        return max(float(cells.boxes.floor[: cells.count].min(initial=math.inf)) for cells in self.cells)

    def _above(self, piece: int) -> list[int]:
        return [self._parent[piece]] if piece in self._parent else []

    def _inwards(self, piece: int, boxes: Boxes, cutoff: float, level: float) -> None:
        for child in self._children[piece]:
            self._receive(piece, child, boxes, cutoff, level)
        for parent in self._above(piece):
            self._sides[piece, parent].offered(boxes, self.cells[piece].count)

    def _receive(self, piece: int, other: int, boxes: Boxes, cutoff: float, level: float) -> None:
        own, offer = self._sides[piece, other], self._sides[other, piece].offer
        receive(boxes, self.cells[piece].count, own.end, offer, own.room, cutoff, level)

    def cheapest_path(self, surcharges: Sequence[Array], crew: Crew) -> tuple[float, list[int]] | None:
        """Return the least cost at these surcharges, and its box in each piece.

        This spoils the offers, so `bound` must follow before `cut`.
        """
        trials = []
        for cells, surcharge in zip(self.cells, surcharges, strict=True):
            boxes, live = cells.boxes, slice(cells.count)
            guides = {name: getattr(boxes, name)[live].copy() for name in ("total", "floor", "mismatch")}
            beyond = np.full_like(boxes.beyond[live], -np.inf)
            trials.append(boxes._replace(base=boxes.base[live] + surcharge, beyond=beyond, **guides))
        crew.work(
            lambda piece: self._inwards(piece, trials[piece], math.inf, math.inf),
            {piece: self._children[piece] for piece in reversed(self._outwards)},
        )
        root, cells = trials[self.tree.root], self.cells[self.tree.root]
        add_up(root, cells.count, len(cells.links))
        if not root.total.min(initial=math.inf) < math.inf:
            return None
        path = [int(root.total.argmin())] * len(self.cells)
        for child, parent in self._parent.items():
            path[child] = int(trials[parent].partner[path[parent], self._sides[parent, child].end.place])
        return float(root.total.min()), path

    def cut(self, piece: int, splits: Splits, cutoff: float) -> Whole:
        """Narrow these boxes, cut each in two, and return the rows of the parts."""
        others, places = (*self._above(piece), *self._children[piece]), np.full(len(splits.boxes), np.nan)
        for other in others:
            self._at_partners_edges(piece, other, splits, places)
        self._narrow(piece, others, splits.boxes, cutoff)
        return self.cells[piece].cut(splits.boxes, splits.variables, places)

    def _at_partners_edges(self, piece: int, other: int, splits: Splits, places: Array) -> None:
        """Where a box wants a value that its partner lacks, place the cut so that the two part company."""
        boxes, end, offer = (
            self.cells[piece].boxes,
            self._sides[piece, other].end,
            self._sides[other, piece].offer,
        )
        here = np.flatnonzero((splits.ports >= end.first) & (splits.ports < end.first + len(end.column)))
        box, column, port = (values[here] for values in splits)
        width, wanted = boxes.high[box, column] - boxes.low[box, column], boxes.least_at[box, port]
        partner = boxes.partner[box, end.place], port - end.first
        low, high = offer.low[partner], offer.high[partner]
        edge = np.clip(wanted, np.nextafter(low, -np.inf), high)
        places[here] = np.where(np.minimum(high - low, np.abs(edge - wanted)) > width / _FINER, edge, np.nan)

    def _narrow_all(self, piece: int, others: Sequence[int], cutoff: float) -> None:
        cells = self.cells[piece]
        before = cells.port_widths
        self._narrow(piece, others, np.arange(cells.count), cutoff)
        cells.narrow(np.flatnonzero((cells.port_widths < _SHRUNK * before - _SLIVER).any(axis=1)))

    def _narrow(self, piece: int, others: Sequence[int], which: Whole, cutoff: float) -> None:
        """Shrink the ports of these boxes to what these neighbours and the accounts allow."""
        for other in others:
            own, far = self._sides[piece, other], self._sides[other, piece]
            boxes = self.cells[piece].boxes
            narrow_ports(boxes, which, own.end, far.offer, own.room, own.account, far.account, cutoff)
