"""A network case: nodes, joined by pipes, valves, stations and other arcs."""

from linepack.data.kinds.network.case import NetworkCase

__all__ = ["CASE", "NetworkCase"]

CASE = NetworkCase
