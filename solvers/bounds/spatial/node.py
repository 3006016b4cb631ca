"""A node of the search: limits on every column, and the cuts that hold within them."""

from dataclasses import dataclass

from linepack.data.arrays import Array
from linepack.solvers.bounds.spatial.unit_cuts import Cuts


@dataclass
class Node:
    """A node of the search tree."""

    bound: float  # no point in the node that beats the cutoff costs less
    low: Array
    high: Array
    cuts: list[Cuts]  # for each unit

    def halves(self, column: int, below: float, above: float) -> list["Node"]:
        halves = [Node(self.bound, self.low.copy(), self.high.copy(), list(self.cuts)) for _ in range(2)]
        halves[0].high[column], halves[1].low[column] = below, above
        return halves
