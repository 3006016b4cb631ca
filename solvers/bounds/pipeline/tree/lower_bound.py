"""A lower bound on a region, by dynamic programming over pressure cells with the other couplings priced.

A chain is a run of segments with no branch or offtake between them. Its bound is concave in the flow that
enters it, so each chain is worked out at both ends of that flow's range. The first axis below is for those.
"""

from dataclasses import dataclass

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.pipeline.tree.factors import (
    GREATEST_PRICE,
    PipeCosts,
    PricedPipe,
    Prices,
    station_costs,
)
from linepack.solvers.bounds.pipeline.tree.problem import (
    CHOICES,
    PRESSURES,
    SIDE_MARGIN,
    Design,
    Region,
    Tree,
)
from linepack.solvers.bounds.pipeline.tree.quantities import QUANTITIES, Quantities

_WIDE_FLOW = 1e-5
_ROUNDING = 1e-14
_LEAST_PRICES = {"lift": 0.0, "pipe": 1e-9}  # for which the closed forms hold
_FLOORS = np.array([[_LEAST_PRICES.get(name, -np.inf)] for name in QUANTITIES])
_OF_STATIONS = slice(QUANTITIES.index("pipe"))


@dataclass(frozen=True, eq=False)
class Sweep:
    """One pass over the tree at one price for each tie."""

    tie_prices: Array
    bound: float
    shortfall: Array  # of each tie: the slope of the bound in its price
    design: Design  # the cheapest choice; it need not meet the priced couplings
    bounds: dict[str, list[Array]]  # for each of CHOICES and each node, the bound if each entry is taken
    flow_ends: dict[int, Array]  # for the first node of each chain, the bounds at the two ends of its inflow


class LagrangianBound:
    def __init__(self, tree: Tree, region: Region, prices: Prices) -> None:
        self._tree, self._region, self.prices = tree, region, prices
        self._greatest = tree.greatest_quantities(region)
        self._station_weights: Array | None = None
        # Priced terms cancel in a bound, so its rounding goes with their size and not with its own.
        pressure = max(region.hull(side).max() for side in PRESSURES)
        flow_prices = np.abs([prices.inflow, prices.outflow]).sum()
        self._rounding = _ROUNDING * (
            np.abs(prices.drop).sum() * pressure + flow_prices * region.inflow.max()
        )
        self._heads = {node for node in range(1, tree.size) if _starts_chain(tree, region, node)}
        self._pipes, flows = {}, {0: np.zeros((0, 0))}
        for node, parent in enumerate(tree.parent[1:], start=1):
            if node in self._heads:
                ends = region.inflow[node]
                flows[node] = ends[:, None] if ends[1] - ends[0] > _WIDE_FLOW else ends[None, :]
            else:
                kept = 1 - tree.fuel_share[parent] * region.built[parent][::-1]
                flows[node] = flows[parent] * kept
            self._pipes[node] = PipeCosts(tree, region, prices, node, flows[node])

    def _priced(self, tie_prices: Array, limits: Array) -> tuple[Quantities[Array], float]:
        """Return the cost with the ties priced in, as weights and a constant."""
        tree = self._tree
        asked = tree.weights - np.tensordot(tie_prices, tree.ties, 1)
        weights = np.maximum(asked, _FLOORS)
        constant = tree.constant + tie_prices @ limits - ((weights - asked) * self._greatest).sum()
        cancelling = ((np.abs(asked - tree.weights) - np.minimum(asked, 0)) * self._greatest).sum()
        constant -= _ROUNDING * (abs(tree.constant) + np.abs(tie_prices) @ np.abs(limits) + cancelling)
        constant -= self._rounding + SIDE_MARGIN * np.abs(tie_prices[len(tree.routes) :]).sum()
        price = Quantities(*weights)
        if self._station_weights is None or (weights[_OF_STATIONS] != self._station_weights).any():
            self._station_weights = weights[_OF_STATIONS]
            self._stations = [
                station_costs(tree, self._region, self.prices, price, node) for node in range(tree.size)
            ]
            self._best_stations = [costs.min(axis=0) for costs in self._stations]
        return price, float(constant)

    def sweep(self, tie_prices: Array) -> Sweep:
        tree, nodes, (lower, upper) = self._tree, range(self._tree.size), self._tree.tie_limits.T
        tie_prices = np.clip(
            tie_prices, *(np.isfinite([upper, lower]) * [[-GREATEST_PRICE], [GREATEST_PRICE]])
        )
        limits = np.select([tie_prices > 0, tie_prices < 0], [lower, upper], 0.0)
        price, constant = self._priced(tie_prices, limits)
        pipes = {node: pipe.at(price.pipe[node], -price.length[node]) for node, pipe in self._pipes.items()}

        # From the leaves up: the least cost of all that lies beyond each cell.
        past_discharge = [np.zeros((1, len(cells))) for cells in self._region.discharge]
        past_suction, branch = {}, {}
        for node in reversed(nodes):
            past_suction[node] = (self._best_stations[node] + past_discharge[node][:, None]).min(axis=2)
            if node:
                onward = pipes[node].costs + past_suction[node][:, None, None]
                branch[node] = (
                    onward.min(axis=(0, 1, 3))[None] if node in self._heads else onward.min(axis=(1, 3))
                )
                past_discharge[tree.parent[node]] = past_discharge[tree.parent[node]] + branch[node]

        # From the source down: the least cost of all the rest.
        bounds: dict[str, list[Array]] = {choice: [] for choice in CHOICES}
        before_discharge: list[Array] = []
        flow_ends = {}
        for node in nodes:
            if node:
                parent = tree.parent[node]
                rest = before_discharge[parent]
                if node in self._heads:
                    siblings = sum(branch[other] for other in tree.children[parent] if other != node)
                    rest = rest.min(axis=0, keepdims=True) + siblings
                arriving = (rest[:, None, :, None] + pipes[node].costs).min(axis=2)
            else:
                arriving = np.full((1, 1, past_suction[0].size), constant)
            leaving = (arriving.min(axis=1)[:, None, :, None] + self._stations[node]).min(axis=2)
            before_discharge.append(leaving.min(axis=1))
            by_pipe, by_station = (
                arriving + past_suction[node][:, None],
                leaving + past_discharge[node][:, None],
            )
            for options, cells, through in (
                ("diameter", "suction", by_pipe),
                ("built", "discharge", by_station),
            ):
                bounds[options].append(through.min(axis=(0, 2)))
                bounds[cells].append(through.min(axis=(0, 1)))
            if node in self._heads and len(by_pipe) == 2:
                flow_ends[node] = by_pipe.min(axis=(1, 2))

        design = self._cheapest(pipes, past_suction, past_discharge)
        reached = np.tensordot(tree.ties, np.array(tree.quantities(design)), 2)
        shortfall = np.where(tie_prices == 0, np.clip(reached, lower, upper), limits) - reached
        return Sweep(tie_prices, float(bounds["suction"][0].min()), shortfall, design, bounds, flow_ends)

    def _cheapest(
        self,
        pipes: dict[int, PricedPipe],
        past_suction: dict[int, Array],
        past_discharge: list[Array],
    ) -> Design:
        tree, region = self._tree, self._region
        suction, discharge, built, diameter, length = np.zeros((5, tree.size))
        outlets: list[int] = []
        ends: list[int] = []
        for node, parent in enumerate(tree.parent):
            end, size, cell = 0, 0, int(past_suction[0].argmin())
            if node:
                costs = pipes[node].costs[:, :, outlets[parent]] + past_suction[node][:, None]
                end = int(costs.min(axis=(1, 2)).argmin()) if node in self._heads else ends[parent]
                size, cell = divmod(int(costs[end].argmin()), costs.shape[2])
                length[node] = pipes[node].length_at(end, size, outlets[parent], cell)
            # Where the chain stops, `past_discharge` has only one row.
            costs = self._stations[node][:, cell] + past_discharge[node][-end]
            option, outlet = divmod(int(costs.argmin()), costs.shape[1])
            outlets.append(outlet)
            ends.append(end)
            suction[node] = sum(region.suction[node][cell]) / 2
            discharge[node] = sum(region.discharge[node][outlet]) / 2
            built[node], diameter[node] = region.built[node][option], sum(region.diameter[node][size]) / 2
        return Design(
            suction=suction,
            discharge=discharge,
            built=built,
            diameter=diameter,
            length=length,
            inflow=region.inflow.mean(axis=1),
            throughput=region.throughput.mean(axis=1),
            offtake=region.offtake.mean(axis=1),
        )


def _starts_chain(tree: Tree, region: Region, node: int) -> bool:
    parent = tree.parent[node]
    return parent == 0 or len(tree.children[parent]) > 1 or region.offtake[parent, 1] > 0
