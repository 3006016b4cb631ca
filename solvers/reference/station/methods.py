"""The three methods of Mahmoudimehr and Sanaye."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.solvers.adapters import SolverError
from linepack.solvers.reference.designs import DesignGenes
from linepack.solvers.reference.space import SearchSpace
from linepack.solvers.reference.station.splits import Station
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.controls import Controls

_MOST_COMBINATIONS = 2**24
_BATCH = 2**14
_GRID_STEPS = 4000
_FLOW_BITS = 10


def heuristic(run: Run) -> Controls | None:
    """Try each set of running units, with every unit at the same share of its own greatest flow."""
    station = Station(run.problem.model)
    alike = defaultdict(list)
    for position in np.flatnonzero(station.may_run & ~station.must_run):
        unit = station.units[position]
        terms = unit.build_cost, unit.choice, *station.design.possible.get(unit.id, ())
        alike[station.curves[position], terms].append(position)
    shape = [len(group) + 1 for group in alike.values()] or [1]
    if (total := math.prod(shape)) > _MOST_COMBINATIONS:
        raise SolverError(
            f"The heuristic would try {total:,} combinations; its limit is {_MOST_COMBINATIONS:,}."
        )
    leaders = []
    for first in range(0, total, _BATCH):
        counts = np.unravel_index(np.arange(first, min(first + _BATCH, total)), shape)
        running = np.tile(station.must_run, (len(counts[0]), 1))
        for group, count in zip(alike.values(), counts, strict=False):
            running[:, group] = np.arange(len(group)) < count[:, None]
        capacity = running * station.most
        flows = capacity * (station.flow / np.maximum(capacity.sum(axis=1, keepdims=True), 1e-300))
        flows = capacity if station.is_free else flows
        leaders.append(flows[station.cost(flows).argmin()])
        run.progress(f"combination {first:,} of {total:,}")
        if not run.time_left():
            break
    return station.best_of(np.array(leaders))


def exhaustive(run: Run) -> Controls | None:
    """Return the best of all ways to share the duty among the units in equal steps of flow."""
    station = Station(run.problem.model)
    if not station.flow:
        return station.best_of(np.zeros((1, len(station.units))))
    grid = np.linspace(0, station.flow, _GRID_STEPS + 1)
    # Near a limit of the station no split lies on the grid, so also let the step past a limit stand for it.
    splits = [_best_split(station, grid, reach) for reach in (0.0, grid[1] / 2, grid[1])]
    return station.best_of(station.balanced(np.array(splits)))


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
    return space_of(run.problem.model, DesignGenes.of(run.problem.model), run.options.preset)


def space_of(model: Any, design: DesignGenes, preset: str | None) -> SearchSpace:
    """Return the design's genes, then each unit's on/off bit and its place in its range of flow."""
    station, first = Station(model), len(design.bits)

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
    )
