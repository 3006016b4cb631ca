"""A network over time, and the schedule of its units."""

from linepack.models.kinds.network.transient.results import tables, warnings
from linepack.models.kinds.network.transient.schedule import build

__all__ = ["build", "tables", "warnings"]
