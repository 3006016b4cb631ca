"""Reference methods, explanations and published figures for a station."""

from linepack.solvers.explain.station import explain
from linepack.solvers.searches.station.methods import exhaustive, heuristic, search_space
from linepack.solvers.studies.published.station import published

__all__ = ["exhaustive", "explain", "heuristic", "published", "search_space"]
