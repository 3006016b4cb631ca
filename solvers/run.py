"""What a method is given in its child process, and how it reports."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linepack.data.kinds import kind_part
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import TOLERANCE, Point
from linepack.solvers.options import Options, relative_gap


class SolverError(Exception):
    """A method cannot go on. The message is for the user."""


class Run:
    """Points, costs and bounds are those of `problem.program`: scaled, and minimised.

    Whatever is reported reaches the parent at once, so it survives a crash. The parent verifies each point
    again, on the user's model, and decides the status.
    """

    def __init__(
        self,
        method: str,
        problem: Problem,
        options: Options,
        deadline: float,
        folder: Path,
        send: Callable[[Any], None],
    ) -> None:
        self.method, self.problem, self.options = method, problem, options
        self.deadline = deadline  # on time.monotonic()
        self.folder = folder  # for scratch files; the parent removes it
        self.best: Point | None = None
        self.best_cost = math.inf
        self.best_bound = -math.inf
        self._send = send
        self._one_point_will_do = False

    def time_left(self) -> float:
        if self._one_point_will_do and self.best is not None:
            return 0.0
        return max(self.deadline - time.monotonic(), 0.0)

    @contextmanager
    def until_first_point(self) -> Iterator[None]:
        """Within this, the time is up as soon as a feasible point is known."""
        self._one_point_will_do = True
        try:
            yield
        finally:
            self._one_point_will_do = False

    def share_of_time(self, share: float) -> Callable[[], float]:
        """A clock that runs out once this share of the time now left has gone."""
        reserve = min(self.time_left(), 1e9) * (1 - share)
        return lambda: max(self.time_left() - reserve, 0.0)

    def stop(self) -> None:
        self.deadline = -math.inf

    @property
    def closed(self) -> bool:
        """Whether the best point is proved to the gap, or infeasibility is."""
        return relative_gap(self.best_cost, self.best_bound) <= self.options.gap * (1 - 1e-6)

    def part(self, name: str) -> Any:
        """What this kind of case provides under `name` in `linepack.solvers.kinds`, or None."""
        return kind_part("solvers", self.problem.case.kind, name) if self.problem.case else None

    def offer(self, point: Point, *, converged: bool = False) -> bool:
        """Report a point and say whether it is feasible.

        `converged`: a local solver stopped at an optimum.
        """
        program = self.problem.as_written
        point = program.rounded(point)
        cost = program.cost(point)
        feasible = program.violation(point) <= TOLERANCE and math.isfinite(cost)
        if converged or not feasible or cost < self.best_cost:
            self._send(("point", point, converged))
        if feasible and cost < self.best_cost:
            self.best, self.best_cost = point, cost
        return feasible

    def prove(self, bound: float, by: str = "linepack") -> None:
        """Report a proven lower bound on the cost. Infinity proves that there is no feasible point.

        `by` names the solver on whose word it rests.
        """
        if bound > self.best_bound:
            self.best_bound = bound
            self._send(("bound", bound, by))

    def name_solver(self, name: str, version: str, **details: str) -> None:
        self._send(("solver", {"name": name, "version": version, **details}))

    def say(self, message: str) -> None:
        """Add a sentence to the result's message."""
        self._send(("message", message))

    def out_of_time(self) -> None:
        self._send(("out of time",))

    def warn(self, warning: str) -> None:
        self._send(("warning", warning))

    def progress(self, text: str) -> None:
        self._send(("progress", text))

    def add_row(self, table: str, row: dict[str, Any]) -> None:
        """Add a row to a table of the result, such as the GA's `convergence`."""
        self._send(("row", table, row))
