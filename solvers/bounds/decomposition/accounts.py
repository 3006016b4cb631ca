"""Where the variables of a link tell the cost beyond it.

The flow into the last stations of a line is their demands plus their fuel. So bounds on that fuel are bounds
on the flow, and the flow need never be split. Such identities are found from the linear equations alone.
"""

import numpy as np

from linepack.solvers.bounds.decomposition.loops.meeting import Account
from linepack.solvers.bounds.decomposition.pieces import PieceTree
from linepack.solvers.kernel.expression import is_linear, linear_split
from linepack.solvers.kernel.program import Point

_ROUNDING = 1e-12
_NEGLIGIBLE = 1e-9


def accounts_of(tree: PieceTree, low: Point, high: Point, margin: float) -> dict[tuple[int, int], Account]:
    """Return, by link and piece, the cost of that piece and all behind it in the link's variables."""
    accounts: dict[tuple[int, int], Account] = {}
    upwards = [(number, link.child) for number, link in reversed(list(enumerate(tree.links)))]
    for number, piece in [*upwards, *((number, link.parent) for number, link in enumerate(tree.links))]:
        cost, least, most = dict(tree.pieces[piece].cost), 0.0, 0.0
        for other, link in enumerate(tree.links):
            if other != number and piece in (link.parent, link.child):
                behind = accounts[other, link.parent + link.child - piece]
                least, most = least + behind.least, most + behind.most
                for index, weight in zip(link.shared, behind.weights.tolist(), strict=True):
                    cost[index] = cost.get(index, 0.0) + weight
        own = _account(tree, piece, cost, tree.links[number].shared, (low, high), margin)
        accounts[number, piece] = Account(own.weights, own.least + least, own.most + most)
    return {key: account for key, account in accounts.items() if np.abs(account.weights).sum() > _NEGLIGIBLE}


def _account(
    tree: PieceTree,
    piece: int,
    cost: dict[int, float],
    shared: list[int],
    limits: tuple[Point, Point],
    margin: float,
) -> Account:
    """Take multiples of the equations from the cost. What they leave outside `shared` goes into the range."""
    rows = [row for row in tree.pieces[piece].rows if row.lower == row.upper and is_linear(row.body)]
    forms = [linear_split(row.body) for row in rows]
    indices = list(dict.fromkeys([*shared, *cost, *(index for _, terms in forms for _, index in terms)]))
    position = {index: place for place, index in enumerate(indices)}
    matrix = np.zeros((len(indices), len(rows)))
    for number, (_, terms) in enumerate(forms):
        for weight, index in terms:
            matrix[position[index], number] = weight
    levels = np.array([row.lower - constant for row, (constant, _) in zip(rows, forms, strict=True)])
    wanted, inner = np.array([cost.get(index, 0.0) for index in indices]), slice(len(shared), None)
    low, high = limits[0][indices], limits[1][indices]
    width = np.clip(high - low, 1e-3, 1e3)[inner]
    multiples = np.linalg.lstsq(matrix[inner] * width[:, None], wanted[inner] * width, rcond=1e-11)[0]
    left = wanted - matrix @ multiples
    with np.errstate(invalid="ignore"):
        sizes = np.abs(wanted) + np.abs(matrix) @ np.abs(multiples)
        slack = _ROUNDING * np.where(sizes > 0, sizes * np.maximum(np.abs(low), np.abs(high)), 0.0).sum()
        ends = np.where(left == 0, 0.0, [left * low, left * high])[:, inner]
        slack += np.abs(multiples) @ (margin + _ROUNDING * np.abs(levels))
        level = multiples @ levels
        least, most = level + ends.min(axis=0).sum() - slack, level + ends.max(axis=0).sum() + slack
    return Account(left[: len(shared)], float(np.fmax(least, -np.inf)), float(np.fmin(most, np.inf)))
