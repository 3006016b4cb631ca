"""The solvers that serve each kind of case. A kind's module here sets `KIND` to its `SolverKind`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Generic, Literal, TypeVar, get_args

from linepack.data import Case, InputError, Result
from linepack.data.kinds import declared_kind
from linepack.data.results.published import Figure
from linepack.solvers.bounds import plan
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.reference.edits import UnsimulatedError
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Guide, Run
from linepack.solvers.simulation.controls import Controls

OwnCase = TypeVar("OwnCase", bound=Case)
DirectSearch = Literal["search_space", "heuristic", "exhaustive", "sumt"]
Check = Callable[[Any, Result], None]  # takes the solved model, and adds a table to its result


class SolverKind(Guide, Generic[OwnCase]):
    """The searches, checks and explanations for one kind of case. This base class serves any Pyomo model."""

    CHECKS: ClassVar[Mapping[str, Check]] = {}  # for `--check`

    def run_method(self, run: Run, method: Callable[[Run], None]) -> None:
        """Run any method, and then what this kind asks of every point."""
        with run.undisturbed():
            method(run)

    def prove(self, run: Run) -> None:
        """Do the work of the method `global`, which by default is to follow the plan of strategies."""
        plan.prove(run)

    def first_solution(self, run: Run) -> None:
        """Offer a first incumbent, before a proof starts to branch."""
        multistart(run, run.options.starts)

    def explain(self, run: Run) -> None:
        """Say why the case is infeasible."""

    def search_space(self, run: Run) -> SearchSpace:
        """Return the genes and their simulation, for the method `ga`, which otherwise searches the model."""
        raise UnsimulatedError("its kind of case has no simulator")

    def heuristic(self, run: Run) -> Controls | None:
        """Return the controls that a rule of thumb gives, for the method `heuristic`."""
        raise NotImplementedError

    def exhaustive(self, run: Run) -> Controls | None:
        """Return the best controls on a grid, for the method `exhaustive`."""
        raise NotImplementedError

    def sumt(self, run: Run) -> Controls | None:
        """Return the controls that an exterior penalty method finds, for the method `sumt`."""
        raise NotImplementedError

    def parts_lacking(self, case: OwnCase) -> Mapping[DirectSearch, str]:
        """Return the kind's direct searches that do not apply to this case, each with the reason."""
        return {}

    def simulate(
        self, case: OwnCase, controls: Result | None, progress: Callable[[str], None] | None
    ) -> Result:
        """Simulate the case under its own controls, or under those of a result."""
        raise InputError(f"{case._source}: kind: a {case.kind} case has no controls to simulate; use solve")

    def published(self) -> Iterable[Figure]:
        """Yield further figures for `linepack reproduce`."""
        return ()

    @property
    def direct_searches(self) -> list[DirectSearch]:
        """The names of the direct searches that serve this kind. The GA serves any."""
        own = self.search_space, self.heuristic, self.exhaustive, self.sumt
        blank = None, SolverKind.heuristic, SolverKind.exhaustive, SolverKind.sumt
        return [
            name
            for name, search, default in zip(get_args(DirectSearch), own, blank, strict=True)
            if getattr(search, "__func__", search) is not default
        ]


def solver_kind(case: Case | str | None) -> SolverKind[Case]:
    """Return the solvers for a case or a kind's name. None stands for a model that came from no case."""
    return declared_kind(__name__, case.kind if isinstance(case, Case) else case, SolverKind[Case]())
