"""Points too far out for SCIP and Couenne, which round to zero the tiny numbers that go with huge ones."""

import math
from collections.abc import Callable, Iterator, Sequence

from linepack.solvers.algebra.curvature import nonconvex_terms
from linepack.solvers.kernel.expression import Compound, parts_of, var, variables_in
from linepack.solvers.kernel.fbbt.box import Box, has_pole, magnitude, needs_positive
from linepack.solvers.kernel.operators import OPERATORS
from linepack.solvers.kernel.program import Program, Row

_FAR = 1e7  # times a variable's size
_NEAR_A_POLE = 1e9  # a quotient's value
_OUT_OF_REACH = 1e100  # no product of such numbers can be computed
_WIDE_SPREAD = 1e3  # of the weights in one sum
_MOST_BOXES = 40


def far_variable(program: Program, bound: float, in_time: Callable[[], object]) -> int | None:
    """Return a variable whose far values might beat this bound, unseen by the solver that gave it."""
    box = Box(program.lower, program.upper, program.integer)
    unlimited = {index for index in program.used if magnitude(box.range_of(var(index))) > _FAR}
    if not unlimited:
        return None
    rows = [Row(program.objective, -math.inf, min(bound, _OUT_OF_REACH)), *program.rows]
    near = [row for row in rows if not unlimited.isdisjoint(variables_in(row.body))]
    terms = [term for row in near for term in nonconvex_terms(row, box)]
    # The roots of polynomials lie within the spread of their weights.
    if all(map(_is_polynomial, terms)) and not any(map(_has_wide_spread, near)):
        return None
    among = {index for row in near for index in variables_in(row.body)}
    rows = [row for row in rows if not among.isdisjoint(variables_in(row.body))]
    if not box.propagate(rows, among):
        return None
    for node, limit in dict(_far_ends(terms, unlimited)).items():
        for beyond in (Row(node, limit, math.inf), Row(node, -math.inf, -limit)):
            low, high = box.range_of(node)
            if low < beyond.upper and beyond.lower < high and _may_hold([beyond, *rows], box, among, in_time):
                return variables_in(node)[-1]
        box.propagate([Row(node, -limit, limit), *rows], among)
    return None


def _far_ends(terms: list[Compound], unlimited: set[int]) -> Iterator[tuple[Compound, float]]:
    for term in terms:
        yield from ((var(index), _FAR) for index in variables_in(term) if index in unlimited)
        yield from ((part, _NEAR_A_POLE) for part in parts_of(term) if has_pole(part) and part[0] != "log")


def _is_polynomial(term: Compound) -> bool:
    """Return whether the term is a polynomial, or grows no faster than one."""
    return not any(
        has_pole(part) or needs_positive(part) or (part[0] in OPERATORS and OPERATORS[part[0]].overflows)
        for part in parts_of(term)
    )


def _has_wide_spread(row: Row) -> bool:
    sides = [side for side in (row.lower, row.upper) if math.isfinite(side) and row.origin >= 0]
    for part in parts_of(row.body):
        if part[0] == "sum":
            numbers = [part[1], *(weight for weight, _ in part[2]), *(sides if part is row.body else ())]
            sizes = [abs(number) for number in numbers if number]
            if max(sizes) >= _WIDE_SPREAD * min(sizes):
                return True
    return False


def _may_hold(rows: Sequence[Row], box: Box, among: set[int], in_time: Callable[[], object]) -> bool:
    """Return False only if FBBT and bisection rule out every point of the box."""
    pending, in_reach = [box.copy()], [Row(var(index), -_OUT_OF_REACH, _OUT_OF_REACH) for index in among]
    for _ in range(_MOST_BOXES):
        if not pending or not in_time():
            break
        own = pending.pop()
        if not (own.propagate(rows, among) and own.propagate([*in_reach, *rows], among)):
            continue
        index = max(sorted(among), key=lambda index: _decades(own.lower[index], own.upper[index]))
        other, middle = own.copy(), _middle(own.lower[index], own.upper[index])
        own.upper[index] = other.lower[index] = middle
        pending += [own, other]
    return bool(pending)


def _decades(low: float, high: float) -> float:
    """Return a range's width in orders of magnitude. One around zero counts as widest."""
    near, far = sorted(math.asinh(abs(end)) for end in (low, high))
    return 1e3 + far if low < 0 < high else far - near


def _middle(low: float, high: float) -> float:
    return 0.0 if low < 0 < high else math.sinh((math.asinh(low) + math.asinh(high)) / 2)
