"""The parts that a best-first branch and bound has still to search, and the bound that they leave."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


Part = TypeVar("Part", bound=Bounded)


class Frontier(Generic[Part]):
    """A part's bound that is NaN counts as none, so that it can neither hide the part nor raise the whole."""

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
        """Of every part that is open or was dropped. Infinity if there is none."""
        return min(self._dropped, self._heap[0][0] if self._heap else math.inf)

    def add(self, *parts: Part) -> None:
        for part in parts:
            heapq.heappush(self._heap, (_known(part.bound), next(self._order), part))

    def pop(self) -> Part:
        """The part of the lowest bound. Until it is added again or dropped, `bound` leaves it out."""
        return heapq.heappop(self._heap)[2]

    def drop(self, bound: float) -> None:
        """Give up a part in which nothing costs less than this."""
        self._dropped = min(self._dropped, _known(bound))


def _known(bound: float) -> float:
    return -math.inf if math.isnan(bound) else bound
