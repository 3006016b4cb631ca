"""A linear relaxation that encloses each equation, within a box, between two parallel planes."""

import math

from linepack.solvers.bounds.decomposition.loops.layout import (
    POLYNOMIAL,
    PRODUCT,
    SUM,
    FlatTape,
    LinearRows,
    Ranges,
    TaylorModels,
)
from linepack.solvers.bounds.decomposition.loops.polynomials import polynomial_tangent
from linepack.solvers.kernel.operators import scalar_tangent
from linepack.solvers.kernel.rounding import ROUNDING

_LARGEST = 1e12


def linearise(tape: FlatTape, ranges: Ranges, expansion: TaylorModels, rows: LinearRows) -> None:
    """Fill `expansion` and `rows` from the nodes' intervals, by a reverse sweep over each row."""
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
                number, centre, span = tape.number[node], middle[first], radius[first]
                if kind == POLYNOMIAL:
                    tangent = polynomial_tangent(
                        tape.weight, second, int(number), centre, span, ranges.taylor
                    )
                else:
                    tangent = scalar_tangent(second, (centre, span, number))
                value, slope, rest_low, rest_high, bend_low, bend_high, lost = tangent
                if not rest_high - rest_low + lost + abs(value) + abs(slope) < _LARGEST or (
                    rest_high - rest_low > 4 * radius[node] and kind != POLYNOMIAL and bend_low != bend_high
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
