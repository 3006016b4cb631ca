"""Narrowing many boxes of one mode, and finding in each a plane that lies below the cost."""

import math
from dataclasses import dataclass

from linepack.data.arrays import Array
from linepack.solvers.compiling.calling import Record, Whole, compiled
from linepack.solvers.proofs.decomposition.loops.curvature import choose_split, gather, reduce_nodes, support
from linepack.solvers.proofs.decomposition.loops.layout import ROUNDING, Ranges, Scratch, Tape
from linepack.solvers.proofs.decomposition.loops.linearising import linearise
from linepack.solvers.proofs.decomposition.loops.propagation import propagate
from linepack.solvers.proofs.decomposition.loops.simplex import (
    combine,
    contract,
    optimise,
    restrict,
    start_basis,
)


@dataclass(frozen=True, eq=False)
class Boxes(Record):
    """One row for each box. In it, the cost is at least `base` plus `slope` times the ports."""

    low: Array
    high: Array
    base: Array  # infinite for a box with no solution worth having
    slope: Array
    least_at: Array  # the ports where the priced cost seems least
    split: Whole  # the variable to halve next, or -1
    error: Array  # an estimate of what that would gain


@dataclass(frozen=True, eq=False)
class Request(Record):
    port: Whole  # the variable of each port
    price: Array  # for each box and port
    ceiling: Array  # for each box; a solution whose priced cost is higher may be dropped
    unpriced: float
    passes: int
    worth_a_pass: float


@compiled
def bound_boxes(tape: Tape, scratch: Scratch, boxes: Boxes, request: Request, start: int, end: int) -> None:
    """Narrow these boxes in place. Each keeps the plane that it came with, unless a better one is found."""
    ranges, count = scratch.ranges, len(tape.cost)
    for box in range(start, end):
        for index in range(count):
            ranges.low[index], ranges.high[index] = boxes.low[box, index], boxes.high[box, index]
        if not _bound(tape, scratch, boxes, request, box):
            boxes.base[box] = math.inf
            continue
        for index in range(count):
            boxes.low[box, index], boxes.high[box, index] = ranges.low[index], ranges.high[index]
            if tape.integer[index] and 0 < ranges.high[index] - ranges.low[index] < math.inf:
                boxes.split[box], boxes.error[box] = index, math.inf


@compiled
def narrow_box(tape: Tape, ranges: Ranges, room: Array) -> bool:
    """By propagation alone, which suits a program of any size. False if there is no solution."""
    return propagate(tape, ranges, room)


def _bound(tape: Tape, scratch: Scratch, boxes: Boxes, request: Request, box: int) -> bool:
    ranges, expansion, rows, tableau = scratch.ranges, scratch.expansion, scratch.rows, scratch.tableau
    reduced, objective, tilt, point = scratch.reduced, scratch.objective, scratch.tilt, scratch.point
    count, height = len(tape.cost), len(tape.row_start) - 1
    constant, size = 0.0, 0.0
    for turn in range(request.passes):
        if not propagate(tape, ranges, tilt):
            return False
        linearise(tape, ranges, expansion, rows)
        for index in range(count):
            objective[index] = tape.cost[index]
        for port in range(len(request.port)):
            objective[request.port[port]] += request.price[box, port]
        constant, size = 0.0, 0.0
        for index in range(count):
            if objective[index] != 0 and expansion.radius[index] == math.inf:
                least = objective[index] * (ranges.low if objective[index] > 0 else ranges.high)[index]
                constant, size, objective[index] = constant + least, size + abs(least), 0.0
            elif objective[index] != 0:
                constant += objective[index] * expansion.middle[index]
                size += abs(objective[index]) * (abs(expansion.middle[index]) + expansion.radius[index])
                objective[index] *= expansion.radius[index]
        start_basis(tape, rows, tableau, objective)
        if not contract(tape, rows, tableau, expansion, ranges):
            return False
        left, wide = 0.0, 1e-9
        for index in range(count):
            if 1e-6 < expansion.radius[index] < math.inf:
                left += (ranges.high[index] - ranges.low[index]) / (2 * expansion.radius[index])
                wide += 1
        if left > request.worth_a_pass * wide or turn == request.passes - 1:
            break

    optimise(tape, rows, tableau, point)
    if not contract(tape, rows, tableau, expansion, ranges):
        return False
    for index in range(count):
        tableau.form[index] = objective[index]
    level, reach = combine(tape, rows, tableau, height)
    constant += level - reach - ROUNDING * size
    for index in range(count):
        tilt[index] = tableau.form[index]
    if not restrict(tilt, count, -math.inf, request.ceiling[box] - constant, expansion, ranges):
        return False

    for row in range(height):
        tableau.dual[row] = 0.0
    for column in range(count):
        row = tableau.nonbasic[column] - count
        if row >= 0 and rows.size[row] > 0:
            tableau.dual[row] = tableau.table[height, column] / rows.size[row]
    freedom = reduce_nodes(tape, rows, tableau, expansion, reduced)
    raised = gather(tape, tableau, expansion, reduced, freedom)
    for k in range(freedom):
        reduced.gradient[k] += tilt[reduced.free[k]]
    raised += support(reduced, freedom)
    gain = raised
    for k in range(freedom):
        gain += abs(tilt[reduced.free[k]]) - abs(reduced.gradient[k])
    if gain > 0:
        constant += raised
        for k in range(freedom):
            tilt[reduced.free[k]] = reduced.gradient[k]
        for index in range(count):
            place = reduced.shift[index]
            for k in range(freedom):
                place += reduced.along[index, k] * reduced.least[k]
            point[index] = place / expansion.radius[index]
        if not restrict(tilt, count, -math.inf, request.ceiling[box] - constant, expansion, ranges):
            return False
    boxes.split[box], boxes.error[box] = choose_split(
        tape, tableau, expansion, reduced, freedom, request.unpriced
    )
    _keep_plane(scratch, boxes, request, box, count, constant)
    return True


def _keep_plane(
    scratch: Scratch, boxes: Boxes, request: Request, box: int, count: int, constant: float
) -> None:
    """The priced cost is at least `constant` plus `tilt` times the scaled variables. Keep that, in ports."""
    low, high, tilt = scratch.ranges.low, scratch.ranges.high, scratch.tilt
    middle, radius, slopes = scratch.expansion.middle, scratch.expansion.radius, scratch.objective
    new, old, size = constant, boxes.base[box], abs(constant)
    for index in range(count):
        slopes[index] = 0.0
        if radius[index] > 1e-9 and tilt[index] != 0:
            slopes[index] = tilt[index] / radius[index]
            new += slopes[index] * ((low[index] if tilt[index] > 0 else high[index]) - middle[index])
            size += abs(slopes[index]) * (abs(middle[index]) + radius[index])
        else:
            new -= abs(tilt[index])
    for port in range(len(request.port)):
        index, slope = request.port[port], boxes.slope[box, port] + request.price[box, port]
        old += slope * (low[index] if slope > 0 else high[index])
        size += abs(request.price[box, port]) * (abs(low[index]) + abs(high[index]))
        place = middle[index] + scratch.point[index] * radius[index]
        boxes.least_at[box, port] = min(place, high[index]) if place > low[index] else low[index]
    new -= ROUNDING * size
    if not math.isfinite(new) or old > new:
        return
    for port in range(len(request.port)):
        index = request.port[port]
        new -= slopes[index] * (low[index] if slopes[index] > 0 else high[index])
        boxes.slope[box, port], slopes[index] = slopes[index] - request.price[box, port], 0.0
    boxes.base[box] = new
