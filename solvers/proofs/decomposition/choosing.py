"""Which boxes to halve, and along which variable. No bound depends on these choices."""

import numpy as np

from linepack.solvers.compiling.calling import Whole
from linepack.solvers.proofs.decomposition.joining import Joined

_MISMATCH = 0.3  # what a link's ends may gain by differing over their whole span, in costs of one piece
_NARROWEST = 1e-7


def to_halve(
    joined: Joined, piece: int, band: float, cutoff: float, most: int, least_gain: float, unit_cost: float
) -> tuple[Whole, Whole]:
    """Up to `most` boxes within `band` of the piece's cheapest, and the variable of each.

    A box errs by its own curvature, or because it and its neighbour pick different values of their link.
    """
    cells = joined.cells[piece]
    totals = np.where(cells.floor < cutoff, cells.totals(), np.inf)
    which = np.flatnonzero((totals <= totals.min() + band) & (totals < np.inf))
    variables, gain = cells.split[which], cells.error[which]
    for link, place in cells.place.items():
        other, partner = joined.cells[joined.neighbour(link, piece)], cells.partner[which, place, None]
        mine, theirs = cells.ports[link], other.ports[link]
        columns, far_columns = cells.column[mine], other.column[theirs]
        if not len(columns):
            continue
        width = cells.high[which[:, None], columns] - cells.low[which[:, None], columns]
        far_width = other.high[partner, far_columns] - other.low[partner, far_columns]
        apart = np.abs(cells.least_at[which, mine] - other.least_at[partner[:, 0], theirs])
        apart /= joined.spans[joined.tree.links[link].shared]
        score = _MISMATCH * unit_cost * apart * width / (width + far_width + _NARROWEST)
        score = np.where((width > _NARROWEST) & (score > 0), score, 0.0)
        best = score.max(axis=1)
        variables, gain = (
            np.where(best > gain, columns[score.argmax(axis=1)], variables),
            np.maximum(best, gain),
        )
    useful = np.flatnonzero((variables >= 0) & (gain > least_gain))
    first = useful[np.argsort(totals[which[useful]], kind="stable")[:most]]
    return which[first], variables[first]
