"""Proving that a cost is never negative, and what must hold where it is zero.

An optimum of zero has no relative gap, so neither a solver's bound nor its point is exact enough for it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from linepack.solvers.kernel.expression import (
    Compound,
    Node,
    is_linear,
    scaled,
    split,
    substitute,
    value_at,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Point, Program, Row

_ROUNDING = 1e-13  # of a factor's terms, whose roots magnify it
_LAST_DIGITS = 2e-15  # of the terms of a linear cost, which may be huge
_MOST_BINARIES = 6  # that are tried for one term
_NEAR = 1e-4  # of a variable's size: an interior-point solver leaves both factors of a product this large


class Signs:
    """A proof that a cost is never negative.

    The cost's linear part and each other term are judged singly, by the rows among their variables.
    """

    def __init__(self, program: Program, box: Box, as_written: Program) -> None:
        """Take the cost as written, since presolve multiplies out a term whose flow is fixed."""
        self._program, self._box = program, box
        totals = _totals(as_written, box)
        cost = substitute(as_written.objective, totals)
        self._totals = [as_written.objective] if totals else []
        fixed = {
            i: float(program.lower[i]) for i in variables_in(cost) if program.lower[i] == program.upper[i]
        }
        constant, written = split(cost)
        terms = [scaled(weight, substitute(part, fixed)) for weight, part in written]
        self._linear = weighted_sum(((1.0, term) for term in terms if is_linear(term)), constant)
        self._terms = [term for term in terms if not is_linear(term)]
        self._rows_with: dict[int, list[tuple[Row, set[int]]]] = defaultdict(list)
        in_cost = set(variables_in(cost)) | set(program.free_integers)
        for row in program.rows:
            if (own := set(variables_in(row.body))) <= in_cost:
                for index in own:
                    self._rows_with[index].append((row, own))
        rows = self._rows_among(set(variables_in(self._linear)))
        self._slacks = self._as_slacks(self._linear, _at_least_zero(rows, {}) or [], _LAST_DIGITS)
        self.never_negative = self._slacks is not None and all(map(self._is_never_negative, self._terms))

    def zeros_near(self, point: Point) -> list[Node] | None:
        """Find expressions that all but vanish at the point and make the cost zero, or return None."""
        values, zeros = point.tolist(), []
        whole = {index: values[index] for index in self._program.free_integers}
        for choices in (*([slack] for slack in self._slacks or ()), *self._factors_of_terms(whole)):
            zeros.append(min(choices, key=lambda factor: abs(value_at(factor, values))))
            if not abs(value_at(zeros[-1], values)) <= _NEAR:
                return None
        return zeros + [_of_size_one(cost) for cost in self._totals]

    def _factors_of_terms(self, whole: dict[int, float]) -> Iterator[list[Node]]:
        for term in self._terms:
            try:
                yield list(self._factors(substitute(term, whole)))
            except (ArithmeticError, ValueError):
                yield [1.0]

    def _factors(self, node: Node) -> Iterator[Node]:
        """Yield factors such that the node is zero where any one of them is."""
        constant, terms = split(node)
        part = terms[0][1] if len(terms) == 1 and not constant else None
        if part and part[0] == "mul":
            yield from (*self._factors(part[1]), *self._factors(part[2]))
        elif part and (part[0] in ("div", "abs") or (part[0] == "pow" and part[2] > 0)):
            yield from self._factors(part[1])
        else:
            yield _of_size_one(self._plainer(node))

    def _rows_among(self, indices: set[int]) -> list[Row]:
        """List the rows with any of these variables, and with no other but integers."""
        found = {id(row): (row, own) for index in indices for row, own in self._rows_with[index]}
        return [row for row, own in found.values() if all(self._box.integer[i] for i in own - indices)]

    def _is_never_negative(self, term: Node) -> bool:
        box, own = self._box, variables_in(term)
        if box.range_of(term)[0] >= 0:
            return True
        near = self._rows_among({index for index in own if not box.integer[index]})
        # A row with one continuous variable, such as a flow's direction, names the binaries that matter most.
        near.sort(key=lambda row: sum(not box.integer[index] for index in variables_in(row.body)))
        seen = dict.fromkeys([*own, *(index for row in near for index in variables_in(row.body))])
        binaries = [i for i in seen if box.integer[i] and (box.lower[i], box.upper[i]) == (0, 1)]
        logic = [row for row in self._rows_among(set(binaries)) if set(variables_in(row.body)) <= {*binaries}]
        return self._holds_for_each(term, near + logic, {}, binaries[:_MOST_BINARIES])

    def _holds_for_each(self, term: Node, rows: list[Row], whole: dict[int, float], rest: list[int]) -> bool:
        try:
            known = _at_least_zero(rows, whole)
            if known is None or -1 not in self._signs(substitute(term, whole), [*map(self._plainer, known)]):
                return True
        except (ArithmeticError, ValueError):
            return False
        return bool(rest) and all(
            self._holds_for_each(term, rows, whole | {rest[0]: value}, rest[1:]) for value in (0.0, 1.0)
        )

    def _signs(self, node: Node, known: list[Node]) -> set[int]:
        """Return the signs that the node may have where nothing in `known` is negative. Zero has none."""
        constant, terms = split(node)
        if len(terms) == 1 and not constant:
            (weight, part), *_ = terms
            own = 1 if weight > 0 else -1
            if part[0] in ("mul", "div"):
                second = self._signs(part[2], known)
                return {own * one * other for one in self._signs(part[1], known) for other in second}
            if part[0] == "pow" and part[2] % 2 == 1:
                return {own * one for one in self._signs(part[1], known)}
        plain = self._plainer(node)
        return {sign for sign in (1, -1) if self._as_slacks(scaled(-sign, plain), known, _ROUNDING) is None}

    def _plainer(self, node: Node) -> Node:
        """Return a node of the same sign.

        For a ratio's power less 1, it is the difference of the two pressures.
        """
        constant, terms = split(node)
        if len(terms) != 1:
            return node
        (weight, part), *_ = terms
        level, sign = -constant / weight, math.copysign(1.0, weight)
        if part[0] == "div" and self._box.range_of(part[2])[0] > 0:
            return self._plainer(weighted_sum([(sign, part[1]), (-sign * level, part[2])]))
        if part[0] == "log" and abs(level) < 100:
            return self._plainer(weighted_sum([(sign, part[1])], -sign * math.exp(level)))
        is_monotone = part[0] == "pow" and level > 0 and self._box.range_of(part[1])[0] >= 0
        if is_monotone and part[0] == "pow" and abs(math.log(level) / part[2]) < 100:
            sign *= math.copysign(1.0, part[2])
            return self._plainer(weighted_sum([(sign, part[1])], -sign * level ** (1 / part[2])))
        return node

    def _as_slacks(self, node: Node, known: Sequence[Node], rounding: float) -> list[Node] | None:
        """Find expressions that are never negative, and of which the node is at least a positive combination.

        Each is one of `known`, or a term's distance from its limit. None if no such sum is found.
        """
        constant, weights = _by_part(node)
        slacks, size = [], abs(constant)
        for slack in known if self._least(constant, weights) < (0, 0.0) else ():
            offset, own = _by_part(slack)
            now = {part: weights.get(part, 0.0) for part in own}
            for share in (now[part] / own[part] for part in own if now[part] * own[part] > 0):
                left = {part: now[part] - share * own[part] for part in own}
                left = {part: w * (abs(w) > _ROUNDING * abs(now[part])) for part, w in left.items()}
                if self._least(-share * offset, left) > self._least(0.0, now):
                    weights |= left
                    constant, size = constant - share * offset, size + abs(share * offset)
                    slacks.append(_of_size_one(slack))
                    break
        least = self._least(constant, weights)
        ends = {part: self._box.range_of(part)[weight < 0] for part, weight in weights.items() if weight}
        size += sum(abs(weights[part] * end) for part, end in ends.items())
        if least < (0, -rounding * size) or least[0]:
            return None
        if least[1] > rounding * size:
            slacks.append(1.0)  # what is left over
        return slacks + [weighted_sum([(1.0, part)], -end) for part, end in ends.items()]

    def _least(self, constant: float, weights: dict[Compound, float]) -> tuple[int, float]:
        """Return minus the number of terms without a limit, and the least sum of the others."""
        ends = [weight * self._box.range_of(part)[weight < 0] for part, weight in weights.items() if weight]
        finite = [end for end in ends if math.isfinite(end)]
        return len(finite) - len(ends), math.fsum([constant, *finite])


def _totals(program: Program, box: Box) -> dict[int, Node]:
    """Return the sum that an equation gives for each variable of the cost that may be negative."""
    open_ = {part for _, part in split(program.objective)[1] if part[0] == "var" and box.lower[part[1]] < 0}
    found: dict[int, Node] = {}
    for row in program.rows if open_ else ():
        constant, terms = split(row.body)
        own = [(weight, part) for weight, part in terms if part in open_]
        if row.lower == row.upper and len(own) == 1 and not is_linear(row.body):
            weight, part = own[0]
            rest = weighted_sum((term for term in terms if term[1] != part), constant - row.lower)
            found.setdefault(variables_in(part)[0], scaled(-1 / weight, rest))
    return found


def _at_least_zero(rows: Sequence[Row], whole: dict[int, float]) -> list[Node] | None:
    """Return the rows' slacks at these values of integers, or None if the values break a row."""
    slacks = []
    for row in rows:
        constant, terms = split(substitute(row.body, whole))
        for sign, limit in ((1.0, row.lower), (-1.0, row.upper)):
            if math.isfinite(limit):
                # What is left of a big-M that has cancelled is rounding.
                is_dust = abs(constant - limit) <= _LAST_DIGITS * max(abs(limit), abs(split(row.body)[0]))
                slacks.append(scaled(sign, weighted_sum(terms, 0.0 if is_dust else constant - limit)))
    return None if any(isinstance(slack, float) and slack < -0.5 for slack in slacks) else slacks


def _by_part(node: Node) -> tuple[float, dict[Compound, float]]:
    constant, terms = split(node)
    weights: dict[Compound, float] = defaultdict(float)
    for weight, part in terms:
        weights[part] += weight
    return constant, dict(weights)


def _of_size_one(node: Node) -> Node:
    return scaled(1 / max((abs(weight) for weight, _ in split(node)[1]), default=1.0), node)
