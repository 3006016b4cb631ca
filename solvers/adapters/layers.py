"""Expressions in CasADi's symbols, built a layer at a time.

One call into CasADi costs as much as some fifty operations within it. So all operations of one kind at one
depth are made in one call, on vectors.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import casadi

from linepack.solvers.kernel.expression import Node
from linepack.solvers.kernel.operators import functions_of

_FUNCTIONS = functions_of(casadi) | {"mul": casadi.times, "div": casadi.rdivide}

_Kind = tuple[str, float]  # an operation, and a power's exponent
_Step = tuple[_Kind, tuple[int, ...], tuple[float, ...]]  # its operands, and a sum's constant and weights


def in_casadi(nodes: Sequence[Node], indices: Sequence[int], symbols: Any) -> Any:
    """Return the nodes as a column. `symbols` is a column of the variables with these indices."""
    position = {index: place for place, index in enumerate(indices)}
    depths, steps = [0] * len(indices), dict[_Step, int]()

    def record(node: Any) -> int:
        step: _Step
        if isinstance(node, float):
            step = ("sum", 0.0), (), (node,)
        elif node[0] == "var":
            return position[node[1]]
        elif node[0] == "sum":
            weights = node[1], *[weight for weight, _ in node[2]]
            step = ("sum", 0.0), tuple([record(part) for _, part in node[2]]), weights
        elif node[0] == "pow":
            step = ("pow", node[2]), (record(node[1]),), ()
        else:
            step = (node[0], 0.0), tuple([record(part) for part in node[1:]]), ()
        if (number := steps.setdefault(step, len(depths))) == len(depths):
            depths.append(1 + max([depths[operand] for operand in step[1]], default=0))
        return number

    wanted = [record(node) for node in nodes]
    layers: dict[tuple[int, _Kind], list[_Step]] = defaultdict(list)
    for step, number in steps.items():
        layers[depths[number], step[0]].append(step)
    built, row = symbols, list(range(len(depths)))  # each step's row of `built`
    for (_, kind), layer in sorted(layers.items()):
        for place, step in enumerate(layer, built.numel()):
            row[steps[step]] = place
        built = casadi.vertcat(built, _layer(kind, layer, built, row))
    return built[[row[number] for number in wanted], 0]


def _layer(kind: _Kind, layer: list[_Step], built: Any, row: list[int]) -> Any:
    if kind[0] != "sum":
        columns = zip(*(operands for _, operands, _ in layer), strict=True)
        arguments = [built[[row[operand] for operand in column], 0] for column in columns]
        return arguments[0] ** kind[1] if kind[0] == "pow" else _FUNCTIONS[kind[0]](*arguments)
    entries: dict[tuple[int, int], float] = defaultdict(float)
    for place, (_, operands, (_, *weights)) in enumerate(layer):
        for operand, weight in zip(operands, weights, strict=True):
            entries[place, row[operand]] += weight
    places, terms = ([entry[axis] for entry in entries] for axis in (0, 1))
    matrix = casadi.DM.triplet(places, terms, casadi.DM(list(entries.values())), len(layer), built.numel())
    return casadi.densify(casadi.mtimes(matrix, built)) + casadi.DM([numbers[0] for *_, numbers in layer])
