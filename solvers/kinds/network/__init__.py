"""The simulator, the searches on it and the published figures of a network."""

from linepack.solvers.kinds.network.figures import published
from linepack.solvers.kinds.network.searches import search_space, sumt
from linepack.solvers.kinds.network.simulation import simulate

__all__ = ["published", "search_space", "simulate", "sumt"]
