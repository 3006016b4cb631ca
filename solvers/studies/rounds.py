"""The child process's work: run the method, again in better scales if need be, and test its claims."""

import math
import signal
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

from linepack.data.errors import InputError
from linepack.solvers.adapters import SolverError
from linepack.solvers.adapters.safeguards import doubt_about
from linepack.solvers.algebra.presolve import InfeasibleError
from linepack.solvers.algebra.problem import Problem, Scales
from linepack.solvers.bounds import plan
from linepack.solvers.heuristics.local import polish
from linepack.solvers.kernel.program import Point
from linepack.solvers.kinds import solver_kind
from linepack.solvers.methods import find_method, method_module
from linepack.solvers.runtime import blas
from linepack.solvers.runtime.child import Send
from linepack.solvers.runtime.options import Options, refutes, relative_gap
from linepack.solvers.runtime.run import OWN, PRESOLVE, UNDISTURBED, Run
from linepack.solvers.verification.challenge import challenge
from linepack.solvers.verification.far_points import far_variable
from linepack.solvers.verification.rescaling import scales_against, scales_at
from linepack.solvers.verification.unbounded import UndecidedError, runaway

_MOST_ROUNDS = 6
_FEW_VARIABLES = 200  # so few leave BLAS's threads asleep, and limiting them would wake them for 50 ms
_GROSS = 1e-3  # a violation that tells of poor scales, and not of a solver's tolerance
_RESOLVED = 1e-7  # the least gap, as a scaled cost, that solvers can tell from none


def work(method: str, problem: Problem, options: Options, deadline: float, folder: Path, send: Send) -> None:
    """Run a method to its end, and send what it finds to the parent."""
    if len(problem.variables) > _FEW_VARIABLES:
        blas.use_one_thread()
    rounds = _Rounds(Run(method, problem, options, deadline, folder, send, solver_kind(problem.case)), send)
    signal.signal(signal.SIGINT, lambda *_: rounds.stop())
    try:
        rounds.run_all()
    except SolverError as error:
        rounds.run.say(str(error))
    except InputError as error:
        send(("bad input", str(error)))


class _Rounds:
    def __init__(self, run: Run, send: Send) -> None:
        self.run, self._send = run, send
        self._deadline, self._began = run.deadline, time.monotonic()
        self._reach = find_method(run.method).reach
        self._count = 0
        self._better: tuple[Scales, Point] | None = None
        self._first = run.problem
        self._unbounded = self._too_far = False

    def stop(self) -> None:
        self._deadline = -math.inf
        self.run.stop()

    def run_all(self) -> None:
        while self._run_method() and self._reach != "search" and self._time_left():
            self._look_for_better_scales(finished=True)
            if self._better is None:
                break
            self._begin_round(*self._better)
        run = self.run
        self._test_claims()
        if not run.time_left():
            run.out_of_time()
        elif self._reach == "global" and not run.closed:
            self._send(("open", self._why_open()))
        if run.best is None and run.best_bound == math.inf and not self._too_far and run.options.explains:
            solver_kind(run.problem.case).explain(run)

    def _time_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def _run_method(self) -> bool:
        """Run the method once, and return False if there was nothing for it to decide."""
        run = self.run
        self._count, self._better = self._count + 1, None
        try:
            least = run.problem.least_cost
        except InfeasibleError as error:
            if run.best is None:
                run.name_solver(OWN, version(OWN))
                run.say(run.problem.describe(error))
                with run.credited_to(PRESOLVE):
                    run.prove(math.inf if self._reach == "global" else -math.inf)
            return False
        if self._count == 1 and self._runs_away(if_undecided=False):
            return False
        if self._count == 1 and run.options.start:
            self._offer_start()
        if self._reach == "global":
            run.on_finding = self._cut_short_if_poorly_scaled
        if run.method == "global" and run.options.formulation != "plain":
            with run.credited_to(PRESOLVE):
                run.prove(least)
        solver_kind(run.problem.case).run_method(run, method_module(run.method).run)
        run.on_finding, run.deadline = lambda: None, self._deadline
        return True

    def _offer_start(self) -> None:
        run = self.run
        with run.credited_to("start"):
            holds = run.offer(run.problem.start)
            if not holds or run.method == "ipopt":
                polish(run, run.problem.start)
        if not holds:
            mended = "Ipopt made it so, with its binaries held"
            outcome = "it is only a first guess" if run.best is None else mended
            run.warn(f"The start is not a feasible point of this model; {outcome}.")

    def _cut_short_if_poorly_scaled(self) -> None:
        if self._time_left() > (1 - UNDISTURBED) * min(self.run.options.time_limit, 1e9):
            self._look_for_better_scales(finished=False)
            if self._better:
                self.run.stop()

    def _look_for_better_scales(self, *, finished: bool) -> None:
        run, problem = self.run, self.run.problem
        cut_short, self._better = self._better, None
        if run.closes(max(run.own_bound, problem.least_cost)) or self._count == _MOST_ROUNDS:
            return
        stalled = finished and not run.closed and self._reach == "global"
        stalled = stalled and plan.expects_proof(run)
        if run.best is not None:
            least_cost = 0.1 if stalled else min(_RESOLVED / max(run.options.gap, _RESOLVED), 0.1)
            if scales := scales_at(problem, run.best, run.best_cost * problem.cost_size, least_cost):
                self._better = scales, run.best
        if run.miss and not self._better:
            point, verdict = run.miss
            in_the_way = run.best is None and (verdict.violation > _GROSS or (finished and not run.closed))
            if (stalled or in_the_way) and (scales := scales_against(problem, point, verdict)):
                self._better = scales, point if run.best is None else run.best
        self._better = self._better or cut_short

    def _begin_round(self, scales: Scales, start: Point) -> None:
        last = self.run
        problem = last.problem.rescaled(scales, start)
        run = self.run = last.beside(problem, self._deadline, self._send)
        self._send(("round", scales))
        run.prove(last.own_bound * abs(last.problem.cost_size / problem.cost_size))
        if last.best is not None:
            run.offer(last.best * last.problem.sizes / problem.sizes)

    def _test_claims(self) -> None:
        run, spent = self.run, time.monotonic() - self._began
        # A model that was solved and then edited may still hold a point that refutes the bound.
        start = self._first.start * self._first.sizes / run.problem.sizes
        if refutes(run.problem.as_written.cost(start), run.best_bound, run.zero):
            run.offer(start)
        doubtful = self._runs_away(if_undecided=run.best_bound < math.inf)  # without points, none runs away
        if doubtful or run.bound_by == OWN or run.closes(run.own_bound):
            return
        if refutes(run.best_cost, run.best_bound, run.zero) or (
            challenge(run, spent, self._time_left()) and not self._reaches_too_far()
        ):
            self._send(("challenged",))

    def _reaches_too_far(self) -> bool:
        run = self.run
        if refutes(run.best_cost, run.best_bound, run.zero):
            return False  # the contradiction is worth reporting
        clock = run.aside(max(self._time_left(), 0.5))
        if (index := far_variable(run.problem.program, run.best_bound, clock.time_left)) is None:
            return False
        name = run.problem.variables[index].name
        reason = f"there may be solutions with {name} too far out for it to see; give that closer bounds"
        self._send(("distrusted", reason))
        self._too_far = True
        return True

    def _runs_away(self, *, if_undecided: bool) -> bool:
        run = self.run
        if not self._unbounded and self._reach != "search" and run.own_bound == -math.inf:
            seconds = min(max(time.monotonic() - self._began, 2.0), max(self._time_left(), 0.5))
            try:
                if cause := runaway(run, seconds):
                    self._unbounded = True
                    self._send(("unbounded", f"The objective looks unbounded: {cause}. Bound the variables."))
            except UndecidedError:
                return if_undecided
            except InfeasibleError:
                pass
        return self._unbounded

    def _why_open(self) -> str:
        run, problem = self.run, self.run.problem
        try:
            program = problem.program
        except InfeasibleError:
            return ""
        free = [i for i in program.used if np.isinf(program.upper[i] - program.lower[i])]
        gap = relative_gap(run.best_cost, run.best_bound, run.zero)
        lead = f"The proof stopped at a gap of {gap:.2%}" if math.isfinite(gap) else "The proof stopped"
        if run.settings:
            return f"{lead}, with the options {', '.join(run.settings)}."
        if doubt := doubt_about(program):
            place = problem.constraints[doubt.origin] if doubt.origin >= 0 else problem.objective
            return (
                f"{lead}: {place.name} has {doubt.cause}, so no solver's bound is taken. Bound or rescale it."
            )
        if run.miss and problem.as_written.cost(run.miss[0]) < run.best_cost:
            culprit = run.miss[1].breaches[0].component.name
            return f"{lead}: it cannot rule out points that all but meet {culprit}, and none of them passes."
        if free and run.best_bound == -math.inf:
            return f"{lead}: no bound could be derived for {problem.variables[free[0]].name}. Give it one."
        if name := run.options.strategy if run.method == "global" else None:
            return f"{lead}: the strategy '{name}' can do no more. Without that option, others follow it."
        return f"{lead}: the solvers' tolerances allow no closer bound on this model."
