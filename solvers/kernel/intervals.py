"""Interval products and quotients: on arrays for many boxes at once, and on floats for one.

Nothing here rounds, so each result must pass through `rounding.outward` or `rounding.scalar_outward`.
"""

import math

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.solvers.kernel.rounding import ROUNDING, TINY

Interval = tuple[Numbers, Numbers]
Range = tuple[float, float]


def intersect(a: Interval, b: Interval) -> tuple[Array, Array]:
    """Return the common part of two intervals. An end that is NaN limits nothing."""
    return np.fmax(a[0], b[0]), np.fmin(a[1], b[1])


def times_number(weight: float, a: Interval) -> Interval:
    """Multiply an interval by a number other than zero."""
    return (weight * a[0], weight * a[1]) if weight > 0 else (weight * a[1], weight * a[0])


def multiply(a: Interval, b: Interval) -> Interval:
    """Return the range of the product of two intervals."""
    # fmin and fmax skip the NaN of zero times infinity; the other products then span the result.
    p, q, r, s = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s))


def scalar_multiply(a: float, b: float, c: float, d: float) -> Range:
    """Return the range of [a, b] times [c, d]."""
    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    if math.isnan(ac + ad + bc + bd):
        if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
            return -math.inf, math.inf
        # Zero times an infinite limit: the numbers themselves are finite.
        ac, ad = 0.0 if math.isnan(ac) else ac, 0.0 if math.isnan(ad) else ad
        bc, bd = 0.0 if math.isnan(bc) else bc, 0.0 if math.isnan(bd) else bd
    low, high = min(min(ac, ad), min(bc, bd)), max(max(ac, ad), max(bc, bd))
    if low == 0 and (a < 0 < d or c < 0 < b):  # it has underflowed
        low = -TINY
    if high == 0 and (max(a, c) < 0 or min(b, d) > 0):
        high = TINY
    return low, high


def divide(a: Interval, b: Interval) -> Interval:
    """Enclose every x with x b = a."""
    low, high = multiply(a, (1 / b[1], 1 / b[0]))
    anything = (b[0] <= 0) & (b[1] >= 0)
    return np.where(anything, -np.inf, low), np.where(anything, np.inf, high)


def cofactor(result: Interval, b: Interval, a: Interval) -> Interval:
    """Enclose the part of `a` whose product with `b` is in `result`."""
    if np.greater(b[0], 0).all():
        return multiply(result, (1 / b[1], 1 / b[0]))
    # Even where b may be zero, it is no larger than its ends, so a cannot be too small.
    least = np.fmax(magnitude(result)[0] / magnitude(b)[1] * (1 - ROUNDING), 0.0)
    return intersect(divide(result, b), with_magnitude((least, np.inf), a))


def scalar_cofactor(a: float, b: float, c: float, d: float) -> Range:
    """Enclose the numbers that give one in [a, b] when they are multiplied by one in [c, d]."""
    if c > TINY or d < -TINY:
        return scalar_multiply(a, b, 1 / d, 1 / c)
    if (a > 0 or b < 0) and c >= 0 and d > TINY:
        return scalar_multiply(a, b, 1 / d, math.inf)
    if (a > 0 or b < 0) and d <= 0 and c < -TINY:
        return scalar_multiply(a, b, -math.inf, 1 / c)
    return -math.inf, math.inf


def magnitude(a: Interval) -> Interval:
    """Return the range of the absolute value."""
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def with_magnitude(size: Interval, a: Interval) -> Interval:
    """Enclose the part of `a` whose absolute value is in `size`."""
    least = np.maximum(size[0], 0.0)
    return np.where(a[0] > -least, least, -size[1]), np.where(a[1] < least, -least, size[1])


def scalar_with_magnitude(least: float, most: float, a: float, b: float) -> Range:
    """Enclose the part of [a, b] whose absolute value is in [least, most]."""
    least = least if least > 0 else 0.0
    return least if a > -least else -most, -least if b < least else most
