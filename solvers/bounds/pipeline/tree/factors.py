"""Closed-form lower bounds on the priced cost of one station or one pipe, for each pair of pressure cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.bounds.pipeline.tree.problem import SLACK, Region, Tree
from linepack.solvers.bounds.pipeline.tree.quantities import Quantities
from linepack.solvers.kernel.intervals import Range

GREATEST_PRICE = 1e6  # beyond it, rounding error could show in a bound


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The Lagrange multipliers. Any values give a valid bound; those of a local optimum give a tight one."""

    drop: Array  # on each pipe's law; the source's is 0
    outflow: Array  # on each node's balance: the flows that leave it = throughput
    inflow: Array  # on each station's balance: throughput + fuel = inflow
    ties: Array  # a positive one holds its tie up at its lower limit
    tangent_flow: Array  # where each pipe's law is linearised in its flow


def station_costs(tree: Tree, region: Region, prices: Prices, price: Quantities[Array], node: int) -> Array:
    """Bound a station's cost by its binary, suction cell and discharge cell, for `price.lift` >= 0."""
    buys, at_suction = _root_costs(price.suction_root[node], region.suction[node])
    saves, at_discharge = _root_costs(price.discharge_root[node], region.discharge[node])
    trade = (
        prices.drop[node] + price.suction[node] + buys,
        prices.drop[tree.children[node]].sum() - price.discharge[node] - saves,
    )
    constant = (prices.outflow[node] * region.offtake[node]).min()
    if node == 0:
        constant += (-prices.inflow[node] * region.inflow[node]).min()
    cells = region.suction[node].T[:, :, None], region.discharge[node].T[:, None, :]
    (least, most), least_ratio, exponent = region.throughput[node], region.ratio[node, 0], tree.ratio_exponent
    costs = np.empty((len(region.built[node]), len(at_suction), len(at_discharge)))
    for cost, built in zip(costs, region.built[node], strict=True):
        flow_price = prices.inflow[node] / (1 - tree.fuel_share[node] * built) - prices.outflow[node]
        flow_price += price.flow[node] + price.built_flow[node] * built
        if built:
            weight = price.lift[node]
            if tree.real_gas:
                weight = weight * tree.real_gas.least_in_station(region.suction[node], region.discharge[node])
            # The cost is linear in the throughput. More than the least pays only where its slope is negative.
            rise = np.maximum(cells[1][0] ** exponent / cells[0][1] ** exponent, least_ratio**exponent)
            cost[:] = _lifting(cells, region.ratio[node], weight * least, exponent, trade)
            cost += np.minimum((most - least) * weight * rise + (most - least) * (flow_price - weight), 0)
            cost += constant + price.built[node] + flow_price * least
        else:
            cost[:] = _passing(cells, trade) + (constant + min(flow_price * least, flow_price * most))
    if price.suction_root[node] or price.discharge_root[node]:
        costs += at_suction[:, None] + at_discharge
    return costs


def _root_costs(price: float, cells: Array) -> tuple[float, Array]:
    """Return the cost of a pressure's root as a slope in the pressure, and each cell's least remainder."""
    if not price:
        return 0.0, np.zeros(len(cells))
    middle = (cells.min() + cells.max()) / 2
    slope = price / (2 * middle**0.5)
    # The rest is convex or concave, and level at the middle.
    trials = np.array([*cells.T, _clip(middle, *cells.T)])
    return slope, (price * trials**0.5 - slope * trials).min(axis=0)


def _passing(cells: tuple[Array, Array], trade: tuple[float, float]) -> Array:
    """Return the least of buys * s - sells * d with d = s."""
    (suction, discharge), (buys, sells) = cells, trade
    low, high = np.maximum(suction[0], discharge[0]), np.minimum(suction[1], discharge[1])
    return np.where(low > high + SLACK, np.inf, (buys - sells) * (low if buys > sells else high))


def _lifting(
    cells: tuple[Array, Array], ratio: Array, weight: Array, exponent: float, trade: tuple[float, float]
) -> Array:
    """Return the least of weight * ((d/s)^exponent - 1) + buys * s - sells * d.

    It is concave in d and convex in s, so it is least at the best s for the lowest or the highest d. Powers
    are taken of each cell's ends, and not for each pair. Pairs that a ratio limit crosses are done apart.
    """
    (suction, discharge), (buys, sells) = cells, trade
    low, high = ratio[0] * (1 - SLACK), ratio[1] * (1 + SLACK)
    best_s, power = suction[1], suction[1] ** -exponent
    if buys > 0:
        stationary = _clip(_stationary(discharge, weight, exponent, buys), suction.min(), suction.max())
        best_s = _clip(stationary, *suction)
        power = _clip(stationary**-exponent, power, suction[0] ** -exponent)
    by_end = (weight * discharge**exponent) * power
    by_end += buys * best_s
    by_end -= sells * discharge + weight
    least = np.minimum(*by_end)
    apart = (discharge[1] < suction[0] * low) | (discharge[0] > suction[1] * high)
    inside = (discharge[0] >= suction[1] * low) & (discharge[1] <= suction[0] * high)
    rows, columns = np.divmod(np.flatnonzero(~(apart | inside)), apart.shape[1])
    pairs = suction[:, rows, 0], discharge[:, 0, columns]
    weight = weight[rows, columns] if np.ndim(weight) else weight
    least[rows, columns] = _lifting_at_limits(pairs, (low, high), weight, exponent, trade)
    least[apart] = np.inf
    return least


def _stationary(discharge: Array, weight: Array, exponent: float, buys: float) -> Array:
    return (weight * exponent / buys) ** (1 / (1 + exponent)) * discharge ** (exponent / (1 + exponent))


def _lifting_at_limits(
    cells: tuple[Array, Array], ratio: Range, weight: Array, exponent: float, trade: tuple[float, float]
) -> Array:
    """Return the same where a ratio limit crosses a pair. It is linear along that, so corners are tried."""
    (suction, discharge), (buys, sells), (low, high) = cells, trade, ratio
    s_low, s_high = np.maximum(suction[0], discharge[0] / high), np.minimum(suction[1], discharge[1] / low)
    d_low, d_high = np.maximum(discharge[0], suction[0] * low), np.minimum(discharge[1], suction[1] * high)
    d_ends, s_ends = np.array([d_low, d_high]), np.array([s_low, s_high])

    def cost(s: Array, d: Array) -> Array:
        return weight * ((d / s) ** exponent - 1) + (buys * s - sells * d)

    best_s = np.minimum(s_high, d_ends / low)
    if buys > 0:
        best_s = _clip(_stationary(d_ends, weight, exponent, buys), np.maximum(s_low, d_ends / high), best_s)
    least = np.minimum(cost(best_s, d_ends), cost(s_ends, np.maximum(d_low, s_ends * low)))
    least = np.minimum(least, cost(s_ends, np.minimum(d_high, s_ends * high)))
    return np.where(s_low > s_high, np.inf, np.minimum(*least))


class PricedPipe(NamedTuple):
    """A pipe's bounds at given prices, by row of trial flows, diameter range, inlet and outlet cell."""

    costs: Array
    length_at: Callable[[int, int, int, int], float]  # that gives one of them


class PipeCosts:
    """One pipe's bounds as a function of its price, and of what is paid for its length.

    A pipe acts through its span, length / diameter^n: at a given flow the drop is proportional to it.
    The bound is concave in the flow. It is given for each row of `trial_flows`, as the least over that row.
    """

    def __init__(self, tree: Tree, region: Region, prices: Prices, node: int, trial_flows: Array) -> None:
        parent, flows, m = tree.parent[node], region.inflow[node], tree.flow_exponent[node]
        self._n = n = tree.diameter_exponent[node]
        self._length = region.length[node]
        self._narrowest, self._widest = region.diameter[node].T[:, :, None]

        inlet, outlet = region.discharge[parent].T[:, :, None], region.suction[node].T[:, None, :]
        least_drag, greatest_drag = np.maximum(tree.resistance[node] * flows**m, 1e-250)
        resistance, real_cost = tree.resistance[node], np.zeros((inlet.shape[1], outlet.shape[2]))
        if tree.real_gas and tree.real_pipes is not None and tree.real_pipes[node]:
            # The closed forms take one Z. What the true one adds to the priced drop is bounded in each pair.
            z = np.array(tree.real_gas.pipe_range(region.discharge[parent], region.suction[node]))
            usual, drops = np.median(z), np.maximum(inlet - outlet[::-1], 0)
            least_drag, greatest_drag, resistance = (
                least_drag * z[0],
                greatest_drag * z[1],
                resistance * usual,
            )
            real_cost = (prices.drop[node] * (1 - usual / z)[:, None] * drops).min(axis=(0, 1))
        low = np.maximum(
            (inlet[0] - outlet[1] - SLACK) / greatest_drag, self._length[0] / self._widest[..., None] ** n
        )
        high = np.minimum(
            (inlet[1] - outlet[0] + SLACK) / least_drag, self._length[1] / self._narrowest[..., None] ** n
        )
        # Most pairs of cells are out of a pipe's reach, so only the others are worked out.
        self._shape, self._possible = low.shape, np.flatnonzero(~(low > high * (1 + SLACK)))
        self._option = self._possible // low[0].size
        self._spans = np.array([low.ravel()[self._possible], high.ravel()[self._possible]])
        self._roots = self._spans ** (1 / n)

        powers = trial_flows**m
        if prices.drop[node] > 0:  # a convex term would spoil the concavity, so its tangent stands in
            touch = _clip(prices.tangent_flow[node], *flows)
            powers = touch**m + m * touch ** (m - 1) * (trial_flows - touch)
        # Only the flow of a row at which a span is cheapest is worked out. The other adds a least amount.
        span_prices = prices.drop[node] * resistance * powers
        flow_costs = (prices.outflow[parent] - prices.inflow[node]) * trial_flows
        rows, first = np.arange(len(powers)), span_prices.argmin(axis=1)
        self._span_price, self._flow_cost = span_prices[rows, first, None], flow_costs[rows, first, None]
        if (trial_flows[:, 0] != trial_flows[:, -1]).any():
            dearer = span_prices.max(axis=1, keepdims=True) - self._span_price
            other = flow_costs[rows, -1 - first, None]
            self._flow_cost = np.minimum(self._flow_cost, dearer * self._spans[0] + other)
        if tree.real_gas:
            self._flow_cost = self._flow_cost + real_cost.ravel()[self._possible % real_cost.size]

    def at(self, price: float, length_price: float) -> PricedPipe:
        n, (shortest, longest) = self._n, self._length
        narrowest, widest = self._narrowest[:, 0], self._widest[:, 0]
        # Over all spans: the best diameter does not depend on the length, which then goes to an end.
        diameter = _clip((n / price * np.maximum(self._span_price, 0)) ** (1 / (n + 1)), narrowest, widest)
        gains = price * diameter + self._span_price / diameter**n < length_price
        free_span = np.where(gains, longest, shortest) / diameter**n
        # The least cost of a span is convex in it, so the best one allowed is the nearest to that.
        span = _clip(self._spread(free_span), *self._spans)
        root = _clip(self._spread(free_span ** (1 / n)), *self._roots)
        # For one span, the cost falls and then rises with the diameter.
        diameter = _clip(n * length_price / ((n + 1) * price), narrowest, widest)
        length = _clip(span * self._spread(diameter**n), shortest, longest)
        cost = _clip(root * self._spread(price * diameter), *(price * self._length ** (1 / n)))
        cost /= root
        cost -= length_price
        cost *= length
        cost += self._span_price * span
        cost += self._flow_cost

        costs = np.full((len(cost), *self._shape), np.inf)
        for own, by_flow in zip(costs, cost, strict=True):
            own.ravel()[self._possible] = by_flow

        def length_at(row: int, *entry: int) -> float:
            if not math.isfinite(costs[row, *entry]):
                return 0.0
            return float(length[row, self._possible.searchsorted(np.ravel_multi_index(entry, self._shape))])

        return PricedPipe(costs, length_at)

    def _spread(self, by_option: Array) -> Array:
        return by_option if self._shape[0] == 1 else by_option[..., self._option]


def _clip(value: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(value, low), high)  # several times quicker than np.clip on small arrays
