"""One built model for all the scenarios that change only values which it holds as fixed variables."""

from linepack.data import Case, InputError
from linepack.data.kinds import kind_part
from linepack.solvers.algebra.problem import Problem


class MovableProblem:
    """Built from the study's own case, so that no result depends on which scenario came first."""

    def __init__(self, base: Case) -> None:
        build = kind_part("models", base.kind, "build_movable")
        try:
            model = build and build(base)
        except InputError:  # each scenario will meet the fault, or mend it
            model = None
        self._problem = None if model is None else Problem(model)

    def moved_to(self, case: Case) -> Problem | None:
        """None if the case differs by more than this model can follow."""
        problem = self._problem
        if problem is None or problem.case is None or case.kind != problem.case.kind:
            return None
        if not kind_part("models", case.kind, "move")(problem.model, case):
            return None
        problem.read_fixed_values()
        return problem
