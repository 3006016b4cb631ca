"""What a strategy of the method `global` is, and the loop that follows a list of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from linepack.data import Case
from linepack.data.kinds.network import NetworkCase
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.blocks.switched import Switch, find_switches, rows_outside
from linepack.solvers.bounds.fixed_head.polyhedra import PolyhedralRelaxation
from linepack.solvers.bounds.splitting.restating import restate
from linepack.solvers.bounds.splitting.views import RestatedRun
from linepack.solvers.kernel.expression import is_linear
from linepack.solvers.kernel.fbbt.box import least_conceivable
from linepack.solvers.runtime.run import PRESOLVE, Run

_MOST_FOR_ONE_TREE = 700  # variables; beyond it, branch and reduce is too slow on the whole model
_HUGE = 3000  # variables; the core of such a network is searched from its relaxation
_FEW_EQUATIONS = 4  # of a user's own, besides one for each unit


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """A way to bound the optimum. Its fields are its shares of the time that is left when it starts."""

    name: ClassVar[str]
    restates: ClassVar[bool] = False  # whether it works on the program with a variable for each added term
    is_last: ClassVar[bool] = False  # whether nothing follows it, once it has run

    share: float = 1.0
    share_without_point: float = 1.0  # it hands over after this if no feasible point is known by then

    def serves(self, case: Case | None) -> bool:
        """Whether it may be chosen for this case. None stands for a model that came from no case."""
        return not (is_schedule(case) or is_design(case))

    def is_default(self, task: ProofTask) -> bool:
        """Whether it runs on this model when no strategy is chosen."""
        return True

    def prove(self, task: ProofTask) -> None:
        """Report bounds and points to `task.run`, or raise NotApplicableError."""
        raise NotImplementedError

    def clock(self, task: ProofTask) -> Callable[[], float]:
        """Start to count down its share, in seconds. A strategy that runs alone has all the time."""
        run = task.run
        if task.alone:
            return run.time_left
        usual, early = map(run.share_of_time, (self.share, min(self.share, self.share_without_point)))
        return lambda: early() if run.best is None else usual()


class ProofTask:
    """One program on its way through a plan: its structure, and what a strategy leaves for the next."""

    def __init__(self, run: Run, plan: Sequence[Strategy], *, alone: bool = False) -> None:
        self.run, self.plan, self.alone = run, plan, alone
        self.relaxation: PolyhedralRelaxation | None = None  # the cuts of the outer approximation
        self.obstacle = ""  # why branch and reduce gave up
        self.is_relaxed = False  # whether it has been bounded without its coupling rows
        self._restated = self._searched = False

    @cached_property
    def switches(self) -> list[Switch]:
        """The units, each a block that a binary switches on."""
        return find_switches(self.run.problem, self.run.problem.program)

    @property
    def is_small(self) -> bool:
        """Whether one search tree can take the whole program."""
        return len(self.run.problem.program.used) <= _MOST_FOR_ONE_TREE

    @property
    def has_fixed_heads(self) -> bool:
        """Whether there are units, and the laws of each hold only its own variables."""
        return bool(self.switches) and not any(switch.foreign for switch in self.switches)

    @property
    def needs_branching(self) -> bool:
        """Whether heads vary, or pipes or their like lie between the units. SCIP has misjudged those."""
        if not self.has_fixed_heads:
            return True
        rows = rows_outside(self.run.problem.program, self.switches)
        few = 0 if isinstance(self.run.problem.case, NetworkCase) else len(self.switches) + _FEW_EQUATIONS
        return self.is_small and sum(row.lower == row.upper and not is_linear(row.body) for row in rows) > few

    def follow(self) -> None:
        """Run each strategy that is a default for the program, until the gap closes or the time is up."""
        for strategy in self.plan:
            if self.run.closed:
                return
            with suppress(NotApplicableError):
                ran = strategy.serves(self.run.problem.case) and self.attempt(strategy)
                if ran and (strategy.is_last or not self.run.time_left()):
                    return

    def attempt(self, strategy: Strategy) -> bool:
        """Run a strategy if it is chosen or a default, and say whether it ran."""
        if strategy.restates and not self._restated:
            self._restate()
        if runs := self.alone or strategy.is_default(self):
            with self.run.credited_to(strategy.name):
                strategy.prove(self)
        return runs

    def after(self, strategy: Strategy) -> Callable[[Run], None]:
        """Return a function that proves a part of the model by the strategies that follow this one."""
        return lambda part: ProofTask(part, self.plan[self.plan.index(strategy) + 1 :]).follow()

    def bound_by_presolve(self) -> None:
        """Report the bound that the limits give, which closes the gap where nothing need run."""
        with self.run.credited_to(PRESOLVE):
            self.run.prove(least_conceivable(self.run.problem.program))

    def find_incumbent(self) -> None:
        """Run the kind's primal heuristic, once. In a small or huge network, the proof finds more."""
        run, searched, self._searched = self.run, self._searched, True
        if not searched:
            self.bound_by_presolve()
            is_brief = self.switches and (self.is_small or len(run.problem.program.used) > _HUGE)
            with run.until_first_point() if is_brief else nullcontext():
                run.guide.first_solution(run)

    def _restate(self) -> None:
        self._restated = True
        if restatement := restate(self.run.problem.program, self.switches):
            self.run = RestatedRun(self.run, restatement)
            self.switches = find_switches(self.run.problem, restatement.program, restatement.owners)


def is_schedule(case: Case | None) -> bool:
    """Whether the case is a network over time."""
    return isinstance(case, NetworkCase) and case.time is not None


def is_design(case: Case | None) -> bool:
    """Whether the case is an intercooled train or a new pipeline, each of which has its own strategies."""
    return case is not None and case.kind in ("intercooled-train", "pipeline-design")
