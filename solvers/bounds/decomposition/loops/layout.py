"""The arrays that the compiled loops read and write."""

from dataclasses import dataclass

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.runtime.compiling.calling import Record, Whole

SUM, PRODUCT, POWER, POLYNOMIAL, EXP, LOG, ABS = range(7)
MOST_DEGREE = 8
MOST_FREEDOM = 12  # beyond this many degrees of freedom, curvature is not used
ROUNDING = 1e-13  # of the sizes of a sum's terms; far above what a few hundred operations can lose


@dataclass(frozen=True, eq=False)
class Tape(Record):
    """Equations as a list of operations. The first nodes are the variables; any other has one parent."""

    kind: Whole
    first: Whole  # an operand; for a sum, where its terms start
    second: Whole  # an operand; for a sum, where its terms end; for a polynomial, its place in `weight`
    number: Array  # a sum's constant, an exponent, or a degree
    term: Whole
    weight: Array
    row_start: Whole  # a row's nodes follow one another, and the last is zero within `margin`
    column_start: Whole
    column: Whole  # the variables of each row
    integer: Whole
    cost: Array  # of each variable
    constant: float  # of the cost
    margin: float


@dataclass(frozen=True, eq=False)
class Ranges(Record):
    """For each node."""

    low: Array
    high: Array
    stale: Whole  # for each row, whether its variables have shrunk
    taylor: Array  # a polynomial's coefficients about a point


@dataclass(frozen=True, eq=False)
class Expansion(Record):
    """Each node's distance from its middle is `offset`, plus slopes times its operands', plus a rest.

    The rest lies from `rest_low` to `rest_high`. For a function it is also the operand's distance squared,
    times a factor from `bend_low` to `bend_high`.
    """

    middle: Array
    radius: Array
    offset: Array
    slope: Array
    rest_low: Array
    rest_high: Array
    bend_low: Array
    bend_high: Array
    lost: Array  # what rounding may add to a function's rest
    influence: Array  # of the node on its row


@dataclass(frozen=True, eq=False)
class Rows(Record):
    """With each variable scaled to run from -1 to 1: `entry` times variables is within `reach` of `level`."""

    entry: Array  # laid out as the tape's `column`
    level: Array
    reach: Array
    size: Array  # what the row was divided by; 0 for one that says nothing


@dataclass(frozen=True, eq=False)
class Tableau(Record):
    """Basic unknowns, and in the last row the cost, in terms of the others. Rows count after variables."""

    table: Array
    basic: Whole
    nonbasic: Whole
    side: Array  # -1 or 1: the limit at which each nonbasic unknown stands
    at: Array
    form: Array  # a linear form over the variables
    dual: Array


@dataclass(frozen=True, eq=False)
class Reduced(Record):
    """Each node's distance from its middle, as `along` times the free variables, `shift`, and an error."""

    free: Whole
    along: Array
    shift: Array
    error: Array
    quadratic: Array
    factor: Array
    gradient: Array
    convexity: Array
    least: Array
    blame: Array


@dataclass(frozen=True, eq=False)
class Scratch(Record):
    ranges: Ranges
    expansion: Expansion
    rows: Rows
    tableau: Tableau
    reduced: Reduced
    objective: Array
    tilt: Array
    point: Array


def ranges_for(nodes: int, rows: int) -> Ranges:
    return Ranges(np.zeros(nodes), np.zeros(nodes), np.zeros(rows, dtype=np.int64), np.zeros(MOST_DEGREE + 1))


def scratch_for(tapes: list[Tape]) -> Scratch:
    """Room for any of these tapes."""
    nodes = max(len(tape.kind) for tape in tapes) + 1
    count = max(len(tape.cost) for tape in tapes) + 1
    rows = max(len(tape.row_start) for tape in tapes)
    entries = max(len(tape.column) for tape in tapes) + 1
    most = MOST_FREEDOM

    def floats(*shapes: int | tuple[int, int]) -> list[Array]:
        return [np.zeros(shape) for shape in shapes]

    def whole(length: int) -> Whole:
        return np.zeros(length, dtype=np.int64)

    square = (most, most)
    return Scratch(
        ranges_for(nodes, rows),
        Expansion(*floats(*[nodes] * 10)),
        Rows(*floats(entries, rows, rows, rows)),
        Tableau(np.zeros((rows, count)), whole(rows), whole(count), *floats(count, count, count, rows)),
        Reduced(whole(count), *floats((nodes, most), nodes, nodes, square, square, most, most, most, nodes)),
        *floats(count, count, count),
    )
