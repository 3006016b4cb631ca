"""Programs whose nonlinear rows may be broken, at a price."""

import math
from dataclasses import replace

from linepack.solvers.kernel.expression import (
    Compound,
    Node,
    is_linear,
    linear,
    linear_split,
    scaled,
    split,
    var,
    weighted_sum,
)
from linepack.solvers.kernel.program import Point, Program, Row

_MOST_RESCALING = 1e6


def rescaled(program: Program) -> Program:
    """Scale nonlinear rows by their linear terms, so that a pipe's error is one in pressure."""

    def row_of(row: Row) -> Row:
        weights = [
            abs(w) for w, part in split(row.body)[1] if part[0] == "var" and not program.integer[part[1]]
        ]
        if is_linear(row.body) or not weights:
            return row
        factor = min(1 / max(weights), _MOST_RESCALING)
        return Row(scaled(factor, row.body), factor * row.lower, factor * row.upper, row.origin)

    return replace(program, rows=tuple(map(row_of, program.rows)))


def without_switched_products(program: Program) -> Program:
    """Replace each product of a binary and a bounded linear form by its exact McCormick rows."""
    added: list[tuple[float, float, bool]] = []
    links: list[Row] = []

    def rewritten(part: Compound) -> Node:
        for switch, form in ((part[1], part[2]), (part[2], part[1])) if part[0] == "mul" else ():
            if switch[0] != "var" or not program.integer[switch[1]] or not is_linear(form):
                continue
            low, high = _range(form, program)
            if (program.lower[switch[1]], program.upper[switch[1]]) != (0, 1) or math.isinf(high - low):
                continue
            product = var(len(program.lower) + len(added))
            added.append((min(low, 0), max(high, 0), False))
            for sign, own, other in ((1.0, high, low), (-1.0, low, high)):
                when_off: list[tuple[float, Node]] = [(sign, product), (-sign * own, switch)]
                when_on = [when_off[0], (-sign, form), (-sign * other, switch)]
                links.append(Row(weighted_sum(when_off), -math.inf, 0.0))
                links.append(Row(weighted_sum(when_on), -math.inf, -sign * other))
            return product
        return part

    def body_of(body: Node) -> Node:
        constant, terms = split(body)
        return (
            body if is_linear(body) else weighted_sum([(w, rewritten(part)) for w, part in terms], constant)
        )

    rows = tuple(row._replace(body=body_of(row.body)) for row in program.rows)
    return replace(program, rows=rows, objective=body_of(program.objective)).extended(links, added)


def _range(form: Node, program: Program) -> tuple[float, float]:
    constant, terms = linear_split(form)
    ends = [sorted((w * program.lower[index], w * program.upper[index])) for w, index in terms]
    return constant + sum(end[0] for end in ends), constant + sum(end[1] for end in ends)


def with_slacks(program: Program) -> tuple[Program, int]:
    """Add a slack for each side of each nonlinear row. Return the program and the number of slacks."""
    rows, count = [], 0
    for row in program.rows:
        terms = [(1.0, row.body)]
        for sign, limit in () if is_linear(row.body) else ((1.0, row.lower), (-1.0, row.upper)):
            if math.isfinite(limit):
                terms.append((sign, var(len(program.lower) + count)))
                count += 1
        rows.append(row._replace(body=weighted_sum(terms)) if terms[1:] else row)
    return replace(program, rows=tuple(rows)).extended((), [(0.0, math.inf, False)] * count), count


def priced(elastic: Program, prices: Point) -> Program:
    """Add the price of the slacks, which are the last variables, to the objective."""
    first = len(elastic.lower) - len(prices)
    penalty = linear((price, first + number) for number, price in enumerate(prices.tolist()))
    return replace(elastic, objective=weighted_sum([(1.0, penalty), (1.0, elastic.objective)]))
