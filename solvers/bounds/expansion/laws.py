"""Finding the pipes in a program, from its rows alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from linepack.solvers.algebra.presolve import presolve
from linepack.solvers.kernel.expression import (
    Node,
    function,
    is_linear,
    linear,
    linear_split,
    product,
    scaled,
    split,
    substitute,
    var,
    variables_in,
    weighted_sum,
)
from linepack.solvers.kernel.intervals import Range
from linepack.solvers.kernel.operators.signed_square import OPERATOR as SIGNED_SQUARE
from linepack.solvers.kernel.program import Program, Row

Weights = dict[int, float]  # by variable

_SAME = 1e-12


class Law(NamedTuple):
    """A pipe's law.

    While `switch` is 1, `drop` is `resistance` times flow |flow|. While it is 0, so is the flow.
    """

    flow: int
    drop: Node  # linear
    resistance: float
    limits: Range  # of the flow, while the law holds
    switch: int | None


class PipeLaws(NamedTuple):
    """The pipe laws found in a program, and the program without them."""

    laws: list[Law]
    rest: Program  # with the rows that say more than the laws
    definitions: dict[int, Node]  # of the variables that are no longer used; each may use later ones


def weights_of(body: Node) -> tuple[float, Weights]:
    """Return the constant and the linear terms."""
    constant, terms = linear_split(body)
    return constant, {index: weight for weight, index in terms}


def signed_square(index: int) -> Node:
    return product(var(index), function("abs", var(index)))


def read_laws(program: Program) -> PipeLaws:
    """Find the pipe laws among a program's rows. Raises `InfeasibleError`, as `presolve` does."""
    flows = {law.flow for row in program.rows if (law := _law_in(row, program))}
    program, definitions = _with_nodes_merged(program, flows)
    holding: dict[int, list[int]] = defaultdict(list)
    for position, row in enumerate(program.rows):
        for index in variables_in(row.body):
            holding[index].append(position)
    priced = set(variables_in(program.objective))
    laws: dict[int, Law] = {}
    said: set[int] = set()
    for position, row in enumerate(program.rows):
        if (law := _law_in(row, program)) is None or law.flow in laws:
            continue
        said.add(position)
        for end in sorted(set(variables_in(law.drop)) - priced - flows):
            joints = [other for other in holding[end] if other != position]
            if not (tie := _tie([program.rows[other] for other in joints], end, program)):
                continue
            switch, node = tie
            gates = [k for k in holding[law.flow] if _is_linear_in(program.rows[k], {law.flow, switch})]
            off, on = (_allowed([program.rows[k] for k in gates], law, switch, state) for state in (0, 1))
            if off == (0, 0):
                definitions[end] = _solved_for(end, law)
                drop = substitute(law.drop, {end: node})
                size = max(map(abs, weights_of(drop)[1].values()), default=1.0)
                law = Law(law.flow, scaled(1 / size, drop), law.resistance / size, on, switch)
                said.update(joints, gates)
                break
        laws[law.flow] = law
    rows = tuple(row for position, row in enumerate(program.rows) if position not in said)
    return PipeLaws(list(laws.values()), replace(program, rows=rows), definitions)


def _law_in(row: Row, program: Program) -> Law | None:
    constant, terms = split(row.body)
    curved = [term for term in terms if term[1][0] != "var"]
    if row.lower != row.upper or len(curved) != 1 or len(terms) == 1:
        return None
    ((weight, part),) = curved
    (flow, *others), own = variables_in(part), weights_of(row.body)[1]
    low, high, variable = float(program.lower[flow]), float(program.upper[flow]), ("var", flow)
    if others or flow in own or program.integer[[flow, *own]].any() or math.isinf(high - low):
        return None
    if part == ("pow", variable, 2.0) and (low >= 0 or high <= 0):
        weight *= 1 if low >= 0 else -1
    elif SIGNED_SQUARE.base_of(part) != variable:
        return None
    size = -math.copysign(max(map(abs, own.values())), weight)
    drop = linear(((own[index] / size, index) for index in own), (constant - row.lower) / size)
    return Law(flow, drop, -weight / size, (low, high), None)


def _solved_for(end: int, law: Law) -> Node:
    weight, others = weights_of(law.drop)[1][end], substitute(law.drop, {end: 0.0})
    return weighted_sum([(law.resistance / weight, signed_square(law.flow)), (-1 / weight, others)])


def _is_linear_in(row: Row, indices: set[int]) -> bool:
    return is_linear(row.body) and set(variables_in(row.body)) <= indices


def _allowed(gates: Sequence[Row], law: Law, switch: int, state: int) -> Range:
    low, high = law.limits
    for row in gates:
        constant, weights = weights_of(row.body)
        shift = constant + state * weights.get(switch, 0.0)
        ends = sorted((side - shift) / weights[law.flow] for side in (row.lower, row.upper))
        low, high = max(low, ends[0]), min(high, ends[1])
    return low, high


def _tie(joints: Sequence[Row], end: int, program: Program) -> tuple[int, Node] | None:
    """Find the binary that, at 1, makes these two rows an equation for `end`, and what `end` then equals."""
    if len(joints) != 2 or not all(is_linear(row.body) for row in joints):
        return None
    switches = {index for row in joints for index in variables_in(row.body) if program.integer[index]}
    if len(switches) != 1:
        return None
    (switch,) = switches
    closed = [row._replace(body=substitute(row.body, {switch: 1.0})) for row in joints]
    if (program.lower[switch], program.upper[switch]) == (0, 1):
        for weights, value in _equations(closed):
            if end in weights:
                others = (
                    (-weight / weights[end], index) for index, weight in weights.items() if index != end
                )
                return switch, linear(others, value / weights[end])
    return None


def _equations(rows: Sequence[Row]) -> Iterator[tuple[Weights, float]]:
    """Find the linear forms of one or two variables that these rows hold at one value, alone or together."""
    ranges: dict[object, tuple[Weights, float, float]] = {}
    for row in rows:
        constant, weights = weights_of(row.body)
        if is_linear(row.body) and 1 <= len(weights) <= 2:
            first = weights[min(weights)]
            weights = {index: weights[index] / first for index in sorted(weights)}
            low, high = sorted((side - constant) / first for side in (row.lower, row.upper))
            shape = tuple((index, f"{weight:.11e}") for index, weight in weights.items())
            _, least, most = ranges.get(shape, (weights, -math.inf, math.inf))
            ranges[shape] = weights, max(low, least), min(high, most)
    for weights, low, high in ranges.values():
        if abs(high - low) <= _SAME:
            yield weights, low if abs(low) > _SAME else 0.0


def _with_nodes_merged(program: Program, flows: set[int]) -> tuple[Program, dict[int, Node]]:
    """Keep one of any variables that are multiples of each other, such as the ends of a short pipe."""
    neighbours: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for weights, value in _equations(program.rows):
        if len(weights) == 2 and not value and not program.integer[list(weights)].any():
            (first, _), (second, weight) = weights.items()
            if 1e-3 < -weight < 1e3 and flows.isdisjoint(weights):
                neighbours[first].append((second, -1 / weight))
                neighbours[second].append((first, -weight))
    multiples: dict[int, tuple[int, float]] = {}
    for root in neighbours:
        pending = [] if root in multiples else [(root, 1.0)]
        while pending:
            index, factor = pending.pop()
            if index not in multiples:
                multiples[index] = root, factor
                pending += [(other, factor * ratio) for other, ratio in neighbours[index]]
    found = {index: linear([(factor, root)]) for index, (root, factor) in multiples.items() if index != root}
    limits = [Row(node, program.lower[index], program.upper[index]) for index, node in found.items()]
    rows = (*(_rewritten(row, found) for row in program.rows), *limits)
    return presolve(replace(program, rows=rows, objective=substitute(program.objective, found))), found


def _rewritten(row: Row, definitions: Mapping[int, Node]) -> Row:
    """Rewrite a node without the rounding that is left where two terms cancel."""
    if (body := substitute(row.body, definitions)) is row.body:
        return row
    was, (constant, terms) = weights_of(row.body)[1], split(body)
    least = _SAME * min(map(abs, was.values()), default=0.0)
    kept = (term for term in terms if abs(term[0]) > least or term[1][0] != "var")
    return row._replace(body=weighted_sum(kept, constant))
