"""A good verified point for a network of any size, before any proof."""

import math
from collections.abc import Mapping

import pyomo.environ as pyo

from linepack.solvers.algebra.expression import is_linear, split
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.alternation.search import feasible_points
from linepack.solvers.run import Run

# Of the time left at the start. A proof gets the rest, and may show that there is no point to find.
_STOPPED_SHARE, _IMPROVING_SHARE, _SEARCHING_SHARE = 0.3, 0.5, 0.85
_BINARIES_PER_ROUND = 8  # of patience


def first_solution(run: Run) -> None:
    """Offer points. All units are stopped first, since a cost of nothing needs no further proof."""
    problem, whole = run.problem, run.time_left()

    def search(share: float, patience: int, fixed: Mapping[int, float]) -> None:
        def time_left() -> float:
            spare = 1 - (share if run.best is None else min(share, _IMPROVING_SHARE))
            return max(run.time_left() - spare * min(whole, 1e9), 0.0)

        for point in feasible_points(
            problem.program, problem.start, time_left, patience=patience, fixed=fixed
        ):
            run.offer(point)
            if run.best_cost <= _least_conceivable(problem) + 1e-9:
                return

    if stopped := stopped_units(problem):
        run.progress("looking for a solution with every unit stopped")
        search(_STOPPED_SHARE, 2, stopped)
    if run.best_cost > _least_conceivable(problem) + 1e-9:
        run.progress("looking for a first solution")
        search(_SEARCHING_SHARE, 2 + len(problem.program.free_integers) // _BINARIES_PER_ROUND, {})


def stopped_units(problem: Problem) -> dict[int, float]:
    """Zero for the binary of each unit that may stop."""
    blocks = problem.model.component_data_objects(pyo.Block, active=True)
    switches = [block.component("on") for block in blocks if block.component("compressor") is not None]
    indices = (problem.index(on) for on in switches if on is not None)
    return {index: 0.0 for index in indices if problem.program.lower[index] <= 0}


def _least_conceivable(problem: Problem) -> float:
    """The cost if each variable of a linear objective were at its better bound."""
    program = problem.program
    constant, terms = split(program.objective)
    if not is_linear(program.objective):
        return -math.inf
    return constant + sum(w * (program.lower if w > 0 else program.upper)[part[1]] for w, part in terms)
