"""Changes to a schedule that are worth a try, the most promising first."""

from collections.abc import Iterator
from itertools import groupby, permutations
from typing import Any

import numpy as np

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.schedules.binaries import Counts, Switches
from linepack.solvers.kernel.program import Point

_ASTRAY = 0.3  # of a unit, from the relaxed count
_AT_LEAST = 1.02  # a speed or a load within this factor of its least is at it


def spans(values: Any) -> Iterator[tuple[Any, slice]]:
    """Yield each stretch of equal values."""
    begin = 0
    for value, members in groupby(values):
        end = begin + len(list(members))
        yield value, slice(begin, end)
        begin = end


def changed_counts(switches: Switches, counts: Counts, relaxed: Counts, start_weights: Any) -> list[Counts]:
    """Return moves of one unit over a stretch of periods, those that come nearest to `relaxed` first."""
    found: dict[bytes, Counts] = {}
    for rows in switches.stations():
        steps = [{row: step} for row in rows for step in (1, -1)]
        steps += [{fewer: -1, more: 1} for fewer, more in permutations(rows, 2)]
        for step in steps:
            for span in (span for row in step for span in _stretches(counts[row], relaxed[row])):
                changed = counts.copy()
                for row, change in step.items():
                    changed[row, span] += change
                if changed.min() >= 0 and (changed.max(axis=1) <= switches.sizes).all():
                    found[changed.tobytes()] = changed

    def distance(candidate: Counts) -> float:
        astray = candidate - relaxed
        totals = sum(np.square(astray[rows].sum(axis=0)).sum() for rows in switches.stations())
        starts = np.maximum(np.diff(candidate), 0).sum(axis=1)
        return float(np.square(astray).sum() + totals + starts @ start_weights)

    return sorted(found.values(), key=distance)


def _stretches(counts: Any, relaxed: Any) -> Iterator[slice]:
    """Yield each stretch of one count, its first and last period, and each that strays from `relaxed`."""
    for _, span in spans(counts):
        yield from (span, slice(span.start, span.start + 1), slice(span.stop - 1, span.stop))
    astray = np.sign(relaxed - counts) * (np.abs(relaxed - counts) > _ASTRAY)
    yield from (span for side, span in spans(astray) if side)


def stopped_stations(problem: Problem, switches: Switches, point: Point) -> Iterator[Counts]:
    """Yield counts that stop a station whose units idle, which may pay though no relaxation shows it."""
    counts = switches.counts(point).round()
    for rows in switches.stations():
        machines = [machine for row in rows for machine in switches.groups[row].machines]
        idling = [
            any(
                _is_idling(problem, point, unit)
                for machine in machines
                for unit in machine.blocks(problem.model.at[t])
            )
            for t in switches.periods
        ]
        stretches = [span for is_idling, span in spans(idling) if is_idling]
        stopped = counts[rows].sum(axis=0) == 0
        edges = [
            edge for is_stopped, span in spans(stopped) if is_stopped for edge in (span.start - 1, span.stop)
        ]
        for span in (*stretches, *(slice(edge, edge + 1) for edge in edges if edge >= 0)):
            changed = counts.copy()
            changed[rows, span] = 0
            yield changed


def _is_idling(problem: Problem, point: Point, unit: Any) -> bool:
    parts = [part for part in (unit.compressor.speed, unit.driver.component("load")) if part is not None]
    return problem.value(point, unit.on) > 0.5 and any(
        part.is_variable_type()
        and not part.fixed
        and problem.value(point, part) <= _AT_LEAST * (part.lb or 0)
        for part in parts
    )
