"""The `global` method for a train: a bound for each choice of stages, and SCIP where edits leave a gap."""

import math
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from linepack.data.arrays import Mask
from linepack.data.physics.gas_fit import GasFit
from linepack.solvers.algebra.edits import Edits, find_edits
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds.fallback import search_and_challenge
from linepack.solvers.bounds.train.chains import Train, least_costs
from linepack.solvers.bounds.train.cuts import Logarithms
from linepack.solvers.bounds.train.lattice import least_cost
from linepack.solvers.bounds.train.translation import read_train
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.reference.train import search_space
from linepack.solvers.runtime.run import Run

_ENUMERATING_SHARE = 0.85  # of the time
_SAME = 1e-6  # a choice whose bound is within this share of the best cost is no better


def prove(run: Run) -> None:
    edits = find_edits(run.problem)
    if train := read_train(run.problem, edits):
        run.name_solver("linepack", version("linepack"), algorithm="enumeration of the stages")
        _enumerate(run, train)
    if not run.closed or run.options.starts > 1:
        multistart(run, run.options.starts)
    if not run.closed and run.time_left():
        _fall_back(run, edits)


def _enumerate(run: Run, train: Train) -> None:
    run.progress("bounding each choice of stages")
    time_left, size, bound = run.share_of_time(_ENUMERATING_SHARE), run.problem.cost_size, math.inf
    for built in train.choices():
        if not time_left():
            return
        if fit := run.problem.model.case.gas.fit:
            bound = min(bound, _on_lattices(run, train, fit, built, time_left))
            continue
        bounds = least_costs(train, built, run.best_cost * size * (1 - _SAME)) / size
        if (least := bounds.min(initial=math.inf)) < run.best_cost * (1 - _SAME):
            _build(run, built[:, bounds.argmin()])
        bound = min(bound, least)
    run.prove(bound)


def _on_lattices(run: Run, train: Train, fit: GasFit, choices: Mask, time_left: Callable[[], float]) -> float:
    """Return a bound for these choices in a real gas. A rough pass puts the most promising first."""
    size, gap = run.problem.cost_size, run.options.gap / 4
    rough = [
        least_cost(train, fit, built, math.inf, 1.0) if time_left() else (-math.inf, math.inf)
        for built in choices.T
    ]
    bounds, estimates = np.reshape(rough, (-1, 2)).T / size
    for place in np.lexsort((choices.sum(axis=0), estimates)):
        if bounds[place] < run.best_cost and time_left():
            bound, _ = least_cost(train, fit, choices[:, place], run.best_cost * size, gap)
            bounds[place] = max(bounds[place], bound / size)
            if bounds[place] < run.best_cost * (1 - gap):
                _build(run, choices[:, place])
    return float(bounds.min(initial=math.inf))


def _build(run: Run, built: Mask) -> None:
    shares = 1 / np.maximum(np.cumsum(built[::-1])[::-1], 1)  # of what is left, so that the ratios are alike
    genes = np.column_stack([built, shares]).ravel()
    polish(run, search_space(run).controls(genes).point(run.problem))


def _fall_back(run: Run, edits: Edits) -> None:
    program, incumbent = run.problem.program, run.best
    is_real = run.problem.model.case.gas.fit is not None  # the cuts are for a constant Z
    if logarithms := edits.laws_hold and not is_real and Logarithms.of(run.problem):
        try:
            program = logarithms.strengthened(ordered=edits.same_choices and edits.same_objective)
        except InfeasibleError:
            run.prove(math.inf)
            return
        incumbent = None if run.best is None else np.r_[run.best, logarithms.values_at(run.best)]
    elif not is_real:
        run.warn("The edits rule out the train's cuts, so the bound is SCIP's on the model as it stands.")
    search_and_challenge(run, program, incumbent, {"heuristics": "fast"})
