"""The `global` method for a pipeline: the tree search where it is valid, then SCIP on the model itself."""

from importlib.metadata import version

from linepack.solvers.bounds.fallback import search_and_challenge
from linepack.solvers.bounds.pipeline.translation import Translation
from linepack.solvers.bounds.pipeline.tree.improving import Improver
from linepack.solvers.bounds.pipeline.tree.problem import Design
from linepack.solvers.bounds.pipeline.tree.regions import Search
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.runtime.run import Run

_TREE_SHARE = 0.85  # of the time
_STARTS_BEFORE_SCIP = 6


def prove(run: Run) -> None:
    # The tree search cannot tie segments together, and tied ones leave SCIP few variables.
    if not (tied := run.problem.model.case.identical_segments):
        if translation := Translation.of(run.problem):
            run.name_solver("linepack", version("linepack"), algorithm="tree search")
            _search_tree(run, translation)
            if not (run.closed or translation.prices_every_term):
                run.warn("The objective has a term that the tree search cannot price, so its bound is weak.")
        else:
            run.warn("The edits rule out the tree search, so the bound is SCIP's on the model as it stands.")
    if run.closed or not run.time_left():
        return
    multistart(run, max(run.options.starts, 1 if tied else _STARTS_BEFORE_SCIP))
    if not run.closed:
        search_and_challenge(run, run.problem.program, run.best)


def _search_tree(run: Run, translation: Translation) -> None:
    time_left = run.share_of_time(_TREE_SHARE)

    def offer(design: Design) -> None:
        point = translation.point(design)
        # It may break a constraint that the user added, and still be a good start.
        if not run.offer(point, converged=True) and run.problem.program.cost(point) < run.best_cost:
            polish(run, point)

    run.progress("searching the tree")
    improver = Improver(translation.tree, translation.region, offer, time_left)
    tree_search = Search(translation.tree, translation.region, improver, 0.99 * run.options.gap)
    if run.best is None and not tree_search.finished:
        multistart(run, 1)
    while not tree_search.finished and not run.closed and time_left():
        tree_search.known_cost = run.best_cost / translation.program_cost(1.0)
        tree_search.step()
        run.prove(translation.program_cost(tree_search.bound))
    run.prove(translation.program_cost(tree_search.bound))
