"""The second level of the search: what each set of a station's units would cost in each step."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network.arcs import Station
from linepack.solvers.heuristics.schedules.batches import Batches, Body
from linepack.solvers.heuristics.schedules.binaries import Choice, Switches, UnitGroup
from linepack.solvers.heuristics.schedules.curves import costs_of_sets, unit_curves
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kernel.program import Point

_FLOWS = np.arange(49) / 32  # of the duty's
_NEAR_LIFTS, _FAR_LIFTS = (
    np.array([0.85, 0.93, 1, 1.07, 1.15]),
    np.array([0.03, 0.06, 0.1, 0.15, 0.21, 0.28, 0.4, 0.6]),
)
_LEAST_FLOW, _LEAST_HEAD = (
    0.2,
    1e4,
)  # the scale of a duty: of the station's greatest flow in the day, and J/kg
_FLOW_STIFFNESS, _HEAD_STIFFNESS = 4.0, 1.5
_STEADY_STIFFNESS = 30.0  # times as much for the flow at a steady start, where no pipe stores gas
_PRICED = "on", "power", "fuel", "electricity"
_CALM = 3.0  # the weight of a set's mean score
_MOST_SETS = 5  # that are taken from each step

Banned = Collection[tuple[str, float, tuple[int, ...]]]  # counts of units that failed, by station and time


class _Duties(NamedTuple):
    """A station's sets of units, with arrays by step, head and flow."""

    station: Station
    times: list[float]
    groups: list[UnitGroup]
    counts: Array  # by set and group
    costs: Array  # by set first; less the worth of the work that is done
    strain: Array  # what it costs the pipes to leave the duty, at a stiffness of 1
    idle_strain: Array  # the same for a bypass
    present: (
        Array  # by set and step: the score of the set that runs at the point, and infinite for the others
    )


class UnitChoices:
    """Tables of each station's costs about one schedule's flows and heads.

    The pipes' storage lets a station leave its duty. So a set is charged its cost at the best point nearby,
    less the worth of any further work, plus a square in how far that point lies.
    """

    def __init__(
        self,
        layout: Layout,
        switches: Switches,
        point: Point,
        stations: Sequence[Station],
        times: Sequence[float],
    ) -> None:
        self._layout, self._switches, self._point = layout, switches, point
        slopes = Batches([Body.of(layout.program.objective)]).jacobian(point).toarray().ravel()
        self._prices = slopes / layout.problem.sizes
        self._stations = [duties for station in stations if (duties := self._tabulate(station, times))]

    def _tabulate(self, station: Station, among: Sequence[float]) -> _Duties | None:
        layout, problem, point = self._layout, self._layout.problem, self._point
        times = [t for t in among if self._switches.is_open_to_choice(station, t, point)]
        if not times:
            return None
        stages = [layout.model.at[t].arc[station.id].stage[1] for t in times]
        suction, discharge, temperature, flow = (
            np.array([problem.value(point, stage.component(name)) for stage in stages])[:, None, None]
            for name in ("suction_pressure", "discharge_pressure", "suction_temperature", "delivered_flow")
        )
        lift = np.maximum(discharge / suction - 1, 1e-3)
        ratios = 1 + np.concatenate([lift * _NEAR_LIFTS[:, None], _FAR_LIFTS[:, None] + 0 * lift], axis=1)
        flow_size = np.maximum(flow, max(_LEAST_FLOW * flow.max(), 1e-3))
        groups = [
            one
            for one in self._switches.groups
            if one.station is station and one.machines[0].id in stages[0].unit
        ]
        flows, costs, worth = flow_size * _FLOWS, [], np.full_like(flow, np.inf)
        for group in groups:
            found = unit_curves(layout.case, station, group.unit, (suction, temperature), ratios, flows)
            runs, prices = np.isfinite(found.power), self._unit_prices(station, group, times)
            used = [np.ones_like(found.power), np.where(runs, found.power, 0), found.fuel, found.electricity]
            cost = np.where(
                runs, sum(price * amount for price, amount in zip(prices, used, strict=True)), np.inf
            )
            specific = cost[..., 1:] / (flows * found.head)[..., 1:]
            worth = np.minimum(worth, specific.min(axis=(1, 2), keepdims=True))
            costs.append(
                np.minimum.accumulate(cost[..., ::-1], axis=-1)[..., ::-1] if group.unit.recycle else cost
            )
        # A unit that costs nothing must still be kept near the duty.
        worth = np.maximum(np.nan_to_num(worth, posinf=0), 1e-3 / (flow_size * _LEAST_HEAD))
        heads = found.head[..., :1]
        head = heads[:, _NEAR_LIFTS.tolist().index(1), None]
        head_size = max(float(head.mean()), _LEAST_HEAD)
        rigid = np.where(np.array(times)[:, None, None] > 0, 1, _STEADY_STIFFNESS)
        weight = worth * flow_size * head_size
        strain = weight * (
            rigid * _FLOW_STIFFNESS * ((flows - flow) / flow_size) ** 2
            + _HEAD_STIFFNESS * ((heads - head) / head_size) ** 2
        )
        allowed = self._allowed_counts(station, groups)
        sets = [
            (counts, (cost - worth * flows * heads).astype(np.float32))
            for counts, cost in costs_of_sets(costs, [len(group.machines) for group in groups])
            if any(counts) and (allowed is None or counts in allowed)
        ]
        if not sets:
            return None
        idle_strain = (weight * _HEAD_STIFFNESS * (head / head_size) ** 2).ravel()
        counts, tables = map(np.array, zip(*sets, strict=True))
        running = np.array(
            [[point[self._switches.members(group, t)].sum() for group in groups] for t in times]
        )
        parts = [
            [
                problem.index(one)
                for unit in stage.unit.values()
                for name in _PRICED
                if (one := unit.component(name)) is not None
            ]
            for stage in stages
        ]
        actual = (self._prices * problem.sizes * point)[parts].sum(axis=1) - (worth * flow * head).ravel()
        present = np.where((counts[:, None] == running).all(axis=2) & (np.array(times) > 0), actual, np.inf)
        return _Duties(station, times, groups, counts, tables, strain, idle_strain, present)

    def _unit_prices(self, station: Station, group: UnitGroup, times: list[float]) -> Iterator[Array]:
        """Yield what running, power, fuel and electricity cost by step, and at the start as in the first."""
        model, first = self._layout.model, self._layout.section.times[1]
        units = [model.at[t or first].arc[station.id].stage[1].unit[group.machines[0].id] for t in times]
        for name in _PRICED:
            parts = (unit.component(name) for unit in units)
            yield np.array(
                [0.0 if one is None else self._prices[self._layout.problem.index(one)] for one in parts]
            )[:, None, None]

    @staticmethod
    def _allowed_counts(station: Station, groups: list[UnitGroup]) -> set[tuple[int, ...]] | None:
        layouts = [one.stages[0] for one in station.configurations if len(one.stages) == 1]
        counts = {
            tuple(sum(one.id in names for one in group.machines) for group in groups) for names in layouts
        }
        return counts if station.configurations else None

    def choices(
        self,
        stiffness: float,
        *,
        may_stop: bool = False,
        calm: bool = False,
        banned: Banned = (),
    ) -> list[Choice]:
        """Return each station's choice in each step. Unless it `may_stop`, it does so only as a last resort.

        A `calm` choice leans to the set that suits the whole day, since each change is hard to make hold.
        """
        found = []
        for duties in self._stations:
            scores = (duties.costs + stiffness * duties.strain).min(axis=(2, 3))
            scores = np.minimum(scores, duties.present)  # which may lie between the table's flows
            for number, running in enumerate(map(tuple, duties.counts.tolist()) if banned else ()):
                scores[number, [(duties.station.id, t, running) in banned for t in duties.times]] = np.inf
            if calm and np.isfinite(scores).any():
                finite = scores[np.isfinite(scores)]
                scores += _CALM * np.minimum(scores, finite.max() + np.ptp(finite)).mean(
                    axis=1, keepdims=True
                )
            best = np.unique(np.argsort(scores, axis=0)[:_MOST_SETS])
            for place, t in enumerate(duties.times):
                own = best[np.isfinite(scores[best, place])]
                counts, costs = duties.counts[own], scores[own, place]
                if may_stop and duties.station.bypass:
                    counts = np.vstack([counts, np.zeros(len(duties.groups))])
                    costs = np.append(costs, stiffness * duties.idle_strain[place])
                if len(costs):
                    members = [self._switches.members(group, t) for group in duties.groups]
                    found.append(Choice(members, counts, costs - costs.min()))
        return found
