"""An older home of these names, which a method in one file may import."""

from linepack.solvers.heuristics.local import first_start, multistart, offer_or_repair, polish

__all__ = ["first_start", "multistart", "offer_or_repair", "polish"]
