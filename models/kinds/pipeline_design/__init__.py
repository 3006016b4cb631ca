"""The design of a tree of pipes and stations at least yearly cost."""

from linepack.models.kinds.pipeline_design.assembly import build
from linepack.models.kinds.pipeline_design.results import TABLES, tables

__all__ = ["TABLES", "build", "tables"]
