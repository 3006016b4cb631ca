"""Runs on another program than the model's: a restatement of it, or an independent part."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from linepack.solvers.bounds.splitting.restating import Restatement
from linepack.solvers.kernel.program import TOLERANCE, Point, Program
from linepack.solvers.runtime.run import OWN, Run


class _View(Run):
    def __init__(self, whole: Run, program: Program, start: Point) -> None:
        self.__dict__.update(whole.__dict__)
        self._whole, self._ends = whole, ()
        self.problem = copy.copy(whole.problem)
        self.problem.program, self.problem.start = program, start
        self.clock: Callable[[], float] = whole.time_left

    def time_left(self) -> float:
        return 0.0 if any(end() for end in self._ends) else self.clock()


class RestatedRun(_View):
    """A run on a restatement of the program. It passes points and bounds on at once."""

    def __init__(self, whole: Run, restatement: Restatement) -> None:
        super().__init__(whole, restatement.program, restatement.lifted(whole.problem.start))
        self._lifted = restatement.lifted
        self._follow()

    def _follow(self) -> None:
        whole = self._whole
        self.best = None if whole.best is None else self._lifted(whole.best)
        self.best_cost, self.best_bound, self.own_bound = whole.best_cost, whole.best_bound, whole.own_bound

    def offer(self, point: Point, *, converged: bool = False) -> bool:
        feasible = self._whole.offer(point[: len(self._whole.problem.start)], converged=converged)
        self._follow()
        return feasible

    def prove(self, bound: float, by: str = OWN) -> None:
        self._whole.prove(bound, by)
        self.best_bound, self.own_bound = self._whole.best_bound, self._whole.own_bound

    @property
    def closed(self) -> bool:
        return self._whole.closed


class PartRun(_View):
    """A run on a part of the program. It keeps its points and bound, and calls `on_news` as they improve."""

    def __init__(self, whole: Run, program: Program, on_news: Callable[[], Any]) -> None:
        super().__init__(whole, program, whole.problem.start)
        self.best, self.best_cost, self.best_bound = None, math.inf, -math.inf
        self.own_bound, self.bound_by, self._on_news = -math.inf, OWN, on_news
        self._send = self._receive

    def aim_at(self, gap: float, clock: Callable[[], float]) -> None:
        """Give the part its own gap and time."""
        self.options, self.clock = replace(self.options, gap=gap), clock

    def offer(self, point: Point, *, converged: bool = False) -> bool:
        program = self.problem.program
        point = program.rounded(point)
        cost = program.cost(point)
        feasible = program.violation(point) <= TOLERANCE and math.isfinite(cost)
        if feasible and cost < self.best_cost:
            self.best, self.best_cost = point, cost
            self._on_news()
        return feasible

    def _receive(self, report: tuple[Any, ...]) -> None:
        if report[0] == "bound":
            self._on_news()
        elif report[0] not in ("out of time", "strategy"):  # the whole has its own time and strategy
            self._whole._send(report)

    @property
    def closed(self) -> bool:
        return self._whole.closed or super().closed


def briefly(run: Run, seconds: float) -> Run:
    """Return a run that passes on only its points and bounds, so that its deadline is not the user's."""

    def pass_on(report: tuple[Any, ...]) -> None:
        if report[0] == "point":
            run.offer(report[1])
        elif report[0] == "bound":
            run.prove(report[1], by=report[2])

    return run.beside(run.problem, min(run.deadline, time.monotonic() + seconds), pass_on)
