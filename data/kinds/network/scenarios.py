"""The scenarios of a network."""

from linepack.data.schema.scenarios import Scenario

__all__ = ["Scenario"]
