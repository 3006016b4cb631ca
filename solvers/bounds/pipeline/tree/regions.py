"""Branch and bound over regions, lowest bound first."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linepack.solvers.bounds.pipeline.tree.branching import best_cut
from linepack.solvers.bounds.pipeline.tree.cells import Bounds, refined, sifted, with_flows_trimmed
from linepack.solvers.bounds.pipeline.tree.factors import Prices
from linepack.solvers.bounds.pipeline.tree.improving import Improver
from linepack.solvers.bounds.pipeline.tree.lower_bound import LagrangianBound, Sweep
from linepack.solvers.bounds.pipeline.tree.pricing import ascend
from linepack.solvers.bounds.pipeline.tree.problem import CHOICES, Design, Region, Tree, narrow
from linepack.solvers.kernel.program import DESIGN_MARGIN
from linepack.solvers.kernel.tree import Frontier

_FEWEST_CELLS, _USUAL_CELLS, _MOST_CELLS = 48, 96, 192
_COARSE_STEPS = 6  # a longer search gains more from finer cells than they cost
_MOST_ROUNDS = 5
_WORTH_A_ROUND = 0.2  # the share of the gap, or of the cells, that the last one removed


@dataclass(frozen=True)
class OpenRegion:
    """A region that is still to be searched."""

    bound: float
    region: Region
    stated: Region  # the whole with only its flows cut, for local solves
    prices: Prices
    cells: int = _FEWEST_CELLS  # for each pressure


class RegionSearch:
    """Best-first branch and bound over regions. At any time, no design in `whole` costs less than `bound`."""

    def __init__(self, tree: Tree, whole: Region, improver: Improver, gap: float) -> None:
        self._tree, self._improver, self._gap = tree, improver, gap
        self._open, self._steps = Frontier[OpenRegion](), 0
        self.known_cost = math.inf  # of a design found by other means
        if region := narrow(tree, _with_margin(whole)):
            terms = tree.weights * tree.greatest_quantities(region)
            self._too_dear = tree.constant + 2 * float(np.maximum(terms, 0).sum()) + 1
            least = tree.constant + float(np.minimum(terms, 0).sum())
            first, zero = improver.start(), np.zeros(tree.size)
            free = Prices(
                drop=zero, outflow=zero, inflow=zero, ties=np.zeros(len(tree.ties)), tangent_flow=zero
            )
            self._open.add(OpenRegion(least, region, whole, first.prices if first else free))

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def bound(self) -> float:
        """The lower bound on every design, which is infinity if there is none."""
        return self._open.bound

    def __len__(self) -> int:
        return len(self._open)

    def take(self) -> OpenRegion:
        """Take out the most promising region. Until it is given back, `bound` leaves it out."""
        item, self._steps = self._open.pop(), self._steps + 1
        return replace(item, cells=max(item.cells, _USUAL_CELLS)) if self._steps > _COARSE_STEPS else item

    def give_back(self, items: Iterable[OpenRegion], dropped: float = math.inf) -> None:
        """Open these regions. Nothing that was left out of them costs less than `dropped`."""
        self._open.add(*items)
        self._open.drop(dropped)

    def step_aside(self, item: OpenRegion) -> tuple[list[OpenRegion], float]:
        """Do a step in a fork, and return what is to be given back."""
        self._open = Frontier()
        self._explore(item)
        return [self._open.pop() for _ in range(len(self._open))], self._open.bound

    def step(self) -> None:
        """Tighten the most promising region in a few rounds, and cut what is left of it in two."""
        self._explore(self.take())

    def _explore(self, item: OpenRegion) -> None:
        tree, bound, region, prices = self._tree, item.bound, refined(item.region, item.cells), item.prices
        rival = self._improver.best
        for round_number in range(_MOST_ROUNDS):
            if bound >= self._cutoff:
                self._drop(bound)
                return
            candidates = (
                [prices, rival.prices] if rival and rival.prices.drop is not prices.drop else [prices]
            )
            prices, sweeps, mixture = self._relax(region, candidates, bound)
            best, rival = max(sweeps, key=lambda sweep: sweep.bound), None
            if round_number == 0 and best.bound < self._cutoff:
                rival = self._improver.solve(item.stated, best.design)

            bounds, cutoff, before = _greatest(sweeps), self._cutoff, bound
            bound = max(bound, *(own.min() for choice in CHOICES for own in bounds[choice]))
            every = np.concatenate([own for choice in CHOICES for own in bounds[choice]])
            self._drop(max(before, every[every >= cutoff].min(initial=math.inf)))
            trimmed = with_flows_trimmed(region, (end for s in sweeps for end in s.flow_ends.items()), cutoff)
            if (trimmed.inflow != region.inflow).any():
                self._drop(cutoff)
            if (left := narrow(tree, sifted(trimmed, bounds, cutoff, item.cells))) is None:
                return
            region = left
            gained = round_number > 0 and bound - before > _WORTH_A_ROUND * (cutoff - before)
            if not gained and (every >= cutoff).mean() < _WORTH_A_ROUND:
                break
        self._branch(replace(item, bound=bound, region=region, prices=prices), mixture)

    @property
    def _best_cost(self) -> float:
        return min(self.known_cost, self._improver.best.cost if self._improver.best else math.inf)

    @property
    def _cutoff(self) -> float:
        return min(self._best_cost * (1 - math.copysign(self._gap, self._best_cost)), self._too_dear)

    def _drop(self, bound: float) -> None:
        if not bound >= self._too_dear:
            self._open.drop(bound)

    def _relax(
        self, region: Region, candidates: list[Prices], bound: float
    ) -> tuple[Prices, list[Sweep], list[tuple[float, Design]]]:
        """Sweep at each set of prices and raise the best. Return it, all sweeps, and its mixture."""
        relaxations = [LagrangianBound(self._tree, region, prices) for prices in candidates]
        firsts = [relaxation.sweep(relaxation.prices.ties) for relaxation in relaxations]
        lead = int(np.argmax([sweep.bound for sweep in firsts]))
        bound = max(bound, firsts[lead].bound)
        target = min(self._cutoff, bound + abs(bound) + 1)
        sweeps, weights = ascend(relaxations[lead], firsts[lead], target)
        prices = replace(candidates[lead], ties=max(sweeps, key=lambda sweep: sweep.bound).tie_prices)
        mixture = [
            (weight, sweep.design) for weight, sweep in zip(weights, sweeps, strict=True) if weight > 0
        ]
        return prices, [*firsts, *sweeps[1:]], mixture

    def _branch(self, item: OpenRegion, mixture: list[tuple[float, Design]]) -> None:
        cut = best_cut(self._tree, item.region, mixture, min(abs(self._best_cost), abs(item.bound) + 1))
        if cut is None:
            self._drop(item.bound)
            return
        if cut.wants_cells and item.cells < _MOST_CELLS:
            self._open.add(replace(item, cells=2 * item.cells))
            return
        for half in cut.halves:
            stated = (
                item.stated.with_entry("inflow", cut.node, half) if cut.field == "inflow" else item.stated
            )
            if region := narrow(self._tree, item.region.with_entry(cut.field, cut.node, half)):
                self._open.add(replace(item, region=region, stated=stated))


def _greatest(sweeps: list[Sweep]) -> Bounds:
    """Return each entry's best bound over the sweeps. NaN counts as none, so that it cannot prune."""
    return {
        choice: [
            np.fmax.reduce(own, initial=-math.inf)
            for own in zip(*(sweep.bounds[choice] for sweep in sweeps), strict=True)
        ]
        for choice in CHOICES
    }


def _with_margin(region: Region) -> Region:
    factors = np.array([1 - DESIGN_MARGIN, 1 + DESIGN_MARGIN])
    lists: dict[str, Any] = {
        name: [own * factors for own in getattr(region, name)]
        for name in ("suction", "discharge", "diameter")
    }
    arrays = {
        name: getattr(region, name) * factors
        for name in ("ratio", "length", "inflow", "throughput", "offtake")
    }
    return replace(region, **lists, **arrays)
