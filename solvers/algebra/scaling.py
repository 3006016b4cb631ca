"""Sizes for rows, and for variables that the user added without one."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from linepack.solvers.kernel.expression import Compound, Node, split, substitute, variables_in
from linepack.solvers.kernel.fbbt.box import magnitude
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.operators import operator_of
from linepack.solvers.kernel.program import Row

_WIDEST_SPREAD = 1e6
_NARROW = 10.0  # limits up to this are taken for the variable's size


def row_size(row: Row, integer: Sequence[bool], zeros: Mapping[int, float]) -> float:
    """Estimate how large the row's terms can be where it holds. The solvers see the row divided by that.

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


def _may_cancel(part: Compound) -> bool:
    """Tell whether a factor is a difference, and so may be small though its terms are not."""
    if part[0] == "sum":
        weights = [part[1], *(weight for weight, _ in part[2])]
        return min(weights) < 0 < max(weights)
    return part[0] in ("mul", "div") and (_may_cancel(part[1]) or _may_cancel(part[2]))


def infer_sizes(rows: Sequence[Row], limits: Mapping[int, Range]) -> dict[int, float]:
    """Choose a size for each variable in `limits` that makes its terms as large as the others in its rows.

    Where no row tells, wide limits do not either, and the size is as near to 1 as they allow.
    """
    sizes: dict[int, float] = {}
    rows = [row for row in rows if not limits.keys().isdisjoint(variables_in(row.body))]
    while found := _next_sizes(rows, limits, sizes, linear=True) or _next_sizes(rows, limits, sizes, False):
        sizes |= found
    fallback = {index: magnitude(own) if magnitude(own) <= _NARROW else 1.0 for index, own in limits.items()}
    # Too large a size shows in verification, and is put right. Too small a one hides terms from the solvers.
    for index, size in sizes.items():
        if (widest := magnitude(limits[index])) < math.inf:
            sizes[index] = max(size, min(widest / _WIDEST_SPREAD, 1.0))
    return {index: within(sizes.get(index, fallback[index]), limits[index]) for index in limits}


def within(size: float, limits: Range) -> float:
    """Return the nearest size that a value within these limits can have."""
    return min(max(size, limits[0], -limits[1]), magnitude(limits)) or size or 1.0


def _next_sizes(
    rows: Sequence[Row], limits: Mapping[int, Range], sizes: Mapping[int, float], linear: bool
) -> dict[int, float]:
    found: dict[int, float] = {}
    for row in rows:
        constant, terms = split(row.body)
        open_terms, known = [], []
        for weight, part in terms:
            if unsized := [index for index in variables_in(part) if index in limits and index not in sizes]:
                open_terms.append((abs(weight), part, unsized))
            else:
                known.append(abs(weight) * _term_size(part, sizes))
        sides = (abs(side - constant) for side in (row.lower, row.upper) if math.isfinite(side))
        others = max(known, default=0.0) or max(
            (one for one in sides if one > 1e-9 * abs(constant)), default=0.0
        )
        is_limit = len(terms) == 1 and len(variables_in(row.body)) == 1
        for weight, part, unsized in open_terms if 0 < others < math.inf and not is_limit else ():
            if linear == (part[0] == "var") and (size := _size_for(others / weight, part, unsized, sizes)):
                found |= {i: min(found.get(i, math.inf), within(size, limits[i])) for i in unsized}
    return found


def _size_for(wanted: float, part: Compound, unsized: list[int], sizes: Mapping[int, float]) -> float:
    """Return the variables' size at which the term is as large as wanted, or 0 if it does not grow."""
    if part[0] == "var":
        return wanted
    near, far = (_term_size(part, {**sizes, **dict.fromkeys(unsized, size)}) for size in (1e3, 1e6))
    degree = math.log(far / near, 1e3) if 0 < min(near, far) <= max(near, far) < math.inf else 0.0
    return 1e3 * 10 ** min(math.log10(wanted / near) / degree, 12) if abs(degree) > 0.4 else 0.0


def _term_size(node: Node, sizes: Mapping[int, float]) -> float:
    if isinstance(node, float):
        return abs(node)
    if node[0] == "var":
        return sizes.get(node[1], 1.0)
    if node[0] == "sum":
        return max(abs(node[1]), *(abs(weight) * _term_size(part, sizes) for weight, part in node[2]))
    first = _term_size(node[1], sizes)
    try:
        if node[0] in ("mul", "div"):
            return first * _term_size(node[2], sizes) ** (1 if node[0] == "mul" else -1)
        return first ** operator_of(node).degree
    except ArithmeticError:
        return math.inf
