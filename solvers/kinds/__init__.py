"""Which solvers serve each kind of case. A kind's module here sets `KIND` to its `SolverKind`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Generic, Literal, TypeVar, get_args

from linepack.data import Case, InputError, Result
from linepack.data.kinds import declared_kind
from linepack.data.results.published import Figure
from linepack.solvers.bounds.plan import prove_optimum
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.runtime.run import Guide, Run
from linepack.solvers.simulation.controls import Controls

OwnCase = TypeVar("OwnCase", bound=Case)
DirectSearch = Literal["search_space", "heuristic", "exhaustive", "sumt"]
Check = Callable[[Any, Result], None]  # takes the solved model, and adds a table to its result


class SolverKind(Guide, Generic[OwnCase]):
    """As it stands, this serves any Pyomo model."""

    CHECKS: ClassVar[Mapping[str, Check]] = {}  # for `--check`

    def run_method(self, run: Run, method: Callable[[Run], None]) -> None:
        """Run any method, and then what this kind asks of every point."""
        method(run)

    def prove(self, run: Run) -> None:
        """What the method `global` does."""
        prove_optimum(run)

    def expects_proof(self, run: Run) -> bool:
        """Whether a gap that `global` leaves open may close in better scales."""
        return True

    def first_solution(self, run: Run) -> None:
        multistart(run, run.options.starts)

    def explain(self, run: Run) -> None:
        """Say why the case is infeasible."""

    def search_space(self, run: Run) -> SearchSpace:
        """Genes and their simulation, for `ga`."""
        raise NotImplementedError

    def heuristic(self, run: Run) -> Controls | None:
        raise NotImplementedError

    def exhaustive(self, run: Run) -> Controls | None:
        raise NotImplementedError

    def sumt(self, run: Run) -> Controls | None:
        raise NotImplementedError

    def parts_lacking(self, case: OwnCase) -> Mapping[DirectSearch, str]:
        """Those of the kind's direct searches that do not apply to this case, each with what rules it out."""
        return {}

    def simulate(
        self, case: OwnCase, controls: Result | None, progress: Callable[[str], None] | None
    ) -> Result:
        raise InputError(f"{case._source}: kind: a {case.kind} case has no controls to simulate; use solve")

    def published(self) -> Iterable[Figure]:
        """Further figures for `linepack reproduce`."""
        return ()

    @property
    def direct_searches(self) -> list[DirectSearch]:
        """Those that this kind has written."""
        own = self.search_space, self.heuristic, self.exhaustive, self.sumt
        blank = SolverKind.search_space, SolverKind.heuristic, SolverKind.exhaustive, SolverKind.sumt
        return [
            name
            for name, search, default in zip(get_args(DirectSearch), own, blank, strict=True)
            if getattr(search, "__func__", None) is not default
        ]


def solver_kind(case: Case | str | None) -> SolverKind[Case]:
    """That of a case or of a kind's name. None stands for a model that came from no case."""
    return declared_kind(__name__, case.kind if isinstance(case, Case) else case, SolverKind[Case]())
