"""FBBT on expressions as they stand: their ranges over one box, and the limits that rows imply.

Every end is rounded outwards, in proportion to its size. One that is NaN or has overflowed is infinite.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from collections.abc import Set as AbstractSet

import numpy as np

from linepack.solvers.kernel.expression import Compound, Node, Operation, Terms, parts_of, variables_in
from linepack.solvers.kernel.intervals import Range, scalar_cofactor, scalar_multiply
from linepack.solvers.kernel.operators import operator_of
from linepack.solvers.kernel.program import Program, Row
from linepack.solvers.kernel.rounding import ROUNDING, scalar_outward

_ANYTHING: Range = (-math.inf, math.inf)
_MOST_PASSES = 12
_WORTH_A_PASS = 0.9  # a range must shrink below this share of its width


class _EmptyError(Exception):
    """The box holds no point that meets a row."""


class Box:
    """A box: the limits of a program's variables, by position."""

    def __init__(self, lower: Iterable[float], upper: Iterable[float], integer: Iterable[bool]) -> None:
        self.lower, self.upper = [float(end) for end in lower], [float(end) for end in upper]
        self.integer = [bool(whole) for whole in integer]

    def copy(self) -> "Box":
        """Return a box that can be tightened apart from this one."""
        return Box(self.lower, self.upper, self.integer)

    def range_of(self, node: Node) -> Range:
        """Enclose the values that the node takes where it is defined."""
        if isinstance(node, float):
            return node, node
        if node[0] == "var":
            return self.lower[node[1]], self.upper[node[1]]
        if node[0] == "sum":
            return _total([(node[1], node[1]), *self._weighted(node[2])])
        first = self.range_of(node[1])
        if node[0] == "mul":
            return _product(first, self.range_of(node[2]))
        if node[0] == "div":
            return _product(first, self.range_of(("pow", node[2], -1.0)))
        operator = operator_of(node)
        return _through(operator.scalar.image, *first, operator.number)

    def is_defined(self, node: Node) -> bool:
        """Tell whether the node has a value everywhere in the box."""
        return not any(self.may_leave_domain(part) for part in parts_of(node))

    def may_leave_domain(self, node: Operation) -> bool:
        """Tell whether this operation may be undefined in the box, although its arguments are defined."""
        if (argument := limited_argument(node)) is None:
            return False
        low, high = self.range_of(argument)
        return (needs_positive(node) and low < 0) or (has_pole(node) and low <= 0 <= high)

    def propagate(self, rows: Sequence[Row], among: AbstractSet[int]) -> bool:
        """Tighten the variables `among` by FBBT. If no point is left, change nothing and return False."""
        touching = [(row, mine) for row in rows if (mine := among & set(variables_in(row.body)))]
        before, changed = self.copy(), among
        try:
            for _ in range(_MOST_PASSES):
                was = {index: (self.lower[index], self.upper[index]) for index in among}
                for row, mine in touching:
                    if not changed.isdisjoint(mine):
                        self._narrow(row.body, scalar_outward(row.lower, row.upper), among)
                changed = {index for index in among if self._has_shrunk(index, was[index])}
                if not changed:
                    break
        except _EmptyError:
            self.lower, self.upper = before.lower, before.upper
            return False
        return True

    def _has_shrunk(self, index: int, was: Range) -> bool:
        low, high = self.lower[index], self.upper[index]
        if math.isinf(was[1] - was[0]):
            return (low, high) != was
        return high - low < _WORTH_A_PASS * (was[1] - was[0])

    def _weighted(self, terms: Terms) -> list[Range]:
        return [_product((weight, weight), self.range_of(part)) for weight, part in terms]

    def _narrow(self, node: Node, allowed: Range, among: AbstractSet[int]) -> None:
        if isinstance(node, float) or allowed == _ANYTHING:
            return
        if node[0] == "var":
            if node[1] in among:
                self._limit(node[1], allowed)
        elif node[0] == "sum":
            self._narrow_terms(node[1], node[2], allowed, among)
        elif node[0] == "mul":
            for own, other in (node[1:], node[:0:-1]):
                self._narrow(own, _factor(allowed, self.range_of(other)), among)
        elif node[0] == "div":
            self._narrow(node[1], _product(allowed, self.range_of(node[2])), among)
            self._narrow(node[2], _factor(self.range_of(node[1]), allowed), among)
        else:
            operator, now = operator_of(node), self.range_of(node[1])
            self._narrow(node[1], _through(operator.scalar.preimage, *allowed, *now, operator.number), among)

    def _narrow_terms(self, constant: float, terms: Terms, allowed: Range, among: AbstractSet[int]) -> None:
        ranges = self._weighted(terms)
        # The sums from either end, so that no term has to be taken out of an infinite total.
        before, after = [(constant, constant)], [(0.0, 0.0)]
        for first, last in zip(ranges, reversed(ranges), strict=True):
            before.append(_total([before[-1], first]))
            after.append(_total([after[-1], last]))
        for position, (weight, part) in enumerate(terms):
            if part[0] != "var" or part[1] in among:
                low, high = _total([before[position], after[len(terms) - position - 1]])
                self._narrow(part, _factor(_total([allowed, (-high, -low)]), (weight, weight)), among)

    def _limit(self, index: int, allowed: Range) -> None:
        low, high = max(allowed[0], self.lower[index]), min(allowed[1], self.upper[index])
        if self.integer[index]:
            low = float(math.ceil(low - 1e-6)) if math.isfinite(low) else low
            high = float(math.floor(high + 1e-6)) if math.isfinite(high) else high
        if low > high:
            raise _EmptyError
        self.lower[index], self.upper[index] = low, high


def needs_positive(node: Operation) -> bool:
    """Tell whether an operation is undefined where its argument is negative."""
    return node[0] not in ("sum", "mul", "div") and operator_of(node).needs_positive


def has_pole(node: Operation) -> bool:
    """Tell whether an operation is undefined where its argument, or its divisor, is zero."""
    return node[0] == "div" or (node[0] not in ("sum", "mul") and operator_of(node).has_pole)


def limited_argument(node: Operation) -> Compound | None:
    """Return the argument for some values of which this operation is undefined, if it has one."""
    if node[0] == "sum" or not (needs_positive(node) or has_pole(node)):
        return None
    return node[2] if node[0] == "div" else node[1]


def magnitude(limits: Range) -> float:
    """Return the greatest absolute value within the limits."""
    return max(abs(limits[0]), abs(limits[1]))


def _total(ranges: Sequence[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    low, high = sum(lows), sum(highs)
    below, above = sum(map(abs, lows)) - abs(low), sum(map(abs, highs)) - abs(high)  # what has cancelled
    return scalar_outward(low - ROUNDING * below, high + ROUNDING * above)


def _product(a: Range, b: Range) -> Range:
    return scalar_outward(*scalar_multiply(*a, *b))


def _factor(product: Range, other: Range) -> Range:
    return scalar_outward(*scalar_cofactor(*product, *other))


@np.errstate(all="ignore")
def _through(form: Callable[..., Range], *numbers: float) -> Range:
    """Apply an operator's scalar form to NumPy's floats, which overflow where Python's would raise."""
    low, high = form(*map(np.float64, numbers))
    return scalar_outward(float(low), float(high))


def least_conceivable(program: Program) -> float:
    """Bound a program's cost from its variables' limits alone."""
    return Box(program.lower, program.upper, program.integer).range_of(program.objective)[0]
