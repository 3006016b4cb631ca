"""Interval arithmetic on floats. A limit that comes out as NaN narrows nothing."""

import math

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.loops.layout import ROUNDING

_ULPS, _UNDERFLOW = 2e-15, 1e-100


def narrow(low: Array, high: Array, node: int, least: float, most: float) -> None:
    """Meet the node's range with another, which is first rounded outwards."""
    least -= abs(least) * _ULPS + _UNDERFLOW
    most += abs(most) * _ULPS + _UNDERFLOW
    if least > low[node]:
        low[node] = least
    if most < high[node]:
        high[node] = most


def times(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The range of [a, b] times [c, d]."""
    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    if math.isnan(ac + ad + bc + bd):
        if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
            return -math.inf, math.inf
        # Zero times an infinite limit: the numbers themselves are finite.
        ac, ad = 0.0 if math.isnan(ac) else ac, 0.0 if math.isnan(ad) else ad
        bc, bd = 0.0 if math.isnan(bc) else bc, 0.0 if math.isnan(bd) else bd
    return min(min(ac, ad), min(bc, bd)), max(max(ac, ad), max(bc, bd))


def factor(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The range of the numbers that give one in [a, b] when multiplied by one in [c, d]."""
    if c > _UNDERFLOW or d < -_UNDERFLOW:
        return times(a, b, 1 / d, 1 / c)
    if c >= 0 and d > _UNDERFLOW and a > 0:
        return a / d, math.inf
    return -math.inf, math.inf


def raised(base: float, exponent: float) -> float:
    if exponent == 2:
        return base * base
    if exponent == -1:
        return 1 / base
    if exponent == 0.5:
        return math.sqrt(base)
    return base**exponent


def power_range(a: float, b: float, exponent: float) -> tuple[float, float]:
    """Over the part of [a, b] where the power is defined."""
    if exponent != math.floor(exponent):
        a, b = a if a > 0 else 0.0, b if b > 0 else 0.0
    elif a <= 0 <= b:
        if exponent < 0:
            return (raised(b, exponent) if a == 0 and b > 0 else -math.inf), math.inf
        if exponent % 2 == 0:
            return 0.0, raised(max(-a, b), exponent)
    first, last = raised(a, exponent), raised(b, exponent)
    if math.isnan(first) or math.isnan(last):
        return -math.inf, math.inf
    return min(first, last), max(first, last)


def root_range(least: float, most: float, exponent: float) -> tuple[float, float]:
    """The numbers from zero up whose power is in [least, most]."""
    if most < 0:
        return 1.0, -1.0
    first = raised(least if least > 0 else 0.0, 1 / exponent)
    last = raised(most if most > 0 else 0.0, 1 / exponent)
    if exponent < 0:
        first, last = last, first
    return first * (1 - 2 * ROUNDING), last * (1 + 2 * ROUNDING)  # the inverse exponent is rounded


def recentre(weight: Array, start: int, degree: int, centre: float, radius: float, taylor: Array) -> float:
    """Put a polynomial's coefficients about `centre` into `taylor`. Returns what rounding may have cost."""
    size = 0.0
    for k in range(degree, -1, -1):
        taylor[k] = weight[start + k]
        size = size * (abs(centre) + radius) + abs(taylor[k])
    for done in range(degree):
        for k in range(degree - 1, done - 1, -1):
            taylor[k] += centre * taylor[k + 1]
    return ROUNDING * size


def beyond_square(taylor: Array, degree: int, radius: float) -> float:
    """The most that the higher terms add to the coefficient of the square."""
    total = 0.0
    for k in range(degree, 2, -1):
        total = (total + abs(taylor[k])) * radius
    return total


def parabola_range(slope: float, bend: float, radius: float) -> tuple[float, float]:
    """Of slope * x + bend * x**2, for x within the radius."""
    least, most = (bend * radius - abs(slope)) * radius, (bend * radius + abs(slope)) * radius
    if abs(slope) < 2 * abs(bend) * radius:
        vertex = -slope * slope / (4 * bend)
        return (vertex, most) if bend > 0 else (least, vertex)
    return least, most
