"""Reading genes for the design problems, where a gene picks a value from the range that is still feasible."""

import numpy as np

from linepack.data.arrays import Array

_OVERSHOOT = 0.1  # optima lie on limits, so this share of a gene's values at each end gives the limit itself


def pick(gene: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Return a value from low to high, and by how much the two cross, relative to their size."""
    share = np.clip((gene - _OVERSHOOT) / (1 - 2 * _OVERSHOOT), 0, 1)
    return low + share * (high - low), crossing(low, high)


def crossing(low: Array, high: Array) -> Array:
    """Return by how much the limits cross, or zero if that is rounding error at most."""
    return np.maximum((low - high) / (np.abs(low) + np.abs(high) + 1e-30) - 1e-9, 0)
