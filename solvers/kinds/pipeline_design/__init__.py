"""The proof, the GA's simulator, explanations and published figures for a pipeline design."""

from linepack.solvers.kinds.pipeline_design.explanation import explain
from linepack.solvers.kinds.pipeline_design.figures import published
from linepack.solvers.kinds.pipeline_design.proof import prove
from linepack.solvers.kinds.pipeline_design.searches import search_space, starts

__all__ = ["explain", "prove", "published", "search_space", "starts"]
