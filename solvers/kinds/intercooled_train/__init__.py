"""The proof, the GA's simulator, cross-checks and published figures for an intercooled train."""

from linepack.solvers.kinds.intercooled_train.checks import CHECKS
from linepack.solvers.kinds.intercooled_train.explanation import explain
from linepack.solvers.kinds.intercooled_train.figures import published
from linepack.solvers.kinds.intercooled_train.proof import prove
from linepack.solvers.kinds.intercooled_train.searches import search_space

__all__ = ["CHECKS", "explain", "prove", "published", "search_space"]
