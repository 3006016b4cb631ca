"""Multiplying a station's flow balance by its head.

Work is flow times head. Each unit's product gets a variable, and these sum to the station's flow times its
head. A relaxation can then no longer pair much flow with little head, however wide the head's range is.
"""

from collections.abc import Sequence

import numpy as np

from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.kernel import intervals
from linepack.solvers.kernel.expression import is_linear, linear_split, product, var, weighted_sum
from linepack.solvers.kernel.program import Program, Row

_MOST_FACTORS = 2


def with_products(program: Program, switches: Sequence[Switch]) -> tuple[Program, dict[int, int]]:
    """Add product variables that keep the feasible set, and also return the `on` of each one's block."""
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


def _product_limits(program: Program, first: int, second: int) -> tuple[float, float]:
    a, b = ((program.lower[index], program.upper[index]) for index in (first, second))
    with np.errstate(all="ignore"):
        low, high = intervals.multiply(a, b)
    return float(low) if low < np.inf else -np.inf, float(high) if high > -np.inf else np.inf
