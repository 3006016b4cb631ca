"""The range of an expression over a box, and the limits that rows imply for their variables.

Every end is rounded outwards. One that is NaN or has overflowed is not known, and so is infinite.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from collections.abc import Set as AbstractSet

from linepack.solvers.algebra.expression import Compound, Node, Operation, Terms, parts_of, variables_in
from linepack.solvers.algebra.program import Program, Row

Range = tuple[float, float]
ANYTHING: Range = (-math.inf, math.inf)

_ROUNDING = 1e-13
_GREATEST = 1e300
_MOST_PASSES = 12
_WORTH_A_PASS = 0.9  # a range must shrink below this share of its width


class _EmptyError(Exception):
    """The box holds no point that meets a row."""


class Box:
    """Limits for the variables of a program, by position."""

    def __init__(self, lower: Iterable[float], upper: Iterable[float], integer: Iterable[bool]) -> None:
        self.lower, self.upper = [float(end) for end in lower], [float(end) for end in upper]
        self.integer = [bool(whole) for whole in integer]

    def copy(self) -> "Box":
        return Box(self.lower, self.upper, self.integer)

    def range_of(self, node: Node) -> Range:
        """Of the values that the node takes where it is defined."""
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
            return _product(first, _reciprocal(self.range_of(node[2])))
        if node[0] == "pow":
            return _power(first, node[2])
        return _FUNCTIONS[node[0]](first)

    def is_defined(self, node: Node) -> bool:
        """Whether the node has a value everywhere in the box."""
        return not any(self.may_leave_domain(part) for part in parts_of(node))

    def may_leave_domain(self, node: Operation) -> bool:
        """Of this one operation."""
        if (argument := limited_argument(node)) is None:
            return False
        low, high = self.range_of(argument)
        return (needs_positive(node) and low < 0) or (has_pole(node) and low <= 0 <= high)

    def propagate(self, rows: Sequence[Row], among: AbstractSet[int]) -> bool:
        """Narrow the variables `among` to what the rows allow. False, and no change, if that is nothing."""
        touching = [(row, mine) for row in rows if (mine := among & set(variables_in(row.body)))]
        before, changed = self.copy(), among
        try:
            for _ in range(_MOST_PASSES):
                was = {index: (self.lower[index], self.upper[index]) for index in among}
                for row, mine in touching:
                    if not changed.isdisjoint(mine):
                        self._narrow(row.body, _outward(row.lower, row.upper), among)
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
        if isinstance(node, float) or allowed == ANYTHING:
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
        elif node[0] == "pow":
            self._narrow(node[1], _base(allowed, node[2], self.range_of(node[1])), among)
        elif node[0] == "abs":
            self._narrow(node[1], _with_sign(allowed, self.range_of(node[1])), among)
        elif node[0] in ("exp", "log"):
            self._narrow(node[1], _FUNCTIONS["log" if node[0] == "exp" else "exp"](allowed), among)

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
    return node[0] == "log" or (node[0] == "pow" and node[2] % 1 != 0)


def has_pole(node: Operation) -> bool:
    return node[0] in ("log", "div") or (node[0] == "pow" and node[2] < 0)


def limited_argument(node: Operation) -> Compound | None:
    """The argument for some values of which this operation is undefined."""
    if node[0] == "sum" or not (needs_positive(node) or has_pole(node)):
        return None
    return node[2] if node[0] == "div" else node[1]


def magnitude(limits: Range) -> float:
    return max(abs(limits[0]), abs(limits[1]))


def _outward(low: float, high: float, low_size: float = 0.0, high_size: float = 0.0) -> Range:
    low, high = min(low, _GREATEST), max(high, -_GREATEST)
    low -= _ROUNDING * max(abs(low), low_size)
    high += _ROUNDING * max(abs(high), high_size)
    return low if low > -_GREATEST else -math.inf, high if high < _GREATEST else math.inf


def _total(ranges: Sequence[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return _outward(sum(lows), sum(highs), sum(map(abs, lows)), sum(map(abs, highs)))


def _product(a: Range, b: Range) -> Range:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return _outward(min(corners), max(corners))


def _reciprocal(a: Range) -> Range:
    low, high = a
    if low < 0 < high or low == high == 0:
        return ANYTHING
    return _outward(1 / high if high else -math.inf, 1 / low if low else math.inf)


def _factor(product: Range, other: Range) -> Range:
    """What a factor may be, given the other one. Where both may be zero, anything."""
    if other[0] <= 0 <= other[1] and product[0] <= 0 <= product[1]:
        return ANYTHING
    return _product(product, _reciprocal(other))


def _absolute(a: Range) -> Range:
    return max(a[0], -a[1], 0.0), magnitude(a)


def _raised(base: float, exponent: float) -> float:
    try:
        return math.copysign(math.pow(abs(base), exponent), base)
    except OverflowError:
        return math.copysign(math.inf, base)


def _power(a: Range, exponent: float) -> Range:
    if exponent < 0:
        return _reciprocal(_power(a, -exponent))
    if exponent % 2 == 0:
        a = _absolute(a)
    elif exponent % 1:
        a = max(a[0], 0.0), max(a[1], 0.0)
    return _above_underflow(_outward(_raised(a[0], exponent), _raised(a[1], exponent)), a[1] > 0)


def _base(allowed: Range, exponent: float, now: Range) -> Range:
    if exponent < 0:
        return _base(_reciprocal(allowed), -exponent, now)
    low, high = _outward(*(_raised(end, 1 / exponent) for end in allowed))
    if exponent % 2 == 1:
        return low, high
    return (max(low, 0.0), high) if exponent % 1 else _with_sign((low, high), now)


def _with_sign(size: Range, now: Range) -> Range:
    """The values within `now` of this size."""
    low, high = max(size[0], 0.0), size[1]
    return low if now[0] > -low else -high, -low if now[1] < low else high


def _exp(a: Range) -> Range:
    low, high = math.exp(min(a[0], 690.0)), math.exp(a[1]) if a[1] < 690 else math.inf
    return _above_underflow(_outward(low, high), True)


def _above_underflow(a: Range, may_be_positive: bool) -> Range:
    return (a[0], max(a[1], 1 / _GREATEST)) if may_be_positive else a


def _log(a: Range) -> Range:
    return _outward(math.log(a[0]) if a[0] > 0 else -math.inf, math.log(max(a[1], 1 / _GREATEST)))


_FUNCTIONS: dict[str, Callable[[Range], Range]] = {
    "exp": _exp,
    "log": _log,
    "abs": _absolute,
    "sin": lambda _: (-1.0, 1.0),
    "cos": lambda _: (-1.0, 1.0),
    "tanh": lambda a: _outward(math.tanh(a[0]), math.tanh(a[1])),
}


def least_conceivable(program: Program) -> float:
    """A bound from the variables' limits alone."""
    return Box(program.lower, program.upper, program.integer).range_of(program.objective)[0]
