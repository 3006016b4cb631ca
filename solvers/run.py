"""An older home of these names, which a method in one file may import."""

from linepack.solvers.running.run import Run, SolverError

__all__ = ["Run", "SolverError"]
