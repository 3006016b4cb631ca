"""What the parent makes of a child's reports. Only here does a result get its status."""

import math
from dataclasses import dataclass
from typing import Any

from linepack.data.result import Status
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Point
from linepack.solvers.options import relative_gap
from linepack.solvers.verification import Verdict, verify

# A point may break constraints by the verification tolerance, and so undercut a true bound by a little.
ROUNDING_ALLOWANCE = 1e-5
CONTRADICTION = "Contradiction: "  # how a message tells of a claim that was refuted


@dataclass(frozen=True)
class Candidate:
    point: Point
    cost: float
    verdict: Verdict
    converged: bool


class Findings:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Candidate | None = None
        self._cheapest: Candidate | None = None
        self.nearest_miss: Verdict | None = None
        self.local_optima: list[Candidate] = []
        self.bound = -math.inf
        self.solver: dict[str, str] = {}
        self.messages: list[str] = []
        self.warnings: list[str] = []
        self.rows: dict[str, list[dict[str, Any]]] = {}
        self.activity = ""
        self.bad_input = ""
        self.out_of_time = False

    def receive(self, report: tuple[Any, ...]) -> None:
        match report:
            case ("point", point, converged):
                self._consider(point, converged)
            case ("bound", bound, _):
                self.bound = max(self.bound, bound)
            case ("solver", solver):
                self.solver = solver
            case ("message", message):
                self.messages.append(message)
            case ("warning", warning):
                self.warnings.append(warning)
            case ("progress", text):
                self.activity = text
            case ("row", table, row):
                self.rows.setdefault(table, []).append(row)
            case ("out of time",):
                self.out_of_time = True
            case ("bad input", message):
                self.bad_input = message

    def _consider(self, point: Point, converged: bool) -> None:
        verdict = verify(self.problem, point)
        if not verdict.passed:
            if self.nearest_miss is None or verdict.violation < self.nearest_miss.violation:
                self.nearest_miss = verdict
            return
        candidate = Candidate(point, verdict.objective / self.problem.cost_size, verdict, converged)
        if converged:
            self.local_optima.append(candidate)
        if self.best is None or _rank(candidate) < _rank(self.best):
            self.best = candidate
        if self._cheapest is None or candidate.cost < self._cheapest.cost:
            self._cheapest = candidate

    def conclude(self, gap: float, *, local_method: bool) -> Status:
        """The status. A bound that a verified point refutes is dropped."""
        cheapest = self._cheapest
        if (
            self.best
            and cheapest
            and relative_gap(cheapest.cost, self.bound) <= gap < relative_gap(self.best.cost, self.bound)
        ):
            self.best = cheapest  # the solver closed its gap on this one
        best = self.best
        if best is None:
            if self.bound < math.inf and (miss := self.nearest_miss):
                self.messages.append(
                    f"No point passed verification: the nearest breaks {miss.culprit.name} "
                    f"by {miss.violation:.2g} of its size."
                )
            return "infeasible" if self.bound == math.inf else "unknown"
        if refutes(best.cost, self.bound):
            claim = (
                "infeasible" if self.bound == math.inf else f"bound {self.bound * self.problem.cost_size:.8g}"
            )
            self.messages.append(f"{CONTRADICTION}this verified point refutes the solver's claim ({claim}).")
            self.bound = -math.inf
        self.bound = min(self.bound, best.cost)
        if relative_gap(best.cost, self.bound) <= gap:
            return "optimal"
        return "local" if local_method and best.converged else "feasible"

    def summary(self) -> str:
        """A line for a progress display."""
        size, parts = self.problem.cost_size, [self.activity]
        if self.best:
            parts.append(f"best {self.best.verdict.objective:.7g}")
        if math.isfinite(self.bound):
            parts.append(f"bound {self.bound * size:.7g}")
        return ", ".join(filter(None, parts))


def refutes(cost: float, bound: float) -> bool:
    """Whether a verified cost is below a claimed lower bound by more than tolerances explain."""
    return cost + ROUNDING_ALLOWANCE * abs(cost) + 1e-6 < bound


def _rank(candidate: Candidate) -> float:
    """Of two points that differ only by tolerances, the one at which a solver converged is more exact."""
    return candidate.cost - candidate.converged * ROUNDING_ALLOWANCE * abs(candidate.cost)
