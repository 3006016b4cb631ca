"""The proof, the GA's simulator, explanations and published figures for a pipeline design."""

from linepack.solvers.explain.pipeline import explain
from linepack.solvers.proofs.pipeline.proof import prove
from linepack.solvers.searches.pipeline import search_space, starts
from linepack.solvers.studies.published.pipeline import published

__all__ = ["explain", "prove", "published", "search_space", "starts"]
