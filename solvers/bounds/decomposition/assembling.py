"""Setting up the decomposition: from a model's program to the first boxes of its pieces."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.bounds.blocks.switched import Switch, rows_outside
from linepack.solvers.bounds.blocks.symmetry import interchangeable, order_rows
from linepack.solvers.bounds.decomposition.accounts import accounts_of
from linepack.solvers.bounds.decomposition.cells import PieceCover
from linepack.solvers.bounds.decomposition.joining import Joined
from linepack.solvers.bounds.decomposition.modes import modes_of
from linepack.solvers.bounds.decomposition.outline import Outline
from linepack.solvers.bounds.decomposition.pieces import decompose, with_linear_cost
from linepack.solvers.bounds.decomposition.taping import propagated_limits
from linepack.solvers.kernel.program import Point, Program

_MOST_ROWS, _MOST_CHOICES = 400, 32  # of one piece


def joined_pieces(
    program: Program,
    outline: Outline,
    switches: list[Switch],
    start: Point,
    margin: float,
    in_time: Callable[[], object],
) -> Joined | None:
    """Cut the program into pieces, and cover each with one box for each of its modes.

    Returns None if the pieces are too large or the time is up. Raises InfeasibleError if there is no
    solution.
    """
    rest = replace(program, rows=rows_outside(program, switches))
    program = with_linear_cost(program.extended(order_rows(switches, rest, by_load=True)), outline)
    tree = decompose(program, outline, *_limits(program, start, margin))
    if any(len(piece.rows) > _MOST_ROWS or len(piece.choices) > _MOST_CHOICES for piece in tree.pieces):
        return None
    low, high = _limits(tree.program, start, margin)
    if not all(np.isfinite(high[link.shared] - low[link.shared]).all() for link in tree.links):
        return None
    cells, centre = [], tree.program.clipped(start)
    for number, piece in enumerate(tree.pieces):
        if not in_time():
            return None
        links = {k: link.shared for k, link in enumerate(tree.links) if number in (link.parent, link.child)}
        ports = sorted({index for shared in links.values() for index in shared})
        if not (modes := modes_of(piece, ports, tree.program, switches, (low, high), centre, margin)):
            raise InfeasibleError
        cells.append(PieceCover(modes, links))
    return Joined(tree, cells, accounts_of(tree, low, high, margin), interchangeable(switches, rest))


def _limits(program: Program, centre: Point, margin: float) -> tuple[Point, Point]:
    if (limits := propagated_limits(program, centre, margin)) is None:
        raise InfeasibleError
    return limits
