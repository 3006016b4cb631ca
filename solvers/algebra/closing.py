"""Inequalities that fixed binaries close on each other, as the two sides of a big-M do."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from linepack.solvers.kernel.expression import Terms, split
from linepack.solvers.kernel.program import Program, Row

_SAME = 1e-12


def finite_limit(row: Row) -> float:
    """Return the one finite limit of an inequality."""
    return row.upper if math.isfinite(row.upper) else row.lower


def closed_groups(rows: Iterable[tuple[int, Row]], program: Program) -> Iterator[tuple[int, list[int]]]:
    """Yield the number of each row that can hold only at its limit, and those of all rows of its shape."""
    groups: dict[Terms, list[tuple[float, int, int]]] = {}  # by the terms, scaled to begin with 1
    for position, row in rows:
        constant, terms = split(row.body)
        if terms and math.isinf(row.upper - row.lower):
            ordered = sorted(terms, key=lambda term: term[1][1] if term[1][0] == "var" else math.inf)
            first = ordered[0][0]
            shape = tuple((round(weight / first, 11), part) for weight, part in ordered)
            side = 1 if math.isfinite(row.upper) == (first > 0) else -1
            groups.setdefault(shape, []).append(((finite_limit(row) - constant) / first, side, position))
    for shape, limits in groups.items():
        ends = [(limit, side) for limit, side, _ in limits]
        if len(shape) == 1 and (part := shape[0][1])[0] == "var":
            ends += [(program.lower[part[1]], -1), (program.upper[part[1]], 1)]
        low = max((limit for limit, side in ends if side < 0), default=-math.inf)
        high = min((limit for limit, side in ends if side > 0), default=math.inf)
        tight = [position for limit, _, position in limits if abs(limit - low) <= _SAME]
        if abs(high - low) <= _SAME and tight:
            yield tight[0], [position for *_, position in limits]


def with_equations(program: Program) -> Program:
    """Replace each group of closed inequalities by one equation, as an interior-point method needs."""
    rows: list[Row | None] = list(program.rows)
    for kept, group in closed_groups(enumerate(program.rows), program):
        for position in group:
            rows[position] = None
        limit = finite_limit(program.rows[kept])
        rows[kept] = program.rows[kept]._replace(lower=limit, upper=limit)
    return replace(program, rows=tuple(filter(None, rows)))
