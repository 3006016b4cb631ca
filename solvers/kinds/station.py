"""A station: the papers' three searches, beside the proofs for any model."""

from linepack.data.kinds.station import StationCase
from linepack.solvers.explain.station import explain
from linepack.solvers.kinds import SolverKind
from linepack.solvers.searches.station.methods import exhaustive, heuristic, search_space


class StationSolvers(SolverKind[StationCase]):
    explain = staticmethod(explain)
    search_space = staticmethod(search_space)
    heuristic = staticmethod(heuristic)
    exhaustive = staticmethod(exhaustive)


KIND = StationSolvers()
