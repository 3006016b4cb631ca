"""Sequential unconstrained minimisation: an exterior penalty of rising weight, and a directed grid search."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices
from linepack.solvers.runtime.run import Run

Evaluate = Callable[[Array], tuple[Array, Array]]  # objectives and violations, for rows of genes from 0 to 1

_WEIGHTS = 10.0 ** np.arange(2, 8)
_FIRST_STEP, _FINEST_STEP = 0.1, 2e-5
_MOVES_PER_WEIGHT = 25
_STRIDES = np.array([0.25, 0.5, 1, 2, 4, 8, 16])[:, None]  # along a direction, in steps of the grid


class Outcome(NamedTuple):
    violation: float
    objective: float
    genes: Array


def minimise_with_switches(
    run: Run, evaluate: Evaluate, choices: Sequence[int], families: Sequence[Hashable]
) -> Array | None:
    """Return the best feasible genes. A gene with `choices` is a switch, and SUMT moves only the others.

    It starts with every switch at its last choice, and changes one at a time for as long as that pays.
    """
    continuous = np.flatnonzero(np.equal(choices, 0))
    start = np.where(np.equal(choices, 0), 0.75, 1.0)
    best, tried = _sumt(run, evaluate, start, continuous), {_signature(start, choices, families)}
    while run.time_left():
        incumbent = best
        for genes in _neighbours(incumbent.genes, choices):
            if (signature := _signature(genes, choices, families)) not in tried and run.time_left():
                tried.add(signature)
                run.progress(f"combination {len(tried)}")
                best = min(best, _sumt(run, evaluate, genes, continuous, best), key=_rank)
        if best is incumbent:
            break
    return None if best.violation else best.genes


def _rank(outcome: Outcome) -> tuple[float, float]:
    return outcome.violation, outcome.objective


def _neighbours(genes: Array, choices: Sequence[int]) -> Iterator[Array]:
    for place, count in enumerate(choices):
        for choice in range(count):
            changed = genes.copy()
            changed[place] = choice / (count - 1)
            yield changed


def _signature(genes: Array, choices: Sequence[int], families: Sequence[Hashable]) -> Hashable:
    """Return what is equal for switches that differ only in which members of a family are on."""
    totals: dict[Hashable, float] = {}
    for place in np.flatnonzero(choices).tolist():
        family = families[place] or place
        totals[family] = totals.get(family, 0.0) + genes[place]
    return tuple(totals.items())


def _sumt(run: Run, evaluate: Evaluate, genes: Array, free: Indices, rival: Outcome | None = None) -> Outcome:
    """Return the best point met. The minima lie outside the limits, but the grid around them reaches in."""
    met: list[Outcome] = []

    def probe(points: Array) -> tuple[Array, Array]:
        objectives, violations = evaluate(points)
        row = np.lexsort((objectives, violations))[0]
        met.append(Outcome(violations[row], objectives[row], points[row]))
        return objectives, violations

    size = abs(float(probe(genes[None])[0][0])) or 1.0
    step = _FIRST_STEP
    for weight in _WEIGHTS:

        def penalised(points: Array, weight: float = weight) -> Array:
            objectives, violations = probe(points)
            return objectives / size + weight * violations**2

        genes, value = _grid_search(run, penalised, genes, free, step)
        step /= 4
        # A heavier weight can only raise the minimum.
        if rival and not rival.violation and value * size >= rival.objective:
            break
    return min(met, key=_rank)


def _grid_search(
    run: Run, function: Callable[[Array], Array], genes: Array, free: Indices, step: float
) -> tuple[Array, float]:
    """Try a step each way on each axis, and strides along the way down that those steps point to."""
    axes, finest = np.eye(len(genes))[free], max(step / 64, _FINEST_STEP)
    value, last_move = float(function(genes[None])[0]), np.zeros(len(genes))
    for _ in range(_MOVES_PER_WEIGHT):
        if step < finest or not len(free) or not run.time_left():
            break
        grid = np.clip(genes + step * np.concatenate([axes, -axes]), 0, 1)
        values = function(grid)
        ahead, behind = values.reshape(2, -1)
        downhill = (behind - ahead) @ axes
        downhill[((genes <= 0) & (downhill < 0)) | ((genes >= 1) & (downhill > 0))] = 0
        downhill *= step / (np.abs(downhill).max() or 1.0)
        strides = np.clip(
            genes + np.concatenate([_STRIDES * downhill, _STRIDES * (downhill + last_move)]), 0, 1
        )
        points, values = np.concatenate([grid, strides]), np.concatenate([values, function(strides)])
        gain = value - values.min()
        if gain > 0:
            last_move, genes, value = (
                points[values.argmin()] - genes,
                points[values.argmin()],
                float(values.min()),
            )
        if gain <= 1e-4 * abs(value):
            step /= 4
    return genes, value
