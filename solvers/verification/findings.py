"""The parent's record of a child's reports. Only here does a result get its status."""

import math
import time
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, NamedTuple

from linepack.data.results.display import Column, format_percent
from linepack.data.results.result import Status
from linepack.solvers.adapters import scip
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.program import Point
from linepack.solvers.runtime.options import ROUNDING_ALLOWANCE, refutes, relative_gap
from linepack.solvers.runtime.run import OWN
from linepack.solvers.verification.history import History
from linepack.solvers.verification.points import Verdict, verify_values

CONTRADICTION = "Contradiction: "  # how a message tells of a claim that was refuted


@dataclass(frozen=True)
class VerifiedPoint:
    """A point that has passed verification."""

    values: list[float]  # of `problem.variables`, in the model's units
    cost: float
    verdict: Verdict
    converged: bool


class _Claim(NamedTuple):
    bound: float = -math.inf
    strategy: str = ""  # empty for a method that has none
    by: str = OWN  # the solver on whose word it rests


class Findings:
    """The verified points and the bounds of one solve, in the objective's units and as if it is minimised."""

    def __init__(self, problem: Problem, began: float | None = None) -> None:
        self.problem = self._scaled = problem
        self.history = History(time.monotonic() if began is None else began)
        self.sense = int(problem.objective.sense)
        self.best: VerifiedPoint | None = None
        self._cheapest: VerifiedPoint | None = None
        self._preferred: VerifiedPoint | None = None
        self.flaw = ""  # a further test that the best point has not passed, which leaves it `unknown`
        self.tables: dict[str, Any] = {}  # of the preferred point
        self._nearest_miss = (math.inf, "")
        self._claim = self._own = _Claim()  # the best that stands, and the best that rests on no solver
        self._solver: dict[str, str] = {}
        self.activity = ""
        self.bad_input = ""
        self._distrust = "it could not be challenged"
        self.unbounded = self.why_open = ""
        self._begin_round()

    def _begin_round(self) -> None:
        self._unchallenged = _Claim()
        self._strategy = self._own.strategy  # a round begins by repeating that bound in its own scales
        self.local_optima: list[VerifiedPoint] = []
        self.messages: list[str] = []
        self.warnings: list[str] = []
        self.rows: dict[str, list[dict[str, Any]]] = {}
        self.out_of_time = False

    @property
    def bound(self) -> float:
        """The best bound that stands."""
        return self._claim.bound

    @property
    def strategy(self) -> str | None:
        """The strategy that gave the bound, if any did."""
        return self._claim.strategy or None

    @property
    def solver(self) -> dict[str, str]:
        """The solver on which a strategy's bound rests, or else the one that the method named."""
        if not self.strategy:
            return self._solver
        name, release = (OWN, version(OWN)) if self._claim.by == OWN else ("scip", scip.version())
        return {"name": name, "version": release}

    def receive(self, report: tuple[Any, ...]) -> None:
        """Take in one report of the child's."""
        match report:
            case ("point", point, converged):
                self._consider(point, converged)
            case ("preferred", point, flaw, tables):
                self._prefer(point, flaw, tables)
            case ("doubt", flaw) if self._preferred is None:
                self.flaw = flaw
            case ("miss", culprit, violation):
                self._note_miss(culprit, violation)
            case ("strategy", name):
                self._strategy = name
            case ("bound", bound, by):
                claim = _Claim(bound * abs(self._scaled.cost_size), self._strategy, by)
                self.history.note(self._strategy, bound=claim.bound)
                if by == OWN:
                    self._own, self._claim = _higher(self._own, claim), _higher(self._claim, claim)
                else:
                    self._unchallenged = _higher(self._unchallenged, claim)
            case ("challenged",):
                self._claim = _higher(self._claim, self._unchallenged)
            case ("distrusted", reason):
                self._distrust = reason
            case ("round", scales):
                self._scaled = self.problem.rescaled(scales, self.problem.start)
                self._begin_round()
            case ("unbounded", message):
                self.unbounded = message
            case ("open", reason):
                self.why_open = reason
            case ("solver", solver):
                self._solver = solver
            case ("message", message):
                self.messages.append(message)
            case ("warning", warning):
                self.warnings.append(warning)
            case ("progress", text):
                self.activity = text
            case ("row", table, row):
                self.rows.setdefault(table, []).append(row)
                if table == "convergence":  # the GA offers only its last point
                    self.history.note(self._strategy, self.sense * row.get("best_objective", math.nan))
            case ("out of time",):
                self.out_of_time = True
            case ("bad input", message):
                self.bad_input = message

    def _note_miss(self, culprit: str, violation: float) -> None:
        if not self._nearest_miss[1] or violation < self._nearest_miss[0]:
            self._nearest_miss = violation, culprit

    def _prefer(self, point: Point, flaw: str, tables: dict[str, Any]) -> None:
        candidate, last = self._consider(point, False), self._preferred
        if candidate and (last is None or self.flaw or (not flaw and candidate.cost < last.cost)):
            self.best = self._preferred = replace(candidate, converged=bool(self.local_optima))
            self.flaw, self.tables = flaw, tables

    def _consider(self, point: Point, converged: bool) -> VerifiedPoint | None:
        values = self._scaled.unscaled(point)
        verdict = verify_values(self.problem, values)
        if not verdict.passed:
            self._note_miss(verdict.breaches[0].component.name, verdict.violation)
            return None
        candidate = VerifiedPoint(values, self.sense * verdict.objective, verdict, converged)
        self.history.note(self._strategy, candidate.cost)
        if converged:
            self.local_optima.append(candidate)
        if self.best is None or (_rank(candidate) < _rank(self.best) and self._preferred is None):
            self.best = candidate
        if self._cheapest is None or candidate.cost < self._cheapest.cost:
            self._cheapest = candidate
        return candidate

    def withdraw_bound(self) -> None:
        """Claim no bound, and so no strategy."""
        self._claim = _Claim()

    def gap_of(self, candidate: VerifiedPoint) -> float:
        """Return the relative gap between a point and the bound."""
        return relative_gap(candidate.cost, self.bound, self.problem.zero)

    def conclude(self, gap: float, *, local_method: bool) -> Status:
        """Return the status. A bound is dropped if a verified point refutes it or it met no challenge."""
        if self.unbounded:
            self.best, self._claim, self.local_optima = None, _Claim(), []
            self.messages = [self.unbounded]
            return "unknown"
        is_closed = self._cheapest and self.gap_of(self._cheapest) <= gap
        if self._unchallenged.bound > self.bound and not is_closed:
            self.messages.append(f"The solver's bound is left out, since {self._distrust}.")
        best, cheapest = self.best, self._cheapest
        if best is None or cheapest is None:
            violation, culprit = self._nearest_miss
            if self.bound < math.inf and culprit:
                by = f"breaks {culprit} by {violation:.2g} of its size"
                how = by if math.isfinite(violation) else f"leaves {culprit} undefined"
                self.messages.append(f"No point passed verification: the nearest {how}.")
            return "infeasible" if self.bound == math.inf else "unknown"
        if refutes(cheapest.cost, self.bound, self.problem.zero):
            claim = "infeasible" if self.bound == math.inf else f"bound {self.sense * self.bound:.8g}"
            self.messages.append(f"{CONTRADICTION}this verified point refutes the solver's claim ({claim}).")
            refuted = refutes(cheapest.cost, self._own.bound, self.problem.zero)
            self._claim = _Claim() if refuted else self._own
        if self.gap_of(cheapest) <= gap < self.gap_of(best) and self._preferred is None:
            best = self.best = cheapest  # the solver closed its gap on this one
        self._claim = self._claim._replace(bound=min(self.bound, best.cost))
        if self.flaw:
            self.messages.insert(0, f"{self.flaw[0].upper()}{self.flaw[1:].removesuffix('.')}.")
            return "unknown"
        if self.gap_of(best) <= gap:
            return "optimal"
        return "local" if local_method and best.converged else "feasible"

    def summary(self, column: Column) -> str:
        """Return the objective and the bound so far in this column's unit, for a progress display."""
        cost, bound = self.history.cost, self.history.bound
        parts = [
            f"{name} {column.text(self.sense * number, 7)}"
            for name, number in (("best", cost), ("bound", bound))
            if math.isfinite(number)
        ]
        gap = [f"gap {format_percent(relative_gap(cost, bound, self.problem.zero))}"] if parts[1:] else []
        return ", ".join(parts + gap)


def _higher(old: _Claim, new: _Claim) -> _Claim:
    return new if new.bound > old.bound else old


def _rank(candidate: VerifiedPoint) -> float:
    """Rank a point by its cost. Within the tolerances, one at which a solver converged comes first."""
    return candidate.cost - candidate.converged * ROUNDING_ALLOWANCE * abs(candidate.cost)
