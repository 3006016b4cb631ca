"""Tightening many boxes of one mode, and finding in each an affine underestimator of the cost."""

import math
from typing import NamedTuple

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Whole
from linepack.solvers.bounds.decomposition.compiling import compiled
from linepack.solvers.bounds.decomposition.loops.boxes import Boxes, Ports, least_of, plus, room
from linepack.solvers.bounds.decomposition.loops.curvature import choose_split, gather, reduce_nodes, support
from linepack.solvers.bounds.decomposition.loops.fbbt import propagate
from linepack.solvers.bounds.decomposition.loops.layout import FlatTape, Ranges, Scratch
from linepack.solvers.bounds.decomposition.loops.linearising import linearise
from linepack.solvers.bounds.decomposition.loops.simplex import (
    combine,
    contract,
    optimise,
    restrict,
    start_basis,
)
from linepack.solvers.kernel.rounding import ROUNDING


class BoundingTask(NamedTuple):
    """The prices, the cutoff and the settings with which boxes are bounded."""

    ports: Ports
    links: int
    cutoff: float
    unpriced: float  # the weight of an equation without a multiplier
    doubt: float  # the share of a box's range of cost that a wholly unresolved equation may hide
    passes: int
    worth_a_pass: float


@compiled
def bound_boxes(tape: FlatTape, scratch: Scratch, boxes: Boxes, request: BoundingTask, which: Whole) -> None:
    """Narrow these boxes in place. Each keeps the plane that it came with, unless a better one is found."""
    ranges, count, ports = scratch.ranges, len(tape.cost), request.ports
    for place in range(len(which)):
        box = which[place]
        for index in range(count):
            ranges.low[index], ranges.high[index] = boxes.low[box, index], boxes.high[box, index]
        others = 0.0  # the least that the rest of the program costs, less what it is paid
        for link in range(request.links):
            others = plus(others, boxes.beyond[box, link])
        for port in range(len(ports.column)):
            index = ports.column[port]
            tilt = boxes.slope[box, port] + request.ports.price[port]
            others = plus(others, least_of(-tilt, ranges.low[index], ranges.high[index]))
        if others == math.inf or not _bound(tape, scratch, boxes, request, box, room(request.cutoff, others)):
            boxes.base[box] = math.inf
            continue
        for index in range(count):
            boxes.low[box, index], boxes.high[box, index] = ranges.low[index], ranges.high[index]
            if tape.integer[index] and 0 < ranges.high[index] - ranges.low[index] < math.inf:
                boxes.split[box], boxes.error[box] = index, math.inf


@compiled
def narrow_boxes(tape: FlatTape, scratch: Scratch, boxes: Boxes, ports: Ports, which: Whole) -> None:
    """Tighten these boxes in place by FBBT alone, which passes a change in one port on to the others."""
    ranges, count = scratch.ranges, len(tape.cost)
    for place in range(len(which)):
        box = which[place]
        for index in range(count):
            ranges.low[index], ranges.high[index] = boxes.low[box, index], boxes.high[box, index]
        if not propagate(tape, ranges, scratch.tilt):
            boxes.base[box] = math.inf
            continue
        for index in range(count):
            boxes.low[box, index], boxes.high[box, index] = ranges.low[index], ranges.high[index]
        for port in range(len(ports.column)):
            index = ports.column[port]
            boxes.least_at[box, port] = min(
                max(boxes.least_at[box, port], ranges.low[index]), ranges.high[index]
            )


@compiled
def narrow_box(tape: FlatTape, ranges: Ranges, room: Array) -> bool:
    """Tighten a box by FBBT alone, which suits a program of any size. False means no solution."""
    return propagate(tape, ranges, room)


def _bound(
    tape: FlatTape, scratch: Scratch, boxes: Boxes, request: BoundingTask, box: int, ceiling: float
) -> bool:
    """Tighten and bound one box. Returns False if no solution in it has a priced cost below the ceiling."""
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
        for port in range(len(request.ports.price)):
            objective[request.ports.column[port]] += request.ports.price[port]
        constant, size = tape.constant, abs(tape.constant)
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
    if not restrict(tilt, count, -math.inf, ceiling - constant, expansion, ranges):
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
        if not restrict(tilt, count, -math.inf, ceiling - constant, expansion, ranges):
            return False
    _weigh_rows(scratch, request, count, height)
    boxes.split[box], boxes.error[box] = choose_split(tape, tableau.dual, expansion, reduced, freedom)
    _keep_plane(scratch, boxes, request, box, count, constant)
    return True


def _weigh_rows(scratch: Scratch, request: BoundingTask, count: int, height: int) -> None:
    """Turn the multipliers into the weights with which the equations' errors count.

    An equation that is relaxed too loosely to bind has no multiplier, yet may hide much of the cost's range.
    """
    rows, dual, at_stake = scratch.rows, scratch.tableau.dual, 0.0
    for index in range(count):
        at_stake += request.doubt * abs(scratch.tilt[index])
    for row in range(height):
        dual[row] = abs(dual[row]) + request.unpriced
        if rows.size[row] > 0 and rows.reach[row] > 0:
            dual[row] += at_stake / rows.size[row] * min(rows.reach[row], 1 / rows.reach[row])


def _keep_plane(
    scratch: Scratch, boxes: Boxes, request: BoundingTask, box: int, count: int, constant: float
) -> None:
    """Keep the new underestimator, in terms of the ports, if it is better than the box's own.

    The priced cost is at least `constant` plus `tilt` times the scaled variables.
    """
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
    for port in range(len(request.ports.price)):
        index, slope = request.ports.column[port], boxes.slope[box, port] + request.ports.price[port]
        old += slope * (low[index] if slope > 0 else high[index])
        size += abs(request.ports.price[port]) * (abs(low[index]) + abs(high[index]))
        place = middle[index] + scratch.point[index] * radius[index]
        boxes.least_at[box, port] = min(place, high[index]) if place > low[index] else low[index]
    new -= ROUNDING * size
    if not math.isfinite(new) or old > new:
        return
    for port in range(len(request.ports.price)):
        index = request.ports.column[port]
        new -= slopes[index] * (low[index] if slopes[index] > 0 else high[index])
        slope, slopes[index], link = slopes[index] - request.ports.price[port], 0.0, request.ports.link[port]
        change = least_of(slope - boxes.slope[box, port], low[index], high[index])
        boxes.slope[box, port], boxes.beyond[box, link] = slope, plus(boxes.beyond[box, link], change)
    boxes.base[box] = new
