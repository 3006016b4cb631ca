"""Colebrook and White's friction factors as functions of their flows, in place of variables.

A factor climbs so steeply as its flow nears zero that Ipopt cannot take a flow through there. Its product
with the square of the flow, which is all that momentum needs, is smooth.
"""

import math

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import (
    Node,
    power,
    split,
    substitute,
    value_at,
    var,
    variables_in,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.program import Point, Row

_NESTED, _MOST_ITERATIONS = 5, 40  # each gains a digit or two, but less in flow too slow to have friction


class ExplicitFriction:
    """The law gives 1/√f from an earlier value of it. A few such steps, nested, stand for the factor."""

    def __init__(self, problem: Problem) -> None:
        program, factors = problem.program, dict[int, Node]()
        self._steps: dict[int, Node] = {}  # by factor: the next root, from the last in the factor's place
        self.rows: dict[int, Row | None] = {}  # by origin, those that change or go
        for row in program.rows:
            law = problem.constraints[row.origin]
            if law.parent_component().local_name != "friction_law" or row.lower < row.upper:
                continue
            if (factor := law.parent_block().component("friction_factor")) is None:
                continue
            index, (constant, terms) = problem.index(factor), split(row.body)
            root = power(var(index), -0.5)
            if not (weight := sum(weight for weight, part in terms if part == root)):
                continue
            rest = ((-own / weight, part) for own, part in terms if part != root)
            step = weighted_sum(rest, (row.lower - constant) / weight)
            if index in variables_in(_replaced(step, root, 1.0)):  # a user's law, of another form
                continue
            self._steps[index], self.rows[row.origin] = _replaced(step, root, var(index)), None
            nested: Node = float(program.lower[index]) ** -0.5
            for _ in range(_NESTED):
                nested = substitute(self._steps[index], {index: nested})
            factors[index] = power(nested, -2.0)
        for row in program.rows if factors else ():
            if row.origin not in self.rows and (body := substitute(row.body, factors)) is not row.body:
                self.rows[row.origin] = row._replace(body=body)

    def complete(self, point: Point) -> None:
        """Give a point the factors of its flows."""
        values = point.tolist()
        for index, step in self._steps.items():
            values[index] **= -0.5
            for _ in range(_MOST_ITERATIONS):
                last, values[index] = values[index], value_at(step, values)
                if math.isclose(last, values[index], rel_tol=1e-10):
                    break
            point[index] = values[index] ** -2


def _replaced(node: Node, old: Node, new: Node) -> Node:
    if node == old:
        return new
    if isinstance(node, float) or node[0] == "var":
        return node
    return with_arguments(node, lambda _, __, part: _replaced(part, old, new))
