"""Changes to a schedule that are worth a try, and the signs that point to them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from linepack.data.kinds.network.arcs import Station
from linepack.models.kinds.network.transient.commitment import speeds_at_start
from linepack.solvers.heuristics.schedules.binaries import Switches
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.heuristics.schedules.polishing import Schedule
from linepack.solvers.kernel.program import Point

_FEW = 2  # of the least busy stations are worth stopping


def least_busy(layout: Layout, point: Point) -> list[Station]:
    """Return the few stations that lift the gas least, of those that run."""
    heads = {
        station.id: sum(
            layout.problem.value(point, layout.model.at[t].arc[station.id].stage[1].head)
            for t in layout.times
            if t
        )
        for station in layout.case.stations
    }
    return sorted((one for one in layout.case.stations if heads[one.id] > 0), key=lambda one: heads[one.id])[
        :_FEW
    ]


def stopped(layout: Layout, switches: Switches, point: Point, station: Station) -> Point:
    """Return the point with a station stopped in every step. A steady start stays as it is."""
    state = "bypassed" if "bypassed" in station.possible_states else "closed"
    return switches.with_state(point, station, [t for t in layout.times if t], state)


def with_given_units(layout: Layout, point: Point) -> Point:
    """Return the point with the units that run at the start running all day, in stations of one stage."""
    point = point.copy()
    for station in (one for one in layout.case.stations if len(one.stages) == 1):
        if running := speeds_at_start(layout.case, station):
            for t in layout.times:
                for name, unit in layout.model.at[t].arc[station.id].stage[1].unit.items():
                    point[layout.problem.index(unit.on)] = name in running
    return point


def other_stations(layout: Layout, switches: Switches, point: Point) -> Iterator[Point]:
    """Yield points with one of the least busy stations stopped, or with an idle one running all day."""
    yield from (stopped(layout, switches, point, station) for station in least_busy(layout, point))
    for station in layout.case.stations:
        if any(
            layout.problem.value(point, layout.model.at[t].arc[station.id].bypassed) > 0.5
            for t in layout.times
        ):
            yield switches.with_state(point, station, layout.times, "running")


def other_times(layout: Layout, switches: Switches, point: Point) -> Iterator[Point]:
    """Yield points in which a station keeps a set of units for a period more, or in place of the next."""
    problem, period, whole, partly = (
        layout.problem,
        layout.section.steps_per_period,
        list[Point](),
        list[Point](),
    )
    for station in layout.case.stations:
        blocks = [layout.model.at[t].arc[station.id] for t in layout.times]
        states = [[problem.index(block.running), problem.index(block.bypassed)] for block in blocks]
        groups = [group for group in switches.groups if group.station is station]
        places = np.array(
            [
                [*own, *(i for group in groups for i in switches.members(group, t))]
                for own, t in zip(states, layout.times, strict=True)
            ]
        )
        counts = [switches.counts(point, station, t) for t in layout.times]
        spans = [list(steps) for _, steps in groupby(range(len(counts)), counts.__getitem__)]
        for first, second in pairwise(spans):
            for source, target in ((first[-1], second), (second[0], first[::-1])):
                for moves, steps in ((whole, target), (partly, target[:period])):
                    moves.append(changed := point.copy())
                    changed[places[steps]] = point[places[source]]
    yield from (*partly, *whole)


def short_stations(layout: Layout, found: Schedule, *rows: str) -> Iterator[tuple[Station, float, float]]:
    """Yield the stations and times at which a schedule breaks these rows of a stage, and by how much."""
    for station, t in ((one, t) for one in layout.case.stations for t in layout.times):
        stage = layout.model.at[t].arc[station.id].stage[1]
        if gap := sum(found.broken.get(key, 0.0) for key in layout.origins(*map(stage.component, rows))):
            yield station, t, gap


def woken(layout: Layout, switches: Switches, found: Schedule) -> Point:
    """Return a schedule's point, in which the idle station that had to lift most runs all day."""
    lifts: dict[str, float] = defaultdict(float)
    for station, _, gap in short_stations(layout, found, "idle_pressure"):
        lifts[station.id] += gap * ("running" in station.possible_states)
    if not any(lifts.values()):
        return found.point
    station = max(layout.case.stations, key=lambda one: lifts[one.id])
    return switches.with_state(found.point, station, layout.times, "running")


def switched(layout: Layout, point: Point, way: int) -> set[tuple[str, int]]:
    """Return the stations that start (1) or stop (-1), each with the number of the step."""
    found = set[tuple[str, int]]()
    for station in layout.case.stations:
        runs = [layout.problem.value(point, layout.model.at[t].arc[station.id].running) for t in layout.times]
        given = None if 0 in layout.times else speeds_at_start(layout.case, station)
        runs = runs if given is None else [float(bool(given)), *runs]
        found |= {(station.id, int(step)) for step in np.flatnonzero(np.diff(np.round(runs)) == way)}
    return found
