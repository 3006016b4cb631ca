"""A model's objective and added constraints, as weights on the quantities that the tree search can price."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.algebra.monomials import Expansion, Monomial, expanded, monomial
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.pipeline.laws import Laws, Variables
from linepack.solvers.bounds.pipeline.tree.quantities import QUANTITIES
from linepack.solvers.kernel.expression import (
    Node,
    power,
    product,
    scaled,
    split,
    substitute,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.fbbt.box import Box
from linepack.solvers.kernel.program import Row


class Weighed(NamedTuple):
    """An expression is the weights times the quantities in SI, plus a rest that lies in this range."""

    weights: Array
    rest: tuple[float, float]


class TermReader:
    """A reader of terms of the presolved program, in which fixed variables are numbers."""

    def __init__(
        self, problem: Problem, own: list[Variables], laws: list[Laws], parents: list[int], cost: Node
    ) -> None:
        program = problem.program
        self._box = Box(program.lower, program.upper, program.integer)
        self._sizes = {index: float(problem.sizes[index]) for node in own for index in node if index >= 0}
        self._shape = len(QUANTITIES), len(own)
        terms = self._expansion(cost)[0]
        # A pipe may be priced by any one power of its diameter, which then stands for the diameter.
        self.exponents = np.array([self._exponent(terms, node) for node in own])
        self._meanings: dict[Monomial, list[tuple[str, int, float]]] = {}
        for place, node in enumerate(own):
            for exponents, meaning in self._vocabulary(place, node, laws, parents):
                if -1 not in exponents:
                    self._meanings.setdefault(monomial(exponents), meaning)

    def weigh(self, node: Node) -> Weighed:
        weights, (terms, rest) = np.zeros(self._shape), self._expansion(node)
        for term, coefficient in terms.items():
            for name, place, factor in self._meanings.get(term, ()):
                weights[QUANTITIES.index(name), place] += coefficient * factor
            if term not in self._meanings:
                whole: Node = 1.0
                for index, exponent in term:
                    whole = product(whole, power(scaled(self._sizes[index], var(index)), exponent))
                rest.append((coefficient, whole))
        return Weighed(weights, self._box.range_of(weighted_sum(rest)))

    def _expansion(self, node: Node) -> tuple[Expansion, list[tuple[float, Node]]]:
        """Return the node's expansion, and the terms that have none."""
        constant, parts = split(node)
        total: Expansion = defaultdict(float)
        rest: list[tuple[float, Node]] = [(1.0, constant)]
        for weight, part in parts:
            if (terms := expanded(part, self._sizes)) is None:
                rest.append((weight, part))
            for term, coefficient in (terms or {}).items():
                total[term] += weight * coefficient
        return total, rest

    def _fixed(self, index: int) -> float | None:
        low, high = self._box.range_of(var(index))
        return low * self._sizes[index] if index >= 0 and low == high else None

    def _exponent(self, terms: Expansion, node: Variables) -> float:
        priced = [
            (exponent, coefficient)
            for term, coefficient in terms.items()
            if 0.2 <= (exponent := dict(term).get(node.diameter, 0)) <= 4
            and term - {(node.diameter, exponent)} <= {(node.length, 1.0)}
        ]
        size = self._sizes.get(node.diameter, 1.0)
        return max(priced, key=lambda one: one[1] * size ** one[0], default=(1.0, 0.0))[0]

    def _vocabulary(
        self, place: int, node: Variables, laws: list[Laws], parents: list[int]
    ) -> Iterator[tuple[dict[int, float], list[tuple[str, int, float]]]]:
        def arriving(place: int, sign: float) -> list[tuple[str, int, float]]:
            share = laws[place].fuel_share
            return [("flow", place, sign), ("built_flow", place, sign * share / (1 - share))]

        for side, index in (("suction", node.suction), ("discharge", node.discharge)):
            yield {index: 2}, [(side, place, 1.0)]
            yield {index: 1}, [(f"{side}_root", place, 1.0)]
        onward = [
            part for child, parent in enumerate(parents) if parent == place for part in arriving(child, -1)
        ]
        yield {node.offtake: 1}, [("flow", place, 1.0), *onward]
        yield {node.throughput: 1}, [("flow", place, 1.0)]
        yield {node.inflow: 1}, arriving(place, 1)
        yield {node.built: 1, node.throughput: 1}, [("built_flow", place, 1.0)]
        yield {node.built: 1, node.inflow: 1}, [("built_flow", place, 1 / (1 - laws[place].fuel_share))]
        yield {node.built: 1}, [("built", place, 1.0)]
        yield {node.power: 1}, [("lift", place, laws[place].work)]
        yield {node.built: 1, node.power: 1}, [("lift", place, laws[place].work)]
        yield {node.length: 1}, [("length", place, 1.0)]
        yield {node.length: 1, node.diameter: self.exponents[place]}, [("pipe", place, 1.0)]
        if length := self._fixed(node.length):
            yield {node.diameter: self.exponents[place]}, [("pipe", place, 1 / length)]


class Unfolded(NamedTuple):
    cost: Node
    rows: list[Row]
    definitions: dict[int, Node]


def unfold(problem: Problem, rows: list[Row], known: set[int]) -> Unfolded:
    """Substitute each variable that one of these equations defines, unless it is `known`."""
    program, cost, rows = problem.program, problem.program.objective, list(rows)
    definitions: dict[int, Node] = {}
    for position in range(len(rows)):
        row = rows[position]
        constant, terms = split(row.body)
        for weight, part in terms if row.lower == row.upper else ():
            others = weighted_sum([(-w / weight, one) for w, one in terms if one != part])
            if part[0] != "var" or part[1] in known or part[1] in variables_in(others):
                continue
            found = {part[1]: weighted_sum([(1.0, others)], (row.lower - constant) / weight)}
            rows[position] = Row(part, program.lower[part[1]], program.upper[part[1]], row.origin)
            rows = [other._replace(body=substitute(other.body, found)) for other in rows]
            definitions = {index: substitute(node, found) for index, node in definitions.items()} | found
            cost = substitute(cost, found)
            break
    return Unfolded(
        cost, [row for row in rows if math.isfinite(row.lower) or math.isfinite(row.upper)], definitions
    )
