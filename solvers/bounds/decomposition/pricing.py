"""The prices on the links, and among them those of the rows that couple many pieces.

Such a row is carried along as a running total, so the price on that total is its Lagrange multiplier. A local
optimum's multiplier misses what switching a unit would save. So the boxes say where the dual is highest.
"""

import math
from collections.abc import Sequence

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.decomposition.crew import Crew
from linepack.solvers.bounds.decomposition.joining import Joined
from linepack.solvers.bounds.decomposition.pieces import RunningTotal

_BISECTIONS = 6
_FARTHEST = 3.0  # a price rises by no more than this factor in one step, or by the whole cost


class Pricing:
    """The prices of one search. Any prices give valid bounds, and good ones give them with few boxes."""

    def __init__(self, joined: Joined, crew: Crew) -> None:
        self._joined, self._crew, self._tree = joined, crew, joined.tree
        self.charges = [0.0] * len(self._tree.totals)  # the price of each running total
        self.is_dual = False  # whether the charges come from the boxes, and not from a local optimum
        self.changed = False  # whether the boxes have yet to be bounded at these prices
        self._kept = joined.prices

    def adopt(self, prices: Sequence[Array]) -> None:
        """Take a local optimum's multipliers, but keep any charges that came from the boxes."""
        self._set(prices, keep_charges=self.is_dual)

    def _set(self, prices: Sequence[Array], *, keep_charges: bool) -> None:
        prices, links = [own.copy() for own in prices], self._tree.links
        for number, total in enumerate(self._tree.totals):
            places = [(link, links[link].shared.index(index)) for link, index in total.carried.items()]
            if not keep_charges:
                self.charges[number] = max((float(prices[link][k]) for link, k in places), key=abs)
            for link, k in places:
                prices[link][k] = self.charges[number]
        self._joined.set_prices(prices)
        self.changed = True

    def keep(self) -> None:
        """Note that the boxes are bounded at these prices."""
        self._kept, self.changed = self._joined.prices, False

    def retreat(self, share: float) -> None:
        """Go this share of the way back to the prices that were kept."""
        pairs = zip(self._joined.prices, self._kept, strict=True)
        self._set([new + share * (old - new) for new, old in pairs], keep_charges=False)

    def raise_dual(self, whole: float, worthwhile: float) -> list[list[int]]:
        """Move each charge in turn to where the cheapest path costs most, if that gains enough.

        Returns the last paths on either side of the row, of which one tends to keep it. `whole` is about the
        whole cost.
        """
        surcharges = [np.zeros(cells.count) for cells in self._joined.cells]
        paths: list[list[int]] = []
        moved = False
        for number, total in enumerate(self._tree.totals):
            terms, charge = self._terms(total), self.charges[number]
            reach = max((_FARTHEST - 1) * abs(charge), whole)
            low = max(-reach, -math.inf if total.has_floor else -charge)
            high = min(reach, math.inf if total.has_cap else -charge)
            step, values, sides = 0.0, {}, {}
            for _ in range(_BISECTIONS + 1):
                trial = [before + step * own for before, own in zip(surcharges, terms, strict=True)]
                if (found := self._joined.cheapest_path(trial, self._crew)) is None:
                    return paths
                values[step], path = found
                rises = sum(own[box] for own, box in zip(terms, path, strict=True)) > 0
                sides[rises] = path
                low, high = (step, high) if rises else (low, step)
                step = (low + high) / 2
            paths += sides.values()
            if values[step := max(values, key=values.__getitem__)] > values[0.0] + worthwhile:
                surcharges = [before + step * own for before, own in zip(surcharges, terms, strict=True)]
                self.charges[number], moved = charge + step, True
        if moved:
            self.is_dual = True
            self.adopt(self._joined.prices)
        return paths

    def _terms(self, total: RunningTotal) -> list[Array]:
        """Return what each box adds to the total where its cost is least. They sum to the row's excess."""
        terms = [np.zeros(cells.count) for cells in self._joined.cells]
        for number, index in total.carried.items():
            link = self._tree.links[number]
            for piece, sign in ((link.child, 1), (link.parent, -1)):
                cells = self._joined.cells[piece]
                terms[piece] += sign * np.nan_to_num(
                    cells.boxes.least_at[: cells.count, cells.variables.index(index)]
                )
        return terms
