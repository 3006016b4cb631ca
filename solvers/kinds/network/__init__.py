"""The simulator, the searches on it and the published figures of a network."""

from linepack.solvers.kinds.network.figures import published
from linepack.solvers.kinds.network.first_solution import first_solution
from linepack.solvers.kinds.network.searches import search_space, sumt
from linepack.solvers.kinds.network.simulation import simulate
from linepack.solvers.kinds.network.starts import starts

__all__ = ["first_solution", "published", "search_space", "simulate", "starts", "sumt"]
