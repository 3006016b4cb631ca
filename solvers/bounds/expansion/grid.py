"""Where the relaxation follows the laws more closely. It grows at each point that proves to be false."""

from collections import defaultdict

from linepack.solvers.bounds.expansion.links import Link, Network
from linepack.solvers.bounds.expansion.pieces import Piece, cut_at, pieces_of
from linepack.solvers.kernel.program import Point

_MET = 2e-6  # a drop that is this near its law is within the solver's tolerance
_WORTH = 0.1  # of the greatest error
_MOST_CUTS = 8  # at a time
_EDGE = 0.1  # of a piece, which stays whole


class Grid:
    """The flows at which each link's law is cut, and the slopes of further tangents, by flow variable.

    A negative slope is that of a line above the law.
    """

    def __init__(self) -> None:
        self.cuts: dict[int, list[float]] = defaultdict(list)
        self.slopes: dict[int, list[float]] = defaultdict(list)

    def refine(self, network: Network, lower: Point, upper: Point, point: Point) -> bool:
        """Refine the grid at a point, or return False if the point meets every law already."""
        wanted: list[tuple[float, int, float]] = []
        worst = 0.0
        for link in network.links:
            if not (piece := self._piece_at(link, lower, upper, point)) or not piece.option.conductance:
                continue
            flow, conductance = float(point[link.flow]), piece.option.conductance
            excess = float(point[link.drop]) - flow * abs(flow) / conductance**2
            if abs(excess) <= _MET:
                continue
            worst = max(worst, abs(excess))
            low, high = piece.flows
            too_little = excess * flow < 0
            if too_little and abs(flow) >= 0.42 * (-low if flow > 0 else high):  # a tangent cuts it off
                self.slopes[link.flow].append(2 * flow / conductance**2)
                continue
            edge = _EDGE * (high - low)
            cut = 0.0 if low + edge < 0 < high - edge else min(max(flow, low + edge), high - edge)
            wanted.append((abs(excess), link.flow, cut))
        for error, index, cut in sorted(wanted, reverse=True)[:_MOST_CUTS]:
            if error >= _WORTH * worst:
                self.cuts[index].append(cut)
        return worst > 0

    def _piece_at(self, link: Link, lower: Point, upper: Point, point: Point) -> Piece | None:
        built, flow = {index for index in link.switches if point[index] > 0.5}, point[link.flow]
        whole = (piece for piece in pieces_of(link, lower, upper) if piece.option.built == built)
        parts = (part for piece in whole for part in cut_at(piece, sorted(self.cuts[link.flow])))
        return min(parts, key=lambda part: max(part.flows[0] - flow, flow - part.flows[1]), default=None)
