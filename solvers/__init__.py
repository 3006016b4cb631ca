"""Solving cases and models, comparing methods, and sweeping scenarios."""

from linepack.solvers.comparing import compare
from linepack.solvers.diagnostics import diagnose
from linepack.solvers.simulating import simulate
from linepack.solvers.solving import Interrupted, solve
from linepack.solvers.sweeping.sweep import sweep

__all__ = ["Interrupted", "compare", "diagnose", "simulate", "solve", "sweep"]
