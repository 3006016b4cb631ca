"""Rewriting functions for solvers: steps in forms that cannot overflow, and operators that a solver lacks."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from linepack.solvers.kernel.expression import (
    Node,
    Operation,
    function,
    is_linear,
    parts_of,
    power,
    product,
    scaled,
    split,
    value_at,
    var,
    weighted_sum,
    with_arguments,
)
from linepack.solvers.kernel.fbbt.box import Box, magnitude
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.operators import OPERATORS, operator_of
from linepack.solvers.kernel.program import Point, Program, Row

_STEEP = 12.0  # an exponent beyond this leaves a solver's tolerances nothing to work with
_FLAT = 9.0  # beyond it, tanh is within 3e-8 of its limit


def without_overflow(node: Node, box: Box) -> Node:
    """Return the same function, with each steep logistic or softplus term in a form that stays small."""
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
    """Return (c, u) if the node is c · (1 + exp(u)) with c > 0, and u can be steep."""
    constant, terms = split(node)
    if len(terms) != 1 or terms[0][1][0] != "exp" or constant <= 0 or terms[0][0] <= 0:
        return None
    exponent = weighted_sum([(1.0, terms[0][1][1])], math.log(terms[0][0] / constant))
    return (constant, without_overflow(exponent, box)) if box.range_of(exponent)[1] > _STEEP else None


def in_elementary_functions(program: Program) -> tuple[Program, list[Node]]:
    """Rewrite a program for SCIP and Couenne. Return it, and what each variable that it gains stands for.

    An operator with an implicit equation becomes a variable, and tanh becomes exponentials that stay below 1.
    """
    bodies = [program.objective, *(row.body for row in program.rows)]
    if not any(_is_lacking(part) for body in bodies if not is_linear(body) for part in parts_of(body)):
        return program, []
    box = Box(program.lower, program.upper, program.integer)
    meanings, limits, equations = list[Node](), list[tuple[float, float, bool]](), list[Row]()

    def variable_for(meaning: Node, ends: Range, equation: Callable[[Node], Node]) -> Node:
        new = var(len(program.lower) + len(meanings))
        meanings.append(meaning)
        limits.append((*ends, False))
        equations.append(Row(equation(new), 0.0, 0.0))
        return new

    def half_of_tanh(argument: Node, keeps_sign: bool) -> Node:
        size = argument if keeps_sign else function("abs", argument)
        beyond = function("abs", weighted_sum([(1.0, argument)], -_FLAT))
        clipped = weighted_sum([(0.5, size), (-0.5, beyond)], _FLAT / 2)
        return _logistic(
            variable_for(clipped, (0.0, _FLAT), lambda y: weighted_sum([(1.0, y), (-1.0, clipped)]))
        )

    @cache
    def rewritten(node: Node) -> Node:
        if isinstance(node, float) or node[0] == "var" or is_linear(node):
            return node
        if node[0] == "sum" or not _is_lacking(node):
            return with_arguments(node, lambda _, __, part: rewritten(part))
        argument, (low, high) = rewritten(node[1]), box.range_of(node[1])
        if implicit := operator_of(node).implicit:
            return variable_for(node, box.range_of(node), lambda y: implicit(argument, y))
        if magnitude((low, high)) <= _FLAT / 2:
            return _logistic(argument)
        signs = [sign for sign, reach in ((1.0, high), (-1.0, -low)) if reach > 0]
        return weighted_sum([(sign, half_of_tanh(scaled(sign, argument), len(signs) == 1)) for sign in signs])

    objective = rewritten(program.objective)
    rows = tuple(row._replace(body=rewritten(row.body)) for row in program.rows)
    return replace(program, rows=rows, objective=objective).extended(equations, limits), meanings


def with_meanings(point: Point, meanings: list[Node]) -> Point:
    """Extend a point by the variables that `in_elementary_functions` has added."""
    values = point.tolist()
    for meaning in meanings:
        values.append(value_at(meaning, values))
    return np.array(values)


def _is_lacking(node: Operation) -> bool:
    return node[0] == "tanh" or (node[0] in OPERATORS and OPERATORS[node[0]].implicit is not None)


def _logistic(argument: Node) -> Node:
    rising = weighted_sum([(1.0, function("exp", scaled(-2.0, argument)))], 1.0)
    return weighted_sum([(2.0, power(rising, -1.0))], -1.0)
