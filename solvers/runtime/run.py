"""The run: all that a method is given in its child process, and its way to report."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.program import MARGIN, TOLERANCE, Point
from linepack.solvers.runtime.options import Options, Setting, refutes, relative_gap
from linepack.solvers.runtime.repair import at_no_cost, repairs, without_priced_dust, zeros_near
from linepack.solvers.verification.points import Verdict, verify

OWN = "linepack"  # a bound of our own needs no challenge
PRESOLVE = "presolve"  # stands for the strategy where a bound needed none
_CHALLENGE_SHARE, _LONGEST_RESERVE = 0.04, 12.0  # of the time limit, and in seconds
_SOLVER_NOISE = 1e-7  # a solver's bound is no more exact than this, however small the cost
UNDISTURBED = 0.5  # of the time limit; until then, the clock decides nothing
REPAIRABLE = 10 * TOLERANCE  # `offer` mends a point that misses by no more


class Guide:
    """A kind of case's help in finding points. Each `SolverKind` is a guide; this base class gives none."""

    def starts(self, run: "Run", rng: np.random.Generator) -> Iterable[Point]:
        """Yield starting points for local solvers."""
        return ()

    def first_solution(self, run: "Run") -> None:
        """Offer a point before a proof starts to branch."""


class Run:
    """One method at work on one problem: its deadline, its incumbent and its best bound.

    Points, costs and bounds are those of `problem.program`, which is scaled and minimised. Whatever is
    reported reaches the parent at once, so it survives a crash. The parent verifies each point again, on
    the user's model, and decides the status.
    """

    def __init__(
        self,
        method: str,
        problem: Problem,
        options: Options,
        deadline: float,
        folder: Path,
        send: Callable[[Any], None],
        guide: Guide | None = None,
    ) -> None:
        self.method, self.problem, self.options = method, problem, options
        self.guide = guide or Guide()
        self.deadline = deadline  # on time.monotonic()
        self.folder = folder  # for scratch files; the parent removes it
        self.best: Point | None = None
        self.best_cost = math.inf
        self.best_bound = self.own_bound = -math.inf
        self.bound_by = OWN
        self.miss: tuple[Point, Verdict] | None = None  # the last point that only verification failed
        self.on_finding: Callable[[], None] = lambda: None  # called at each new best point or miss
        self._send, self._strategy = send, ""
        self._ends: tuple[Callable[[], object], ...] = ()
        self._undisturbed_until = -math.inf

    @property
    def settings(self) -> Mapping[str, Setting]:
        """The method's own options, which the user gave as `--option METHOD.NAME=VALUE`."""
        return self.options.own

    def beside(
        self, problem: Problem, deadline: float, send: Callable[[Any], None] = lambda _: None
    ) -> "Run":
        """Return a fresh run of the same method and options. By default it reports nothing."""
        return Run(self.method, problem, self.options, deadline, self.folder, send, self.guide)

    def aside(self, seconds: float) -> "Run":
        """Return a fresh run on the same problem, which has this long and reports nothing."""
        return self.beside(self.problem, time.monotonic() + seconds)

    def time_left(self) -> float:
        """Return the seconds that the method may still spend."""
        if any(end() for end in self._ends):
            return 0.0
        reserve = min(_CHALLENGE_SHARE * self.options.time_limit, _LONGEST_RESERVE) * (self.bound_by != OWN)
        return max(self.deadline - reserve - time.monotonic(), 0.0)

    @contextmanager
    def until(self, end: Callable[[], object]) -> Iterator[None]:
        """Make the time run out, within this context, as soon as `end()` holds."""
        self._ends = (*self._ends, end)
        try:
            yield
        finally:
            self._ends = self._ends[:-1]

    def until_first_point(self) -> AbstractContextManager[None]:
        """Make the time run out, within this context, once there is an incumbent."""
        return self.until(lambda: self.best is not None)

    def within_share(self, share: float) -> AbstractContextManager[None]:
        """Make the time run out, within this context, after this share of what is now left."""
        end = self._end_of(share, self.time_left())
        return self.until(lambda: time.monotonic() >= end)

    def share_of_time(self, share: float, of: Callable[[], float] | None = None) -> Callable[[], float]:
        """Return a clock that runs out after this share of the time now left to the run, or `of` a clock."""
        whole = of or self.time_left
        end = self._end_of(share, whole())
        return lambda: min(max(end - time.monotonic(), 0.0), whole())

    def _end_of(self, share: float, seconds: float) -> float:
        return max(time.monotonic() + share * seconds, self._undisturbed_until)

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Let no share of the time end a step, within this context, in the first half of the time limit.

        Until then steps end by their own counts, so a slow or busy machine takes the same route.
        """
        outer = self._undisturbed_until
        if math.isfinite(self.deadline):
            self._undisturbed_until = self.deadline - (1 - UNDISTURBED) * self.options.time_limit
        try:
            yield
        finally:
            self._undisturbed_until = outer

    @contextmanager
    def credited_to(self, strategy: str) -> Iterator[None]:
        """Credit this strategy with the bounds that are reported within the context."""
        outer, self._strategy = self._strategy, strategy
        self._send(("strategy", strategy))
        try:
            yield
        finally:
            self._strategy = outer
            self._send(("strategy", outer))

    def stop(self) -> None:
        """Make the time run out now."""
        self.deadline = -math.inf

    @property
    def zero(self) -> float:
        """A cost this near to zero counts as zero."""
        return self.problem.zero / abs(self.problem.cost_size)

    @property
    def closed(self) -> bool:
        """The incumbent is proved optimal to the gap, or the problem is proved infeasible."""
        return self.closes(self.best_bound)

    @property
    def cutoff(self) -> float:
        """A bound that would close the gap, with a little to spare. What cannot cost less is pruned."""
        if -self.zero / 2 < self.best_cost <= self.zero:
            return -0.95 * self.zero
        return self.best_cost * (1 - math.copysign(0.95 * max(self.options.gap, 1e-9), self.best_cost))

    def closes(self, bound: float) -> bool:
        """Return whether this bound would close the gap."""
        return relative_gap(self.best_cost, bound, self.zero) <= self.options.gap * (1 - 1e-6)

    def offer(self, point: Point, *, converged: bool = False) -> bool:
        """Report a point and say whether it is feasible. One that all but passes verification is repaired.

        `converged`: a local solver stopped at an optimum.
        """
        problem = self.problem
        point = problem.completed(point)
        clean = problem.completed(without_priced_dust(problem, point))
        violation = problem.as_written.violation(point)
        if not converged and problem.as_written.cost(clean) >= self.best_cost:
            return violation <= TOLERANCE
        if violation <= REPAIRABLE and (zeros := zeros_near(problem, point)):
            for trial in at_no_cost(problem, point, zeros, self.time_left()):
                # A small true cost must not be traded for a breach within the tolerance.
                is_as_exact = problem.as_written.violation(trial) <= max(violation, MARGIN)
                if is_as_exact and (verdict := verify(problem, trial)).passed:
                    return self._accept(trial, verdict, converged)
            if problem.as_written.cost(point) < -self.zero:
                return False  # it owes its cost to the tolerance
        trials = [clean, point] if (clean != point).any() else [point]
        mended = repairs(problem, point, self.time_left()) if violation <= REPAIRABLE else ()
        cost, failed, accepted = problem.as_written.cost(clean), None, False
        for trial in chain(trials, mended):
            if not (verdict := verify(problem, trial)).passed:
                failed = failed or verdict
                continue
            accepted = self._accept(trial, verdict, converged)
            # On the wrong side of a condition's edge, it passes but costs more than the solver thinks.
            if not (problem.draft.edges and refutes(cost, verdict.objective / problem.cost_size, self.zero)):
                break
        if failed and not accepted:
            self._send(("miss", failed.breaches[0].component.name, failed.violation))
            if violation <= REPAIRABLE and cost < self.best_cost:
                self.miss = point, failed
                self.on_finding()
        return accepted

    def _accept(self, point: Point, verdict: Verdict, converged: bool) -> bool:
        cost = verdict.objective / self.problem.cost_size
        if converged or cost < self.best_cost:
            self._send(("point", point, converged))
        if cost < self.best_cost:
            self.best, self.best_cost = point, cost
            self.on_finding()
        return True

    def prefer(self, point: Point, flaw: str, tables: Mapping[str, Any]) -> None:
        """Make this the result's point, though cheaper ones are known, since a further test speaks for it.

        A `flaw` makes it `unknown`, and never replaces a point without one. `tables` go with it.
        """
        self._send(("preferred", point, flaw, dict(tables)))

    def doubt(self, flaw: str) -> None:
        """Name a flaw that holds for every point until one is preferred."""
        self._send(("doubt", flaw))

    def prove(self, bound: float, by: str = OWN) -> None:
        """Report a proven lower bound on the cost. Infinity proves that there is no feasible point.

        `by` names the solver on whose word it rests. Such a bound counts only once it has been challenged.
        """
        if by != OWN and abs(bound) < 1e4 * _SOLVER_NOISE:
            bound -= _SOLVER_NOISE
        if bound > (self.own_bound if by == OWN else self.best_bound):  # never so for NaN
            self.own_bound = bound if by == OWN else self.own_bound
            if bound >= self.best_bound:
                self.best_bound, self.bound_by = bound, by
            self._send(("bound", bound, by))  # last, since a part's listener reads the bounds above

    def name_solver(self, name: str, version: str, **details: str) -> None:
        """Set the result's field `solver`."""
        self._send(("solver", {"name": name, "version": version, **details}))

    def say(self, message: str) -> None:
        """Add a sentence to the result's message."""
        self._send(("message", message))

    def out_of_time(self) -> None:
        """Report that the time limit ended the work."""
        self._send(("out of time",))

    def warn(self, warning: str) -> None:
        """Add a warning to the result."""
        self._send(("warning", warning))

    def progress(self, text: str) -> None:
        """Show this text in the progress line."""
        self._send(("progress", text))

    def add_row(self, table: str, row: dict[str, Any]) -> None:
        """Add a row to a table of the result, such as the GA's `convergence`."""
        self._send(("row", table, row))
