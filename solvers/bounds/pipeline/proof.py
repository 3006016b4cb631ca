"""The strategies for a new pipeline: the tree search where it is valid, and SCIP on the model itself."""

from collections.abc import Callable, Iterable
from contextlib import closing

from linepack.solvers.bounds import NotApplicableError, by_scip
from linepack.solvers.bounds.pipeline.translation import Translation
from linepack.solvers.bounds.pipeline.tree.improving import Improver
from linepack.solvers.bounds.pipeline.tree.problem import Design
from linepack.solvers.bounds.pipeline.tree.regions import OpenRegion, RegionSearch
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.runtime.forks import Forks, is_worth_forks
from linepack.solvers.runtime.run import Run

_STARTS_BEFORE_SCIP = 6


def prove_by_scip(run: Run) -> None:
    """Run a multistart and then SCIP. Identical segments leave few variables, so one start serves them."""
    tied = run.problem.model.case.identical_segments
    multistart(run, max(run.options.starts, 1 if tied else _STARTS_BEFORE_SCIP))
    if not run.closed:
        by_scip.search(run, run.problem.program, run.best, by_scip.FOR_DESIGNS)


def search_tree(run: Run, time_left: Callable[[], float]) -> None:
    """Translate the model into a problem on its tree, and run branch and bound on that."""
    if run.problem.model.case.identical_segments:
        raise NotApplicableError("it cannot make segments identical")
    if not (translation := Translation.of(run.problem)):
        run.warn("The edits rule out the tree search, so the bound is SCIP's on the model as it stands.")
        raise NotApplicableError("edits have changed the pipeline's laws, or removed its limits")

    run.progress("searching the tree")
    _TreeProof(run, translation, time_left).finish()
    if not (run.closed or translation.prices_every_term):
        run.warn("The objective has a term that the tree search cannot price, so its bound is weak.")


class _TreeProof:
    def __init__(self, run: Run, translation: Translation, time_left: Callable[[], float]) -> None:
        self._run, self._translation, self._time_left = run, translation, time_left
        self._found: list[Design] = []
        improver = Improver(translation.tree, translation.region, self._found.append, time_left)
        self._search = RegionSearch(translation.tree, translation.region, improver, 0.99 * run.options.gap)

    def finish(self) -> None:
        run, search = self._run, self._search
        self._report()
        if run.best is None and not search.finished:
            multistart(run, 1)
        while not search.finished and not run.closed and self._time_left():
            if is_worth_forks(run, len(search)):
                self._advance_in_forks()
            else:
                search.known_cost = self._known_cost
                search.step()
            self._report()

    @property
    def _known_cost(self) -> float:
        return self._run.best_cost / self._translation.program_cost(1.0)

    def _report(self, taken: Iterable[OpenRegion] = ()) -> None:
        run = self._run
        for point in map(self._translation.point, self._found):
            # It may break a constraint that the user added, and still be a good start.
            if not run.offer(point, converged=True) and run.problem.program.cost(point) < run.best_cost:
                polish(run, point)
        self._found.clear()
        run.prove(self._translation.program_cost(min([self._search.bound, *(item.bound for item in taken)])))

    def _advance_in_forks(self) -> None:
        run, search = self._run, self._search
        with closing(Forks(self._step_aside, run.options.threads, run.folder)) as forks:
            while not run.closed:
                while not search.finished and forks.has_room:
                    forks.give((search.take(), self._known_cost))
                if (outcome := forks.take(self._time_left)) is None:
                    break
                left, dropped, self._found[:] = outcome
                search.give_back(left, dropped)
                self._report(item for item, _ in forks.pending)
            search.give_back(item for item, _ in forks.pending)

    def _step_aside(self, job: tuple[OpenRegion, float]) -> tuple[list[OpenRegion], float, list[Design]]:
        self._found.clear()
        item, self._search.known_cost = job
        return *self._search.step_aside(item), self._found
