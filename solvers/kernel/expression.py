"""Expressions as nested tuples: cheap to simplify, compare and hand to any solver.

A node is a float or one of
    ("var", index)
    ("sum", constant, ((coefficient, node), ...))
    ("mul", a, b), ("div", a, b), ("pow", a, exponent)
    (function, a) for an operator in the kernel's table.
The constructors fold constants and pull factors out of products and powers. With variables scaled to about
1, every nonlinear term is then about 1 too, and its size stands in its coefficient.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal

from linepack.solvers.kernel.operators import functions_of

# The type lists the functions that rewritings name. Any other in the table passes as one of them.
Function = Literal["exp", "log", "abs", "sin", "cos", "tanh"]
Terms = tuple[tuple[float, "Compound"], ...]
Operation = (
    tuple[Literal["sum"], float, Terms]
    | tuple[Literal["mul", "div"], "Compound", "Compound"]
    | tuple[Literal["pow"], "Compound", float]
    | tuple[Function, "Compound"]
)
Variable = tuple[Literal["var"], int]
Compound = Variable | Operation
Node = float | Compound

_ROUNDING = 1e-14  # of a base, whose terms are about 1

_FLOATS = functions_of(math)


def var(index: int) -> Variable:
    """Return the node of the variable in this position."""
    return ("var", index)


def weighted_sum(terms: Iterable[tuple[float, Node]], constant: float = 0.0) -> Node:
    """Add (weight, node) pairs and a constant, merging the terms of each variable."""
    linear: dict[Compound, float] = {}
    nonlinear: list[tuple[float, Compound]] = []
    for weight, node in terms:
        if isinstance(node, float):
            constant += weight * node
        elif node[0] == "var":
            linear[node] = linear.get(node, 0.0) + weight
        elif node[0] == "sum":
            constant += weight * node[1]
            for coefficient, part in node[2]:
                if part[0] == "var":
                    linear[part] = linear.get(part, 0.0) + weight * coefficient
                elif weight * coefficient:
                    nonlinear.append((weight * coefficient, part))
        elif weight:
            nonlinear.append((float(weight), node))
    merged = [(coefficient, part) for part, coefficient in linear.items() if coefficient] + nonlinear
    if not merged:
        return float(constant)
    if len(merged) == 1 and merged[0][0] == 1 and not constant:
        return merged[0][1]
    return ("sum", float(constant), tuple(merged))


def linear(coefficients: Iterable[tuple[float, int]], constant: float = 0.0) -> Node:
    """Build a linear expression from (coefficient, variable index) pairs."""
    return weighted_sum([(float(weight), ("var", index)) for weight, index in coefficients], constant)


def scaled(factor: float, node: Node) -> Node:
    """Multiply a node by a number."""
    return node if factor == 1 else weighted_sum(((factor, node),))


def split(node: Node) -> tuple[float, Terms]:
    """Split any node into a constant and weighted terms."""
    if isinstance(node, float):
        return node, ()
    return (node[1], node[2]) if node[0] == "sum" else (0.0, ((1.0, node),))


def linear_split(node: Node) -> tuple[float, list[tuple[float, int]]]:
    """Split a linear node into its constant and the (coefficient, variable index) pairs of `linear`."""
    constant, terms = split(node)
    return constant, [(weight, part[1]) for weight, part in terms if part[0] == "var"]


def product(a: Node, b: Node) -> Node:
    """Multiply two nodes."""
    if isinstance(a, float):
        return scaled(a, b)
    if isinstance(b, float):
        return scaled(b, a)
    (size_a, a), (size_b, b) = _factored(a), _factored(b)
    return scaled(size_a * size_b, ("pow", a, 2.0) if a == b else ("mul", a, b))


def quotient(a: Node, b: Node) -> Node:
    """Divide one node by another."""
    if isinstance(b, float):
        return scaled(1 / b, a)
    if isinstance(a, float):
        return scaled(a, power(b, -1.0))
    (size_a, a), (size_b, b) = _factored(a), _factored(b)
    return scaled(size_a / size_b, ("div", a, b))


def power(base: Node, exponent: float) -> Node:
    """Raise a node to a constant exponent."""
    if isinstance(base, float):
        return math.pow(base, exponent)
    if exponent in (0, 1):
        return base if exponent else 1.0
    size, base = _factored(base)
    return scaled(size**exponent, ("pow", base, exponent))


def function(name: Function, argument: Node) -> Node:
    """Apply a function of the kernel's table to a node."""
    if isinstance(argument, float):
        return float(_FLOATS[name](argument))
    if name not in ("abs", "log"):
        return (name, argument)
    size, argument = _factored(argument)
    if name == "abs":
        return scaled(size, ("abs", argument))
    return weighted_sum(((1.0, ("log", argument)),), math.log(size))


def _factored(node: Compound) -> tuple[float, Compound]:
    """Return a positive size, and the node divided by it."""
    if node[0] != "sum":
        return 1.0, node
    _, constant, terms = node
    size = max(abs(constant), *(abs(coefficient) for coefficient, _ in terms))
    if not constant and len(terms) == 1 and terms[0][0] > 0:
        return size, terms[0][1]
    return size, ("sum", constant / size, tuple((coefficient / size, part) for coefficient, part in terms))


def substitute(node: Node, replacements: Mapping[int, Node]) -> Node:
    """Replace variables by numbers or nodes. A node that has none of them stays the same object.

    Raises ZeroDivisionError or ValueError if it is undefined, and OverflowError if its value is not known.
    """
    if isinstance(node, float):
        return node
    if node[0] == "var":
        return replacements.get(node[1], node)
    if node[0] == "sum":
        terms, changed = [], False
        for weight, part in node[2]:
            new = replacements.get(part[1], part) if part[0] == "var" else substitute(part, replacements)
            terms.append((weight, new))
            changed = changed or new is not part
        return weighted_sum(terms, node[1]) if changed else node
    first = substitute(node[1], replacements)
    if node[0] == "mul" and first == 0:
        return 0.0
    if node[0] in ("mul", "div"):
        second = substitute(node[2], replacements)
        if first is node[1] and second is node[2]:
            return node
        return product(first, second) if node[0] == "mul" else quotient(first, second)
    if first is node[1]:
        return node
    if node[0] != "pow":
        return function(node[0], first)
    below_by_rounding = isinstance(first, float) and -_ROUNDING < first < 0 and node[2] % 1
    return power(0.0 if below_by_rounding else first, node[2])


def with_arguments(node: Operation, change: Callable[[Operation, int, Node], Node]) -> Node:
    """Replace each argument by `change(node, position, argument)`.

    An unchanged node stays the same object.
    """
    arguments = _arguments(node)
    new = [change(node, position, argument) for position, argument in enumerate(arguments)]
    if all(one is other for one, other in zip(new, arguments, strict=True)):
        return node
    if node[0] == "sum":
        return weighted_sum(zip((weight for weight, _ in node[2]), new, strict=True), node[1])
    if node[0] in ("mul", "div"):
        return product(*new) if node[0] == "mul" else quotient(*new)
    return power(new[0], node[2]) if node[0] == "pow" else function(node[0], new[0])


def parts_of(node: Node) -> Iterator[Operation]:
    """Return every operation in the node, itself included."""
    pending = [node]
    while pending:
        part = pending.pop()
        if not isinstance(part, float) and part[0] != "var":
            yield part
            pending += _arguments(part)


def _arguments(node: Operation) -> list[Node]:
    if node[0] == "sum":
        return [part for _, part in node[2]]
    return [node[1], node[2]] if node[0] in ("mul", "div") else [node[1]]


def evaluate(node: Node, variables: Any, functions: Mapping[str, Callable[[Any], Any]]) -> Any:
    """Compute the node in floats, CasADi, SCIP or Pyomo. `variables` is indexed like the program."""
    if isinstance(node, float):
        return node
    if node[0] == "var":
        return variables[node[1]]
    if node[0] == "sum":
        total = node[1] or None
        for weight, part in node[2]:
            term = evaluate(part, variables, functions)
            term = term if weight == 1 else term * weight
            total = term if total is None else term + total
        return total
    first = evaluate(node[1], variables, functions)
    if node[0] == "mul":
        return first * evaluate(node[2], variables, functions)
    if node[0] == "div":
        return first / evaluate(node[2], variables, functions)
    if node[0] == "pow":
        return math.pow(first, node[2]) if isinstance(first, float) else first ** node[2]
    return functions[node[0]](first)


def value_at(node: Node, point: list[float]) -> float:
    """Return the node's value at a point, or NaN where it is undefined."""
    try:
        return evaluate(node, point, _FLOATS)
    except (ArithmeticError, ValueError):
        return math.nan


def variables_in(node: Node) -> list[int]:
    """List the node's variables in order of first appearance."""
    found: dict[int, None] = {}
    if not isinstance(node, float):
        _collect_variables(node, found)
    return list(found)


def _collect_variables(node: Compound, found: dict[int, None]) -> None:
    if node[0] == "var":
        found[node[1]] = None
    elif node[0] == "sum":
        for _, part in node[2]:
            if part[0] == "var":
                found[part[1]] = None
            else:
                _collect_variables(part, found)
    else:
        _collect_variables(node[1], found)
        if node[0] in ("mul", "div"):
            _collect_variables(node[2], found)


def nonlinear_variables_in(node: Node) -> set[int]:
    """Return the variables that occur in the node's nonlinear terms."""
    return {index for _, part in split(node)[1] if part[0] != "var" for index in variables_in(part)}


def is_linear(node: Node) -> bool:
    """Tell whether a node is a constant plus weighted variables."""
    if isinstance(node, float) or node[0] != "sum":
        return isinstance(node, float) or node[0] == "var"
    return all(part[0] == "var" for _, part in node[2])


def without_numbers(node: Node, numbers: list[float]) -> Node:
    """Return the node's shape.

    Its coefficients are appended to `numbers`, and number k stands as variable -k.
    """

    def moved(number: float) -> Compound:
        numbers.append(number)
        return ("var", -len(numbers))

    def shape(node: Node) -> Compound:
        if isinstance(node, float):
            return moved(node)
        if node[0] == "sum":
            terms: Terms = tuple([(1.0, ("mul", moved(weight), shape(part))) for weight, part in node[2]])
            return ("sum", 0.0, (*terms, (1.0, moved(node[1]))) if node[1] else terms)
        if node[0] in ("mul", "div"):
            return (node[0], shape(node[1]), shape(node[2]))
        if node[0] == "pow":
            return ("pow", shape(node[1]), node[2])
        return node if node[0] == "var" else (node[0], shape(node[1]))

    return shape(node)
