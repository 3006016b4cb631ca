"""One built model for all the scenarios that change only values which it holds as fixed variables."""

from linepack.data import Case, InputError
from linepack.models.kinds import model_kind
from linepack.solvers.algebra.problem import Problem


class MovableProblem:
    """A model that scenarios reuse. It is built from the study's own case, so their order has no effect."""

    def __init__(self, base: Case) -> None:
        try:
            model = model_kind(base).build_movable(base)
        except InputError:  # each scenario will meet the fault, or mend it
            model = None
        self._problem = None if model is None else Problem(model)

    def moved_to(self, case: Case) -> Problem | None:
        """Return the problem set to this case's values, or None if the case needs a model of its own."""
        problem = self._problem
        if problem is None or problem.case is None or case.kind != problem.case.kind:
            return None
        if not model_kind(case).move(problem.model, case):
            return None
        problem.read_fixed_values()
        return problem
