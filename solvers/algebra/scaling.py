"""Sizes for rows, and for variables that the user added without one."""

import math
from collections.abc import Mapping, Sequence

from linepack.solvers.algebra.expression import Node, split, variables_in


def row_size(body: Node, integer: Sequence[bool]) -> float:
    """The largest term. A big-M on a binary does not count, or it would loosen the row's tolerance."""
    terms = split(body)[1]
    continuous = [abs(weight) for weight, part in terms if part[0] != "var" or not integer[part[1]]]
    return max(continuous) if continuous else min((abs(weight) for weight, _ in terms), default=1.0)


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
