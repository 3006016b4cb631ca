"""What the readings show of each unknown: its interval, and whether it can be told from the others."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from linepack.data.arrays import Array, Mask
from linepack.solvers.studies.calibration.weighing import Linear, Sensors, Weights

CONFIDENCE = 0.95

# Unless this share of an unknown's effect is beyond what the others can mimic, only a second-order term
# tells it from them, such as Z's change along a pipe. No real line follows its model as closely as that.
_OWN_SHARE = 0.03
_WIDEST = 2.0  # in the coordinate; an interval that reaches farther rules out nothing plausible
_UNKNOWN_REACH = 3.0, 8.0  # the least and the most that is then reported
_NO_EFFECT = 1e-5  # of a sensor's usual error, for each unit of the coordinate
_FAINT = 0.01  # the pull that gives an unknown without an effect a finite variance
_PARTNER = 0.15  # of the largest part in mimicking an unknown


class Uncertainty(NamedTuple):
    reach: Array  # of each interval to either side, in the coordinate
    identifiable: Mask
    has_effect: Mask
    partners: list[list[int]]  # the unknowns that can mimic each


def uncertainty(problem: Linear, sensors: Sensors, weights: Weights, usual: Array) -> Uncertainty:
    """Judge the unknowns. `usual` turns a miss into a multiple of the usual error of its sensor's kind."""
    factors = weights.of(problem)
    design = problem.slopes * factors[..., None]
    count, flat = design.shape[-1], design.reshape(factors.size, -1)
    covariance = _inverse(flat.T @ flat, _FAINT**2)
    # Noise in a setting moves all the readings of its snapshot together, which the sandwich form allows for.
    scores = np.einsum("nmp,nm->np", design, np.nan_to_num(problem.misses) * factors) @ covariance
    readings, snapshots = np.count_nonzero(factors), np.count_nonzero(factors.any(axis=1))
    freedom = max(readings - count, 1)
    sandwich = np.square(scores).sum(axis=0) * readings / freedom * snapshots / max(snapshots - 1, 1)
    is_stated = bool(sensors.stated[factors.any(axis=0)].all() and (weights.scatter == 1).all())
    quantile = stats.t.ppf((1 + CONFIDENCE) / 2, np.inf if is_stated else freedom)
    reach = quantile * np.sqrt(np.maximum(covariance.diagonal(), sandwich))

    # With the usual errors, one very good sensor does not make all that it sees look alike.
    flat = (problem.slopes * (usual * (factors > 0))[..., None]).reshape(factors.size, -1)
    has_effect = np.abs(flat).max(axis=0) > _NO_EFFECT
    flat = flat * (has_effect / np.maximum(np.linalg.norm(flat, axis=0), 1e-300))
    inverse = _inverse(flat.T @ flat + np.diag(~has_effect), 1e-10)
    is_own = inverse.diagonal() < _OWN_SHARE**-2
    identifiable = has_effect & is_own & (reach < _WIDEST)
    parts = np.abs(inverse) / inverse.diagonal()[:, None] * (1 - np.eye(count))
    is_mimicked = ~identifiable & has_effect & (inverse.diagonal() > 10)
    partners = [
        np.flatnonzero(row > _PARTNER * row.max()).tolist() if mimicked else []
        for row, mimicked in zip(parts, is_mimicked, strict=True)
    ]
    return Uncertainty(
        np.where(identifiable, reach, np.clip(reach, *_UNKNOWN_REACH)), identifiable, has_effect, partners
    )


def _inverse(normal: Array, ridge: float) -> Array:
    """Return the inverse of a symmetric matrix plus a ridge, whatever the sizes of its rows."""
    ridged = normal + ridge * np.eye(len(normal))
    sizes = np.sqrt(np.outer(ridged.diagonal(), ridged.diagonal()))
    values, vectors = np.linalg.eigh(ridged / sizes)
    return (vectors / np.maximum(values, 1e-14)) @ vectors.T / sizes
