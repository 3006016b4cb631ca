"""Reference methods, explanations and published figures for a station."""

from linepack.solvers.kinds.station.explanation import explain
from linepack.solvers.kinds.station.figures import published
from linepack.solvers.kinds.station.searches import exhaustive, heuristic, search_space

__all__ = ["exhaustive", "explain", "heuristic", "published", "search_space"]
