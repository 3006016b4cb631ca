"""Changes to a schedule that are worth a try."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from linepack.solvers.heuristics.schedules.binaries import Switches
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kernel.program import Point


def other_stations(layout: Layout, switches: Switches, point: Point) -> Iterator[Point]:
    """Yield points with one of the two least busy stations stopped all day, or with an idle one running."""
    problem, stopped, started = layout.problem, [], []
    for station in layout.case.stations:
        blocks = [layout.model.at[t].arc[station.id] for t in layout.times]
        runs = [problem.value(point, block.running) > 0.5 for block in blocks]
        if any(runs):
            power = sum(problem.value(point, unit.power) for block in blocks for unit in block.unit.values())
            state = "bypassed" if "bypassed" in station.possible_states else "closed"
            stopped.append((power, switches.with_state(point, station, layout.times, state)))
        if not all(runs) and any(problem.value(point, block.bypassed) > 0.5 for block in blocks):
            started.append(switches.with_state(point, station, layout.times, "running"))
    stopped.sort(key=lambda pair: pair[0])
    yield from (changed for _, changed in stopped[:2])
    yield from started


def other_times(layout: Layout, switches: Switches, point: Point) -> Iterator[Point]:
    """Yield points in which a station keeps a set of units for a period more, or in place of the next."""
    problem, period, whole, partly = layout.problem, layout.section.steps_per_period, [], []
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
