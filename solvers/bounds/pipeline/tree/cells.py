"""Dropping the pressure cells and choices that cannot beat the best design, and splitting the rest."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.pipeline.tree.problem import CHOICES, LEAST_SQUARE, PRESSURES, SLACK, Region

Bounds = dict[str, list[Array]]  # for each of CHOICES and each node, the bound if each entry is taken

_NARROWEST = 1e-6


def sifted(region: Region, bounds: Bounds, cutoff: float, count: int) -> Region:
    """Keep the entries whose bounds are below the cutoff, with `count` cells again for each pressure."""
    kept: dict[str, Any] = {}
    for choice in CHOICES:
        pairs = zip(getattr(region, choice), bounds[choice], strict=True)
        kept[choice] = [
            _split(entries[own < cutoff], own[own < cutoff], count)
            if choice in PRESSURES
            else entries[own < cutoff]
            for entries, own in pairs
        ]
    return replace(region, **kept)


def with_flows_trimmed(region: Region, flow_ends: Iterable[tuple[int, Array]], cutoff: float) -> Region:
    """Drop the flows at which a chain's chord, which lies below its bound, passes the cutoff."""
    inflow = region.inflow.copy()
    for node, (at_least, at_most) in flow_ends:
        if min(at_least, at_most) < cutoff < max(at_least, at_most) < np.inf:
            low, high = region.inflow[node]
            crossing = low + (high - low) * (cutoff - at_least) / (at_most - at_least)
            if at_least < at_most:
                inflow[node, 1] = min(inflow[node, 1], crossing + SLACK)
            else:
                inflow[node, 0] = max(inflow[node, 0], crossing - SLACK)
    return replace(region, inflow=inflow)


def refined(region: Region, count: int) -> Region:
    cells: dict[str, Any] = {
        side: [_split(own, np.zeros(len(own)), count) for own in getattr(region, side)] for side in PRESSURES
    }
    return replace(region, **cells)


def _split(cells: Array, bounds: Array, count: int) -> Array:
    """Halve the widest cells, the most promising first, until there are enough."""
    while 0 < len(cells) < count:
        width = np.log(cells[:, 1] / (lows := np.where(cells[:, 0] > 0, cells[:, 0], LEAST_SQUARE)))
        wide = np.flatnonzero(width > max(width.max() / 1.9, _NARROWEST))
        if not len(wide):
            break
        wide = wide[np.argsort(bounds[wide], kind="stable")[: count - len(cells)]]
        counts = np.ones(len(cells), dtype=int)
        counts[wide] = 2
        first, middle = (np.cumsum(counts) - counts)[wide], np.sqrt(lows[wide] * cells[wide, 1])
        cells, bounds = np.repeat(cells, counts, axis=0), np.repeat(bounds, counts)
        cells[first, 1] = cells[first + 1, 0] = middle
    return cells
