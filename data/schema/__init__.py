"""The sections that cases share, and the base classes of every schema."""

from linepack.data.schema.case import Case

__all__ = ["Case"]
