"""Outward rounding, for arrays and for floats.

An end moves outwards by `ROUNDING` times the sum of its own magnitude and the size of the terms that it was
computed from. An end that is NaN is not known, and becomes infinite.
"""

import math

import numpy as np

from linepack.data.arrays import Array, Numbers

ROUNDING = 1e-13  # far above what a few hundred operations can lose
TINY, GREATEST = 1e-300, 1e300  # a result beyond these may have underflowed or overflowed
# NumPy would convert a Python number anew in every call.
_SHARE, _ONE, _LEAST, _MOST = map(np.array, (ROUNDING, 1.0, -np.inf, np.inf))


def outward(low: Numbers, high: Numbers) -> tuple[Array, Array]:
    """Round arrays of ends outwards. Their terms are taken to be scaled to a size of about 1."""
    below, above = _SHARE * (_ONE + np.abs(low)), _SHARE * (_ONE + np.abs(high))
    return np.fmax(low - below, _LEAST), np.fmin(high + above, _MOST)


def scalar_outward(low: float, high: float) -> tuple[float, float]:
    """Round two ends outwards. Zero stays zero, so a sum must first allow for the sizes of its terms."""
    if low > GREATEST:
        low = GREATEST
    if high < -GREATEST:
        high = -GREATEST
    low -= ROUNDING * abs(low) + (TINY if low else 0.0)
    high += ROUNDING * abs(high) + (TINY if high else 0.0)
    return low if low > -GREATEST else -math.inf, high if high < GREATEST else math.inf


def known(low: Numbers, high: Numbers) -> tuple[Array, Array]:
    """Return the limits as they are, but infinite where they are NaN."""
    return np.fmax(low, _LEAST), np.fmin(high, _MOST)
