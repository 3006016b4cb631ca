"""Which readings to believe, and how far, judged on the model made linear about the present values.

That costs no simulation. Cauchy's loss first finds the fit that spikes cannot pull. Then each sensor's
scatter about it is estimated, and what lies too far out is set aside.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from linepack.data.arrays import Array, Indices, Mask

_ROBUST_PASSES, _PLAIN_PASSES = 12, 6
_CAUCHY = 2.385  # standard deviations; the loss is then 95% as efficient as plain least squares
_TAIL = 1e-4  # the chance, on each side, that a sound reading is taken for a spike
_POOL_WEIGHT = 2.0  # in degrees of freedom, of what the sensors of one kind say of each other's scatter
_LEAST_SCATTER = 1e-3  # of a sensor's usual error
_WORSE_BY = 3.0  # standard errors, by which a scatter must pass the stated accuracy to replace it


class Sensors(NamedTuple):
    """What is known of the sensors' errors before the fit."""

    errors: Array  # for each reading: its stated accuracy, or else what is usual for its kind
    stated: Mask
    kinds: Indices  # a number for each kind of quantity


class Linear(NamedTuple):
    """The fit's problem about the present places, in steps from them."""

    misses: Array  # modelled less measured, over `Sensors.errors`; NaN where a reading is not to be used
    slopes: Array  # of the misses
    fitted: Mask  # the snapshots that are not held out
    doubtful: Mask  # those in which an empty cell left a setting at the case's value
    limits: Array
    pull: Array  # towards the case's values, on each unknown
    home: Array  # the step that leads there


class Weights(NamedTuple):
    scatter: Array  # of each sensor, over `Sensors.errors`
    kept: Mask  # the readings that are believed, in held-out snapshots too
    unsound: Mask  # the snapshots that are set aside whole
    freedom: Array  # the degrees of freedom behind each scatter

    def of(self, problem: Linear) -> Array:
        """Return the factor on each miss in the fit."""
        return (self.kept & problem.fitted[:, None]) / self.scatter


def best_step(problem: Linear, weights: Array) -> tuple[Array, Array, Array]:
    """Return the least-squares step within the limits, each reading's leverage, and the normal matrix."""
    design = (problem.slopes * weights[..., None]).reshape(weights.size, -1)
    normal = design.T @ design + np.diag(problem.pull**2)
    normal += np.diag(1e-12 * normal.diagonal())
    right = problem.pull**2 * problem.home - design.T @ np.nan_to_num(problem.misses * weights).ravel()
    root = np.linalg.cholesky(normal)
    step = lsq_linear(root.T, solve_triangular(root, right, lower=True), tuple(problem.limits), "bvls").x
    leverage = np.square(design @ np.linalg.inv(root).T).sum(axis=1).reshape(weights.shape)
    return step, leverage, normal


def weigh(problem: Linear, sensors: Sensors) -> Weights:
    """Return each sensor's scatter, and the readings that agree with the others."""
    present = np.isfinite(problem.misses)
    used, misses = present & problem.fitted[:, None], np.nan_to_num(problem.misses)
    left, leverage = misses, np.zeros_like(misses)
    for _ in range(_ROBUST_PASSES):
        medians = [
            np.median(np.abs(own[mask])) if mask.any() else 0.0
            for own, mask in zip(left.T, used.T, strict=True)
        ]
        squares = used.sum(axis=0) * (np.array(medians) / stats.norm.ppf(0.75)) ** 2
        scatter, freedom = _scatter(squares, (used - leverage).sum(axis=0), sensors)
        step, leverage, _ = best_step(problem, used / scatter / np.hypot(1, left / scatter / _CAUCHY))
        left = misses + problem.slopes @ step
    for _ in range(_PLAIN_PASSES):
        reach = stats.t.isf(
            _TAIL, np.where(sensors.stated & (scatter == 1), np.inf, freedom + 2 * _POOL_WEIGHT)
        )
        far = present & (np.abs(left) > reach * scatter)
        unsound = _unsound(far, present, problem.doubtful)
        kept = present & ~far & ~unsound[:, None]
        step, leverage, _ = best_step(problem, (kept & used) / scatter)
        left = misses + problem.slopes @ step
        squares = np.square(np.where(kept & used, left, 0)).sum(axis=0)
        scatter, freedom = _scatter(squares, ((kept & used) - leverage).sum(axis=0), sensors)
    return Weights(scatter, kept, unsound, freedom)


def _scatter(squares: Array, freedom: Array, sensors: Sensors) -> tuple[Array, Array]:
    """Return each sensor's scatter, from the sum of its squared misses. With few, it leans on its kind's."""
    freedom, least = np.maximum(freedom, 1e-9), _LEAST_SCATTER**2
    own = np.maximum(squares / freedom, least)
    pools = 2 * sensors.kinds + sensors.stated
    pooled_freedom = np.bincount(pools, freedom)[pools]
    pooled = np.where(
        pooled_freedom < 1, 1.0, np.maximum(np.bincount(pools, squares)[pools] / pooled_freedom, least)
    )
    share = freedom / (freedom + _POOL_WEIGHT)
    scatter = np.sqrt(own**share * pooled ** (1 - share))
    is_worse = np.minimum(scatter, np.sqrt(own)) > 1 + _WORSE_BY / np.sqrt(2 * freedom)
    return np.where(sensors.stated & ~is_worse, 1.0, scatter), freedom


def _unsound(far: Mask, present: Mask, doubtful: Mask) -> Mask:
    """Return the snapshots with more wild readings than chance explains, as after a wrong setting."""
    counts, totals = far.sum(axis=1), present.sum(axis=1)
    shares = (counts / np.maximum(totals, 1))[totals > 0]
    usual = max(float(np.minimum(shares, 0.25).mean()), 0.01)
    return (stats.binom.sf(counts - 1, totals, usual) < _TAIL) | (doubtful & (counts > 0))
