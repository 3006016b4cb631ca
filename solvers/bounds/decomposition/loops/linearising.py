"""Enclosing each equation, within a box, between two parallel planes."""

import math

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.loops.intervals import beyond_square, raised, recentre
from linepack.solvers.bounds.decomposition.loops.layout import (
    ABS,
    EXP,
    LOG,
    POLYNOMIAL,
    PRODUCT,
    ROUNDING,
    SUM,
    Expansion,
    Ranges,
    Rows,
    Tape,
)

_LARGEST = 1e12


def linearise(tape: Tape, ranges: Ranges, expansion: Expansion, rows: Rows) -> None:
    middle, radius, influence = expansion.middle, expansion.radius, expansion.influence
    for node in range(len(tape.kind)):
        low, high = ranges.low[node], ranges.high[node]
        middle[node] = (low + high) / 2
        radius[node] = max(high - middle[node], middle[node] - low) * (1 + 1e-15)
        if not abs(low) + abs(high) < _LARGEST:
            middle[node], radius[node] = 0.0, math.inf
        influence[node] = 0.0
    for row in range(len(tape.row_start) - 1):
        root = tape.row_start[row + 1] - 1
        influence[root] = 1.0
        level, reach, size = 0.0, radius[root], 0.0
        for node in range(root, tape.row_start[row] - 1, -1):
            kind, first, second, own = tape.kind[node], tape.first[node], tape.second[node], influence[node]
            if kind == SUM:
                value, rest_low, rest_high = tape.number[node], 0.0, 0.0
                size += abs(own * value)
                for place in range(first, second):
                    weight, term = tape.weight[place], tape.term[place]
                    value += weight * middle[term]
                    influence[term] += own * weight
                    size += abs(own * weight) * (abs(middle[term]) + radius[term])
            elif kind == PRODUCT:
                value, rest_high = middle[first] * middle[second], radius[first] * radius[second]
                rest_low = -rest_high
                influence[first] += own * middle[second]
                influence[second] += own * middle[first]
                size += (
                    abs(own) * (abs(middle[first]) + radius[first]) * (abs(middle[second]) + radius[second])
                )
            else:
                value, slope, rest_low, rest_high, bend_low, bend_high, lost = _tangent(
                    kind, tape.number[node], tape.weight, second, middle[first], radius[first], ranges.taylor
                )
                if not rest_high - rest_low + lost + abs(value) + abs(slope) < _LARGEST or (
                    rest_high - rest_low > 4 * radius[node] and kind != POLYNOMIAL and tape.number[node] != 2
                ):
                    value, slope, rest_low, rest_high = middle[node], 0.0, -radius[node], radius[node]
                    bend_low, bend_high, lost = -math.inf, math.inf, 0.0
                expansion.slope[node], expansion.lost[node] = slope, lost
                expansion.bend_low[node], expansion.bend_high[node] = bend_low, bend_high
                influence[first] += own * slope
                size += abs(own) * (abs(value) + abs(slope) * (abs(middle[first]) + radius[first]))
                reach += abs(own) * lost
            expansion.offset[node] = value - middle[node]
            expansion.rest_low[node], expansion.rest_high[node] = rest_low, rest_high
            level -= own * (value - middle[node] + (rest_low + rest_high) / 2)
            reach += abs(own) * (rest_high - rest_low) / 2
            size += abs(own) * (abs(middle[node]) + radius[node] + rest_high - rest_low)
        reach += ROUNDING * size

        largest = 0.0
        for place in range(tape.column_start[row], tape.column_start[row + 1]):
            index = tape.column[place]
            rows.entry[place] = influence[index] * radius[index]
            largest = max(largest, abs(rows.entry[place]))
            influence[index] = 0.0
        usable = reach + abs(level) < _LARGEST and ROUNDING < largest < _LARGEST
        for place in range(tape.column_start[row], tape.column_start[row + 1]):
            rows.entry[place] = rows.entry[place] / largest if usable else 0.0
        rows.size[row] = largest if usable else 0.0
        rows.level[row] = level / largest if usable else 0.0
        rows.reach[row] = reach / largest if usable else 1.0


def _tangent(
    kind: int, number: float, weight: Array, start: int, centre: float, radius: float, taylor: Array
) -> tuple[float, float, float, float, float, float, float]:
    """A function's value and slope, the ranges of its rest and of its bend, and what rounding may cost."""
    a, b, square = centre - radius, centre + radius, radius * radius
    if kind == POLYNOMIAL:
        lost = recentre(weight, start, int(number), centre, radius, taylor)
        higher = beyond_square(taylor, int(number), radius)
        least, most = taylor[2] - higher, taylor[2] + higher
        return taylor[0], taylor[1], min(least, 0.0) * square, max(most, 0.0) * square, least, most, lost
    if kind == ABS:
        if a >= 0 or b <= 0:
            return abs(centre), 1.0 if a >= 0 else -1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        return radius, centre / radius, a * b / radius, 0.0, -math.inf, math.inf, 0.0
    # These have a second and a third derivative of one sign each, so the ends decide both ranges.
    a, b = a - 4e-16 * abs(a), b + 4e-16 * abs(b)
    if kind == EXP:
        value, first, last = math.exp(centre), math.exp(a), math.exp(b)
        slope = value
    elif kind == LOG and a > 0:
        value, slope, first, last = math.log(centre), 1 / centre, math.log(a), math.log(b)
    elif kind != LOG and number == 2:
        return centre * centre, 2 * centre, 0.0, square, 1.0, 1.0, 0.0
    elif kind != LOG and (a > 0 or (b < 0 and number == math.floor(number))):
        value, first, last = raised(centre, number), raised(a, number), raised(b, number)
        slope = number * value / centre
    else:
        return math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    lost = ROUNDING * (abs(first) + abs(last) + abs(slope) * (abs(centre) + radius))
    first, last = first - value - slope * (a - centre), last - value - slope * (b - centre)
    least, most = min(first, last), max(first, last)
    if not math.isfinite(first + last):
        return math.nan, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if radius <= 1e-6 * abs(centre) + 1e-50:
        return value, slope, min(least, 0.0), max(most, 0.0), -math.inf, math.inf, lost
    first, last = first / (a - centre) ** 2, last / (b - centre) ** 2
    return value, slope, min(least, 0.0), max(most, 0.0), min(first, last), max(first, last), lost
