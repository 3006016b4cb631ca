"""Finding points, and prices for the links, from cheap paths through the boxes."""

import math
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError, presolve
from linepack.solvers.bounds.blocks.symmetry import in_order
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.joining import Joined
from linepack.solvers.bounds.decomposition.paths import Paths, PathSolution, PathStep, completed
from linepack.solvers.bounds.decomposition.pricing import Pricing
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.first_solution import by_lineups
from linepack.solvers.heuristics.local import polish_nearby
from linepack.solvers.kernel.expression import split
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import Run

CAUTIONS = (3.0, 1.0, 0.0, 3.0, 0.3, 10.0)  # how much a path's boxes are charged for being coarse
_MOST_MENDINGS = 3
_MOST_MENDED = 0.7  # of the pieces


class PathHeuristic:
    """A primal heuristic that gives cheap paths to Ipopt. The bound's validity does not depend on it."""

    def __init__(self, run: Run, joined: Joined, pricing: Pricing, crew: Crew) -> None:
        self._run, self._joined, self._pricing, self._crew = run, joined, pricing, crew
        self._paths = Paths(joined.tree, joined.cells)
        self._constant = split(joined.tree.program.objective)[0]
        self.wait_until: dict[Hashable, int] = {}  # the round, for each choice of modes that Ipopt has had
        self._best: PathSolution | None = None
        self._steep: list[Point] = []  # the best path's own prices, while moderate ones stand in
        self._relieved: list[tuple[dict[int, int], float]] = []  # the switches kept, and the cost to beat
        self._turn = 0

    def adopt_best_point(self, unit_cost: float) -> None:
        """Take prices from a point that was found by other means."""
        if self._run.best is not None:
            self._solve(self._paths.at(in_order(self._joined.alike, self._run.best)), unit_cost)

    def sharpen_prices(self) -> None:
        """Give up any moderate prices for the true ones, which suit the boxes that are left near the end."""
        if self._steep and not self._pricing.is_dual:
            self._pricing.adopt(self._steep)
        self._steep = []

    def price_links(self, paths: list[list[int]], unit_cost: float) -> None:
        """Price the links to suit the charges, by the first of these paths that Ipopt can solve."""
        for steps in [*map(self._paths.through, paths), *([self._best.steps] if self._best else [])]:
            outcome = self._paths.solve(
                steps, unit_cost, self._run.time_left(), self._pricing.charges, gently=True
            )
            if outcome.prices:
                self._pricing.adopt(outcome.prices)
                return

    def try_a_path(self, unit_cost: float, round_number: int, path: list[int] | None = None) -> None:
        """Solve this path, or a cheap one. Where its pieces do not fit, the best path's take their places."""
        caution, mended = CAUTIONS[self._turn % len(CAUTIONS)], set[int]()
        self._turn += not path
        steps = self._paths.through(path) if path else self._cheap_path(unit_cost, caution)
        for _ in range(_MOST_MENDINGS + 1):
            if not steps or round_number < self.wait_until.get(key := self._paths.choices(steps), 0):
                return
            self.wait_until[key] = round_number + round_number // 3 + 5
            outcome = self._solve(steps, unit_cost)
            mended = self._paths.around(mended | outcome.broken) if outcome.broken else mended
            if not (outcome.broken and self._best) or len(mended) > _MOST_MENDED * len(steps):
                return
            steps = [(self._best if k in mended else outcome).steps[k] for k in range(len(steps))]

    def relieve_bottleneck(self, unit_cost: float) -> None:
        """Where the cheapest path breaks, keep its switches, and search the line-ups of all other stations.

        A cheap way may miss a limit so narrowly that a motor far downstream, which burns no gas, saves it.
        """
        run, program = self._run, self._run.problem.program
        if not (steps := self._cheap_path(unit_cost, 0.0)):
            return
        outcome = self._solve(steps, unit_cost)
        kept = outcome._replace(steps=[outcome.steps[k] for k in self._paths.around(outcome.broken)]).values
        fixed = {index: round(kept[index]) for index in program.free_integers if index in kept}
        if not fixed or (fixed, run.best_cost) in self._relieved:
            return
        self._relieved.append((fixed, run.best_cost))
        with suppress(InfeasibleError):
            part = PartRun(run, presolve(program, fixed), lambda: None)
            if run.best is not None:
                part.offer(run.best)
            if by_lineups(part) and part.best is not None and part.best_cost < run.best_cost:
                run.offer(part.best)
                self.adopt_best_point(unit_cost)

    def _cheap_path(self, unit_cost: float, caution: float) -> list[PathStep]:
        """Find the cheapest path after a surcharge on coarse boxes, which promise too much."""
        joined, surcharges = self._joined, []
        for cells in joined.cells:
            widths = (cells.port_widths / joined.spans[cells.variables])[:, ~cells.is_total].sum(axis=1)
            doubt = np.minimum(cells.boxes.error[: cells.count], unit_cost) + unit_cost * widths
            surcharges.append(0.3 * caution * doubt)
        found = joined.cheapest_path(surcharges, self._crew) if self._run.time_left() else None
        return [] if found is None else self._paths.through(found[1])

    def _solve(self, steps: list[PathStep], unit_cost: float) -> PathSolution:
        run = self._run
        outcome = self._paths.solve(steps, unit_cost, run.time_left())
        if outcome.cost < (self._best.cost if self._best else math.inf):
            self._best = outcome
            if not self._pricing.is_dual:
                self._pricing.adopt(self._moderate_prices(outcome, unit_cost))
        if (cost := outcome.cost + self._constant) < run.best_cost - 1e-7 * abs(cost):
            start = run.problem.start if run.best is None else run.best
            point = completed(run.problem.program, outcome.values, start, run.time_left())
            if not run.offer(point, converged=True):
                polish_nearby(run, point)
        return outcome

    def _moderate_prices(self, outcome: PathSolution, unit_cost: float) -> list[Point]:
        if not self._paths.is_steep(outcome, unit_cost):
            self._steep = []
            return outcome.prices
        self._steep = outcome.prices
        gentle = self._paths.solve(outcome.steps, unit_cost, self._run.time_left(), gently=True)
        return gentle.prices or outcome.prices
