"""Branch and reduce on the core of a large network: the loops in which its costs lie."""

import math
from collections.abc import Callable

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import Reduction, reduce_program
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.spatial.appendages import without_appendages
from linepack.solvers.bounds.spatial.regions import regions_around
from linepack.solvers.bounds.spatial.tree import BranchAndReduce
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.alternation.alternating import feasible_points
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.expression import variables_in
from linepack.solvers.kernel.program import Point, Program
from linepack.solvers.runtime.run import REPAIRABLE, Run

_MOST_NARROWINGS = 8
_WORTH_ANOTHER = 0.9  # the share of the variables, or of the gap, that the last one left
_LARGE = 1000  # variables; in such a core, branching takes minutes to reach a point
_NODES_PER_REGION = 800
_SEARCHES, _PATIENCE = 2, 7  # from the relaxation's point, and the rounds in vain that end each
_NEARLY = 1e-4  # a point that misses the core by this may yet be mended in the whole network
_PASSES, _PASSES_IF_LARGE = 5, 2  # of OBBT in one narrowing


class NetworkCore:
    """A relaxation of a large network to its core. Its bounds and completed points go to the run."""

    def __init__(self, run: Run) -> None:
        self._run, self._program = run, run.problem.program
        self._reductions: list[Reduction] = []
        self._part = PartRun(run, self._program, self._report)
        self._completed = run.best_cost
        self.cutoff = math.inf  # what is left of the program holds every point that costs less

    def shrink(self) -> bool:
        """Decide valves by OBBT, and leave out what they cut off. Return whether a search is still needed."""
        run = self._run
        try:
            self._shrink()
        except InfeasibleError:
            run.prove(self.cutoff)
        return not run.closed and run.time_left() > 0 and self.cutoff > run.own_bound

    def search(self, time_left: Callable[[], float]) -> str:
        """Branch until the core is solved, and return why it gave up, if it did."""
        if len(self._program.used) > _LARGE:
            self.bound_by_regions(time_left)
        tree = self._tree()
        tree.advance(time_left)
        return tree.obstacle

    def bound_by_regions(self, time_left: Callable[[], float]) -> None:
        """Branch around the incumbent's units that are not yet proved to run, or else around the cost."""
        run, program, best = self._run, self._program, self._run.best
        switches = [one.on for one in find_switches(run.problem, program) if not program.lower[one.on]]
        doubtful = [on for on in switches if best is not None and best[on] > 0.5]
        for region in regions_around(program, doubtful or variables_in(program.objective)):
            if time_left() and not run.closed:
                self._bound_by(region, time_left)

    def _bound_by(self, region: Program, time_left: Callable[[], float]) -> None:
        run = self._run
        part: PartRun = PartRun(run, region, lambda: run.prove(min(part.own_bound, self.cutoff)))
        part.best, part.best_cost = run.best, run.best_cost
        tree = BranchAndReduce(part, find_switches(part.problem, region), thorough=True)
        tree.advance(lambda: tree.nodes < _NODES_PER_REGION and time_left())

    def _shrink(self) -> None:
        run, searches = self._run, _SEARCHES
        self._reduce()
        for _ in range(_MOST_NARROWINGS):
            before, gap = len(self._program.used), run.best_cost - run.own_bound
            run.progress(f"narrowing {before} variables")
            narrowed = self._tree().narrowed(run.time_left, _PASSES_IF_LARGE if before > _LARGE else _PASSES)
            self.cutoff = min(self._part.cutoff, self.cutoff)
            if narrowed is None:
                raise InfeasibleError
            self._program, start = narrowed
            self._reduce()
            self._program = without_appendages(run, self._program)
            is_large = len(self._program.used) > _LARGE
            if is_large and searches and start is not None:
                self._search_from(start)
                searches -= 1
            has_gained = is_large and run.best_cost - run.own_bound < _WORTH_ANOTHER * gap
            has_shrunk = len(self._program.used) <= _WORTH_ANOTHER * before
            if not (has_gained or has_shrunk) or run.closed or not run.time_left():
                return

    def _search_from(self, start: Point) -> None:
        """Alternate from the relaxation's point.

        A search from the incumbent sees a stopped unit only by its tangents at some idle state.
        """
        run, program = self._run, self._program
        run.progress("looking for a better solution")
        points = feasible_points(
            program,
            start,
            run.time_left,
            patience=_PATIENCE,
            seed=run.options.seed,
            tolerance=_NEARLY,
            cheap_breaches=True,
        )
        for point in points:
            if program.cost(point) < run.cutoff:
                self._complete(point)

    def _new_part(self) -> PartRun:
        part = self._part = PartRun(self._run, self._program, self._report)
        part.best, part.best_cost = self._run.best, self._run.best_cost
        return part

    def _tree(self) -> BranchAndReduce:
        part = self._new_part()
        return BranchAndReduce(part, find_switches(part.problem, self._program), thorough=True)

    def _reduce(self) -> None:
        switches = find_switches(self._run.problem, self._program)
        spared = {index for switch in switches for index in (*switch.own, *switch.shared)}
        self._reductions.append(reduce_program(self._program, spared=spared))
        self._program = self._reductions[-1].program

    def _report(self) -> None:
        run, part = self._run, self._part
        run.prove(min(part.own_bound, self.cutoff))
        if part.best is not None and part.best_cost < self._completed:
            self._completed = part.best_cost
            self._complete(part.best)

    def _complete(self, found: Point) -> None:
        """Extend a point of the core. The appendages start as in the incumbent, or choose switches anew."""
        run, inside = self._run, self._program.used
        point = (run.problem.start if run.best is None else run.best).copy()
        point[inside] = found[inside]
        for reduction in reversed(self._reductions):
            point = reduction.restore(point)
        if not polish(run, point):
            held = {index: round(point[index]) for index in self._program.free_integers}
            whole, clock = run.problem.program, run.time_left
            for other in feasible_points(whole, point, clock, patience=2, fixed=held, tolerance=REPAIRABLE):
                if run.offer(other):
                    return
