"""Forks that share a search's nodes. What they find does not depend on which of them is the quicker."""

import queue
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from linepack.solvers.kernel.program import TOLERANCE, Point
from linepack.solvers.runtime.child import CAN_FORK
from linepack.solvers.runtime.processes import Channel, Child
from linepack.solvers.runtime.run import Run

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_DEPTH = 3  # jobs for each fork, so that it need not wait while another has a long one
_FEWEST_NODES = 6
_POLL = 0.1  # s


def is_worth_forks(run: Run, open_nodes: int) -> bool:
    """Return whether a search with so many open nodes should share them among forks."""
    return CAN_FORK and run.options.threads > 1 and open_nodes >= _FEWEST_NODES


class Forks(Generic[Job, Outcome]):
    """Copies of this process that take jobs strictly in turn. Outcomes come in the order of the jobs.

    Each fork keeps what `work` changes in it. `pending` holds the jobs whose outcome has not been taken.
    """

    def __init__(self, work: Callable[[Job], Outcome], count: int, scratch: Path) -> None:
        self._children = [Child(partial(_serve, work), scratch, fork=True) for _ in range(count)]
        self.pending: deque[Job] = deque()
        self._given = 0

    @property
    def has_room(self) -> bool:
        """Whether another job should be given before an outcome is taken."""
        return len(self.pending) < _DEPTH * len(self._children)

    def give(self, job: Job) -> None:
        """Send a job to the fork whose turn it is."""
        self._children[self._given % len(self._children)].channel.send(job)
        self._given += 1
        self.pending.append(job)

    def take(self, in_time: Callable[[], object]) -> Outcome | None:
        """Wait for the outcome of the oldest job. Return None if there is none, or once the time is up."""
        channel = self._children[(self._given - len(self.pending)) % len(self._children)].channel
        while self.pending and in_time():
            if channel.poll(_POLL):
                outcome: Outcome = channel.recv()
                self.pending.popleft()
                return outcome
        return None

    def close(self) -> None:
        """End the forks."""
        for child in self._children:
            child.end()


class Scout(Run):
    """A fork's stand-in for the run. It reports nothing, and keeps the points that would be better."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.method, run.problem, run.options, run.deadline, run.folder, lambda _: None)
        self.best, self.best_cost = run.best, run.best_cost
        self.points: list[Point] = []

    def offer(self, point: Point, *, converged: bool = False) -> bool:
        program = self.problem.program
        point = program.rounded(point)
        if (feasible := program.violation(point) <= TOLERANCE) and program.cost(point) < self.best_cost:
            self.points.append(point)
        return feasible


def _serve(work: Callable[[Job], Outcome], channel: Channel) -> None:
    jobs = queue.SimpleQueue[Job]()

    def listen() -> None:  # or both ends could wait to send a message that is longer than the pipe
        while True:
            jobs.put(channel.recv())

    threading.Thread(target=listen, daemon=True).start()
    while True:
        channel.send(work(jobs.get()))
