"""A good verified point for a network of any size, before any proof."""

from collections.abc import Callable, Mapping
from itertools import chain, islice
from weakref import WeakSet

import numpy as np
import pyomo.environ as pyo

from linepack.models.variables import Expression
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.alternation.alternating import feasible_points
from linepack.solvers.heuristics.local import starting_points
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.program import Point, Program
from linepack.solvers.runtime.run import REPAIRABLE, Run

# Of the time left at the start. A proof gets the rest, and may show that there is no point to find.
_STOPPED_SHARE, _IMPROVING_SHARE, _SEARCHING_SHARE = 0.4, 0.6, 0.85
_STEP_SHARE = 0.4  # of what is left of those, for one linear model
_LEAST_PATIENCE, _BINARIES_PER_ROUND = 3, 15  # rounds without progress, and one more for so many binaries
_FEW_BINARIES, _RESTARTS = 40, 3  # with few, rounds are cheap and a fresh start does more than patience
_FRUITLESS: WeakSet[Program] = WeakSet()  # a second search of these would take the same steps


def first_solution(run: Run) -> None:
    """Offer good points: by the stations' line-ups if the network suits that, and else by alternation."""
    if not by_lineups(run) and run.time_left():
        _alternate(run)


def by_lineups(run: Run) -> bool:
    """Search the line-ups of the model's steady networks, and return whether that left a point."""
    if run.problem.program in _FRUITLESS or not _unit_switches(run.problem):
        return False
    from linepack.solvers.heuristics.lineups.search import search_lineups

    if not (found := search_lineups(run)) and run.time_left():
        _FRUITLESS.add(run.problem.program)
    return found


def with_units_stopped(run: Run) -> bool:
    """Look for a point at which no unit runs, and return whether the best point now needs no proof."""
    if stopped := stopped_units(run.problem):
        run.progress("looking for a solution with every unit stopped")
        _search(run, run.problem.start, run.time_left, _LEAST_PATIENCE, stopped)
    return _is_enough(run)


def _alternate(run: Run) -> None:
    """Offer points. All units are stopped first, since a cost of nothing needs no further proof."""
    improving, searching = map(run.share_of_time, (_IMPROVING_SHARE, _SEARCHING_SHARE))

    def time_left() -> float:
        return searching() if run.best is None else improving()

    with run.within_share(_STOPPED_SHARE):
        if with_units_stopped(run):
            return
    run.progress("looking for a first solution")
    binaries = len(run.problem.program.free_integers)
    others = starting_points(run, np.random.default_rng(run.options.seed))
    for start in chain([run.problem.start], islice(others, _RESTARTS * (binaries <= _FEW_BINARIES))):
        _search(run, start, time_left, _LEAST_PATIENCE + binaries // _BINARIES_PER_ROUND, {})
        if run.best is not None or not time_left():
            return


def _search(
    run: Run, start: Point, clock: Callable[[], float], patience: int, fixed: Mapping[int, float]
) -> None:
    program, seed = run.problem.program, run.options.seed

    def step() -> float:
        return run.share_of_time(_STEP_SHARE, clock)()

    for point in feasible_points(
        program, start, clock, patience=patience, fixed=fixed, seed=seed, tolerance=REPAIRABLE, step_time=step
    ):
        run.offer(point)
        if _is_enough(run):
            return


def _is_enough(run: Run) -> bool:
    return run.best_cost <= max(least_conceivable(run.problem.program), run.own_bound) + 1e-9


def stopped_units(problem: Problem) -> dict[int, float]:
    """Return the fixings that stop each unit that may stop."""
    indices = map(problem.index, _unit_switches(problem))
    return {index: 0.0 for index in indices if problem.program.lower[index] <= 0}


def _unit_switches(problem: Problem) -> list[Expression]:
    blocks = problem.model.component_data_objects(pyo.Block, active=True)
    switches = (block.component("on") for block in blocks if block.component("compressor") is not None)
    return [on for on in switches if on is not None]
