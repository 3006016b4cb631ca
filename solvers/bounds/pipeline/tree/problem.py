"""A pipeline design problem as plain arrays, and the regions that the search cuts it into.

Nodes are numbered from the source, parents first. A segment has the number of the node that it ends at.
Pressures are squared, and every figure is scaled to about 1.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Mask
from linepack.solvers.bounds.pipeline.tree.quantities import QUANTITIES, Quantities
from linepack.solvers.bounds.pipeline.tree.real_gas import RealGas
from linepack.solvers.kernel.program import DESIGN_MARGIN

SLACK = 1e-12  # derived limits are widened by this much, so that rounding never cuts off a design
LEAST_SQUARE = 1e-7  # stands in for a pressure of 0 where that only steers the search
SIDE_MARGIN = DESIGN_MARGIN  # by which a design may break a side
PRESSURES = ("suction", "discharge")
CHOICES = (*PRESSURES, "built", "diameter")


@dataclass(frozen=True, kw_only=True)
class Design:
    """One value of every variable at every node."""

    suction: Array
    discharge: Array
    built: Array
    diameter: Array
    length: Array
    inflow: Array
    throughput: Array  # what leaves the station
    offtake: Array


@dataclass(frozen=True, kw_only=True)
class Region:
    """A node of the search. Limits are rows of (least, greatest); a list holds several such rows a node."""

    suction: list[Array]  # cells, in rising order
    discharge: list[Array]
    built: list[Array]  # the values that the binary may take, in rising order
    diameter: list[Array]  # one range, or the catalogue sizes as ranges of no width
    ratio: Array  # when built
    length: Array
    inflow: Array
    throughput: Array
    offtake: Array

    def with_entry(self, field: str, node: int, entry: Array) -> "Region":
        entries = getattr(self, field).copy()
        entries[node] = entry
        return replace(self, **{field: entries})

    def hull(self, field: str) -> Array:
        """Return the least and greatest value at each node."""
        if isinstance(entries := getattr(self, field), np.ndarray):
            return np.sort(entries)
        return np.array([(entry.min(), entry.max()) for entry in entries])


@dataclass(frozen=True, kw_only=True)
class Tree:
    """A pipeline's laws and costs on its tree. Each array has one entry, or one column, a node."""

    parent: list[int]  # the source's is -1
    # Drop = resistance * length * flow^flow_exponent / diameter^diameter_exponent
    resistance: Array
    flow_exponent: Array  # above 1
    diameter_exponent: Array
    weights: Array  # the cost's, on the quantities
    constant: float = 0.0
    ratio_exponent: float  # below 1
    fuel_share: Array
    routes: Array  # a row a route, with 1 for each of its segments
    route_lengths: Array
    rules: Array  # rules @ built <= rule_limits
    rule_limits: Array
    sides: Array  # the weights of each further constraint
    side_limits: Array
    real_gas: RealGas | None = None  # it multiplies each lift by a factor
    real_pipes: Mask | None = None  # and the drops of these pipes by their Z

    @property
    def size(self) -> int:
        return len(self.parent)

    @cached_property
    def children(self) -> list[list[int]]:
        return [
            [child for child, parent in enumerate(self.parent) if parent == node] for node in range(self.size)
        ]

    @cached_property
    def price(self) -> Quantities[Array]:
        return Quantities(*self.weights)

    @cached_property
    def ties(self) -> Array:
        """The weights of the routes and then of the sides: all the constraints that are met by pricing."""
        routes = np.zeros((len(self.routes), *self.weights.shape))
        routes[:, QUANTITIES.index("length")] = self.routes
        return np.concatenate([routes, self.sides])

    @cached_property
    def tie_limits(self) -> Array:
        return np.concatenate([np.repeat(self.route_lengths[:, None], 2, axis=1), self.side_limits])

    def quantities(self, design: Design) -> Quantities[Any]:
        """Return the quantities of a design, which may hold CasADi's symbols."""
        flow, built, suction, discharge = design.throughput, design.built, design.suction, design.discharge
        real = self.real_gas.in_station(suction, discharge) if self.real_gas else 1
        return Quantities(
            lift=real * built * flow * ((discharge / suction) ** self.ratio_exponent - 1),
            built=built,
            built_flow=built * flow,
            flow=flow,
            suction=suction,
            discharge=discharge,
            suction_root=suction**0.5,
            discharge_root=discharge**0.5,
            pipe=design.length * design.diameter,
            length=design.length,
        )

    def greatest_quantities(self, region: Region) -> Array:
        """Return each quantity's greatest value in the region. None of them is ever negative."""
        greatest = Design(**{field.name: region.hull(field.name)[:, 1] for field in fields(Design)})
        lift = greatest.throughput * (np.maximum(region.ratio[:, 1], 1) ** self.ratio_exponent - 1)
        lift *= self.real_gas.most if self.real_gas else 1
        return np.array(self.quantities(greatest)._replace(lift=lift))

    def station_costs(self, design: Design) -> Array:
        return (np.abs(self.weights) * self.quantities(design))[: QUANTITIES.index("flow")].sum(axis=0)

    def broken_rules(self, built: Array) -> Array:
        return self.rules[self.rules @ built > self.rule_limits]


def narrow(tree: Tree, region: Region) -> Region | None:
    """Tighten the region by its rules, balances and routes. Return None if nothing is left."""
    if not all(len(entry) for choice in CHOICES for entry in getattr(region, choice)):
        return None
    built = _obeying_rules(tree, region)
    if not all(map(len, built)):
        return None
    inflow, throughput, offtake = region.inflow.copy(), region.throughput.copy(), region.offtake.copy()
    for node in [*reversed(range(tree.size)), *range(tree.size)]:
        kept = 1 - tree.fuel_share[node] * built[node][[-1, 0]]
        _intersect(throughput[node], inflow[node] * kept)
        _narrow_sum(throughput[node], [offtake[node], *(inflow[child] for child in tree.children[node])])
        _intersect(inflow[node], throughput[node] / kept[::-1])
    length = region.length.copy()
    for _ in range(2):  # the second pass carries what one route has cut to the others
        for route, total in zip(tree.routes, tree.route_lengths, strict=True):
            _narrow_sum(np.array([total, total]), [length[node] for node in np.flatnonzero(route)])
    if any((limits[:, 0] > limits[:, 1]).any() for limits in (inflow, throughput, offtake, length)):
        return None
    least = throughput[:, 0].copy()
    for node in np.flatnonzero(tree.sides[:, QUANTITIES.index("lift")].any(axis=0)):
        if tree.real_gas:
            least[node] *= tree.real_gas.least_in_station(region.suction[node], region.discharge[node]).min()
    region = replace(region, ratio=_ratios_within_power(tree, region.ratio, least))
    return replace(region, built=built, inflow=inflow, throughput=throughput, offtake=offtake, length=length)


def _ratios_within_power(tree: Tree, ratios: Array, least_flows: Array) -> Array:
    """Cap each station's ratio by any row on its power alone, which is tighter than a price."""
    ratios = ratios.copy()
    for weights, limits in zip(tree.sides, tree.side_limits, strict=True):
        lifts = Quantities(*weights).lift
        if (
            np.count_nonzero(weights) == 1 == np.count_nonzero(lifts)
            and least_flows[node := lifts.nonzero()[0][0]] > 0
        ):
            lift = (
                max(*((limits + np.array([-SIDE_MARGIN, SIDE_MARGIN])) / lifts[node]), 0) / least_flows[node]
            )
            greatest = (1 + lift) ** (1 / tree.ratio_exponent) * (1 + SLACK) if lift < 1e3 else np.inf
            ratios[node, 1] = np.clip(greatest, *ratios[node])
    return ratios


def _obeying_rules(tree: Tree, region: Region) -> list[Array]:
    if not len(tree.rules):
        return region.built
    least = (tree.rules[:, :, None] * region.hull("built")).min(axis=2)
    room = (tree.rule_limits - least.sum(axis=1))[:, None] + least
    return [
        options[(np.outer(options, tree.rules[:, node]) <= room[:, node]).all(axis=1)]
        for node, options in enumerate(region.built)
    ]


def _intersect(limits: Array, others: Array) -> None:
    limits[:] = max(limits[0], others[0] - SLACK), min(limits[1], others[1] + SLACK)


def _narrow_sum(total: Array, parts: list[Array]) -> None:
    reach = sum(parts, np.zeros(2))
    _intersect(total, reach)
    for part in parts:
        _intersect(part, total - (reach - part)[::-1])
