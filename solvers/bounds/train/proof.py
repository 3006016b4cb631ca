"""The strategies for a train: a bound for each choice of stages, and SCIP where edits leave a gap."""

import math
from collections.abc import Callable

import numpy as np

from linepack.data.arrays import Mask
from linepack.data.physics.gas_fit import GasFit
from linepack.solvers.algebra.edits import find_edits
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds import NotApplicableError, by_scip
from linepack.solvers.bounds.train.chains import Train, least_costs
from linepack.solvers.bounds.train.cuts import Logarithms
from linepack.solvers.bounds.train.lattice import least_cost
from linepack.solvers.bounds.train.translation import read_train
from linepack.solvers.heuristics.local import multistart, polish
from linepack.solvers.reference.train import search_space
from linepack.solvers.runtime.run import Run

_SAME = 1e-6  # a choice whose bound is within this share of the best cost is no better


def enumerate_stages(run: Run, time_left: Callable[[], float]) -> None:
    """Bound each choice of stages, and solve those that may beat the incumbent."""
    if not (train := read_train(run.problem, find_edits(run.problem))):
        raise NotApplicableError("edits have changed the train's laws or objective, or removed its limits")
    _enumerate(run, train, time_left)
    if run.closed and run.options.starts > 1:  # for the table of local optima
        multistart(run, run.options.starts)


def _enumerate(run: Run, train: Train, time_left: Callable[[], float]) -> None:
    run.progress("bounding each choice of stages")
    size, bound = run.problem.cost_size, math.inf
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


def prove_by_scip(run: Run) -> None:
    """Run a multistart and then SCIP, with cuts in the logarithms of the pressures where they are valid."""
    multistart(run, run.options.starts)
    if run.closed or not run.time_left():
        return
    program, incumbent, edits = run.problem.program, run.best, find_edits(run.problem)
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
    by_scip.search(run, program, incumbent, {**by_scip.FOR_DESIGNS, "heuristics": "fast"})
