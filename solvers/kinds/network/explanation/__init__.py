"""Why a network is infeasible: the least that must give way, and the limits that bind then."""

from linepack.solvers.kinds.network.explanation.remedies import explain

__all__ = ["explain"]
