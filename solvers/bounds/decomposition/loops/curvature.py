"""A sharper bound from the Lagrangian's curvature along the equations, and the choice of where to split.

The linear program lets each product and function take its worst value by itself. But all of them follow from
a few free variables, and in those their weighted sum is one quadratic, up to an error of third order.
"""

import math

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.loops.layout import (
    MOST_FREEDOM,
    PRODUCT,
    SUM,
    FlatTape,
    LinearRows,
    Reduced,
    Tableau,
    TaylorModels,
)
from linepack.solvers.bounds.decomposition.loops.simplex import combine
from linepack.solvers.kernel.rounding import ROUNDING

_SWEEPS = 12
_FAR_NARROWER = 2.0
_NARROW = 1e-7  # a variable with a smaller radius is as good as fixed


def reduce_nodes(
    tape: FlatTape, rows: LinearRows, tableau: Tableau, expansion: TaylorModels, reduced: Reduced
) -> int:
    """Express every node in the nonbasic variables. Returns how many of those are used."""
    count, form, radius, middle = len(tape.cost), tableau.form, expansion.radius, expansion.middle
    along, shift, error = reduced.along, reduced.shift, reduced.error
    for node in range(len(tape.kind)):
        shift[node], error[node] = 0.0, radius[node]
        for k in range(MOST_FREEDOM):
            along[node, k] = 0.0
    freedom = 0
    for column in range(count):
        index = tableau.nonbasic[column]
        if index < count and _NARROW < radius[index] < math.inf and freedom < MOST_FREEDOM:
            reduced.free[freedom], along[index, freedom], error[index] = index, radius[index], 0.0
            freedom += 1
    for row in range(len(tape.row_start) - 1):
        index = tableau.basic[row]
        if index < count:
            for other in range(count):
                form[other] = other == index
            level, reach = combine(tape, rows, tableau, row)
            for k in range(freedom):
                along[index, k], form[reduced.free[k]] = form[reduced.free[k]] * radius[index], 0.0
            for other in range(count):
                reach += abs(form[other])
            shift[index], error[index] = level * radius[index], reach * radius[index]
    for node in range(count, len(tape.kind)):
        kind, first, second = tape.kind[node], tape.first[node], tape.second[node]
        shift[node] = expansion.offset[node] + (expansion.rest_low[node] + expansion.rest_high[node]) / 2
        error[node] = (expansion.rest_high[node] - expansion.rest_low[node]) / 2
        error[node] += ROUNDING * (abs(middle[node]) + radius[node] + abs(shift[node]))
        for place in range(np.int64(second) - first if kind == SUM else 2 if kind == PRODUCT else 1):
            if kind == SUM:
                operand, slope = tape.term[first + place], tape.weight[first + place]
            elif kind == PRODUCT:
                operand, slope = (second, middle[first]) if place else (first, middle[second])
            else:
                operand, slope = first, expansion.slope[node]
                error[node] += expansion.lost[node]
            shift[node] += slope * shift[operand]
            size = abs(middle[operand]) + radius[operand] + abs(shift[operand])
            for k in range(freedom):
                along[node, k] += slope * along[operand, k]
                size += abs(along[operand, k])
            error[node] += abs(slope) * (error[operand] + ROUNDING * size)
    return freedom


def gather(
    tape: FlatTape, tableau: Tableau, expansion: TaylorModels, reduced: Reduced, freedom: int
) -> float:
    """Put the rests of the Lagrangian into `quadratic` and `gradient` where that loses less.

    Returns the constant to add to the linear program's, in which each rest has its worst value.
    """
    along, shift, error = reduced.along, reduced.shift, reduced.error
    for k in range(freedom):
        reduced.gradient[k] = 0.0
        for j in range(freedom):
            reduced.quadratic[k, j] = 0.0
    constant, size = 0.0, 0.0
    for row in range(len(tape.row_start) - 1):
        if tableau.dual[row] == 0:
            continue
        for node in range(tape.row_start[row], tape.row_start[row + 1]):
            if tape.kind[node] == SUM:
                continue
            weight, a, b = -tableau.dual[row] * expansion.influence[node], tape.first[node], tape.second[node]
            worst = weight * (expansion.rest_low[node] if weight > 0 else expansion.rest_high[node])
            plain = abs(weight) * (expansion.rest_high[node] - expansion.rest_low[node])
            if tape.kind[node] != PRODUCT:
                weight, b = (
                    weight * (expansion.bend_low[node] if weight > 0 else expansion.bend_high[node]),
                    a,
                )
            span_a, span_b = abs(shift[a]), abs(shift[b])
            for k in range(freedom):
                span_a, span_b = span_a + abs(along[a, k]), span_b + abs(along[b, k])
            lost = abs(weight) * (span_a * error[b] + error[a] * expansion.radius[b])
            if not lost < plain / 2:
                continue
            constant += weight * shift[a] * shift[b] - lost - worst
            size += abs(weight) * span_a * span_b + plain
            for k in range(freedom):
                reduced.gradient[k] += weight * (shift[a] * along[b, k] + shift[b] * along[a, k])
                for j in range(freedom):
                    reduced.quadratic[k, j] += (
                        weight * (along[a, k] * along[b, j] + along[a, j] * along[b, k]) / 2
                    )
    return constant - 10 * ROUNDING * size


def support(reduced: Reduced, freedom: int) -> float:
    """Replace `gradient` by the slopes of a plane below the quadratic on the box. Returns its constant."""
    quadratic, factor, gradient = reduced.quadratic, reduced.factor, reduced.gradient
    added, least = reduced.convexity, reduced.least
    # Adding multiples of x**2 - 1, which is never positive, until elimination meets no negative pivot.
    size = 0.0
    for k in range(freedom):
        added[k], least[k] = -1.0, 0.0
        size += abs(gradient[k])
        for j in range(freedom):
            factor[k, j] = quadratic[k, j]
            size += abs(quadratic[k, j])
    for _ in range(freedom):
        best = -1
        for k in range(freedom):
            if added[k] < 0 and (best < 0 or factor[k, k] > factor[best, best]):
                best = k
        pivot = max(factor[best, best], 1e-100)
        for k in range(freedom):
            if added[k] < 0 and k != best:
                pivot = max(pivot, abs(factor[best, k]))
        added[best] = pivot - factor[best, best]
        size += pivot + added[best]
        for k in range(freedom):
            for j in range(freedom):
                if added[k] < 0 and added[j] < 0:
                    factor[k, j] -= factor[best, k] * factor[best, j] / pivot
    constant = -100 * ROUNDING * size
    for k in range(freedom):
        quadratic[k, k] += added[k]
        constant -= added[k]
    for _ in range(_SWEEPS):
        for k in range(freedom):
            slope = gradient[k]
            for j in range(freedom):
                slope += 2 * quadratic[k, j] * least[j]
            least[k] = min(max(least[k] - slope / (2 * max(quadratic[k, k], 1e-100)), -1.0), 1.0)
    for k in range(freedom):
        for j in range(freedom):
            gradient[k] += 2 * quadratic[k, j] * least[j]
            constant -= least[k] * quadratic[k, j] * least[j]
    return constant


def choose_split(
    tape: FlatTape, prices: Array, expansion: TaylorModels, reduced: Reduced, freedom: int
) -> tuple[int, float]:
    """Return the branching variable whose halving should help most, and the error that is laid to it.

    `prices` weigh the equations. One without a multiplier still decides what is feasible, so none is zero.
    """
    count, radius, blame, along = len(tape.cost), expansion.radius, reduced.blame, reduced.along
    for node in range(len(tape.kind)):
        blame[node] = 0.0
    for row in range(len(tape.row_start) - 1):
        for node in range(tape.row_start[row + 1] - 1, tape.row_start[row] - 1, -1):
            kind, first, second = tape.kind[node], tape.first[node], tape.second[node]
            if kind == SUM:
                total = 1e-100
                for place in range(first, second):
                    total += abs(tape.weight[place]) * min(radius[tape.term[place]], 1e3)
                for place in range(first, second):
                    share = abs(tape.weight[place]) * min(radius[tape.term[place]], 1e3) / total
                    blame[tape.term[place]] += blame[node] * share
                continue
            own = abs(expansion.influence[node]) * (expansion.rest_high[node] - expansion.rest_low[node])
            own = prices[row] * (own if own < 1 else 1.0)
            if kind != PRODUCT:
                blame[first] += blame[node] + own
                continue
            by_first = min(radius[first], 1e3) * (abs(expansion.middle[second]) + min(radius[second], 1e3))
            by_second = min(radius[second], 1e3) * (abs(expansion.middle[first]) + min(radius[first], 1e3))
            share = by_first / (by_first + by_second + 1e-100)
            blame[first] += blame[node] * share + own * (0.25 + share / 2)
            blame[second] += blame[node] * (1 - share) + own * (0.75 - share / 2)
    # Halving a variable also narrows those that move with it, unless it is far narrower than they.
    for index in range(count):
        length = reduced.error[index] ** 2 + 1e-100
        for k in range(freedom):
            length += along[index, k] ** 2
        for k in range(freedom):
            along[index, k] /= math.sqrt(length)
        reduced.shift[index] = min(_FAR_NARROWER * radius[index] / math.sqrt(length), 1.0)
    best, most = -1, 0.0
    for index in range(count):
        if not _NARROW < radius[index] < math.inf:
            continue
        score = blame[index]
        for other in range(count):
            if other != index and blame[other] > 0:
                cosine = 0.0
                for k in range(freedom):
                    cosine += along[index, k] * along[other, k]
                score += blame[other] * (reduced.shift[index] * cosine) ** 2 if abs(cosine) <= 1 else 0.0
        if score > most:
            best, most = index, score
    return best, most
