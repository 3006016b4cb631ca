"""A station: the papers' three searches, beside the proofs for any model."""

from collections.abc import Mapping

from linepack.data.kinds.station import StationCase
from linepack.solvers.explain.station import explain
from linepack.solvers.kinds import DirectSearch, SolverKind
from linepack.solvers.reference.station.methods import exhaustive, heuristic, search_space
from linepack.solvers.runtime.run import Run


class StationSolvers(SolverKind[StationCase]):
    search_space = staticmethod(search_space)
    heuristic = staticmethod(heuristic)
    exhaustive = staticmethod(exhaustive)

    def explain(self, run: Run) -> None:
        if not run.problem.model.case.scenarios:  # those explain themselves
            explain(run)

    def parts_lacking(self, case: StationCase) -> Mapping[DirectSearch, str]:
        if case.scenarios:
            return {"heuristic": "with scenarios", "exhaustive": "with scenarios"}
        return {"exhaustive": "that has no duty to split"} if case.objective == "throughput" else {}


KIND = StationSolvers()
