"""Smooth steps in forms that cannot overflow: logistic terms as tanh, and tanh for solvers that lack it."""

import math
from dataclasses import replace

from linepack.solvers.algebra.expression import (
    Node,
    function,
    is_linear,
    parts_of,
    power,
    product,
    scaled,
    split,
    var,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.algebra.program import Program, Row
from linepack.solvers.algebra.ranges import Box, magnitude

_STEEP = 12.0  # an exponent beyond this leaves a solver's tolerances nothing to work with
_FLAT = 9.0  # beyond it, tanh is within 3e-8 of its limit


def without_overflow(node: Node, box: Box) -> Node:
    """The same function, with each steep logistic or softplus term written so that no part grows large."""
    if isinstance(node, float) or node[0] == "var" or is_linear(node):
        return node
    if node[0] == "log" and (step := _one_plus_exp(node[1], box)):
        size, exponent = step
        absolute = function("abs", exponent)
        rest = function("log", weighted_sum([(1.0, function("exp", scaled(-1.0, absolute)))], 1.0))
        return weighted_sum([(0.5, exponent), (0.5, absolute), (1.0, rest)], math.log(size))
    divisor = node[2] if node[0] == "div" else node[1] if node[0] == "pow" and node[2] == -1 else None
    if divisor and (step := _one_plus_exp(divisor, box)):
        size, exponent = step
        tanh = function("tanh", scaled(0.5, exponent))
        (weight, grown), *_ = split(divisor)[1]
        if node[0] == "div" and node[1] == grown:
            return weighted_sum([(0.5 / weight, tanh)], 0.5 / weight)
        falling = weighted_sum([(-0.5 / size, tanh)], 0.5 / size)
        return product(without_overflow(node[1], box), falling) if node[0] == "div" else falling
    if node[0] == "log" or (node[0] == "pow" and node[2] < 1):
        return node  # these need the digits of a step's tail, which tanh loses
    return with_arguments(
        node,
        lambda own, position, part: part if own[0] == "div" and position else without_overflow(part, box),
    )


def _one_plus_exp(node: Node, box: Box) -> tuple[float, Node] | None:
    """(c, u) if the node is c · (1 + exp(u)) with c > 0, and u can be steep."""
    constant, terms = split(node)
    if len(terms) != 1 or terms[0][1][0] != "exp" or constant <= 0 or terms[0][0] <= 0:
        return None
    exponent = weighted_sum([(1.0, terms[0][1][1])], math.log(terms[0][0] / constant))
    return (constant, without_overflow(exponent, box)) if box.range_of(exponent)[1] > _STEEP else None


def without_tanh(program: Program) -> tuple[Program, list[Node]]:
    """The program in exponentials that stay below 1, and what each variable that it gains stands for."""
    bodies = [program.objective, *(row.body for row in program.rows)]
    if not any(part[0] == "tanh" for body in bodies if not is_linear(body) for part in parts_of(body)):
        return program, []
    box, meanings = Box(program.lower, program.upper, program.integer), list[Node]()

    def logistic(argument: Node) -> Node:
        rising = weighted_sum([(1.0, function("exp", scaled(-2.0, argument)))], 1.0)
        return weighted_sum([(2.0, power(rising, -1.0))], -1.0)

    def rewritten(node: Node) -> Node:
        if isinstance(node, float) or node[0] == "var" or is_linear(node):
            return node
        if node[0] != "tanh":
            return with_arguments(node, lambda _, __, part: rewritten(part))
        argument, (low, high) = rewritten(node[1]), box.range_of(node[1])
        if magnitude((low, high)) <= _FLAT / 2:
            return logistic(argument)
        halves = []
        for sign in (sign for sign, reach in ((1.0, high), (-1.0, -low)) if reach > 0):
            own, beyond = scaled(sign, argument), weighted_sum([(sign, argument)], -_FLAT)
            size = own if low >= 0 or high <= 0 else function("abs", own)
            halves.append((sign, logistic(var(len(program.lower) + len(meanings)))))
            meanings.append(weighted_sum([(0.5, size), (-0.5, function("abs", beyond))], _FLAT / 2))
        return weighted_sum(halves)

    objective = rewritten(program.objective)
    rows = tuple(row._replace(body=rewritten(row.body)) for row in program.rows)
    definitions = [
        Row(weighted_sum([(1.0, var(index)), (-1.0, meaning)]), 0.0, 0.0)
        for index, meaning in enumerate(meanings, len(program.lower))
    ]
    plain = replace(program, rows=rows, objective=objective)
    return plain.extended(definitions, [(0.0, _FLAT, False)] * len(meanings)), meanings
