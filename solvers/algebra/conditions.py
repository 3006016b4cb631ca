"""Rows that bind only while a binary is 1, and the truth of logical expressions as binaries."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations, pairwise
from typing import Any

from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr import relational_expr as relational

from linepack.solvers.algebra.draft import Draft
from linepack.solvers.algebra.from_pyomo import Read, UnsupportedError
from linepack.solvers.kernel.expression import (
    Node,
    Operation,
    is_linear,
    product,
    scaled,
    split,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.fbbt.box import limited_argument, needs_positive

_GREATEST_BIG_M = 1e4  # times the row's other terms; beyond it, a binary's tolerance would open the row
_ROUNDING = 1e-11


def negation(truth: Node) -> Node:
    return weighted_sum([(-1.0, truth)], 1.0)


def difference(a: Node, b: Node) -> Node:
    return weighted_sum([(1.0, a), (-1.0, b)])


def total(nodes: Sequence[Node]) -> Node:
    return weighted_sum([(1.0, node) for node in nodes])


class Conditions:
    """Conditions and logic, written as rows over binaries.

    A truth is a linear node of binaries that is 0 or 1, and `guard` is the truth of the branch being read.
    """

    def __init__(self, draft: Draft, read: Read) -> None:
        self._draft, self._read = draft, read
        self.guard: Node = 1.0

    @contextmanager
    def only_if(self, truth: Node) -> Iterator[None]:
        outer, self.guard = self.guard, self.all_of([self.guard, truth])
        try:
            yield
        finally:
            self.guard = outer

    def binary(self) -> Node:
        return self._draft.add_variable((0, 1), integer=True)

    def require(self, truth: Node, body: Node, low: float, high: float, strict: bool | None = None) -> None:
        """Hold the body within these limits where `truth` is 1. `strict` marks the edge of a condition."""
        draft = self._draft
        least, most = draft.box.range_of(body)
        if truth == 1 and strict is None:
            draft.add_row(body, low, high)
            return
        for sign, limit, extreme in ((1.0, high, most), (-1.0, low, least)):
            room = sign * (extreme - limit)
            if truth == 0 or math.isinf(limit) or room < 0:
                continue
            excess = scaled(sign, weighted_sum([(1.0, body)], -limit))
            constant, terms = split(excess)
            usual = max(abs(constant), min((abs(weight) for weight, _ in terms), default=0.0))
            if room <= _ROUNDING * usual and strict is None:
                continue
            if room <= _GREATEST_BIG_M * usual:
                big_m = room if strict is None else room + 1e-3 * usual  # an edge may be moved in
                draft.add_row(weighted_sum([(1.0, excess), (-big_m, negation(truth))]), -math.inf, 0.0)
            else:
                draft.add_row(product(truth, excess), -math.inf, 0.0)
            if strict is not None:
                draft.edges[len(draft.rows) - 1] = strict

    def read_guarded(self, expression: Any) -> Node:
        return self.defined(self._read(expression))

    def defined(self, node: Node) -> Node:
        """Return a node that equals this one where the guard holds, and is defined elsewhere too."""
        if self.guard == 1 or isinstance(node, float) or node[0] == "var" or is_linear(node):
            return node
        return with_arguments(node, self._defined_argument)

    def _defined_argument(self, node: Operation, position: int, argument: Node) -> Node:
        box, limited = self._draft.box, argument is limited_argument(node) and (node[0] != "div" or position)
        argument = self.defined(argument)
        if not (limited and box.may_leave_domain(node)):
            return argument
        low, high = box.range_of(argument)
        stand_in = self._draft.add_variable((0.0 if needs_positive(node) else low, high if high > 0 else 1.0))
        self.require(self.guard, difference(stand_in, argument), 0.0, 0.0)
        return stand_in

    def all_of(self, truths: Sequence[Node]) -> Node:
        open_ = [truth for truth in truths if truth != 1]
        if len(open_) <= 1 or 0 in open_:
            return 0.0 if 0 in open_ else open_[0] if open_ else 1.0
        both = self.binary()
        for truth in open_:
            self._draft.add_row(difference(both, truth), -math.inf, 0.0)
        self._draft.add_row(difference(total(open_), both), -math.inf, len(open_) - 1.0)
        return both

    def any_of(self, truths: Sequence[Node]) -> Node:
        return negation(self.all_of([negation(truth) for truth in truths]))

    def assert_true(self, expression: Any) -> None:
        """Require a logical expression to hold, without a binary for its own truth."""
        if isinstance(expression, logic.AndExpression):
            for argument in expression.args:
                self.assert_true(argument)
        elif isinstance(expression, logic.OrExpression):
            self.require(self.guard, total(self._truths(expression.args)), 1.0, math.inf)
        elif isinstance(expression, _COUNTING):
            self.require(self.guard, self._surplus(expression), *_COUNTS[type(expression)])
        else:
            self.require(self.guard, self.truth(expression), 1.0, math.inf)

    def truth(self, expression: Any) -> Node:
        if expression.__class__ in native_types or not expression.is_potentially_variable():
            return float(bool(value(expression)))
        if expression.is_variable_type():
            node = self._read(expression)
            low, high = self._draft.box.range_of(node)
            is_binary = low >= 0 and high <= 1 and self.is_whole(node)
            return node if is_binary else negation(self._equal(node))
        if expression.is_named_expression_type():
            return self.truth(expression.expr)
        if isinstance(expression, relational.RelationalExpression):
            return self._relation(expression)
        if isinstance(expression, _COUNTING):
            surplus, (low, high) = self._surplus(expression), _COUNTS[type(expression)]
            return (
                self._equal(surplus)
                if low == high
                else self._at_most_zero(scaled(1 if high == 0 else -1, surplus))
            )
        if isinstance(expression, logic.AllDifferentExpression):
            pairs = combinations(map(self.read_guarded, expression.args), 2)
            return negation(self.any_of([self._equal(difference(a, b)) for a, b in pairs]))
        if not isinstance(expression, logic.BooleanExpression):
            return negation(self._equal(self.read_guarded(expression)))
        truths = self._truths(expression.args)
        if isinstance(expression, logic.NotExpression):
            return negation(truths[0])
        if isinstance(expression, logic.AndExpression):
            return self.all_of(truths)
        if isinstance(expression, logic.OrExpression):
            return self.any_of(truths)
        if isinstance(expression, logic.ImplicationExpression):
            return self.any_of([negation(truths[0]), truths[1]])
        if isinstance(expression, logic.EquivalenceExpression | logic.XorExpression):
            same = self._equal(difference(*truths))
            return same if isinstance(expression, logic.EquivalenceExpression) else negation(same)
        raise UnsupportedError(expression.getname())

    def _truths(self, expressions: Sequence[Any]) -> list[Node]:
        return [self.truth(expression) for expression in expressions]

    def _surplus(self, counting: Any) -> Node:
        return difference(total(self._truths(counting.args[1:])), self.read_guarded(counting.args[0]))

    def _relation(self, relation: Any) -> Node:
        gaps = [difference(a, b) for a, b in pairwise(map(self.read_guarded, relation.args))]
        if isinstance(relation, relational.EqualityExpression | relational.NotEqualExpression):
            equal = self._equal(gaps[0])
            return equal if isinstance(relation, relational.EqualityExpression) else negation(equal)
        strict = relation.strict if isinstance(relation.strict, tuple) else (relation.strict,)
        return self.all_of(
            [
                negation(self._at_most_zero(scaled(-1.0, gap))) if is_strict else self._at_most_zero(gap)
                for gap, is_strict in zip(gaps, strict, strict=True)
            ]
        )

    def _equal(self, gap: Node) -> Node:
        return self.all_of([self._at_most_zero(gap), self._at_most_zero(scaled(-1.0, gap))])

    def _at_most_zero(self, node: Node) -> Node:
        """Return the truth of node <= 0.

        At zero a continuous node counts as either, which keeps bounds valid. Verification decides.
        """
        low, high = self._draft.box.range_of(node)
        if high <= 0 or low > 0:
            return float(high <= 0)
        holds = self.binary()
        if self.is_whole(node):
            constant = split(node)[0]
            below = constant + math.floor(-constant)
            self.require(holds, node, -math.inf, below)
            self.require(negation(holds), node, below + 1, math.inf)
        else:
            self.require(holds, node, -math.inf, 0.0, strict=False)
            self.require(negation(holds), node, 0.0, math.inf, strict=True)
        return holds

    def is_whole(self, node: Node) -> bool:
        integer = self._draft.box.integer
        return all(
            part[0] == "var" and integer[part[1]] and weight % 1 == 0 for weight, part in split(node)[1]
        )


_COUNTS = {
    logic.ExactlyExpression: (0.0, 0.0),
    logic.AtMostExpression: (-math.inf, 0.0),
    logic.AtLeastExpression: (0.0, math.inf),
}
_COUNTING = tuple(_COUNTS)
