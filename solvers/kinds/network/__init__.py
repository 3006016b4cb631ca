"""The simulator, the searches on it and the published figures of a network."""

from linepack.solvers.bounding.proof import prove_optimum
from linepack.solvers.kinds.network import infeasibility, searches, simulation, transient
from linepack.solvers.kinds.network.figures import published
from linepack.solvers.kinds.network.first_solution import first_solution
from linepack.solvers.kinds.network.starts import starts
from linepack.solvers.kinds.network.transient import by_time

__all__ = [
    "CHECKS",
    "explain",
    "first_solution",
    "prove",
    "published",
    "search_space",
    "simulate",
    "starts",
    "sumt",
]

CHECKS = {"replay": transient.replay}

# For a steady case, and for one with a [time] section.
simulate = by_time(simulation.simulate, transient.simulate)
prove = by_time(prove_optimum, transient.schedule)
explain = by_time(infeasibility.explain, None)
search_space = by_time(searches.search_space, transient.refuse)
sumt = by_time(searches.sumt, transient.refuse)
