"""A transient network's plots, and what the terminal shows of it."""

from linepack.reports.kinds.network.transient.plots import figures
from linepack.reports.kinds.network.transient.terminal import terminal_tables

__all__ = ["figures", "terminal_tables"]
