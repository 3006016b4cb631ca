"""Stepping a network through time, and scheduling it."""

from linepack.solvers.kinds.network.transient.replay import replay
from linepack.solvers.kinds.network.transient.scheduling import schedule
from linepack.solvers.kinds.network.transient.simulation import simulate
from linepack.solvers.kinds.network.transient.starting import starts

__all__ = ["replay", "schedule", "simulate", "starts"]
