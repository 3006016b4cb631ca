"""The arrays that the compiled loops read and write."""

from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.arrays import Matrix, Places, Whole

SUM, PRODUCT, POLYNOMIAL, FUNCTION = range(4)  # a function is any of the kernel's operators
MOST_DEGREE = 8
MOST_FREEDOM = 12  # beyond this many degrees of freedom, curvature is not used


class FlatTape(NamedTuple):
    """A tape of equations, in arrays. The first nodes are the variables, and any other has one parent."""

    kind: Whole
    first: Places  # an operand; for a sum, where its terms start
    second: Places  # an operand, a sum's end, a polynomial's place in `weight`, or a function's code
    number: Array  # a sum's constant, a polynomial's degree, or a function's parameter
    term: Places
    weight: Array
    row_start: Places  # a row's nodes follow one another, and the last is zero within `margin`
    column_start: Places
    column: Places  # the variables of each row
    integer: Whole
    cost: Array  # of each variable
    constant: float  # of the cost
    margin: float


class Ranges(NamedTuple):
    """An interval for each node, and the working arrays of FBBT."""

    low: Array
    high: Array
    stale: Whole  # for each row, whether its variables have shrunk
    taylor: Array  # a polynomial's coefficients about a point


class TaylorModels(NamedTuple):
    """A first-order Taylor model of each node in its operands.

    A node's distance from its middle is `offset`, plus slopes times its operands' distances, plus a rest from
    `rest_low` to `rest_high`. For a function the rest is also the operand's distance squared, times a factor
    from `bend_low` to `bend_high`.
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


class LinearRows(NamedTuple):
    """A linear relaxation of the equations, with each variable scaled to run from -1 to 1.

    In each row, `entry` times the variables is within `reach` of `level`.
    """

    entry: Array  # laid out as the tape's `column`
    level: Array
    reach: Array
    size: Array  # what the row was divided by; 0 for one that says nothing


class Tableau(NamedTuple):
    """A simplex tableau, with the cost in its last row. The rows' slacks are numbered after the variables."""

    table: Matrix
    basic: Whole
    nonbasic: Whole
    side: Array  # -1 or 1: the limit at which each nonbasic unknown stands
    at: Array
    form: Array  # a linear form over the variables
    dual: Array


class Reduced(NamedTuple):
    """The nodes in the reduced space, and the Lagrangian's quadratic there.

    A node's distance from its middle is `along` times the free variables, plus `shift`, within `error`.
    """

    free: Whole
    along: Matrix
    shift: Array
    error: Array
    quadratic: Matrix
    factor: Matrix
    gradient: Array
    convexity: Array
    least: Array
    blame: Array


class Scratch(NamedTuple):
    """All the working arrays for bounding a box, since the loops allocate nothing."""

    ranges: Ranges
    expansion: TaylorModels
    rows: LinearRows
    tableau: Tableau
    reduced: Reduced
    objective: Array
    tilt: Array
    point: Array


def ranges_for(nodes: int, rows: int) -> Ranges:
    """Allocate the intervals for a tape of this size."""
    return Ranges(np.zeros(nodes), np.zeros(nodes), np.zeros(rows, dtype=np.int64), np.zeros(MOST_DEGREE + 1))


def scratch_for(tapes: list[FlatTape]) -> Scratch:
    """Allocate working arrays that are large enough for any of these tapes."""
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
        TaylorModels(*floats(*[nodes] * 10)),
        LinearRows(*floats(entries, rows, rows, rows)),
        Tableau(np.zeros((rows, count)), whole(rows), whole(count), *floats(count, count, count, rows)),
        Reduced(whole(count), *floats((nodes, most), nodes, nodes, square, square, most, most, most, nodes)),
        *floats(count, count, count),
    )
