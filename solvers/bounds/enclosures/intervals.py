"""Interval arithmetic on many boxes at once.

An interval is a pair of arrays. Every result must pass through `outward`, which allows for rounding and
makes an end that could not be computed infinite: NaN, or an overflow towards the inside.
"""

import math

import numpy as np

from linepack.data.arrays import Array, Numbers

Interval = tuple[Numbers, Numbers]

# Terms are scaled to about 1, so this is some hundred times any operation's rounding error.
ROUNDING = 1e-13
# NumPy would convert a Python number anew in every call.
_SHARE, _ONE, _LEAST, _MOST = map(np.array, (ROUNDING, 1.0, -np.inf, np.inf))


def outward(low: Numbers, high: Numbers) -> tuple[Array, Array]:
    below, above = _SHARE * (_ONE + np.abs(low)), _SHARE * (_ONE + np.abs(high))
    return np.fmax(low - below, _LEAST), np.fmin(high + above, _MOST)


def known(low: Numbers, high: Numbers) -> tuple[Array, Array]:
    """Limits as given, but infinite where they are NaN."""
    return np.fmax(low, _LEAST), np.fmin(high, _MOST)


def intersect(a: Interval, b: Interval) -> tuple[Array, Array]:
    return np.fmax(a[0], b[0]), np.fmin(a[1], b[1])


def times_number(weight: float, a: Interval) -> Interval:
    return (weight * a[0], weight * a[1]) if weight > 0 else (weight * a[1], weight * a[0])


def multiply(a: Interval, b: Interval) -> Interval:
    # fmin and fmax skip the NaN of zero times infinity; the other products then span the result.
    p, q, r, s = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s))


def divide(a: Interval, b: Interval) -> Interval:
    """Every x with x b = a."""
    low, high = multiply(a, (1 / b[1], 1 / b[0]))
    anything = (b[0] <= 0) & (b[1] >= 0)
    return np.where(anything, -np.inf, low), np.where(anything, np.inf, high)


def cofactor(result: Interval, b: Interval, a: Interval) -> Interval:
    """The part of `a` whose product with `b` is in `result`."""
    if np.greater(b[0], 0).all():
        return multiply(result, (1 / b[1], 1 / b[0]))
    # Even where b may be zero, it is no larger than its ends, so a cannot be too small.
    least = np.fmax(magnitude(result)[0] / magnitude(b)[1] * (1 - ROUNDING), 0.0)
    return intersect(divide(result, b), with_magnitude((least, np.inf), a))


def magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def with_magnitude(size: Interval, a: Interval) -> Interval:
    """The part of `a` whose absolute value is in `size`."""
    least = np.maximum(size[0], 0.0)
    return np.where(a[0] > -least, least, -size[1]), np.where(a[1] < least, -least, size[1])


def power(a: Interval, exponent: float) -> Interval:
    if exponent < 0:
        low, high = power(a, -exponent)
        if exponent % 2 == 1:
            return divide((1.0, 1.0), (low, high))
        return 1 / high, 1 / low
    if exponent % 2 == 1:
        return a[0] ** exponent, a[1] ** exponent
    low, high = magnitude(a) if exponent % 2 == 0 else (np.maximum(a[0], 0.0), np.maximum(a[1], 0.0))
    return low**exponent, high**exponent


def root(result: Interval, exponent: float, a: Interval) -> Interval:
    """The part of `a` whose power is in `result`."""
    if exponent % 2 == 1:
        low, high = divide((1.0, 1.0), result) if exponent < 0 else result
        inverse = 1 / abs(exponent)
        return np.sign(low) * np.abs(low) ** inverse, np.sign(high) * np.abs(high) ** inverse
    ends = [np.maximum(end, 0.0) ** (1 / exponent) for end in result]
    size = outward(*(ends if exponent > 0 else ends[::-1]))
    return with_magnitude(size, a) if exponent % 2 == 0 else (np.maximum(size[0], 0.0), size[1])


def image(name: str, a: Interval) -> Interval:
    """The range of a function over the part of `a` where it is defined. Of an unknown one, anything."""
    match name:
        case "exp":
            return np.exp(a[0]), np.exp(a[1])
        case "log":
            return np.log(np.maximum(a[0], 0.0)), np.log(np.maximum(a[1], 0.0))
        case "abs":
            return magnitude(a)
        case "tanh":
            return np.tanh(a[0]), np.tanh(a[1])
        case "sin" | "cos":
            return _wave(name, a)
    return np.full(np.shape(a[0]), -np.inf), np.full(np.shape(a[0]), np.inf)


def preimage(name: str, result: Interval, a: Interval) -> Interval:
    """Limits on the part of `a` that a function takes into `result`."""
    match name:
        case "exp":
            return image("log", result)
        case "log":
            return image("exp", result)
        case "abs":
            return with_magnitude(result, a)
        case "tanh":
            low, high = outward(*result)  # near 1, the last digit stands for a long way
            return np.arctanh(np.clip(low, -1, 1)), np.arctanh(np.clip(high, -1, 1))
    return a


def _wave(name: str, a: Interval) -> Interval:
    """A sine or cosine is extreme at the ends, unless a crest or a trough lies between them."""
    ends = getattr(np, name)(a[0]), getattr(np, name)(a[1])
    crest = 0.25 if name == "sin" else 0.0
    first, last = outward(a[0] / math.tau - crest, a[1] / math.tau - crest)
    return (
        np.where(np.ceil(first - 0.5) > last - 0.5, np.minimum(*ends), -1.0),
        np.where(np.ceil(first) > last, np.maximum(*ends), 1.0),
    )
