"""Which terms of a row are plainly convex, so that tangents enclose them however far their variables go."""

import math

import numpy as np

from linepack.solvers.kernel.expression import (
    Compound,
    Node,
    is_linear,
    linear_split,
    split,
    variables_in,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.operators import operator_of
from linepack.solvers.kernel.program import Row


def nonconvex_terms(row: Row, box: Box) -> list[Compound]:
    """Return the terms that are not known to bend the right way for each limit that the row has."""
    signs = [sign for sign, limit in ((1.0, row.upper), (-1.0, row.lower)) if math.isfinite(limit)]
    terms = split(row.body)[1]
    squares = [(weight, factors) for weight, part in terms if (factors := _linear_factors(part))]
    is_bowl = all(_is_semidefinite([(sign * weight, own) for weight, own in squares]) for sign in signs)
    return [
        part
        for weight, part in terms
        if not ((is_bowl and _linear_factors(part)) or all(_is_convex(s * weight, part, box) for s in signs))
    ]


def _is_convex(sign: float, node: Node, box: Box) -> bool:
    """Tell whether the node times this sign is convex, once the integers are chosen."""
    if isinstance(node, float) or node[0] == "var" or all(box.integer[i] for i in variables_in(node)):
        return True
    if node[0] == "sum":
        return all(_is_convex(sign * weight, part, box) for weight, part in node[2])
    if node[0] == "mul":
        return any(
            all(box.integer[index] for index in variables_in(switch))
            and (is_linear(other) or (box.range_of(switch)[0] > -1e-9 and _is_convex(sign, other, box)))
            for switch, other in (node[1:], node[:0:-1])
        )
    if node[0] != "div" and (convexity := operator_of(node).convexity):
        return sign * convexity > 0 and _is_convex(sign, node[1], box)
    if node[0] == "pow" and 0 < node[2] < 1:
        return sign < 0 and _is_convex(sign, node[1], box)
    if node[0] == "pow" and sign > 0:
        is_positive = box.range_of(node[1])[0] >= 0 or node[2] % 1 != 0
        is_even = node[2] > 0 and node[2] % 2 == 0
        return (is_even and is_linear(node[1])) or (is_positive and _is_convex(node[2], node[1], box))
    return node[0] == "abs" and is_linear(node[1])  # of either sign: it has but two pieces


def _linear_factors(part: Compound) -> tuple[Node, Node] | None:
    if part[0] == "mul" and is_linear(part[1]) and is_linear(part[2]):
        return part[1], part[2]
    return (part[1], part[1]) if part[0] == "pow" and part[2] == 2 and is_linear(part[1]) else None


def _is_semidefinite(products: list[tuple[float, tuple[Node, Node]]]) -> bool:
    indices = {index for _, factors in products for one in factors for index in variables_in(one)}
    place = {index: position for position, index in enumerate(indices)}
    if not 0 < len(place) <= 2000:
        return False
    matrix = np.zeros((len(place), len(place)))
    for weight, (first, second) in products:
        for a, i in linear_split(first)[1]:
            for b, j in linear_split(second)[1]:
                matrix[place[i], place[j]] += weight * a * b
    sizes = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    return bool(np.linalg.eigvalsh((matrix + matrix.T) / np.outer(sizes, sizes))[0] >= -1e-12)
