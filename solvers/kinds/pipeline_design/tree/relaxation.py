"""A lower bound on a region, by dynamic programming over pressure cells with the other couplings priced."""

from dataclasses import dataclass

import numpy as np

from linepack.solvers.kinds.pipeline_design.tree.factors import PipeCosts, Prices, station_costs
from linepack.solvers.kinds.pipeline_design.tree.problem import CHOICES, Array, Design, Region, Tree


@dataclass(frozen=True, eq=False)
class Sweep:
    """One pass over the tree at one price for each route."""

    route_prices: Array
    bound: float
    shortfall: Array  # of each route's length: the slope of the bound in its price
    design: Design  # the cheapest choice; it need not meet the priced couplings
    bounds: dict[str, list[Array]]  # for each of CHOICES and each node, the bound if each entry is taken


class Relaxation:
    def __init__(self, tree: Tree, region: Region, prices: Prices) -> None:
        self._tree, self._region, self.prices = tree, region, prices
        self._stations = [station_costs(tree, region, prices, node) for node in range(tree.size)]
        self._best_stations = [costs.min(axis=0) for costs in self._stations]
        self._pipes = {node: PipeCosts(tree, region, prices, node) for node in range(1, tree.size)}

    def sweep(self, route_prices: Array) -> Sweep:
        tree, nodes = self._tree, range(self._tree.size)
        length_prices = route_prices @ tree.routes
        pipes = {node: pipe.at(length_prices[node]) for node, pipe in self._pipes.items()}
        best_pipes = {node: costs.min(axis=0) for node, (costs, _) in pipes.items()}

        # From the leaves up: the least cost of all that lies beyond each cell.
        past_discharge = [np.zeros(len(cells)) for cells in self._region.discharge]
        past_suction, branch = {}, {}
        for node in reversed(nodes):
            past_suction[node] = (self._best_stations[node] + past_discharge[node]).min(axis=1)
            if node:
                branch[node] = (best_pipes[node] + past_suction[node]).min(axis=1)
                past_discharge[tree.parent[node]] += branch[node]

        # From the source down: the least cost of all the rest.
        bounds: dict[str, list[Array]] = {choice: [] for choice in CHOICES}
        before_discharge: list[Array] = []
        for node in nodes:
            if node:
                parent = tree.parent[node]
                siblings = sum(branch[other] for other in tree.children[parent] if other != node)
                arriving = ((before_discharge[parent] + siblings)[:, None] + pipes[node][0]).min(axis=1)
            else:
                arriving = np.full((1, len(past_suction[0])), route_prices @ tree.route_lengths)
            leaving = (arriving.min(axis=0)[:, None] + self._stations[node]).min(axis=1)
            before_discharge.append(leaving.min(axis=0))
            for options, cells, through in (
                ("diameter", "suction", arriving + past_suction[node]),
                ("built", "discharge", leaving + past_discharge[node]),
            ):
                bounds[options].append(through.min(axis=1))
                bounds[cells].append(through.min(axis=0))

        design = self._cheapest(pipes, past_suction, past_discharge)
        shortfall = tree.route_lengths - tree.routes @ design.length
        return Sweep(route_prices, float(bounds["suction"][0].min()), shortfall, design, bounds)

    def _cheapest(
        self,
        pipes: dict[int, tuple[Array, Array]],
        past_suction: dict[int, Array],
        past_discharge: list[Array],
    ) -> Design:
        tree, region = self._tree, self._region
        suction, discharge, built, diameter, length = np.zeros((5, tree.size))
        outlets: list[int] = []
        for node in range(tree.size):
            size, cell = 0, int(past_suction[0].argmin())
            if node:
                costs, lengths = (table[:, outlets[tree.parent[node]]] for table in pipes[node])
                size, cell = divmod(int((costs + past_suction[node]).argmin()), costs.shape[1])
                length[node] = lengths[size, cell]
            costs = self._stations[node][:, cell] + past_discharge[node]
            option, outlet = divmod(int(costs.argmin()), costs.shape[1])
            outlets.append(outlet)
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
