"""Cutting a region in two where its relaxation errs most. The weights here only steer the search."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.pipeline.tree.problem import LEAST_SQUARE, PRESSURES, Design, Region, Tree

_FLOW, _FUEL, _SIZES, _CELL, _SPREAD, _WIDTH = 0.4, 0.15, 1e-3, 4e-5, 0.5, 0.05
_NARROWEST_FLOW = 1e-7


class Cut(NamedTuple):
    error: float  # a guess of what the bound loses here
    field: str
    node: int
    halves: tuple[Array, Array]
    wants_cells: bool = False  # finer cells would do as well


def best_cut(tree: Tree, region: Region, mixture: list[tuple[float, Design]], cost: float) -> Cut | None:
    """Choose the branching. `mixture` weighs the relaxation's designs, and `cost` sets the scale."""
    cuts = [
        *_station_cuts(tree, region, mixture, cost),
        *_diameter_cuts(tree, region, mixture),
        *_pressure_cuts(tree, region, mixture, cost),
        *_flow_cuts(tree, region, cost),
    ]
    return max(cuts, key=lambda cut: cut.error, default=None)


def _station_cuts(
    tree: Tree, region: Region, mixture: list[tuple[float, Design]], cost: float
) -> Iterator[Cut]:
    dearest = np.max([tree.station_costs(design) for _, design in mixture], axis=0)
    errors = _mean_and_spread(mixture, "built")[1] * dearest
    errors += cost * (_FUEL * tree.fuel_share * region.inflow[:, 1] + 1e-5)
    for weight, design in mixture:
        errors += (
            0.05 * cost * weight * (tree.broken_rules(design.built) * (design.built - 0.5) > 0).any(axis=0)
        )
    for node, options in enumerate(region.built):
        if len(options) > 1:
            yield Cut(errors[node], "built", node, (options[:1], options[1:]))


def _diameter_cuts(tree: Tree, region: Region, mixture: list[tuple[float, Design]]) -> Iterator[Cut]:
    (mean, spread), (length, _) = _mean_and_spread(mixture, "diameter"), _mean_and_spread(mixture, "length")
    for node, sizes in enumerate(region.diameter):
        if len(sizes) > 1:
            error = abs(tree.price.pipe[node]) * length[node] * (spread[node] + _SIZES * np.ptp(sizes))
            yield Cut(error, "diameter", node, _halves(sizes, mean[node], 1))


def _pressure_cuts(
    tree: Tree, region: Region, mixture: list[tuple[float, Design]], cost: float
) -> Iterator[Cut]:
    """Yield splits of pressures. Only a discharge's does more than refine, as cost is concave in it."""
    built, _ = _mean_and_spread(mixture, "built")
    for field in PRESSURES:
        mean, spread = _mean_and_spread(mixture, field)
        for node, cells in enumerate(getattr(region, field)):
            if len(cells) > 1:
                width = np.log(cells[-1, 1] / (cells[0, 0] or LEAST_SQUARE))
                error = coarseness = _CELL * cost * width
                if field == "discharge":
                    weight = built[node] * abs(tree.price.lift[node]) * tree.ratio_exponent
                    error += weight * (_SPREAD * (spread[node] / mean[node]) ** 2 + _WIDTH * width**2)
                halves = _halves(cells, mean[node], max(len(cells) // 4, 1))
                yield Cut(error, field, node, halves, wants_cells=error < 2 * coarseness)


def _flow_cuts(tree: Tree, region: Region, cost: float) -> Iterator[Cut]:
    """Yield splits of the flows that can vary with the stations settled: at the source, and after a fork."""
    for node, (low, high) in enumerate(region.inflow):
        parent = tree.parent[node]
        is_free = (
            node == 0 or len(tree.children[parent]) > 1 or np.ptp(region.offtake[parent]) > _NARROWEST_FLOW
        )
        if is_free and high - low > _NARROWEST_FLOW:
            halves = np.array([low, (low + high) / 2]), np.array([(low + high) / 2, high])
            yield Cut(_FLOW * cost * (high - low), "inflow", node, halves)


def _mean_and_spread(mixture: list[tuple[float, Design]], field: str) -> tuple[Array, Array]:
    weights = np.array([weight for weight, _ in mixture])
    values = np.array([getattr(design, field) for _, design in mixture])
    return weights @ values, weights @ np.abs(values - weights @ values)


def _halves(ranges: Array, at: float, fewest: int) -> tuple[Array, Array]:
    count = np.clip(np.searchsorted(ranges.mean(axis=1), at, side="right"), fewest, len(ranges) - fewest)
    return ranges[:count], ranges[count:]
