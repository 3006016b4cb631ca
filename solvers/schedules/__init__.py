"""Stepping a network through time, and scheduling it."""

from linepack.solvers.checks.replay import replay
from linepack.solvers.schedules.scheduling import schedule
from linepack.solvers.schedules.starting import starts
from linepack.solvers.simulations.transient.marching import simulate

__all__ = ["replay", "schedule", "simulate", "starts"]
