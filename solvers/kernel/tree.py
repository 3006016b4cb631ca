"""The open nodes of a best-first branch and bound, and the bound that they leave."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    """A part of a search, in which nothing costs less than `bound`."""

    @property
    def bound(self) -> float: ...


Part = TypeVar("Part", bound=Bounded)


class Frontier(Generic[Part]):
    """The parts that are still to be searched, lowest bound first.

    A bound that is NaN counts as none, so that it can neither hide its part nor raise the whole.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Part]] = []
        self._order = itertools.count()
        self._dropped = math.inf

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[Part]:
        return (part for _, _, part in self._heap)

    @property
    def bound(self) -> float:
        """The least bound of any part that is open or was dropped, or infinity if there is none."""
        return min(self._dropped, self._heap[0][0] if self._heap else math.inf)

    def add(self, *parts: Part) -> None:
        """Open these parts."""
        for part in parts:
            heapq.heappush(self._heap, (_known(part.bound), next(self._order), part))

    def pop(self) -> Part:
        """Take the part of the lowest bound. Until it is added again or dropped, `bound` leaves it out."""
        return heapq.heappop(self._heap)[2]

    def drop(self, bound: float) -> None:
        """Give up a part in which nothing costs less than this."""
        self._dropped = min(self._dropped, _known(bound))


def _known(bound: float) -> float:
    return -math.inf if math.isnan(bound) else bound
