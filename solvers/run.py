"""An older home of these names, which a method in one file may import."""

from linepack.solvers.adapters import SolverError
from linepack.solvers.running.run import Run

__all__ = ["Run", "SolverError"]
