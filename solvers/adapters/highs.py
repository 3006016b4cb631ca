"""HiGHS, through SciPy, as a second opinion on a mixed-integer linear program."""

import math

import numpy as np

from linepack.solvers.kernel.expression import linear_split
from linepack.solvers.kernel.program import Point, Program, Row

_STRICT = 1e-7  # a point that breaks a row by more refutes nothing
_MOST_NODES = 200


def point_below(program: Program, cost: float, time_limit: float) -> Point | None:
    """Return a checked point of the program that costs no more, if HiGHS finds one in a short search."""
    from scipy import optimize, sparse

    rows = [*program.rows, Row(program.objective, -math.inf, cost)]
    constants, forms = zip(*(linear_split(row.body) for row in rows), strict=True)
    entries = [(weight, position, index) for position, form in enumerate(forms) for weight, index in form]
    if not entries or time_limit <= 0:
        return None
    weights, *places = zip(*entries, strict=True)
    used = program.used
    matrix = sparse.csr_array((weights, places), (len(rows), len(program.lower)))[:, used]
    sides = np.array([(row.lower, row.upper) for row in rows]).T - constants
    found = optimize.milp(
        matrix[[-1]].toarray().ravel(),
        integrality=program.integer[used],
        bounds=(program.lower[used], program.upper[used]),
        constraints=(matrix, *sides),
        options={"time_limit": time_limit, "node_limit": _MOST_NODES},
    )
    if found.x is None:
        return None
    point = program.rounded(program.expand(found.x, np.zeros(0)))
    return point if program.violation(point) <= _STRICT and program.cost(point) <= cost else None
