"""Expressions as nested tuples: cheap to simplify, compare and hand to any solver.

A node is a float or one of
    ("var", index)
    ("sum", constant, ((coefficient, node), ...))
    ("mul", a, b), ("div", a, b), ("pow", a, exponent)
    (function, a) for a function in FUNCTIONS.
The constructors fold constants and pull factors out of products and powers. With variables scaled to about
1, every nonlinear term is then about 1 too, and its size stands in its coefficient.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

Node = Any
Terms = tuple[tuple[float, Node], ...]

FUNCTIONS: dict[str, Callable[[float], float]] = {
    "exp": math.exp,
    "log": math.log,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
}


def var(index: int) -> Node:
    return ("var", index)


def weighted_sum(terms: Iterable[tuple[float, Node]], constant: float = 0.0) -> Node:
    linear: dict[Node, float] = {}
    nonlinear = []
    for weight, node in terms:
        offset, parts = split(node)
        constant += weight * offset
        for coefficient, part in parts:
            if part[0] == "var":
                linear[part] = linear.get(part, 0.0) + weight * coefficient
            elif weight * coefficient:
                nonlinear.append((weight * coefficient, part))
    merged = (*((coefficient, part) for part, coefficient in linear.items() if coefficient), *nonlinear)
    if not merged:
        return float(constant)
    if len(merged) == 1 and merged[0][0] == 1 and not constant:
        return merged[0][1]
    return ("sum", float(constant), merged)


def linear(coefficients: Iterable[tuple[float, int]], constant: float = 0.0) -> Node:
    """A linear expression from (coefficient, variable index) pairs."""
    return weighted_sum(((float(weight), var(index)) for weight, index in coefficients), constant)


def scaled(factor: float, node: Node) -> Node:
    return weighted_sum(((factor, node),))


def split(node: Node) -> tuple[float, Terms]:
    """Any node as a constant and weighted terms."""
    if isinstance(node, float):
        return node, ()
    return (node[1], node[2]) if node[0] == "sum" else (0.0, ((1.0, node),))


def product(a: Node, b: Node) -> Node:
    if isinstance(a, float):
        return scaled(a, b)
    if isinstance(b, float):
        return scaled(b, a)
    (size_a, a), (size_b, b) = _factored(a), _factored(b)
    return scaled(size_a * size_b, ("pow", a, 2.0) if a == b else ("mul", a, b))


def quotient(a: Node, b: Node) -> Node:
    if isinstance(b, float):
        return scaled(1 / b, a)
    if isinstance(a, float):
        return scaled(a, power(b, -1.0))
    (size_a, a), (size_b, b) = _factored(a), _factored(b)
    return scaled(size_a / size_b, ("div", a, b))


def power(base: Node, exponent: Node) -> Node:
    if not isinstance(exponent, float):
        return function("exp", product(exponent, function("log", base)))
    if isinstance(base, float):
        return math.pow(base, exponent)
    if exponent in (0, 1):
        return base if exponent else 1.0
    size, base = _factored(base)
    return scaled(size**exponent, ("pow", base, exponent))


def function(name: str, argument: Node) -> Node:
    if isinstance(argument, float):
        return float(FUNCTIONS[name](argument))
    if name not in ("abs", "log"):
        return (name, argument)
    size, argument = _factored(argument)
    if name == "abs":
        return scaled(size, ("abs", argument))
    return weighted_sum(((1.0, ("log", argument)),), math.log(size))


def _factored(node: Node) -> tuple[float, Node]:
    """A positive size, and the node divided by it."""
    if node[0] != "sum":
        return 1.0, node
    _, constant, terms = node
    size = max(abs(constant), *(abs(coefficient) for coefficient, _ in terms))
    if not constant and len(terms) == 1 and terms[0][0] > 0:
        return size, terms[0][1]
    return size, ("sum", constant / size, tuple((coefficient / size, part) for coefficient, part in terms))


def substitute(node: Node, replacements: Mapping[int, Node]) -> Node:
    """The node with variables replaced by numbers or nodes.

    Raises ArithmeticError or ValueError if undefined.
    """
    if isinstance(node, float):
        return node
    match node[0]:
        case "var":
            return replacements.get(node[1], node)
        case "sum":
            return weighted_sum(
                [(weight, substitute(part, replacements)) for weight, part in node[2]], node[1]
            )
        case "mul":
            first = substitute(node[1], replacements)
            return 0.0 if first == 0 else product(first, substitute(node[2], replacements))
        case "div":
            return quotient(substitute(node[1], replacements), substitute(node[2], replacements))
        case "pow":
            return power(substitute(node[1], replacements), node[2])
    return function(node[0], substitute(node[1], replacements))


def evaluate(node: Node, variables: Any, functions: Mapping[str, Callable[[Any], Any]]) -> Any:
    """The node in another algebra: floats, CasADi, SCIP or Pyomo. `variables` is indexed like the program."""
    if isinstance(node, float):
        return node
    kind = node[0]
    if kind == "var":
        return variables[node[1]]
    if kind == "sum":
        total = node[1] or None
        for weight, part in node[2]:
            term = evaluate(part, variables, functions)
            term = term if weight == 1 else term * weight
            total = term if total is None else term + total
        return total
    first = evaluate(node[1], variables, functions)
    if kind == "mul":
        return first * evaluate(node[2], variables, functions)
    if kind == "div":
        return first / evaluate(node[2], variables, functions)
    if kind == "pow":
        return math.pow(first, node[2]) if isinstance(first, float) else first ** node[2]
    return functions[kind](first)


def value_at(node: Node, point: list[float]) -> float:
    """NaN where the node is undefined."""
    try:
        return evaluate(node, point, FUNCTIONS)
    except (ArithmeticError, ValueError):
        return math.nan


def variables_in(node: Node) -> list[int]:
    """In order of first appearance."""
    found: dict[int, None] = {}
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, float):
            continue
        if node[0] == "var":
            found[node[1]] = None
        elif node[0] == "sum":
            pending += [part for _, part in reversed(node[2])]
        else:
            pending += node[:0:-1]
    return list(found)


def nonlinear_variables_in(node: Node) -> set[int]:
    return {index for _, part in split(node)[1] if part[0] != "var" for index in variables_in(part)}


def is_linear(node: Node) -> bool:
    return all(part[0] == "var" for _, part in split(node)[1])
