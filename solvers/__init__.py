"""Solving cases and models, comparing methods, and sweeping scenarios."""

from linepack.solvers.studies.comparing import compare
from linepack.solvers.studies.diagnostics import diagnose
from linepack.solvers.studies.simulating import simulate
from linepack.solvers.studies.solving import Interrupted, solve
from linepack.solvers.studies.sweeping.sweep import sweep

__all__ = ["Interrupted", "compare", "diagnose", "simulate", "solve", "sweep"]
