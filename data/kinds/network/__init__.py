"""A network case: nodes, joined by pipes, valves, coolers and stations."""

from linepack.data.kinds.network.case import NetworkCase

__all__ = ["CASE", "NetworkCase"]

CASE = NetworkCase
