"""A network, in steady state or, with a `[time]` section, over time."""

from collections.abc import Callable, Iterable, Mapping
from typing import ClassVar

import numpy as np

from linepack.data import InputError, Result
from linepack.data.kinds.network import NetworkCase
from linepack.solvers.bounds.strategy import is_schedule
from linepack.solvers.explain.network.remedies import explain
from linepack.solvers.heuristics.first_solution import by_lineups, first_solution
from linepack.solvers.kernel.program import Point
from linepack.solvers.kinds import Check, DirectSearch, SolverKind
from linepack.solvers.kinds.network.scheduling import schedule, with_replay
from linepack.solvers.kinds.network.starting import starts as starts_in_time
from linepack.solvers.reference.network.methods import search_space, sumt
from linepack.solvers.reference.network.starting import starts
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation import steady
from linepack.solvers.simulation.transient import marching
from linepack.solvers.verification.checks.replay import replay

_GA_SHARE = 0.85  # of the time


class NetworkSolvers(SolverKind[NetworkCase]):
    CHECKS: ClassVar[Mapping[str, Check]] = {"replay": replay}
    first_solution = staticmethod(first_solution)
    search_space = staticmethod(search_space)
    sumt = staticmethod(sumt)

    def run_method(self, run: Run, method: Callable[[Run], None]) -> None:
        if is_schedule(run.problem.case):
            with_replay(run, method)
        elif run.method == "ga" and run.options.preset is None and not run.settings:
            _with_last_resort(run, method)
        else:
            super().run_method(run, method)

    def prove(self, run: Run) -> None:
        if is_schedule(run.problem.case):
            schedule(run)
        else:
            super().prove(run)

    def starts(self, run: Run, rng: np.random.Generator) -> Iterable[Point]:
        return (starts_in_time if is_schedule(run.problem.case) else starts)(run, rng)

    def explain(self, run: Run) -> None:
        case = run.problem.model.case
        if not (case.time or case.scenarios):  # those explain themselves
            explain(run)

    def parts_lacking(self, case: NetworkCase) -> Mapping[DirectSearch, str]:
        if case.scenarios:
            return {"sumt": "with scenarios"}
        return dict.fromkeys(self.direct_searches, "with a [time] section") if case.time else {}

    def simulate(
        self, case: NetworkCase, controls: Result | None, progress: Callable[[str], None] | None
    ) -> Result:
        if case.scenarios:
            raise InputError(
                f"{case._source}: scenarios: a simulation is of one state; add --set scenarios=[]"
            )
        return (marching if case.time else steady).simulate(case, controls, progress)


def _with_last_resort(run: Run, method: Callable[[Run], None]) -> None:
    """Run our own GA and, if it ends without a point, search the line-ups."""
    with run.within_share(_GA_SHARE):
        method(run)
    if run.best is None and by_lineups(run):
        run.say("This point is from linepack's search of the units' line-ups, so it is no independent check.")


KIND = NetworkSolvers()
