"""Runs on another program than the model's: a restatement of it, or an independent part."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from linepack.solvers.algebra.program import TOLERANCE, Point, Program
from linepack.solvers.bounds.splitting.restating import Restatement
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
    """Points and bounds are passed on at once."""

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
    """It keeps its points and its bound, and calls `on_news` when either improves."""

    def __init__(self, whole: Run, program: Program, on_news: Callable[[], Any]) -> None:
        super().__init__(whole, program, whole.problem.start)
        self.best, self.best_cost, self.best_bound = None, math.inf, -math.inf
        self.own_bound, self.bound_by, self._on_news = -math.inf, OWN, on_news
        self._send = self._receive

    def aim_at(self, gap: float, clock: Callable[[], float]) -> None:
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
        elif report[0] != "out of time":  # only its share may be used up
            self._whole._send(report)

    @property
    def closed(self) -> bool:
        return self._whole.closed or super().closed
