"""A station: the papers' three searches, beside the proofs for any model."""

from collections.abc import Mapping

from linepack.data.kinds.station import StationCase
from linepack.solvers.explain.station import explain
from linepack.solvers.kinds import DirectSearch, SolverKind
from linepack.solvers.reference.station.methods import exhaustive, heuristic, search_space


class StationSolvers(SolverKind[StationCase]):
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)
    heuristic = staticmethod(heuristic)
    exhaustive = staticmethod(exhaustive)

    def parts_lacking(self, case: StationCase) -> Mapping[DirectSearch, str]:
        return {"exhaustive": "that has no duty to split"} if case.objective == "throughput" else {}


KIND = StationSolvers()
