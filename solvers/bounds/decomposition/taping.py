"""Writing rows as a tape for the compiled loops."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from linepack.solvers.algebra.expression import Node, linear_split, split, variables_in
from linepack.solvers.algebra.program import Point, Program, Row
from linepack.solvers.bounds.decomposition.loops import layout
from linepack.solvers.bounds.decomposition.loops.bounding import narrow_box
from linepack.solvers.bounds.decomposition.loops.layout import Tape

_KINDS = {"exp": layout.EXP, "log": layout.LOG, "abs": layout.ABS}
_MOST_CALLS = 12  # of propagation over a whole program


def taped(program: Program, columns: Sequence[int], margin: float) -> tuple[Tape, Point, Point]:
    """The tape and its variables' limits. A slack for each inequality follows the `columns`.

    The cost must be linear. Raises NotImplementedError for a function that the loops lack.
    """
    columns, (constant, terms) = list(columns), linear_split(program.objective)
    cost = {index: weight for weight, index in terms}
    slack = [row for row in program.rows if row.lower != row.upper]
    count = len(columns) + len(slack)
    writer = _Writer({index: position for position, index in enumerate(columns)}, count)
    slacks = iter(range(len(columns), count))
    for row in program.rows:
        writer.add_row(row, None if row.lower == row.upper else next(slacks))
    kind, first, second, number = zip(*writer.nodes, strict=True) if writer.nodes else ((),) * 4

    def whole(values: Sequence[int]) -> np.ndarray:
        return np.array(values, dtype=np.int64)

    tape = Tape(
        kind=whole(kind),
        first=whole(first),
        second=whole(second),
        number=np.array(number, dtype=float),
        term=whole(writer.terms),
        weight=np.array(writer.weights, dtype=float),
        row_start=whole(writer.row_start),
        column_start=whole(writer.column_start),
        column=whole(writer.columns),
        integer=whole([*program.integer[columns], *[0] * len(slack)]),
        cost=np.array([cost.get(index, 0.0) for index in columns] + [0.0] * len(slack)),
        constant=constant,
        margin=float(margin),
    )
    limits = program.with_wider_limits(margin)
    low = np.concatenate([limits.lower[columns], [row.lower for row in slack]])
    return tape, low, np.concatenate([limits.upper[columns], [row.upper for row in slack]])


def propagated_limits(program: Program, margin: float) -> tuple[Point, Point] | None:
    """The limits that the rows imply for every variable. None if they cannot hold."""
    count = len(program.lower)
    tape, low, high = taped(program, range(count), margin)
    ranges = layout.ranges_for(len(tape.kind), len(tape.row_start))
    ranges.low[: len(low)], ranges.high[: len(low)] = low, high
    for _ in range(_MOST_CALLS):
        if not narrow_box(tape, ranges, np.zeros(len(low))):
            return None
    return ranges.low[:count], ranges.high[:count]


class _Writer:
    def __init__(self, position: Mapping[int, int], count: int) -> None:
        self.position = position
        self.nodes: list[tuple[int, int, int, float]] = [(-1, 0, 0, 0.0)] * count
        self.terms: list[int] = []
        self.weights: list[float] = []
        self.row_start, self.column_start = [count], [0]
        self.columns: list[int] = []

    def add_row(self, row: Row, slack: int | None) -> None:
        constant, terms = self._terms(row.body)
        self.columns += [self.position[index] for index in variables_in(row.body)]
        if slack is None:
            self._sum(constant - row.lower, terms)
        else:
            self._sum(constant, [*terms, (-1.0, slack)])
            self.columns.append(slack)
        self.row_start.append(len(self.nodes))
        self.column_start.append(len(self.columns))

    def _add(self, kind: int, first: int, second: int = 0, number: float = 0.0) -> int:
        self.nodes.append((kind, first, second, number))
        return len(self.nodes) - 1

    def _sum(self, constant: float, terms: list[tuple[float, int]]) -> int:
        terms, start = [term for term in terms if term[0]], len(self.terms)
        self.weights += [weight for weight, _ in terms]
        self.terms += [node for _, node in terms]
        return self._add(layout.SUM, start, len(self.terms), constant)

    def _terms(self, node: Node) -> tuple[float, list[tuple[float, int]]]:
        """The powers of one variable become one polynomial, whose range is tighter than their sum's."""
        constant, parts = split(node)
        powers: dict[int, list[tuple[float, int, Node]]] = defaultdict(list)
        terms = []
        for weight, part in parts:
            if part[0] == "var":
                powers[part[1]].append((weight, 1, part))
            elif part[0] == "pow" and part[1][0] == "var" and part[2] in range(2, layout.MOST_DEGREE + 1):
                powers[part[1][1]].append((weight, int(part[2]), part))
            else:
                terms.append((weight, self._node(part)))
        for index, own in powers.items():
            degree = max(exponent for _, exponent, _ in own)
            if degree == 1 or (len(own) == 1 and degree == 2):
                terms += [(weight, self._node(part)) for weight, _, part in own]
                continue
            start = len(self.weights)
            self.weights += [sum(w for w, exponent, _ in own if exponent == k) for k in range(degree + 1)]
            self.terms += [0] * (degree + 1)
            terms.append((1.0, self._add(layout.POLYNOMIAL, self.position[index], start, degree)))
        return constant, terms

    def _node(self, node: Node) -> int:
        if isinstance(node, float) or node[0] == "sum":
            return self._sum(*self._terms(node))
        if node[0] == "var":
            return self.position[node[1]]
        if node[0] == "mul":
            return self._add(layout.PRODUCT, self._node(node[1]), self._node(node[2]))
        if node[0] == "div":
            inverse = self._add(layout.POWER, self._node(node[2]), number=-1.0)
            return self._add(layout.PRODUCT, self._node(node[1]), inverse)
        if node[0] == "pow":
            return self._add(layout.POWER, self._node(node[1]), number=node[2])
        if node[0] == "tanh":
            growth = self._add(layout.EXP, self._sum(0.0, [(2.0, self._node(node[1]))]))
            inverse = self._add(layout.POWER, self._sum(1.0, [(1.0, growth)]), number=-1.0)
            return self._sum(1.0, [(-2.0, inverse)])
        if node[0] not in _KINDS:
            raise NotImplementedError(node[0])
        return self._add(_KINDS[node[0]], self._node(node[1]))
