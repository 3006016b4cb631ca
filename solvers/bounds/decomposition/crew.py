"""Threads that share the work on the pieces. The outcome does not depend on how many there are."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor


class Crew(ThreadPoolExecutor):
    """A pool of threads that works on the pieces in the order that their tree requires."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._several = threads > 1
        self.worthwhile = False  # with few boxes, the threads would only wait for Python's lock

    def work(self, task: Callable[[int], None], after: Mapping[int, Iterable[int]]) -> None:
        """Do the task for each piece in `after`, once it is done for the earlier ones named there."""
        if not (self._several and self.worthwhile):
            for piece in after:
                task(piece)
            return
        futures: dict[int, Future[None]] = {}

        def in_turn(piece: int) -> None:
            for earlier in after[piece]:
                futures[earlier].result()
            task(piece)

        for piece in after:
            futures[piece] = self.submit(in_turn, piece)
        for future in reversed(futures.values()):
            future.result()
