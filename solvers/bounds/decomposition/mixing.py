"""Rows in which streams mix, written so that FBBT can solve them for the mixture."""

import math
from collections import Counter
from typing import Any

from linepack.solvers.kernel.expression import (
    Node,
    linear,
    product,
    scaled,
    split,
    substitute,
    var,
    variables_in,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.operators.ramp import Ramp
from linepack.solvers.kernel.program import Point

_CANCELLED = 1e-13  # of the terms that were added


def for_intervals(body: Node, centre: Point) -> Node:
    """Return the same function in a form for the tape. Any `centre` is valid; a typical point is best."""
    return _centred(_with_ramps(body), centre)


def _with_ramps(node: Node) -> Node:
    """Write a sum of multiples of √(u² + ε²) and u in ramps, one for each way of the flow u."""
    if isinstance(node, float) or node[0] == "var":
        return node
    inside = with_arguments(node, lambda _, __, operand: _with_ramps(operand))
    constant, terms = split(inside)
    weights = {part: weight for weight, part in terms}
    for weight, part in terms:
        match part:
            case ("pow", ("sum", floor, ((size, ("pow", flow, 2.0)),)), 0.5) if min(floor, size) > 0:
                offset, inner = split(flow)
                if len(inner) != 1 or inner[0][1][0] != "var" or inner[0][1] not in weights:
                    continue
                (factor, own), smooth = inner[0], math.sqrt(floor / size)
                even, odd = weight * math.sqrt(floor), weights[own] / factor * smooth
                ramps: list[tuple[float, Any]] = [
                    (even + way * odd, (Ramp.name, scaled(way / smooth, flow)))
                    for way in (1.0, -1.0)
                    if abs(even + way * odd) > _CANCELLED * abs(even)
                ]
                rest = [term for term in terms if term[1] is not part and term[1] != own]
                return weighted_sum([*rest, *ramps], constant - weights[own] / factor * offset)
    return inside


def _centred(body: Node, centre: Point) -> Node:
    """Write a sum of m (xᵢ − x) as that of m (xᵢ − c), less (x − c) times all m. Then x stands in it once."""
    terms = split(body)[1]
    factors = (factor for _, part in terms if part[0] == "mul" for factor in part[1:] if factor[0] == "sum")
    uses = Counter(term[1] for factor in factors for _, term in factor[2] if term[0] == "var")
    for index in (index for index, count in uses.most_common() if count > 1):
        if (slope := _slope(body, index)) is not None:
            at = float(centre[index])
            rise = product(slope, linear([(1.0, index)], -at))
            return weighted_sum([(1.0, substitute(body, {index: at})), (1.0, rise)])
    return body


def _slope(node: Node, index: int) -> Node | None:
    """Return the node's derivative by a variable in which it is plainly linear, and otherwise None."""
    if isinstance(node, float) or index not in variables_in(node):
        return 0.0
    if node == var(index):
        return 1.0
    if node[0] == "sum":
        slopes = [(weight, _slope(part, index)) for weight, part in node[2]]
        known = [(weight, slope) for weight, slope in slopes if slope is not None]
        return weighted_sum(known) if len(known) == len(slopes) else None
    for own, other in (node[1:], node[:0:-1]) if node[0] == "mul" else ():
        if index not in variables_in(other) and (slope := _slope(own, index)) is not None:
            return product(slope, other)
    return None
