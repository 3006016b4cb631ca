"""What each line-up of a stage can do, as cells of operating points."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array, Indices, Mask
from linepack.models.variables import Limits
from linepack.solvers.heuristics.lineups.machines import (
    DELIVERED,
    FUEL,
    LOADS,
    QUANTITIES,
    RECYCLED,
    Grid,
    Machine,
    unit_table,
)
from linepack.solvers.heuristics.lineups.stages import Places, Stage, kind_of
from linepack.solvers.simulation.physics.gas import density
from linepack.solvers.simulation.physics.network.arcs import local_loss

Spots = tuple[Indices, Indices]  # on a grid: the suction and the ratio of each

_STEP = 0.022  # between the logarithms of two suction pressures
_BAND = 8  # such steps in a cell. In a wider one, mixing points would promise too much
_WIDEST = 10.0  # the greatest suction pressure over the least
_RATIOS = 56
_MOST_RECYCLED = 0.95
_DIRECTIONS = np.array([function(np.arange(12) * np.pi / 6 + 0.1) for function in (np.cos, np.sin)]).T


class Cell(NamedTuple):
    """Operating points of one line-up in a band of suction pressure. Any mix of them is nearly one too."""

    lineup: Indices
    suction: Array  # Pa, for each point
    discharge: Array
    units: Array  # by quantity, unit and point


class Duty(NamedTuple):
    """One line-up at one flow."""

    lineup: Indices
    at: Spots
    ways: Array  # by way to share the flow, quantity, unit and spot


class StageTable:
    """A stage's units from their least flow to their greatest, at each suction pressure and ratio."""

    def __init__(self, stage: Stage, places: Places, temperature: float) -> None:
        self.stage = stage
        high = min(stage.suction[1], stage.discharge[1] / 1.01)
        low = min(max(stage.suction[0], high / _WIDEST), high)
        suction = np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _STEP - 1e-9))
        work = high / float(density(stage.case.gas_in(stage.station), high, temperature))
        lift = min(math.log(stage.discharge[1] / low), places.limits(stage.block.head)[1] / work)
        self.grid = Grid(suction, np.exp(lift * np.linspace(0.01, 1, _RATIOS)), temperature)
        # A step beyond each limit lets a mix of points reach it.
        discharge, step = suction[:, None] * self.grid.ratio, math.exp(lift / _RATIOS)
        self._reached = (discharge >= stage.discharge[0] / step) & (discharge <= stage.discharge[1] * step)
        if not (stage.station.inlet_loss or stage.station.outlet_loss or stage.station.configurations):
            self._reached &= discharge <= (stage.station.max_outlet_pressure or math.inf) * step
            self._reached &= suction[:, None] >= (stage.station.min_inlet_pressure or 0) / math.exp(_STEP)
        self._kinds: list[object] = []
        self._recycles = np.zeros(len(stage.units), dtype=bool)
        self._tables: dict[tuple[object, int], Array] = {}  # by kind and load step
        for place, unit in enumerate(stage.units):
            block = stage.block.unit[unit.id]
            self._recycles[place] = places.limits(block.recycle_flow)[1] > 0
            speeds, (least, most) = places.limits(block.compressor.speed), places.limits(block.driver.power)
            powers = least, min(most, places.limits(block.power)[1])
            self._kinds.append(kind := (kind_of(unit), speeds, powers))
            for number in sorted({*stage.lineups[:, place].tolist()} - {0}):
                if (kind, number) not in self._tables:
                    machine = Machine(unit, number, speeds, powers)
                    self._tables[kind, number] = unit_table(stage, machine, self.grid)

    def headers(self, inlet: Array, flow: float) -> tuple[Array, Array]:
        """Return the suction pressures behind these at the station's node, and about its outlet's loss."""
        station = self.stage.station
        heavy = density(self.stage.case.gas_in(station), inlet, self.grid.temperature)
        lost = [
            local_loss(loss, flow, heavy) + 0 * inlet for loss in (station.inlet_loss, station.outlet_loss)
        ]
        return inlet - lost[0], lost[1]

    def duties(self, flow: float) -> Iterator[Duty]:
        """Yield each line-up that can take this flow, with every place of the grid at which it does."""
        for lineup, low, high in self._ranges((flow, flow)):
            if (usable := low <= high).any():
                level, ratio = np.nonzero(usable)
                yield Duty(lineup, (level, ratio), self._ways(lineup, (level, ratio), [low[usable]]))

    def cells(self, flows: Limits, near: float) -> Iterator[Cell]:
        """Yield the cells in which the stage takes a flow in this range. Two bands meet at `near` [Pa]."""
        suction, ratios, _ = self.grid
        edges = range(int(np.abs(suction - near).argmin()) % _BAND, len(suction), _BAND)
        for lineup, low, high in self._ranges(flows):
            for at in _outlines(low <= high, edges):
                ways = self._ways(lineup, at, [low[at]] if flows[0] == flows[1] else [low[at], high[at]])
                level, ratio = np.tile(at, len(ways))
                yield Cell(
                    lineup, suction[level], suction[level] * ratios[ratio], np.concatenate(ways, axis=-1)
                )

    def _running(self, lineup: Indices) -> list[Array]:
        return [self._tables[kind, step] for kind, step in zip(self._kinds, lineup, strict=True) if step]

    def _ranges(self, flows: Limits) -> Iterator[tuple[Indices, Array, Array]]:
        """Yield each line-up, with the least and the greatest of these flows that it takes on the grid."""
        for lineup in self.stage.lineups:
            tables = self._running(lineup)
            least, most = (sum(self._intake(table[..., end]) for table in tables) for end in (0, -1))
            returning = (table for table, may in zip(tables, self._recycles[lineup > 0], strict=True) if may)
            returnable = _MOST_RECYCLED * sum(table[DELIVERED, ..., 0] for table in returning)
            low = np.where(self._reached, np.maximum(least - returnable, flows[0]), np.inf)
            yield lineup, low, np.minimum(most, flows[1])

    def _ways(self, lineup: Indices, at: Spots, flows: list[Array]) -> Array:
        """Return the quantities of the units, for some ways to share each of these flows among them."""
        own = np.stack([table[:, at[0], at[1]] for table in self._running(lineup)], axis=1)
        splits = [split for flow in flows for split in self._splits(np.flatnonzero(lineup), own, flow)]
        ways = np.zeros((len(splits), len(QUANTITIES), len(lineup), len(at[0])))
        ways[:, :, lineup > 0] = splits
        return ways

    def _intake(self, table: Array) -> Array:
        return np.asarray(table[DELIVERED] + self.stage.case.withdraw_fuel * table[FUEL])

    def _splits(self, running: Indices, tables: Array, flow: Array) -> Iterator[Array]:
        """Yield the running units' quantities with all equally loaded, and with each kind loaded first."""
        intake = self._intake(tables)
        least, room = intake[..., 0], np.ptp(intake, axis=-1)
        wanted, returning = flow - least.sum(axis=0), least * self._recycles[running, None]
        recycled = np.maximum(-wanted, 0) * returning / np.maximum(returning.sum(axis=0), 1e-12)
        kinds = dict.fromkeys(self._kinds[place] for place in running)
        for kind in [None, *kinds] if 1 < len(kinds) <= 3 else [None]:
            first = np.array([self._kinds[place] == kind for place in running])
            rooms = [np.maximum(room[part].sum(axis=0), 1e-12) for part in (first, ~first)]
            load = np.clip(np.where(first[:, None], wanted / rooms[0], (wanted - rooms[0]) / rooms[1]), 0, 1)
            weights = np.maximum(1 - np.abs(load[..., None] * (LOADS - 1) - np.arange(LOADS)), 0)
            units = (tables * weights).sum(axis=-1)
            units[DELIVERED] -= recycled
            units[RECYCLED] = recycled
            yield units


def _outlines(usable: Mask, edges: range) -> Iterator[Spots]:
    """Yield the usable places that span each band: its corners, and some along the edges and the middle."""
    levels = np.flatnonzero(usable.any(axis=1))
    if not len(levels):
        return
    counts = usable.cumsum(axis=1)
    total = counts[:, -1:]
    level, ratio = np.nonzero(usable & ((counts == 1) | (counts == total) | (counts == (total + 1) // 2)))
    inner = [edge for edge in edges if levels[0] + 1 < edge < levels[-1] - 1]
    for first, last in pairwise([levels[0], *inner, levels[-1]]):
        if (own := (level >= first) & (level <= last)).any():
            at = np.array([level[own], ratio[own]])
            is_kept = at[0] == (first + last) // 2
            is_kept[(_DIRECTIONS @ (at / np.maximum(np.ptp(at, axis=1), 1)[:, None])).argmax(axis=1)] = True
            yield at[0, is_kept], at[1, is_kept]
