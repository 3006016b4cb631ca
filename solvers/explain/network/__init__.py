"""Why a network is infeasible: the least that must give way, and the limits that bind then."""

from linepack.solvers.explain.network.remedies import explain

__all__ = ["explain"]
