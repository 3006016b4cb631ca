"""Solving cases and models, and comparing methods."""

from linepack.solvers.comparing import compare
from linepack.solvers.solving import Interrupted, solve

__all__ = ["Interrupted", "compare", "solve"]
