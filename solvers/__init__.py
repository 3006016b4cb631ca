"""Solving cases and models, comparing methods and sweeping scenarios, and what a new method or kind needs."""

from linepack.solvers.heuristics.local import multistart
from linepack.solvers.kinds import SolverKind
from linepack.solvers.methods import Method
from linepack.solvers.runtime.run import Run
from linepack.solvers.studies import as_pyomo_solver as as_pyomo_solver  # which registers it with Pyomo
from linepack.solvers.studies.calibration.calibrating import calibrate
from linepack.solvers.studies.comparing import compare
from linepack.solvers.studies.diagnostics import diagnose
from linepack.solvers.studies.rolling.roll import roll
from linepack.solvers.studies.simulating import simulate
from linepack.solvers.studies.solving import Interrupted, solve
from linepack.solvers.studies.sweeping.sweep import sweep

__all__ = [
    "Interrupted",
    "Method",
    "Run",
    "SolverKind",
    "calibrate",
    "compare",
    "diagnose",
    "multistart",
    "roll",
    "simulate",
    "solve",
    "sweep",
]
