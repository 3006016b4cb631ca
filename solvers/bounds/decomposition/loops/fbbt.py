"""Feasibility-based bound tightening (FBBT) of one box, an equation at a time."""

import math

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Places
from linepack.solvers.bounds.decomposition.loops.layout import (
    POLYNOMIAL,
    PRODUCT,
    SUM,
    FlatTape,
    Ranges,
)
from linepack.solvers.bounds.decomposition.loops.polynomials import polynomial_image, polynomial_preimage
from linepack.solvers.kernel.intervals import scalar_cofactor, scalar_multiply
from linepack.solvers.kernel.operators import scalar_image, scalar_preimage
from linepack.solvers.kernel.rounding import ROUNDING, scalar_outward

_WORTH_REPEATING = 0.9  # the share of a variable's range that is left
_MOST_SWEEPS = 8
_WHOLE = 1e-6
_OFF_ZERO = 1e-100  # products of smaller ends would be subnormal, and so slow


def narrow(low: Array, high: Array, node: int, least: float, most: float) -> None:
    """Intersect the node's interval with another, which is first rounded outwards."""
    if not (least > low[node] or most < high[node]):
        return
    least, most = scalar_outward(least - _OFF_ZERO, most + _OFF_ZERO)
    if least > low[node]:
        low[node] = least
    if most < high[node]:
        high[node] = most


def propagate(tape: FlatTape, ranges: Ranges, seen: Array) -> bool:
    """Tighten the box by FBBT, and return False if it holds no solution. `seen` is room for its widths."""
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


def _revise(tape: FlatTape, ranges: Ranges, row: int) -> bool:
    """Pass intervals up one row's expression and back down it, as HC4-revise does. False means empty."""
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
            least, most = scalar_multiply(low[first], high[first], low[second], high[second])
        elif kind == POLYNOMIAL:
            least, most = polynomial_image(tape.weight, second, int(number), low[first], high[first], taylor)
        else:
            least, most = scalar_image(second, (low[first], high[first], number))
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
            below, above = scalar_cofactor(least, most, low[first], high[first])
            narrow(low, high, second, below, above)
            below, above = scalar_cofactor(least, most, low[second], high[second])
        elif kind == POLYNOMIAL:
            below, above = polynomial_preimage(
                tape.weight, second, int(number), least, most, low[first], high[first], taylor
            )
        else:
            below, above = scalar_preimage(second, (least, most, low[first], high[first], number))
        narrow(low, high, first, below, above)
        if low[first] > high[first]:
            return False
    return True


def _share_out(
    terms: Places,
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
