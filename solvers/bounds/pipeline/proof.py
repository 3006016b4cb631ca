"""The strategies for a new pipeline: the tree search where it is valid, and SCIP on the model itself."""

from collections.abc import Callable

from linepack.solvers.bounds import NotApplicableError, by_scip
from linepack.solvers.bounds.pipeline.translation import Translation
from linepack.solvers.bounds.pipeline.tree.improving import Improver
from linepack.solvers.bounds.pipeline.tree.problem import Design
from linepack.solvers.bounds.pipeline.tree.regions import RegionSearch
from linepack.solvers.heuristics.local import multistart, polish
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

    def offer(design: Design) -> None:
        point = translation.point(design)
        # It may break a constraint that the user added, and still be a good start.
        if not run.offer(point, converged=True) and run.problem.program.cost(point) < run.best_cost:
            polish(run, point)

    run.progress("searching the tree")
    improver = Improver(translation.tree, translation.region, offer, time_left)
    tree_search = RegionSearch(translation.tree, translation.region, improver, 0.99 * run.options.gap)
    if run.best is None and not tree_search.finished:
        multistart(run, 1)
    while not tree_search.finished and not run.closed and time_left():
        tree_search.known_cost = run.best_cost / translation.program_cost(1.0)
        tree_search.step()
        run.prove(translation.program_cost(tree_search.bound))
    run.prove(translation.program_cost(tree_search.bound))
    if not (run.closed or translation.prices_every_term):
        run.warn("The objective has a term that the tree search cannot price, so its bound is weak.")
