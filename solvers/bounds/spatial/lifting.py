"""Multiplying balances by a variable: the reformulation-linearisation technique (RLT).

The new rows follow from the model's own, but tie products together that a relaxation would take one by one.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.kernel import intervals
from linepack.solvers.kernel.expression import (
    Node,
    is_linear,
    linear,
    linear_split,
    parts_of,
    product,
    var,
    weighted_sum,
)
from linepack.solvers.kernel.program import Program, Row

_MOST_FACTORS = 2
_MOST_TERMS = 30  # of a product that is multiplied out

_Linear = tuple[float, list[tuple[float, int]]]  # as `linear_split` gives it


def with_products(program: Program, switches: Sequence[Switch]) -> tuple[Program, dict[int, int]]:
    """Multiply each station's flow balance by its head, and also return the `on` of each product's block.

    Each unit's work, which is flow times head, gets a variable. A relaxation can then no longer pair much
    flow with little head, however wide the head's range is.
    """
    owner = {index: switch for switch in switches for index in switch.own}
    rows: list[Row] = []
    variables: list[tuple[float, float, bool]] = []
    owners = {index: switch.on for index, switch in owner.items()}
    for row in program.rows:
        if row.lower != row.upper or not is_linear(row.body):
            continue
        constant, terms = linear_split(row.body)
        inside = [(weight, index) for weight, index in terms if index in owner]
        outside = [(weight, var(index)) for weight, index in terms if index not in owner]
        blocks = [owner[index] for _, index in inside]
        is_balance = len(outside) <= 1 and all(index in owner[index].shared for _, index in inside)
        if not inside or not is_balance or len(set(blocks)) < len(blocks) or row in blocks[0].rows:
            continue
        common = sorted(set.intersection(*(set(block.foreign) for block in blocks)))
        for factor in common[:_MOST_FACTORS]:
            products = []
            for weight, index in inside:
                new = var(len(program.lower) + len(variables))
                variables.append((*_product_limits(program, index, factor), False))
                owners[new[1]] = owner[index].on
                definition = weighted_sum([(1.0, new), (-1.0, product(var(index), var(factor)))])
                rows.append(Row(definition, 0.0, 0.0, owner[index].origin))
                products.append((weight, new))
            rest = [(weight, product(part, var(factor))) for weight, part in outside]
            rows.append(Row(weighted_sum([*products, *rest, (constant - row.lower, var(factor))]), 0.0, 0.0))
    return program.extended(rows, variables), owners


def reduction_rows(program: Program) -> list[Row]:
    """Return each balance times a variable that already multiplies all its flows, such as a gas's fraction.

    Products of sums are multiplied out, where that gives a term which another product or such a row has.
    At a pool, the relaxation is then that of the pq-formulation.
    """
    factors = {
        part: (linear_split(part[1]), linear_split(part[2]))
        for row in program.rows
        for part in parts_of(row.body)
        if part[0] == "mul" and is_linear(part[1]) and is_linear(part[2])
    }
    pairs = {
        part: [(x, y) for _, x in a for _, y in b]
        for part, ((_, a), (_, b)) in factors.items()
        if len(a) * len(b) <= _MOST_TERMS
    }
    uses = Counter(frozenset(pair) for own in pairs.values() for pair in own)
    partners: dict[int, set[int]] = defaultdict(set)
    for x, y in (pair for own in pairs.values() for pair in own if not program.integer[list(pair)].any()):
        partners[x].add(y)
        partners[y].add(x)
    bodies = []
    for row in program.rows:
        if row.lower == row.upper and is_linear(row.body) and (terms := linear_split(row.body)[1]):
            balance = linear_split(row.body)[0] - row.lower, terms
            for y in sorted(set.intersection(*(partners[x] for _, x in terms))):
                bodies.append(_multiplied_out(balance, (0.0, [(1.0, y)])))
                uses.update(frozenset((x, y)) for _, x in terms)
    for part, own in pairs.items():
        is_tied = any(uses[frozenset((x, y))] > 1 and y in partners[x] for x, y in own)
        if is_tied and "sum" in (part[1][0], part[2][0]):
            bodies.append(weighted_sum([(1.0, _multiplied_out(*factors[part])), (-1.0, part)]))
    return [Row(body, 0.0, 0.0) for body in bodies]


def _multiplied_out(first: _Linear, second: _Linear) -> Node:
    constant, terms = first
    by_variables = ((a * b, product(var(x), var(y))) for a, x in terms for b, y in second[1])
    return weighted_sum([*by_variables, (second[0], linear(terms, constant)), (constant, linear(second[1]))])


def _product_limits(program: Program, first: int, second: int) -> tuple[float, float]:
    a, b = ((program.lower[index], program.upper[index]) for index in (first, second))
    with np.errstate(all="ignore"):
        low, high = intervals.multiply(a, b)
    return float(low) if low < np.inf else -np.inf, float(high) if high > -np.inf else np.inf
