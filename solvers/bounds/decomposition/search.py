"""The search: join the pieces' boxes along the tree, drop those that cannot win, and cut the cheapest."""

import math
from collections.abc import Callable

import numpy as np

from linepack.solvers.bounds.decomposition.cells import Splits
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.finding import CAUTIONS, PathHeuristic
from linepack.solvers.bounds.decomposition.joining import Joined
from linepack.solvers.bounds.decomposition.pricing import Pricing
from linepack.solvers.kernel.expression import split
from linepack.solvers.runtime.run import Run

_FEWEST, _GROWTH = 24, 0.06  # boxes cut in a piece and round; the same as a share of its boxes so far
_REACH = 0.2  # the share of the open gap within which a box counts as cheap
_GOOD_GAIN = 0.3  # of a cut, in a piece's shares of the open gap
_TOTAL_GAIN = 0.1  # the same; a running total is cut only in boxes that err by less than this otherwise
_LEAST_GAIN = 0.02  # the same, in its shares of the gap asked for
_OF_GREATEST = 0.2  # a good gain is also this share of the greatest
_MOST_GAIN = 10.0  # in pieces' costs; a greater gain counts as this
_LESSER = (0.25, 0.5), (0.0, 0.15)  # with this part of a good gain, a piece gets this share of the cuts
_FEWEST_LESSER = 4
_PRICE_GAIN = 0.1  # of the open gap; for less, a charge stays as it is
_PRICE_LOSS = 0.03  # of the whole cost; new prices may lower the cheapest path by this, or by the open gap
_NEAR = 0.02  # of the whole cost; within it, steep prices do no harm
_RETREATS = 0.5, 1.0  # of the way back to the old prices
_ROUNDS_PER_NARROWING = 3
# Work is counted in boxes for each piece. Ipopt and the prices have their turn when it has grown by a factor.
_FIRST_TRY, _TRY_GROWTH, _ROUNDS_PER_TRY = 200, 1.3, 12
_PRICE_GROWTH = 1.5
_STALL = 1.7  # when it has grown by this without progress, a bottleneck is looked for
_IN_VAIN = 2.5  # after a look that gained nothing, it must grow by this factor more
_WORTH_THREADS = 100
_PATIENCE, _LEAST_PATIENCE = 4, 15_000  # how the work may multiply without progress
_PROGRESS = 0.8  # the share of the gap that is left
_MOST_BYTES = 700e6


class DecompositionSearch:
    """Branch and bound on all the pieces at once. Its costs leave out the objective's constant."""

    def __init__(self, run: Run, joined: Joined, crew: Crew) -> None:
        self._run, self._joined, self._cells, self._crew = run, joined, joined.cells, crew
        self._constant = split(joined.tree.program.objective)[0]
        self._pricing = Pricing(joined, crew)
        self._finder = PathHeuristic(run, joined, self._pricing, crew)
        self._costly = max(sum(bool(piece.cost) for piece in joined.tree.pieces), 1)
        self._cutoff = self._level = math.inf
        self._bound = self._least = -math.inf
        self._rounds = self._last_try = 0
        self._next_try = self._next_pricing = self._last_relief = float(_FIRST_TRY)
        self._last_progress = (math.inf, 0.0)  # the gap, and the work
        self._follow_run()
        self._finder.adopt_best_point(self._unit_cost)
        self._follow_run()
        self._bound_all()
        self._pricing.keep()

    @property
    def work(self) -> float:
        """The boxes that have been bounded, for each piece. This paces the search, and no clock does."""
        return sum(cells.bounded for cells in self._cells) / len(self._cells)

    @property
    def is_slow(self) -> bool:
        """Whether much work has gone by since the gap last shrank."""
        return self.work > _PATIENCE * self._last_progress[1] + _LEAST_PATIENCE

    @property
    def _is_over(self) -> bool:
        return self._bound >= self._cutoff

    def _follow_run(self) -> None:
        run = self._run
        if run.best is not None:
            self._cutoff = min(self._cutoff, run.cutoff - self._constant)
        known, least = (self._bound, 1e-3) if run.best is None else (run.best_cost - self._constant, 1e-6)
        # About what one piece costs.
        self._unit_cost = max(abs(known) / self._costly, least) if math.isfinite(known) and known else 1.0
        self._joined.set_unit_cost(self._unit_cost)

    @property
    def _band(self) -> float:
        """A piece's share of the open gap."""
        whole = self._unit_cost * self._costly + abs(self._constant)
        left = min(max(self._cutoff - self._bound, self._run.options.gap * whole), 0.2 * whole)
        return left / self._costly

    @property
    def _reach(self) -> float:
        """How far above the bound a box may lie and still be cut."""
        return self._band * max(_REACH * self._costly, 1)

    def advance(self, goes_on: Callable[[], bool]) -> bool:
        """Go on until the gap is closed, time or memory is used up, or no box is worth a cut.

        Returns True if `goes_on` stopped it before that.
        """
        run = self._run
        while not run.closed:
            self._rounds += 1
            self._follow_run()
            self._crew.worthwhile = self.work > _WORTH_THREADS
            if self._band < _NEAR * self._unit_cost:
                self._finder.sharpen_prices()
            if self._pricing.changed:
                self._try_prices()
            self._join()
            run.prove(min(self._bound, self._cutoff) + self._constant)
            run.progress(f"{len(self._cells)} pieces, {round(self.work * len(self._cells))} boxes")
            if self._cutoff - self._bound < _PROGRESS * self._last_progress[0]:
                self._last_progress = self._cutoff - self._bound, self.work
            if run.closed or self._is_over or not run.time_left():
                break
            if not goes_on():
                return True
            if sum(cells.bytes for cells in self._cells) > _MOST_BYTES or not self._refine():
                if not self._try_all_paths():
                    break
            elif self._joined.tree.totals and self.work >= self._next_pricing:
                self._reprice()
            elif self.work > _STALL * max(self._last_progress[1], self._last_relief):
                self._relieve()
            elif self.work >= self._next_try or self._rounds >= self._last_try + _ROUNDS_PER_TRY:
                self._try_a_path()
        return False

    def _bound_all(self) -> None:
        def bound(piece: int) -> None:
            cells = self._cells[piece]
            cells.bound(np.arange(cells.count), self._cutoff, self._unit_cost)
            cells.settle(self._cutoff)

        self._crew.work(bound, dict.fromkeys(range(len(self._cells)), ()))
        self._level, self._least = math.inf, -math.inf

    def _try_prices(self) -> None:
        """Bound the boxes at new prices. If the cheapest path then costs far less, retreat to the old."""
        before = self._least
        lost = max(self._band, _PRICE_LOSS * self._unit_cost) * self._costly
        for share in _RETREATS:
            self._bound_all()
            self._join()
            if self._is_over or self._least >= before - lost:
                break
            self._pricing.retreat(share)
        else:
            self._bound_all()
        self._pricing.keep()

    def _join(self) -> None:
        """Raise the bounds of the boxes that may be cut next."""
        if narrowing := self._rounds % _ROUNDS_PER_NARROWING == 1:
            self._level = math.inf
        while True:
            bound = self._joined.bound(self._cutoff, self._level, self._crew, narrowing=narrowing)
            self._bound, narrowing = max(self._bound, bound), False
            if self._is_over:
                return
            least = max(float(cells.boxes.total[: cells.count].min()) for cells in self._cells)
            enough, rise = least + self._reach / 2 <= self._level, max(least - self._least, 0.0)
            self._least = least
            self._level = least + 2 * (self._reach + rise) if math.isfinite(least) else math.inf
            if enough:
                return
            self._level = math.inf

    def _choose(self) -> list[Splits]:
        """Choose the cheapest boxes of each piece that a cut would help.

        Pieces with less to gain get fewer, but never none: the gains are estimates, and some are far too low.
        """
        most = max(_FEWEST, int(_GROWTH * self.work))
        least = _LEAST_GAIN * self._run.options.gap * self._unit_cost
        for_totals = max(_TOTAL_GAIN * self._band, 2 * least)
        cheap = [cells.candidates(self._reach, for_totals) for cells in self._cells]
        greatest = max(float(np.median(gains[:most])) for _, gains in cheap)
        good = max(_GOOD_GAIN * self._band, _OF_GREATEST * min(greatest, _MOST_GAIN * self._unit_cost))
        chosen = [splits.first(gains > max(good, least), most) for splits, gains in cheap]
        for part, share in _LESSER:
            top = max(len(splits.boxes) for splits in chosen)
            count = max(math.ceil(share * top), _FEWEST_LESSER) if top else most
            chosen = [
                own if len(own.boxes) else splits.first(gains > max(part * good, least), count)
                for own, (splits, gains) in zip(chosen, cheap, strict=True)
            ]
        if any(len(splits.boxes) for splits in chosen):
            return chosen
        self._level = math.inf
        every = (cells.candidates(math.inf, for_totals) for cells in self._cells)
        return [splits.first(gains > _LEAST_GAIN * least, most) for splits, gains in every]

    def _refine(self) -> bool:
        """Cut boxes and bound their parts. Return whether there were any."""
        chosen = self._choose()

        def refine(piece: int) -> None:
            if self._run.time_left():
                parts = self._joined.cut(piece, chosen[piece], self._cutoff)
                self._cells[piece].bound(parts, self._cutoff, self._unit_cost)

        counts = [len(splits.boxes) for splits in chosen]
        busy = sorted(np.flatnonzero(counts).tolist(), key=lambda piece: -counts[piece])
        self._crew.work(refine, dict.fromkeys(busy, ()))
        return bool(busy)

    def _reprice(self) -> None:
        whole, gap = (self._costly * share for share in (self._unit_cost, self._band))
        paths = self._pricing.raise_dual(whole, _PRICE_GAIN * gap)
        if self._pricing.changed or self._run.best is None:
            self._finder.price_links(paths, self._unit_cost)
        for path in paths:
            self._finder.try_a_path(self._unit_cost, self._rounds, path)
        again = self._pricing.changed * sum(cells.count for cells in self._cells) / len(self._cells)
        self._next_pricing = _PRICE_GROWTH * (self.work + again)

    def _relieve(self) -> None:
        before = self._run.best_cost
        self._finder.relieve_bottleneck(self._unit_cost)
        self._last_relief = self.work * (1 if self._run.best_cost < before else _IN_VAIN)

    def _try_a_path(self) -> None:
        self._last_try, self._next_try = self._rounds, max(_TRY_GROWTH * self.work, self.work + _FIRST_TRY)
        self._finder.try_a_path(self._unit_cost, self._rounds)
        self._follow_run()

    def _try_all_paths(self) -> bool:
        """Make a last effort to find a better point, and say whether it did."""
        cutoff = self._cutoff
        self._finder.wait_until.clear()
        for _ in CAUTIONS:
            self._try_a_path()
        return self._cutoff < cutoff
