"""Raising a region's bound by moving the prices of its ties: a level method."""

import numpy as np
from scipy.optimize import nnls

from linepack.data.arrays import Array
from linepack.solvers.bounds.pipeline.tree.lower_bound import LagrangianBound, Sweep

_STEPS = 4
_LEAST_SHARE = 0.1  # of the way to the target; a smaller gain is not worth a sweep


def ascend(relaxation: LagrangianBound, first: Sweep, target: float) -> tuple[list[Sweep], Array]:
    """Raise the dual bound. Return the sweeps, and weights under which their designs about meet the ties."""
    sweeps, share = [first], 0.5
    while True:
        best = max(sweeps, key=lambda sweep: sweep.bound)
        if best.bound >= target:
            return sweeps, np.eye(len(sweeps))[sweeps.index(best)]
        step, weights = _step_up(share * (target - best.bound), best, sweeps)
        if len(sweeps) > _STEPS or (step is None and share < _LEAST_SHARE):
            return sweeps, weights
        if step is None:
            share /= 2
        else:
            sweeps.append(relaxation.sweep(best.tie_prices + step))
            if len(sweeps) == 2 or sweeps[-1].bound > best.bound:
                share = min(1.5 * share, 1.2)


def _step_up(rise: float, best: Sweep, sweeps: list[Sweep]) -> tuple[Array | None, Array]:
    """Return the shortest step, if any, that puts each sweep's plane `rise` above the best, and its duals."""
    slopes = np.array([sweep.shortfall for sweep in sweeps])
    above = np.array([s.bound - best.bound + s.shortfall @ (best.tie_prices - s.tie_prices) for s in sweeps])
    # Lawson and Hanson's reduction of least distance to non-negative least squares.
    matrix, last = np.vstack([slopes.T, 1 - above / rise]), np.eye(len(best.shortfall) + 1)[-1]
    weights, distance = nnls(matrix, last, maxiter=1000)
    residual = matrix @ weights - last
    return (-rise * residual[:-1] / residual[-1] if distance > 1e-4 else None), weights / weights.sum()
