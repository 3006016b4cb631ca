"""The search: the switches are proposed, Ipopt corrects the rest, and its point is the next base."""

from dataclasses import replace

import numpy as np

from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.heuristics.alternation.elastic import priced, with_slacks
from linepack.solvers.heuristics.lineups.machines import UntabulatedError
from linepack.solvers.heuristics.lineups.proposing import HEADWAY, Proposer
from linepack.solvers.heuristics.lineups.sections import Sections
from linepack.solvers.heuristics.lineups.stages import Places, find_stages
from linepack.solvers.heuristics.local import polish_nearby
from linepack.solvers.kernel.expression import scaled
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.kernel.program import TOLERANCE, Point
from linepack.solvers.runtime.run import Run

_FEW_STAGES, _FEW_SWITCHES = 12, 30  # in a mesh; with more, branching takes too long
_MOST_ROUNDS = 10
_MOST_MISSES, _PATIENCE = 6, 2  # rounds in a row: before the first point, and without headway after it
_BREACH = 300.0  # Ipopt's price for breaking a row, in units of the dearest variable
_WARM = {"bound_push": 1e-4, "bound_frac": 1e-4, "max_iter": 120, "mu_strategy": "monotone", "mu_init": 1e-3}


def search_lineups(run: Run) -> bool:
    """Offer ever better points, and return whether the network suits the search and a point is known.

    Counts of rounds, nodes and iterations end it, so a slow or busy machine finds the same points.
    """
    places = Places(run.problem)
    if not (stages := find_stages(places)):
        return False
    sections = Sections(places, stages)
    others = set(places.program.free_integers).difference(*(stage.variables for stage in stages))
    is_small = len(stages) <= _FEW_STAGES and len(others) <= _FEW_SWITCHES
    if not (is_small or (sections.are_trees and len(others) <= _FEW_SWITCHES * len(stages))):
        return False
    run.progress("choosing the units that run")
    try:
        _search(run, places, Proposer(run, places, stages, sections))
    except UntabulatedError:
        return False
    return run.best is not None


def _search(run: Run, places: Places, proposer: Proposer) -> None:
    program, fruitless = places.program, 0
    base = program.rounded(run.problem.start) if run.best is None else run.best
    enough = least_conceivable(program) + 1e-9
    for _ in range(_MOST_ROUNDS):
        patience = _MOST_MISSES if run.best is None else _PATIENCE * (1 + proposer.has_designs)
        if run.closed or run.best_cost <= enough or fruitless >= patience or not run.time_left():
            return
        if (proposal := proposer.proposal(base)) is None:
            return
        before, (point, converged) = run.best_cost, _corrected(run, places, proposal, proposer.dearest)
        is_feasible = program.violation(point) < 100 * TOLERANCE
        if is_feasible and not run.offer(point, converged=converged):
            is_feasible = polish_nearby(run, point)
        proposer.learn(proposal, is_feasible=is_feasible)
        fruitless = 0 if run.best_cost + HEADWAY * abs(run.best_cost) < before else fruitless + 1
        base = point if run.best is None else run.best


def _corrected(run: Run, places: Places, point: Point, dearest: float) -> tuple[Point, bool]:
    """Optimise all but the switches, and return the point and whether Ipopt converged.

    Rows outside the units may break at a price, so that even a failure is a good base.
    """
    program = places.program
    try:
        reduction = reduce_program(program, {index: point[index] for index in program.free_integers})
    except InfeasibleError:
        return point, False
    rows, objective = reduction.program.rows, scaled(1 / dearest, reduction.program.objective)
    outside = tuple(row for row in rows if places.unit_of(row) is None)
    elastic, count = with_slacks(replace(reduction.program, rows=outside, objective=objective))
    whole = priced(elastic, np.full(count, _BREACH)).extended(
        row for row in rows if places.unit_of(row) is not None
    )
    answer = solve_ipopt(whole, point, time_limit=run.time_left(), options=_WARM)
    return program.clipped(reduction.restore(answer.point)), answer.converged
