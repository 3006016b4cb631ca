"""The design of a tree of pipes and stations at least yearly cost."""

from linepack.models.kinds.pipeline_design.assembly import build
from linepack.models.kinds.pipeline_design.results import table_names, tables

__all__ = ["build", "table_names", "tables"]
