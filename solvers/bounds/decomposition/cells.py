"""The boxes that cover one piece, with what is known of the cost in and around each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Whole
from linepack.solvers.bounds.decomposition.loops.bounding import BoundingTask, bound_boxes, narrow_boxes
from linepack.solvers.bounds.decomposition.loops.boxes import Boxes, Ports, add_up
from linepack.solvers.bounds.decomposition.loops.layout import FlatTape, scratch_for
from linepack.solvers.bounds.decomposition.modes import Mode

_PASSES, _WORTH_A_PASS = 4, 0.8  # of narrowing a box; the share of its widths that the last one left
_DOUBT = 0.015  # of a box's range of cost, what an equation that does not bind may hide
_UNPRICED = 0.1  # the weight of an equation without a multiplier, in costs of one piece
_MISMATCH = 0.3  # the share of its estimate that cutting a port gains


class Splits(NamedTuple):
    """Boxes that are to be cut in two."""

    boxes: Whole
    variables: Whole
    ports: Whole  # the port on whose account each is cut, or -1 for its own curvature

    def first(self, worthwhile: NDArray[np.bool_], count: int) -> "Splits":
        """Return the first few of those that are worthwhile."""
        taken = np.flatnonzero(worthwhile)[:count]
        return Splits._make(values[taken] for values in self)


class PieceCover:
    """The boxes of one piece. Every solution below the cutoff lies in one of the first `count`."""

    def __init__(self, modes: Sequence[Mode], links: Mapping[int, list[int]]) -> None:
        self.modes, self.links = modes, list(links)
        self.variables = [index for shared in links.values() for index in shared]
        ports = len(self.variables)
        self.ports = Ports(
            np.array([modes[0].columns.index(index) for index in self.variables], dtype=np.int64),
            np.repeat(np.arange(len(links)), [len(shared) for shared in links.values()]),
            np.zeros(ports),
        )
        self.is_total = np.zeros(ports, dtype=bool)  # whether each port carries a running total
        self.count, self.bounded = len(modes), 0  # boxes: now, and so far
        self._scratch = scratch_for([mode.tape for mode in modes])
        count, width = len(modes), max(len(mode.low) for mode in modes)
        self.boxes = Boxes(
            mode=np.arange(count),
            low=np.zeros((count, width)),
            high=np.zeros((count, width)),
            base=np.full(count, -np.inf),
            slope=np.zeros((count, ports)),
            beyond=np.full((count, len(links)), -np.inf),
            total=np.full(count, -np.inf),
            floor=np.full(count, -np.inf),
            least_at=np.zeros((count, ports)),
            split=np.full(count, -1),
            error=np.zeros(count),
            partner=np.full((count, len(links)), -1),
            mismatch=np.zeros((count, ports)),
        )
        self._integer = np.zeros((count, width), dtype=bool)
        for number, mode in enumerate(modes):
            own = slice(len(mode.low))
            self._integer[number, own] = mode.tape.integer
            self.boxes.low[number, own], self.boxes.high[number, own] = mode.low, mode.high
        # A piece that only limits one variable is content with any value in its box.
        self._indifferent = ports == 1 and not any(mode.tape.cost.any() for mode in modes)

    @property
    def bytes(self) -> int:
        return sum(values.nbytes for values in self.boxes)

    def settle(self, cutoff: float) -> None:
        """Add up each box's bounds, and drop those that cannot beat the cutoff."""
        add_up(self.boxes, self.count, len(self.links))
        stays = self.boxes.floor[: self.count] < cutoff
        if not stays.all():
            self.count = int(stays.sum())
            self._copy(self.count + np.flatnonzero(stays[self.count :]), np.flatnonzero(~stays[: self.count]))

    def _copy(self, source: Whole, target: Whole) -> None:
        for values in self.boxes:
            values[target] = values.take(source, axis=0)

    @property
    def port_widths(self) -> Array:
        """The width of each port, in each box."""
        ports = np.s_[: self.count, self.ports.column]
        return self.boxes.high[ports] - self.boxes.low[ports]

    def candidates(self, band: float, for_totals: float) -> tuple[Splits, Array]:
        """Return the boxes within `band` of the cheapest, in order of cost, and what cutting each may gain.

        A box errs by its own curvature, or because it and its neighbour pick different values of their link.
        Cutting a running total multiplies the boxes, so that counts for no more than `for_totals`.
        """
        boxes, totals = self.boxes, self.boxes.total[: self.count]
        which = np.flatnonzero(totals <= totals.min() + band)
        which = which[np.argsort(totals[which], kind="stable")]
        variables, gain, ports = boxes.split[which], boxes.error[which], np.full(len(which), -1)
        if self.variables:
            mismatch: Array = _MISMATCH * boxes.mismatch[which]
            mismatch[:, self.is_total] = np.minimum(mismatch[:, self.is_total], for_totals)
            best = mismatch.max(axis=1)
            ports = np.where(best > gain, mismatch.argmax(axis=1), -1)
            variables, gain = np.where(ports < 0, variables, self.ports.column[ports]), np.maximum(best, gain)
        return Splits(which, variables, ports), np.where(variables < 0, 0.0, gain)

    def cut(self, which: Whole, variables: Whole, places: Array) -> Whole:
        """Cut each box along its variable, at its place or else in the middle. Return the rows of the parts.

        The place itself goes to the lower part alone. Parts that touched would let a value creep along.
        """
        twins = self.count + np.arange(len(which))
        self.count += len(which)
        if self.count > len(self.boxes.mode):
            rows = self.count * 3 // 2 + 32
            self.boxes = Boxes._make(np.resize(values, (rows, *values.shape[1:])) for values in self.boxes)
        self._copy(which, twins)
        low, high = self.boxes.low, self.boxes.high
        middle = (low[which, variables] + high[which, variables]) / 2
        middle = np.where(
            (low[which, variables] < places) & (places < high[which, variables]), places, middle
        )
        whole = self._integer[self.boxes.mode[which], variables]
        high[which, variables] = np.where(whole, np.floor(middle), middle)
        low[twins, variables] = np.where(whole, np.floor(middle) + 1, np.nextafter(middle, np.inf))
        return np.concatenate([which, twins])

    def bound(self, which: Whole, cutoff: float, unit_cost: float) -> None:
        """Narrow and bound these boxes."""
        request = BoundingTask(
            self.ports, len(self.links), cutoff, _UNPRICED * unit_cost, _DOUBT, _PASSES, _WORTH_A_PASS
        )
        for tape, own in self._by_mode(which):
            bound_boxes(tape, self._scratch, self.boxes, request, own)
        self.bounded += len(which)
        if self._indifferent:
            self.boxes.least_at[which] = np.nan

    def narrow(self, which: Whole) -> None:
        """Narrow these boxes by FBBT alone."""
        for tape, own in self._by_mode(which):
            narrow_boxes(tape, self._scratch, self.boxes, self.ports, own)

    def _by_mode(self, which: Whole) -> Iterator[tuple[FlatTape, Whole]]:
        modes = self.boxes.mode[which]
        return ((self.modes[mode].tape, which[modes == mode]) for mode in set(modes.tolist()))
