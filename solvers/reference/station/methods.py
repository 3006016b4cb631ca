"""The three methods of Mahmoudimehr and Sanaye."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.adapters import SolverError
from linepack.solvers.reference.edits import UnsimulatedError, followed_edits
from linepack.solvers.reference.space import SearchSpace, joined_spaces
from linepack.solvers.reference.station.splits import Station
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_MOST_COMBINATIONS = 2**24
_BATCH = 2**14
_GRID_STEPS = 4000
_FLOW_BITS = 10
_POINTS_OF_A_SET, _REFINEMENTS, _MOST_ON_GRIDS = 2000, 10, 12  # of the grids for an edited model


class _Leader:
    """The best of the splits that a method has tried, with the edits that the simulator can follow."""

    def __init__(self, run: Run) -> None:
        self.station = Station(run.problem.model)
        self.edits = followed_edits(run, space_of(self.station))
        self._sense = int(run.problem.objective.sense)
        self._cost, self._flows = math.inf, np.zeros(0)

    def consider(self, flows: Array) -> Array | None:
        """Return the best row of flows, or the least infeasible. None if the station can take none."""
        costs = self.station.cost(flows)
        flows, costs = flows[np.isfinite(costs)], costs[np.isfinite(costs)]
        if not len(flows):
            return None
        violations = np.zeros(len(flows))
        if self.edits:
            costs, violations = self.edits.judge(self.station.readings(flows), costs, violations)
        best = np.lexsort((costs, violations))[0]
        if not violations[best] and costs[best] < self._cost:
            self._cost, self._flows = float(costs[best]), flows[best]
        return np.asarray(flows[best])

    @property
    def controls(self) -> Controls | None:
        if self._cost == math.inf:
            return None
        controls = self.station.controls(self._flows)
        return controls._replace(objective=self._sense * self._cost) if self.edits else controls


def heuristic(run: Run) -> Controls | None:
    """Try each set of running units, with every unit at the same share of its own greatest flow."""
    leader = _Leader(run)
    station, alike = leader.station, defaultdict(list)
    for position in np.flatnonzero(station.may_run & ~station.must_run):
        unit = station.units[position]
        terms = unit.build_cost, unit.choice, *station.design.possible.get(unit.id, ())
        alike[position if leader.edits else (station.curves[position], terms)].append(position)
    shape = [len(group) + 1 for group in alike.values()] or [1]
    if (total := math.prod(shape)) > _MOST_COMBINATIONS:
        raise SolverError(
            f"The heuristic would try {total:,} combinations; its limit is {_MOST_COMBINATIONS:,}."
        )
    for first in range(0, total, _BATCH):
        counts = np.unravel_index(np.arange(first, min(first + _BATCH, total)), shape)
        running = np.tile(station.must_run, (len(counts[0]), 1))
        for group, count in zip(alike.values(), counts, strict=False):
            running[:, group] = np.arange(len(group)) < count[:, None]
        capacity = running * station.most
        flows = capacity * (station.flow / np.maximum(capacity.sum(axis=1, keepdims=True), 1e-300))
        leader.consider(capacity if station.is_free else flows)
        run.progress(f"combination {first:,} of {total:,}")
        if not run.time_left():
            break
    return leader.controls


def exhaustive(run: Run) -> Controls | None:
    """Return the best of all ways to share the duty among the units in equal steps of flow."""
    leader = _Leader(run)
    station = leader.station
    if leader.edits:
        _refine_grids(run, leader)
    elif not station.flow:
        leader.consider(np.zeros((1, len(station.units))))
    else:
        grid = np.linspace(0, station.flow, _GRID_STEPS + 1)
        # Near a limit of the station no split lies on the grid, so let the step past a limit stand for it.
        splits = [_best_split(station, grid, reach) for reach in (0.0, grid[1] / 2, grid[1])]
        leader.consider(station.balanced(np.array(splits)))
    return leader.controls


def _refine_grids(run: Run, leader: _Leader) -> None:
    """Search each set of units on ever finer grids. An edit may tie the units, so they cannot go in turn."""
    station = leader.station
    for running in _sets_of_units(station):
        low, high = least, most = station.least * running, station.most * running
        count = max(int(_POINTS_OF_A_SET ** (1 / max(running.sum(), 1))), 3)
        for _ in range(_REFINEMENTS):
            if not run.time_left():
                return
            axes = (
                np.linspace(a, b, count if on else 1) for a, b, on in zip(low, high, running, strict=True)
            )
            grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(running))
            if (best := leader.consider(station.balanced(grid))) is None:
                break
            reach = (high - low) * min(2 / count, 0.3)
            low, high = np.maximum(best - reach, least), np.minimum(best + reach, most)


def _sets_of_units(station: Station) -> Iterator[Array]:
    """Yield each set of running units whose range of flow holds the duty."""
    if station.may_run.sum() > _MOST_ON_GRIDS:
        raise SolverError(f"On an edited model, exhaustive search takes at most {_MOST_ON_GRIDS} units.")
    states = (
        range(int(must), int(may) + 1) for must, may in zip(station.must_run, station.may_run, strict=True)
    )
    for running in map(np.array, product(*states)):
        if station.is_free or station.least @ running <= station.flow <= station.most @ running:
            yield running


def _best_split(station: Station, grid: Array, reach: float) -> Array:
    """Find the best split by dynamic programming over the units, as listing every one would."""
    least_cost = np.where(grid == 0, 0.0, np.inf)
    choices = []
    for position, curve in enumerate(station.curves):
        may_run, must_run = station.may_run[position], station.must_run[position]
        nearest = np.clip(grid, curve.least, curve.most)
        costs = np.where(
            may_run & (np.abs(nearest - grid) <= reach), station.unit_cost(position, nearest), np.inf
        )
        costs[0] = np.inf if must_run else 0.0
        with_unit, steps = np.full(len(grid), np.inf), np.zeros(len(grid), dtype=int)
        for step in np.flatnonzero(np.isfinite(costs)):
            total = least_cost[: len(grid) - step] + costs[step]
            better = total < with_unit[step:] * (1 - 1e-12)
            with_unit[step:][better], steps[step:][better] = total[better], step
        least_cost = with_unit
        choices.append(steps)
    left, flows = len(grid) - 1, []
    for steps in reversed(choices):
        flows.append(grid[steps[left]])
        left -= steps[left]
    return np.array(flows[::-1])


def search_space(run: Run) -> SearchSpace:
    """Return the genes of a station, and how to score them."""
    model = run.problem.model
    if any(model.case.compressors[unit.compressor].map == "constant-efficiency" for unit in model.case.units):
        raise UnsimulatedError("a station's simulator needs maps with speed lines")
    if not model.case.scenarios:
        return space_of(Station(model))
    stations = [Station(block) for block in model.scenario.values()]
    first, common = stations[0], len(stations[0].design.bits)
    shared = {path for _, path in getattr(model, "same_decision", ())}
    is_alike = all([one.id for one in other.units] == [one.id for one in first.units] for other in stations)
    tied = [
        common + 2 * k for k, one in enumerate(first.units) if is_alike and f"units.{one.id}.on" in shared
    ]
    space = joined_spaces(list(map(space_of, stations)), list(model.case.shares.values()), common, tied)
    return replace(space, shares_decisions=is_alike)


def space_of(station: Station) -> SearchSpace:
    """Return the design's genes, then each unit's on/off bit and its place in its range of flow."""
    design, first = station.design, len(station.design.bits)

    def flows(genes: Array) -> Array:
        built, own = design.read(genes), genes[:, first:]
        stands = np.array([built.get(unit.id, np.ones(len(genes), dtype=bool)) for unit in station.units]).T
        running = ((own[:, 0::2] > 0.5) | station.must_run) & station.may_run & stands
        running &= station.is_free or station.flow > 0
        return station.balanced(running * (station.least + own[:, 1::2] * (station.most - station.least)))

    def evaluate(genes: Array) -> tuple[Array, Array]:
        shared = flows(genes)
        cost = station.cost(shared, design.read(genes))
        imbalance = np.abs(shared.sum(axis=1) - station.flow) / max(station.flow, 1.0)
        return np.where(np.isfinite(cost), cost, 0.0), np.where(np.isfinite(cost), 0.0, imbalance + 1e-6)

    return SearchSpace(
        bits=design.bits + [1, _FLOW_BITS] * len(station.units),
        evaluate=evaluate,
        controls=lambda genes: station.controls(flows(genes[None])[0], design.read(genes[None])),
        readings=lambda genes: station.readings(flows(genes), design.read(genes)),
        follows=station.follows,
    )
