"""The proof, the GA's simulator, cross-checks and published figures for an intercooled train."""

from linepack.solvers.checks.train.recomputing import CHECKS
from linepack.solvers.explain.train import explain
from linepack.solvers.proofs.train.proof import prove
from linepack.solvers.searches.train import search_space
from linepack.solvers.studies.published.train import published

__all__ = ["CHECKS", "explain", "prove", "published", "search_space"]
