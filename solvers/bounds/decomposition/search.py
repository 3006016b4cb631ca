"""The search: join the pieces' boxes along the tree, drop those that cannot win, and halve the cheapest."""

import math
from collections.abc import Callable

import numpy as np

from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.finding import CAUTIONS, PathHeuristic
from linepack.solvers.bounds.decomposition.joining import Joined
from linepack.solvers.kernel.expression import split
from linepack.solvers.runtime.run import Run

_FEWEST, _GROWTH = 24, 0.06  # boxes halved in a piece and round; the same as a share of its boxes so far
_REACH = 0.2  # the share of the open gap within which a box counts as cheap
_GOOD_GAIN = 0.3  # of a halving, in a piece's shares of the open gap
_LEAST_GAIN = 0.02  # the same, in its shares of the gap asked for
_BOXES_PER_TRY, _ROUNDS_PER_TRY = 500, 8  # of Ipopt; boxes are counted for each piece
_MOST_BYTES = 700e6
_PATIENCE, _LEAST_PATIENCE = 4, 15_000  # how the boxes may multiply without progress; boxes for each piece
_PROGRESS = 0.8  # the share of the gap that is left
_WORTH_THREADS = 200  # boxes for each piece


class DecompositionSearch:
    """Branch and bound on all the pieces at once. Its costs leave out the objective's constant."""

    def __init__(self, run: Run, joined: Joined, crew: Crew) -> None:
        self._run, self.joined, self._cells, self._crew = run, joined, joined.cells, crew
        self._constant = split(joined.tree.program.objective)[0]
        self._finder = PathHeuristic(run, joined, crew)
        self._costly = max(sum(bool(piece.cost) for piece in joined.tree.pieces), 1)
        self._last_try = (0, 0)
        self._last_progress = (math.inf, 0)
        self._cutoff = self._level = math.inf
        self.bound = self._least = -math.inf
        self.rounds = 0
        self._follow_run()
        self._finder.adopt_best_point(self._unit_cost)
        self._follow_run()
        for cells in self._cells:
            cells.bound(np.arange(cells.count), self._cutoff, self._unit_cost)
            cells.settle(self._cutoff)

    @property
    def boxes(self) -> int:
        """The number of boxes that have been bounded."""
        return sum(cells.bounded for cells in self._cells)

    @property
    def slow(self) -> bool:
        """Whether much work has gone by since the gap last shrank."""
        return self.boxes > _PATIENCE * self._last_progress[1] + _LEAST_PATIENCE * self._costly

    def _follow_run(self) -> None:
        run = self._run
        if run.best is not None:
            self._cutoff = min(self._cutoff, run.cutoff - self._constant)
        known = self.bound if run.best is None else run.best_cost - self._constant
        # About what one piece costs.
        self._unit_cost = max(abs(known) / self._costly, 1e-3) if math.isfinite(known) and known else 1.0
        self.joined.set_unit_cost(self._unit_cost)

    @property
    def _band(self) -> float:
        """A piece's share of the open gap."""
        whole = self._unit_cost * self._costly + abs(self._constant)
        left = min(max(self._cutoff - self.bound, self._run.options.gap * whole), 0.2 * whole)
        return left / self._costly

    @property
    def _reach(self) -> float:
        """How far above the bound a box may lie and still be halved."""
        return self._band * max(_REACH * self._costly, 1)

    def advance(self, in_time: Callable[[], object]) -> None:
        """Go on until the gap is closed, the time is up, or no box is worth halving."""
        run = self._run
        while not run.closed:
            self.rounds += 1
            self._follow_run()
            self._crew.worthwhile = self.boxes > _WORTH_THREADS * len(self._cells)
            self._join()
            run.prove(min(self.bound, self._cutoff) + self._constant)
            run.progress(f"{len(self._cells)} pieces, {self.boxes} boxes")
            if run.closed or self.bound >= self._cutoff or not in_time():
                return
            if self._cutoff - self.bound < _PROGRESS * self._last_progress[0]:
                self._last_progress = self._cutoff - self.bound, self.boxes
            if sum(cells.bytes for cells in self._cells) > _MOST_BYTES or not self._refine(in_time):
                cutoff = self._cutoff
                self._finder.wait_until.clear()
                for _ in CAUTIONS:
                    self._try_a_path()
                if self._cutoff == cutoff:
                    return
            elif self._try_is_due():
                self._try_a_path()

    def _join(self) -> None:
        """Raise the bounds of the boxes that may be halved next."""
        while True:
            self.bound = max(self.bound, self.joined.bound(self._cutoff, self._level, self._crew))
            if self.bound >= self._cutoff:
                return
            least = max(float(cells.boxes.total[: cells.count].min()) for cells in self._cells)
            enough, rise = least + self._reach / 2 <= self._level, max(least - self._least, 0.0)
            self._least = least
            self._level = least + 2 * (self._reach + rise) if math.isfinite(least) else math.inf
            if enough:
                return
            self._level = math.inf

    def _refine(self, in_time: Callable[[], object]) -> bool:
        """Halve about as many boxes in each piece, so that a hard one is left more of the gap."""
        most = max(_FEWEST, int(_GROWTH * self.boxes / len(self._cells)))
        gain = _LEAST_GAIN * self._run.options.gap * self._unit_cost
        tiers = (_GOOD_GAIN * self._band, most), (_GOOD_GAIN * self._band / 4, most // 2), (0.0, most // 6)

        def choose(cells):
            for good, count in tiers:
                which, variables = cells.to_halve(self._reach, count, max(gain, good))
                if len(which):
                    break
            return which, variables

        chosen = [choose(cells) for cells in self._cells]
        if not any(len(which) for which, _ in chosen):
            self._level = math.inf
            chosen = [cells.to_halve(math.inf, most, _LEAST_GAIN * gain) for cells in self._cells]
            if not any(len(which) for which, _ in chosen):
                return False

        def refine(piece: int) -> None:
            cells, (which, variables) = self._cells[piece], chosen[piece]
            if in_time():
                self.joined.narrow(piece, which, self._cutoff)
                cells.bound(cells.halve(which, variables), self._cutoff, self._unit_cost)

        busy = sorted(
            (piece for piece, (which, _) in enumerate(chosen) if len(which)), key=lambda p: -len(chosen[p][0])
        )
        self._crew.work(refine, dict.fromkeys(busy, ()))
        return True

    def _try_is_due(self) -> bool:
        rounds, boxes = self._last_try
        due = max(_BOXES_PER_TRY * self._costly * (0.4 if self._run.best is None else 1), 0.25 * boxes)
        return self.rounds >= rounds + _ROUNDS_PER_TRY or self.boxes >= boxes + due

    def _try_a_path(self) -> None:
        self._last_try = self.rounds, self.boxes
        self._finder.try_a_path(self._unit_cost, self.rounds)
        self._follow_run()
