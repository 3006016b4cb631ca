"""Branch and reduce on the core of a large network: the loops in which its costs lie."""

import math

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.program import Point
from linepack.solvers.algebra.reduction import Reduction, reduce_program
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.spatial.appendages import without_appendages
from linepack.solvers.bounds.spatial.tree import Search
from linepack.solvers.bounds.splitting.views import PartRun
from linepack.solvers.heuristics.alternation.alternating import feasible_points
from linepack.solvers.heuristics.local import polish
from linepack.solvers.runtime.run import REPAIRABLE, Run

_NARROWING_SHARE, _APPENDAGES_SHARE, _COMPLETING_SHARE = 0.4, 0.1, 0.1  # of the time left
_POINTLESS_SHARE = 0.7  # for branching while no point is known
_MOST_NARROWINGS = 4
_WORTH_ANOTHER = 0.9  # the share of the variables that the last one left


def prove_on_core(run: Run) -> str:
    """Returns why it gave up, if it did. It also ends if the core's optimum does not suit the rest."""
    core = _Core(run)
    try:
        core.shrink()
    except InfeasibleError:
        run.prove(core.cutoff)
    if run.closed or not run.time_left() or core.cutoff <= run.own_bound:
        return ""
    early, search = run.share_of_time(_POINTLESS_SHARE), core.search()
    search.advance(lambda: early() if run.best is None else run.time_left())
    return search.obstacle


class _Core:
    def __init__(self, run: Run) -> None:
        self._run, self._program = run, run.problem.program
        self._reductions: list[Reduction] = []
        self._part = PartRun(run, self._program, self._report)
        self._completed = run.best_cost
        self.cutoff = math.inf  # what is left of the program holds every point that costs less

    def shrink(self) -> None:
        """Narrowing decides valves, and what those cut off can then be left out."""
        run = self._run
        self._reduce()
        for _ in range(_MOST_NARROWINGS):
            before = len(self._program.used)
            run.progress(f"narrowing {before} variables")
            narrowed = self.search().narrowed(run.share_of_time(_NARROWING_SHARE))
            self.cutoff = min(self._part.cutoff, self.cutoff)
            if narrowed is None:
                raise InfeasibleError
            self._program = narrowed
            self._reduce()
            self._program = without_appendages(run, self._program, run.share_of_time(_APPENDAGES_SHARE))
            if len(self._program.used) > _WORTH_ANOTHER * before or not run.time_left():
                return

    def search(self) -> Search:
        part = self._part = PartRun(self._run, self._program, self._report)
        part.best, part.best_cost = self._run.best, self._run.best_cost
        return Search(part, find_switches(part.problem, self._program), thorough=True)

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
        """The appendages start as in the best point so far, and choose their switches anew if that fails."""
        run, inside = self._run, self._program.used
        point = (run.problem.start if run.best is None else run.best).copy()
        point[inside] = found[inside]
        for reduction in reversed(self._reductions):
            point = reduction.restore(point)
        if not polish(run, point):
            held = {index: round(point[index]) for index in self._program.free_integers}
            clock = run.share_of_time(_COMPLETING_SHARE)
            whole = run.problem.program
            for other in feasible_points(whole, point, clock, patience=2, fixed=held, tolerance=REPAIRABLE):
                if run.offer(other):
                    return
