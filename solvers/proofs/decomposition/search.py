"""The search: join the pieces' boxes along the tree, drop those that cannot win, and halve the cheapest."""

import math
from collections.abc import Callable

import numpy as np

from linepack.solvers.algebra.expression import split
from linepack.solvers.heuristics.local import polish_nearby
from linepack.solvers.proofs.decomposition.choosing import to_halve
from linepack.solvers.proofs.decomposition.joining import Joined
from linepack.solvers.proofs.decomposition.paths import Paths, completed
from linepack.solvers.running.run import Run

_FEWEST, _GROWTH = 24, 0.06  # boxes halved in a piece and round; the same as a share of its boxes so far
_BAND = 1.0  # in a piece's shares of the open gap
_LEAST_GAIN = 0.02  # in a piece's shares of the gap asked for
_CAUTIONS = (3.0, 1.0, 0.0, 3.0, 0.3, 10.0)  # how much a path's boxes are charged for being coarse
_BOXES_PER_TRY, _ROUNDS_PER_TRY = 500, 8  # of Ipopt; boxes are counted for each piece
_MOST_BYTES = 700e6
_PATIENCE, _LEAST_PATIENCE = 4, 15_000  # how the boxes may multiply without progress; boxes for each piece
_PROGRESS = 0.8  # the share of the gap that is left


class Search:
    """Costs here leave out the objective's constant."""

    def __init__(self, run: Run, joined: Joined) -> None:
        self._run, self.joined, self._cells = run, joined, joined.cells
        self._constant = split(joined.tree.program.objective)[0]
        self._paths = Paths(joined.tree, joined.cells)
        self._costly = max(sum(bool(piece.cost) for piece in joined.tree.pieces), 1)
        self._wait_until: dict[bytes, int] = {}  # the round, for each choice of modes that Ipopt has had
        self._priced_at, self._turn, self._last_try = math.inf, 0, (0, 0)
        self._last_progress = (math.inf, 0)
        self.bound, self.rounds = -math.inf, 0
        for cells in self._cells:
            cells.bound(0, self._cutoff, self._unit_cost)

    @property
    def boxes(self) -> int:
        """How many have been bounded."""
        return sum(cells.bounded for cells in self._cells)

    @property
    def slow(self) -> bool:
        """Whether much work has gone by since the gap last shrank."""
        return self.boxes > _PATIENCE * self._last_progress[1] + _LEAST_PATIENCE * self._costly

    @property
    def _cutoff(self) -> float:
        return math.inf if self._run.best is None else self._run.cutoff - self._constant

    @property
    def _unit_cost(self) -> float:
        """About what one piece costs."""
        known = self.bound if self._run.best is None else self._run.best_cost - self._constant
        return max(abs(known) / self._costly, 1e-3) if math.isfinite(known) and known else 1.0

    def advance(self, in_time: Callable[[], object]) -> None:
        """Go on until the gap is closed, the time is up, or no box is worth halving."""
        run = self._run
        while not run.closed:
            self.rounds += 1
            cutoff = self._cutoff
            self.bound = max(self.bound, self.joined.bound(cutoff, self._unit_cost))
            run.prove(min(self.bound, cutoff) + self._constant)
            run.progress(f"{len(self._cells)} pieces, {self.boxes} boxes")
            if run.closed or self.bound >= cutoff or not in_time():
                return
            if cutoff - self.bound < _PROGRESS * self._last_progress[0]:
                self._last_progress = cutoff - self.bound, self.boxes
            if self._try_is_due():
                self._try_a_path()
            if sum(cells.bytes for cells in self._cells) > _MOST_BYTES or not self._refine(cutoff, in_time):
                self._wait_until.clear()
                for _ in _CAUTIONS:
                    self._try_a_path()
                if self._cutoff == cutoff:
                    return

    def _refine(self, cutoff: float, in_time: Callable[[], object]) -> bool:
        """Each piece gets the same work, so one whose boxes are hard is left a larger share of the gap."""
        unit_cost, gap = self._unit_cost, self._run.options.gap
        whole = unit_cost * self._costly + abs(self._constant)
        left = min(max(self._cutoff - self.bound, gap * whole), 0.2 * whole)
        most = max(_FEWEST, int(_GROWTH * self.boxes / len(self._cells)))
        band = _BAND * left / self._costly
        for least_gain in (_LEAST_GAIN * gap * unit_cost, _LEAST_GAIN**2 * gap * unit_cost):
            chosen = [
                to_halve(self.joined, piece, band, cutoff, most, least_gain, unit_cost)
                for piece in range(len(self._cells))
            ]
            if any(len(which) for which, _ in chosen):
                break
            band = math.inf
        else:
            return False
        for piece, (which, variables) in enumerate(chosen):
            if len(which) and in_time():
                self.joined.narrow(piece, which, cutoff)
                cells = self._cells[piece]
                cells.bound(cells.halve(which, variables), cutoff, unit_cost)
        return True

    def _try_is_due(self) -> bool:
        rounds, boxes = self._last_try
        due = _BOXES_PER_TRY * self._costly * (0.4 if self._run.best is None else 1)
        return self.rounds >= rounds + _ROUNDS_PER_TRY or self.boxes >= boxes + due

    def _try_a_path(self) -> None:
        """Give Ipopt the modes of a cheap path. A coarse box promises too much, so it is charged for that."""
        run, joined, unit_cost = self._run, self.joined, self._unit_cost
        caution = _CAUTIONS[self._turn % len(_CAUTIONS)]
        self._turn, self._last_try = self._turn + 1, (self.rounds, self.boxes)
        bases = []
        for cells in self._cells:
            widths = (cells.high[:, cells.column] - cells.low[:, cells.column]) / joined.spans[
                cells.variables
            ]
            doubt = 0.3 * (np.minimum(cells.error, unit_cost) + unit_cost * widths.sum(axis=1))
            bases.append(np.where(cells.floor < self._cutoff, cells.base + caution * doubt, np.inf))
        boxes = joined.cheapest_path(bases, unit_cost) if run.time_left() else None
        if boxes is None:
            return
        key = self._paths.choices(boxes)
        if self.rounds < self._wait_until.get(key, 0):
            return
        self._wait_until[key] = self.rounds + self.rounds // 3 + 5
        outcome = self._paths.solve(boxes, unit_cost, run.time_left())
        cost = outcome.cost + self._constant
        if cost < self._priced_at:
            self._priced_at = cost
            joined.set_prices(outcome.prices)
        if cost < run.best_cost - 1e-7 * abs(cost):
            start = run.problem.start if run.best is None else run.best
            point = completed(run.problem.program, outcome.values, start, run.time_left())
            if not run.offer(point, converged=True):
                polish_nearby(run, point)
