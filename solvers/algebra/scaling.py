"""Sizes for rows, and for variables that the user added without one."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from linepack.solvers.algebra.expression import Node, split, substitute, variables_in
from linepack.solvers.algebra.program import Row

_WIDEST_SPREAD = 1e6


def row_size(row: Row, integer: Sequence[bool], zeros: Mapping[int, float]) -> float:
    """How large the row's terms can be where it holds. Its tolerance is relative to that.

    A term cannot outgrow all the others, whatever its coefficient: a thin pipe's friction at the network's
    greatest flow is no measure of its pressures. Nor does a big-M on a binary count, or a term that a
    variable fixed at zero removes.
    """
    constant, terms = split(row.body)
    if zeros and not zeros.keys().isdisjoint(variables_in(row.body)):
        with suppress(ArithmeticError, ValueError):  # presolve will name the row
            terms = split(substitute(row.body, zeros))[1] or terms
    continuous = [(abs(weight), part) for weight, part in terms if part[0] != "var" or not integer[part[1]]]
    if not continuous:
        return min((abs(weight) for weight, _ in terms), default=1.0)
    (largest, part), *others = sorted(continuous, key=lambda term: -term[0])
    if not others or _may_cancel(part):
        return largest
    side = max((abs(limit - constant) for limit in (row.lower, row.upper) if math.isfinite(limit)), default=0)
    return max(others[0][0], min(largest, side), largest / _WIDEST_SPREAD)


def _may_cancel(part: Node) -> bool:
    """Whether a factor is a difference, and so may be small though its terms are not."""
    if part[0] == "sum":
        weights = [part[1], *(weight for weight, _ in part[2])]
        return min(weights) < 0 < max(weights)
    return part[0] in ("mul", "div") and any(map(_may_cancel, part[1:]))


def infer_sizes(rows: Sequence[tuple[Node, float]], limits: Mapping[int, float]) -> dict[int, float]:
    """A size for each variable in `limits` that makes its terms as large as the others in its rows.

    A row is a body and the size of its right-hand side; `limits` holds each variable's largest bound.
    """
    sizes: dict[int, float] = {}
    while True:
        found: dict[int, float] = {}
        for body, right_side in rows:
            constant, terms = split(body)
            open_terms, known = [], []
            for weight, part in terms:
                unsized = [index for index in variables_in(part) if index in limits and index not in sizes]
                if not unsized:
                    known.append(abs(weight) * (sizes.get(part[1], 1.0) if part[0] == "var" else 1.0))
                elif part[0] == "var":
                    open_terms.append((abs(weight), part[1]))
            others = max(known, default=0.0) or max(abs(constant), right_side)
            for weight, index in open_terms if others else ():
                found[index] = min(found.get(index, math.inf), others / weight, limits[index])
        if not found:
            break
        sizes |= found
    return {index: sizes.get(index) or (limit if limit <= 1e8 else 1.0) for index, limit in limits.items()}
