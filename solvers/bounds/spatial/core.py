"""Branch and reduce on the core of a large network: the loops in which its costs lie."""

import math
from collections.abc import Callable

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import Reduction, reduce_program
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.spatial.appendages import without_appendages
from linepack.solvers.bounds.spatial.tree import BranchAndReduce
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.alternation.alternating import feasible_points
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.run import REPAIRABLE, Run

_MOST_NARROWINGS = 4
_WORTH_ANOTHER = 0.9  # the share of the variables that the last one left


class NetworkCore:
    """A relaxation of a large network to its core. Its bounds and completed points go to the run."""

    def __init__(self, run: Run, completion_share: float) -> None:
        self._run, self._program, self._completion_share = run, run.problem.program, completion_share
        self._reductions: list[Reduction] = []
        self._part = PartRun(run, self._program, self._report)
        self._completed = run.best_cost
        self.cutoff = math.inf  # what is left of the program holds every point that costs less

    def shrink(self, obbt_share: float, appendages_share: float) -> bool:
        """Decide valves by OBBT, and leave out what they cut off. Return whether a search is still needed."""
        run = self._run
        try:
            self._shrink(obbt_share, appendages_share)
        except InfeasibleError:
            run.prove(self.cutoff)
        return not run.closed and run.time_left() > 0 and self.cutoff > run.own_bound

    def search(self, time_left: Callable[[], float]) -> str:
        """Branch until the core is solved, and return why it gave up, if it did."""
        tree = self._tree()
        tree.advance(time_left)
        return tree.obstacle

    def _shrink(self, obbt_share: float, appendages_share: float) -> None:
        run = self._run
        self._reduce()
        for _ in range(_MOST_NARROWINGS):
            before = len(self._program.used)
            run.progress(f"narrowing {before} variables")
            narrowed = self._tree().narrowed(run.share_of_time(obbt_share))
            self.cutoff = min(self._part.cutoff, self.cutoff)
            if narrowed is None:
                raise InfeasibleError
            self._program = narrowed
            self._reduce()
            self._program = without_appendages(run, self._program, run.share_of_time(appendages_share))
            if len(self._program.used) > _WORTH_ANOTHER * before or not run.time_left():
                return

    def _tree(self) -> BranchAndReduce:
        part = self._part = PartRun(self._run, self._program, self._report)
        part.best, part.best_cost = self._run.best, self._run.best_cost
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
            clock = run.share_of_time(self._completion_share)
            whole = run.problem.program
            for other in feasible_points(whole, point, clock, patience=2, fixed=held, tolerance=REPAIRABLE):
                if run.offer(other):
                    return
