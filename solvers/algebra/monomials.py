"""Expressions multiplied out into sums of products of powers."""

import math
from collections import defaultdict
from collections.abc import Mapping

from linepack.solvers.kernel.expression import Node

Monomial = frozenset[tuple[int, float]]  # each variable with its exponent; the empty one is 1
Expansion = dict[Monomial, float]

_MOST_TERMS = 2000


def monomial(exponents: Mapping[int, float]) -> Monomial:
    """Return the monomial that has these exponents, by variable."""
    return frozenset((index, float(exponent)) for index, exponent in exponents.items() if exponent)


def expanded(node: Node, sizes: Mapping[int, float]) -> Expansion | None:
    """Multiply a node out, or return None if that cannot be done.

    The result is in the variables times their `sizes`, none of which may be negative.
    """
    if isinstance(node, float):
        return {monomial({}): node}
    if node[0] == "var":
        return {monomial({node[1]: 1}): 1 / sizes[node[1]]} if node[1] in sizes else None
    if node[0] == "sum":
        total: Expansion = defaultdict(float, {monomial({}): node[1]})
        for weight, part in node[2]:
            if (own := expanded(part, sizes)) is None:
                return None
            for term, coefficient in own.items():
                total[term] += weight * coefficient
        return {term: coefficient for term, coefficient in total.items() if coefficient}
    if node[0] == "pow":
        return _raised(expanded(node[1], sizes), node[2])
    if node[0] == "mul":
        return _multiplied(expanded(node[1], sizes), expanded(node[2], sizes))
    if node[0] == "div":
        return _multiplied(expanded(node[1], sizes), _raised(expanded(node[2], sizes), -1.0))
    return None


def _raised(base: Expansion | None, exponent: float) -> Expansion | None:
    if base is None or len(base) != 1:
        return None
    ((term, coefficient),) = base.items()
    if coefficient <= 0 or abs(exponent * math.log(coefficient)) > 600:
        return None
    return {monomial({index: own * exponent for index, own in term}): coefficient**exponent}


def _multiplied(first: Expansion | None, second: Expansion | None) -> Expansion | None:
    if first is None or second is None or len(first) * len(second) > _MOST_TERMS:
        return None
    total: Expansion = defaultdict(float)
    for one, weight in first.items():
        for other, coefficient in second.items():
            exponents = defaultdict(float, one)
            for index, exponent in other:
                exponents[index] += exponent
            total[monomial(exponents)] += weight * coefficient
    return dict(total)
