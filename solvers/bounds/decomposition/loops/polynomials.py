"""A polynomial of one variable in its centred form, which is tighter than the sum of its powers' ranges.

Its coefficients are `weight[start : start + degree + 1]`, and `taylor` is room for as many.
"""

from linepack.data.arrays import Array
from linepack.solvers.kernel.intervals import Range, scalar_cofactor
from linepack.solvers.kernel.rounding import ROUNDING
from linepack.solvers.kernel.univariate import Tangent


def polynomial_image(weight: Array, start: int, degree: int, a: float, b: float, taylor: Array) -> Range:
    """Enclose the polynomial's values over [a, b]."""
    centre, radius = _centred(a, b)
    lost = _recentre(weight, start, degree, centre, radius, taylor)
    higher = _beyond_square(taylor, degree, radius)
    least = _parabola_range(taylor[1], taylor[2] - higher, radius)[0]
    most = _parabola_range(taylor[1], taylor[2] + higher, radius)[1]
    return taylor[0] + least - lost, taylor[0] + most + lost


def polynomial_preimage(
    weight: Array, start: int, degree: int, least: float, most: float, a: float, b: float, taylor: Array
) -> Range:
    """Enclose the part of [a, b] that the polynomial takes into [least, most], by an interval Newton step."""
    centre, radius = _centred(a, b)
    lost = _recentre(weight, start, degree, centre, radius, taylor)
    spread = (abs(taylor[2]) + _beyond_square(taylor, degree, radius)) * radius
    below, above = scalar_cofactor(
        least - taylor[0] - lost, most - taylor[0] + lost, taylor[1] - spread, taylor[1] + spread
    )
    return centre + below - ROUNDING * abs(below), centre + above + ROUNDING * abs(above)


def polynomial_tangent(
    weight: Array, start: int, degree: int, centre: float, radius: float, taylor: Array
) -> Tangent:
    """Expand the polynomial to first order about `centre`, with a rest that holds within the radius."""
    lost = _recentre(weight, start, degree, centre, radius, taylor)
    higher, square = _beyond_square(taylor, degree, radius), radius * radius
    least, most = taylor[2] - higher, taylor[2] + higher
    return taylor[0], taylor[1], min(least, 0.0) * square, max(most, 0.0) * square, least, most, lost


def _centred(a: float, b: float) -> Range:
    centre, radius = (a + b) / 2, (b - a) / 2
    return centre, radius + ROUNDING * (abs(centre) + radius)


def _recentre(weight: Array, start: int, degree: int, centre: float, radius: float, taylor: Array) -> float:
    """Put a polynomial's coefficients about `centre` into `taylor`. Returns what rounding may have cost."""
    size = 0.0
    for k in range(degree, -1, -1):
        taylor[k] = weight[start + k]
        size = size * (abs(centre) + radius) + abs(taylor[k])
    for done in range(degree):
        for k in range(degree - 1, done - 1, -1):
            taylor[k] += centre * taylor[k + 1]
    return ROUNDING * size


def _beyond_square(taylor: Array, degree: int, radius: float) -> float:
    """Return the most that the higher terms add to the coefficient of the square."""
    total = 0.0
    for k in range(degree, 2, -1):
        total = (total + abs(taylor[k])) * radius
    return total


def _parabola_range(slope: float, bend: float, radius: float) -> Range:
    """Return the range of slope * x + bend * x**2, for x within the radius."""
    least, most = (bend * radius - abs(slope)) * radius, (bend * radius + abs(slope)) * radius
    if abs(slope) < 2 * abs(bend) * radius:
        vertex = -slope * slope / (4 * bend)
        return (vertex, most) if bend > 0 else (least, vertex)
    return least, most
