"""A pipeline's nodes with the limits that a design must keep there, in SI."""

from dataclasses import dataclass

from linepack.data.kinds.pipeline_design.case import Range
from linepack.data.kinds.pipeline_design.sections import Segment, Station


@dataclass(frozen=True, kw_only=True)
class Place:
    """A node, with the segment that ends at it and its station."""

    name: str
    parent: int  # its position; the source's is -1
    segment: Segment | None
    station: Station | None
    distance: float | None
    suction: Range
    discharge: Range
    inflow: Range
    throughput: Range
    offtake: Range
    length: Range
    diameter: Range
    sizes: list[float] | None  # None without a catalogue
    built: list[int]
    ratio: Range  # when built


def path_to(places: list[Place], position: int) -> list[int]:
    """Return the positions from the source to this one."""
    path = [position]
    while path[-1]:
        path.append(places[path[-1]].parent)
    return path[::-1]
