"""Writing a program's rows on the kernel's tape, in the arrays that the compiled loops read."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from linepack.solvers.bounds.decomposition.arrays import Places
from linepack.solvers.bounds.decomposition.loops import layout
from linepack.solvers.bounds.decomposition.loops.bounding import narrow_box
from linepack.solvers.bounds.decomposition.loops.layout import FlatTape
from linepack.solvers.bounds.decomposition.mixing import for_intervals
from linepack.solvers.kernel.expression import Compound, Node, is_linear, linear_split, split, variables_in
from linepack.solvers.kernel.operators import CODES
from linepack.solvers.kernel.program import Point, Program, Row
from linepack.solvers.kernel.tape import Step, Tape, Weighted

_MOST_CALLS = 12  # of propagation over a whole program


def taped(
    program: Program, columns: Sequence[int], centre: Point, margin: float
) -> tuple[FlatTape, Point, Point]:
    """Return the tape of a program with a linear cost, and the limits of its variables.

    Those are the `columns`, and then a slack for each inequality. `centre` is a typical point.
    """
    columns, (constant, terms) = list(columns), linear_split(program.objective)
    cost = {index: weight for weight, index in terms}
    slack = [row for row in program.rows if row.lower != row.upper]
    count = len(columns) + len(slack)
    writer = _Writer({index: position for position, index in enumerate(columns)}, count)
    slacks = iter(range(len(columns), count))
    for row in program.rows:
        row = row if is_linear(row.body) else row._replace(body=for_intervals(row.body, centre))
        writer.add_row(row, None if row.lower == row.upper else next(slacks))
    kind, first, second, number = zip(*writer.nodes, strict=True) if writer.nodes else ((),) * 4

    def places(values: Sequence[int]) -> Places:
        return np.array(values, dtype=np.uint32)

    tape = FlatTape(
        kind=np.array(kind, dtype=np.int64),
        first=places(first),
        second=places(second),
        number=np.array(number, dtype=float),
        term=places(writer.term),
        weight=np.array(writer.weight, dtype=float),
        row_start=places(writer.row_start),
        column_start=places(writer.column_start),
        column=places(writer.columns),
        integer=np.array([*program.integer[columns], *[0] * len(slack)], dtype=np.int64),
        cost=np.array([cost.get(index, 0.0) for index in columns] + [0.0] * len(slack)),
        constant=float(constant),
        margin=float(margin),
    )
    limits = program.with_wider_limits(margin)
    low = np.concatenate([limits.lower[columns], [row.lower for row in slack]])
    return tape, low, np.concatenate([limits.upper[columns], [row.upper for row in slack]])


def propagated_limits(program: Program, centre: Point, margin: float) -> tuple[Point, Point] | None:
    """Return the limits that FBBT finds for every variable, or None if the rows cannot hold."""
    count = len(program.lower)
    tape, low, high = taped(program, range(count), program.clipped(centre), margin)
    ranges = layout.ranges_for(len(tape.kind), len(tape.row_start))
    ranges.low[: len(low)], ranges.high[: len(low)] = low, high
    for _ in range(_MOST_CALLS):
        if not narrow_box(tape, ranges, np.zeros(len(low))):
            return None
    return ranges.low[:count], ranges.high[:count]


class _Writer(Tape):
    """A tape that writes its steps into `nodes`. It shares none but the variables, so each has one parent."""

    def __init__(self, position: Mapping[int, int], count: int) -> None:
        super().__init__(0)
        self._position = position
        self.nodes: list[tuple[int, int, int, float]] = [(-1, 0, 0, 0.0)] * count
        self.term: list[int] = []
        self.weight: list[float] = []
        self.row_start, self.column_start = [count], [0]
        self.columns: list[int] = []

    def add_row(self, row: Row, slack: int | None) -> None:
        """Write an equation, or an inequality as an equation with this slack."""
        constant, terms = self.terms(row.body)
        self.columns += [self._position[index] for index in variables_in(row.body)]
        if slack is None:
            self.add(("sum", constant - row.lower, terms))
        else:
            self.add(("sum", constant, (*terms, (-1.0, slack))))
            self.columns.append(slack)
        self.row_start.append(len(self.nodes))
        self.column_start.append(len(self.columns))

    def add(self, step: Step) -> int:
        if step[0] == "var":
            return self._position[step[1]]
        if step[0] == "mul":
            return self._append(layout.PRODUCT, step[1], step[2], 0.0)
        if step[0] == "apply":
            return self._append(layout.FUNCTION, step[1], CODES[step[2].name], step[2].number)
        terms, start = [term for term in step[2] if term[0]], len(self.term)
        self.weight += [weight for weight, _ in terms]
        self.term += [node for _, node in terms]
        return self._append(layout.SUM, start, len(self.term), step[1])

    def _append(self, kind: int, first: int, second: int, number: float) -> int:
        self.nodes.append((kind, first, second, number))
        return len(self.nodes) - 1

    def terms(self, node: Node) -> tuple[float, Weighted]:
        """Record a node's terms, with the powers of each variable gathered into one polynomial."""
        constant, parts = split(node)
        powers: dict[int, list[tuple[float, int, Compound]]] = defaultdict(list)
        terms = []
        for weight, part in parts:
            if part[0] == "var":
                powers[part[1]].append((weight, 1, part))
            elif part[0] == "pow" and part[1][0] == "var" and part[2] in range(2, layout.MOST_DEGREE + 1):
                powers[part[1][1]].append((weight, int(part[2]), part))
            else:
                terms.append((weight, self.record(part)))
        for index, own in powers.items():
            degree = max(exponent for _, exponent, _ in own)
            if degree == 1 or (len(own) == 1 and degree == 2):
                terms += [(weight, self.record(part)) for weight, _, part in own]
                continue
            start = len(self.weight)
            self.weight += [sum(w for w, exponent, _ in own if exponent == k) for k in range(degree + 1)]
            self.term += [0] * (degree + 1)
            terms.append((1.0, self._append(layout.POLYNOMIAL, self._position[index], start, degree)))
        return constant, tuple(terms)
