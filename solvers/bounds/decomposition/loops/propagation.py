"""Narrowing a box by each equation in turn: ranges go up the expression, and what must hold comes down."""

import math

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.loops.intervals import (
    beyond_square,
    factor,
    narrow,
    parabola_range,
    power_range,
    recentre,
    root_range,
    times,
)
from linepack.solvers.bounds.decomposition.loops.layout import (
    EXP,
    LOG,
    POLYNOMIAL,
    POWER,
    PRODUCT,
    ROUNDING,
    SUM,
    Ranges,
    Tape,
)
from linepack.solvers.runtime.compiling.calling import Whole

_WORTH_REPEATING = 0.9  # the share of a variable's range that is left
_MOST_SWEEPS = 8
_WHOLE = 1e-6


def propagate(tape: Tape, ranges: Ranges, seen: Array) -> bool:
    """False if the box holds no solution. `seen` is room for a width of each variable."""
    low, high, stale = ranges.low, ranges.high, ranges.stale
    count, rows = len(tape.cost), len(tape.row_start) - 1
    for index in range(count):
        seen[index] = high[index] - low[index]
    for row in range(rows):
        stale[row] = 1
    for sweep in range(_MOST_SWEEPS):
        for turn in range(rows):
            row = rows - 1 - turn if sweep % 2 else turn
            if stale[row] and not _revise(tape, ranges, row):
                return False
            stale[row] = 0
        again = False
        for index in range(count):
            if tape.integer[index] and abs(low[index]) + abs(high[index]) < 1e15:
                low[index] = math.ceil(low[index] - _WHOLE)
                high[index] = math.floor(high[index] + _WHOLE)
            if low[index] > high[index]:
                return False
        for row in range(rows):
            for place in range(tape.column_start[row], tape.column_start[row + 1]):
                index = tape.column[place]
                if high[index] - low[index] < _WORTH_REPEATING * seen[index]:
                    stale[row], again = 1, True
        if not again:
            break
        for index in range(count):
            if high[index] - low[index] < _WORTH_REPEATING * seen[index]:
                seen[index] = high[index] - low[index]
    return True


def _revise(tape: Tape, ranges: Ranges, row: int) -> bool:
    low, high, taylor = ranges.low, ranges.high, ranges.taylor
    start, end = tape.row_start[row], tape.row_start[row + 1]
    for node in range(start, end):
        kind, first, second, number = tape.kind[node], tape.first[node], tape.second[node], tape.number[node]
        if kind == SUM:
            least, most, size_below, size_above = number, number, abs(number), abs(number)
            for place in range(first, second):
                weight, term = tape.weight[place], tape.term[place]
                below = weight * (low[term] if weight > 0 else high[term])
                above = weight * (high[term] if weight > 0 else low[term])
                least, size_below = least + below, size_below + abs(below)
                most, size_above = most + above, size_above + abs(above)
            least, most = least - ROUNDING * size_below, most + ROUNDING * size_above
        elif kind == PRODUCT:
            least, most = times(low[first], high[first], low[second], high[second])
        elif kind == POLYNOMIAL:
            least, most = _polynomial_range(tape.weight, second, int(number), low[first], high[first], taylor)
        else:
            least, most = _function_range(kind, number, low[first], high[first])
        low[node], high[node] = -math.inf, math.inf
        narrow(low, high, node, least, most)
    narrow(low, high, end - 1, -tape.margin, tape.margin)

    for node in range(end - 1, start - 1, -1):
        kind, first, second, number = tape.kind[node], tape.first[node], tape.second[node], tape.number[node]
        least, most = low[node], high[node]
        if least > most:
            return False
        if kind == SUM:
            _share_out(tape.term, tape.weight, first, second, number, least, most, low, high)
            continue
        if kind == PRODUCT:
            below, above = factor(least, most, low[first], high[first])
            narrow(low, high, second, below, above)
            below, above = factor(least, most, low[second], high[second])
        elif kind == POLYNOMIAL:
            centre, radius = (low[first] + high[first]) / 2, (high[first] - low[first]) / 2
            radius += ROUNDING * (abs(centre) + radius)
            lost = recentre(tape.weight, second, int(number), centre, radius, taylor)
            spread = (abs(taylor[2]) + beyond_square(taylor, int(number), radius)) * radius
            below, above = factor(
                least - taylor[0] - lost, most - taylor[0] + lost, taylor[1] - spread, taylor[1] + spread
            )
            below, above = centre + below - ROUNDING * abs(below), centre + above + ROUNDING * abs(above)
        else:
            below, above = _operand_range(kind, number, least, most, low[first], high[first])
        narrow(low, high, first, below, above)
        if low[first] > high[first]:
            return False
    return True


def _share_out(
    terms: Whole,
    weights: Array,
    start: int,
    end: int,
    constant: float,
    least: float,
    most: float,
    low: Array,
    high: Array,
) -> None:
    """Narrow each term of a sum to what the others leave it."""
    lowest, highest, size, endless_below, endless_above = constant, constant, abs(constant), 0, 0
    for place in range(start, end):
        weight, term = weights[place], terms[place]
        below = weight * (low[term] if weight > 0 else high[term])
        above = weight * (high[term] if weight > 0 else low[term])
        if math.isfinite(below):
            lowest, size = lowest + below, size + abs(below)
        else:
            endless_below += 1
        if math.isfinite(above):
            highest, size = highest + above, size + abs(above)
        else:
            endless_above += 1
    least, most = least - ROUNDING * (size + abs(least)), most + ROUNDING * (size + abs(most))
    for place in range(start, end):
        weight, term = weights[place], terms[place]
        below = weight * (low[term] if weight > 0 else high[term])
        above = weight * (high[term] if weight > 0 else low[term])
        at_least, at_most = -math.inf, math.inf
        if endless_above == (not math.isfinite(above)):
            at_least = least - highest + (0.0 if endless_above else above)
        if endless_below == (not math.isfinite(below)):
            at_most = most - lowest + (0.0 if endless_below else below)
        if weight < 0:
            at_least, at_most = at_most, at_least
        narrow(low, high, term, at_least / weight, at_most / weight)


def _polynomial_range(
    weight: Array, start: int, degree: int, a: float, b: float, taylor: Array
) -> tuple[float, float]:
    centre, radius = (a + b) / 2, (b - a) / 2
    radius += ROUNDING * (abs(centre) + radius)
    lost = recentre(weight, start, degree, centre, radius, taylor)
    higher = beyond_square(taylor, degree, radius)
    least = parabola_range(taylor[1], taylor[2] - higher, radius)[0]
    most = parabola_range(taylor[1], taylor[2] + higher, radius)[1]
    return taylor[0] + least - lost, taylor[0] + most + lost


def _function_range(kind: int, exponent: float, a: float, b: float) -> tuple[float, float]:
    if kind == POWER:
        return power_range(a, b, exponent)
    if kind == EXP:
        return math.exp(a), math.exp(b)
    if kind == LOG:
        return math.log(a) if a > 0 else -math.inf, math.log(b) if b > 0 else math.inf
    return max(max(a, -b), 0.0), max(-a, b)


def _operand_range(
    kind: int, exponent: float, least: float, most: float, a: float, b: float
) -> tuple[float, float]:
    """The part of [a, b] that a function takes into [least, most]."""
    if kind == EXP:
        return math.log(least) if least > 0 else -math.inf, math.log(most) if most > 0 else math.inf
    if kind == LOG:
        return math.exp(least), math.exp(most)
    if kind != POWER:
        exponent = 1.0
    near, far = root_range(least, most, exponent)
    if a >= 0 or exponent != math.floor(exponent):
        return near, far
    near_below, far_below = near, far
    if kind == POWER and exponent % 2:
        near_below, far_below = root_range(-most, -least, exponent)
    if math.isnan(near) or math.isnan(far) or math.isnan(near_below) or math.isnan(far_below):
        return a, b
    below, above = far_below >= 0 and a <= -near_below, far >= 0 and b >= near
    return -far_below if below else near, far if above else -near_below
