"""Explaining why a pipeline design is infeasible. Each check looks at one kind of limit alone."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from linepack.data.kinds.pipeline_design.case import PipelineCase, Range
from linepack.data.results.display import Display
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.physics.pipeline import unit_drop
from linepack.solvers.simulation.physics.pipeline_places import Place, path_to
from linepack.solvers.simulation.pipeline_limits import read_places

_ROUNDING = 1e-9


class _Need(NamedTuple):
    """A distance from the source that a node must keep, and the delivery that asks for it."""

    distance: float
    delivery: str


def explain(run: Run) -> None:
    """Add to the run's message the routes, flows or delivery pressures that cannot be met."""
    problem = run.problem
    explainer = _Explainer(problem.model.case, read_places(problem, problem.as_written))
    for check in (explainer.routes, explainer.flows, explainer.pressures):
        if causes := list(dict.fromkeys(check())):
            run.say(" ".join(causes))
            return
    run.say(
        "The routes add up, the flows balance and each delivery pressure is within reach by itself, but no "
        "design meets them all at once. Look at the diameters, the flow limits, and any edits to the model."
    )


class _Explainer:
    def __init__(self, case: PipelineCase, places: list[Place]) -> None:
        self._case, self._places, self._display = case, places, Display(case)
        self._flows = [place.inflow for place in places]

    def routes(self) -> Iterator[str]:
        places, text = self._places, self._text("length_m")
        for end, place in enumerate(places):
            path = [places[node] for node in path_to(places, end)[1:]]
            shortest, longest = (sum(step.length[side] for step in path) for side in (0, 1))
            if place.distance and (_crossed(shortest, place.distance) or _crossed(place.distance, longest)):
                segments = ", ".join(step.segment.id for step in path if step.segment)
                yield (
                    f"The route to {place.name} cannot add up to its distance of {text(place.distance)}: "
                    f"its segments ({segments}) total {self._range('length_m', (shortest, longest))}."
                )
                return
        nearest = [_Need(place.distance or -math.inf, place.name) for place in places]
        furthest = [_Need(place.distance or math.inf, place.name) for place in places]
        for node in reversed(range(1, len(places))):
            (near, far), place = (nearest[node], furthest[node]), places[node]
            if _crossed(near.distance, far.distance):
                yield (
                    f"The routes to {near.delivery} and {far.delivery} cannot both add up. They share the "
                    f"way to {place.name}, which the first needs at least {text(near.distance)} from the "
                    f"source and the second at most {text(far.distance)}."
                )
                return
            nearest[place.parent] = max(
                nearest[place.parent], _Need(near.distance - place.length[1], near.delivery)
            )
            furthest[place.parent] = min(
                furthest[place.parent], _Need(far.distance - place.length[0], far.delivery)
            )

    def flows(self) -> Iterator[str]:
        """Yield any imbalance, and narrow each segment's flow to what the deliveries beyond it take."""
        leaving = np.array([place.offtake for place in self._places])
        for node, place in reversed(list(enumerate(self._places))):
            share = place.station.fuel_share if place.station else 0
            needed = leaving[node] / [
                1 - share * min(place.built, default=0),
                1 - share * max(place.built, default=0),
            ]
            self._flows[node] = (
                max(needed[0], place.inflow[0]),
                min(needed[1], place.inflow[1], self._places[0].inflow[1]),
            )
            if _crossed(*self._flows[node]):
                limit = self._places[0] if _crossed(needed[0], self._places[0].inflow[1]) else place
                carrier = f"segment {limit.segment.id} carries" if limit.segment else "the source gives"
                least, most = map(self._text("flow_kg_s"), needed)
                bound = f"at least {least}" if needed[0] > limit.inflow[1] else f"at most {most}"
                yield (
                    f"The flows cannot balance: {carrier} {self._range('flow_kg_s', limit.inflow)}, "
                    f"and the pipeline from {place.name} on takes {bound}."
                )
                return
            if node:
                leaving[place.parent] += self._flows[node]

    def pressures(self) -> Iterator[str]:
        text = self._text("pressure_Pa")
        for delivery in self._case.deliveries:
            path = path_to(self._places, self._case.nodes.index(delivery.id))
            low, high = self._places[path[-1]].discharge
            highest, lowest = self._reach(path, 1), self._reach(path, -1)
            subject = f"The delivery pressure at {delivery.id}, {self._range('pressure_Pa', (low, high))},"
            if highest is None or _crossed(low, highest):
                outcome = (
                    f"at most {text(highest)} arrives" if highest else "it falls below its limit on the way"
                )
                yield (
                    f"{subject} is out of reach: with every candidate station built, the widest pipes "
                    f"and the least flow, {outcome}."
                )
            elif lowest is None or _crossed(lowest, high):
                outcome = f"at least {text(lowest)} arrives" if lowest else "it is above its limit on the way"
                yield (
                    f"{subject} is out of reach: with the least compression, the narrowest pipes and "
                    f"the most flow, {outcome}."
                )

    def _reach(self, path: list[int], sign: int) -> float | None:
        """Return the highest or lowest pressure at the path's end, by an LP in squared pressures."""
        from scipy.optimize import linprog

        steps, top = [self._places[node] for node in path], float(self._case.limits.max_pressure)
        suction, discharge, length = np.eye(3 * len(path)).reshape(3, len(path), -1)
        rows, totals, distances, spread = [], [], [], np.linspace(self._case.limits.min_pressure, top, 20)
        for at, place in enumerate(steps):
            ratios = [place.ratio[sign > 0] if built else 1 for built in place.built] or [1]
            rows.append(sign * (discharge[at] - (max if sign > 0 else min)(ratios) ** 2 * suction[at]))
            if place.segment:
                # A real gas's Z is the one that lets the pressure go furthest.
                drops, power = unit_drop(self._case, place.segment, self._flows[path[at]][sign < 0], spread)
                per_length = sign * np.min(sign * np.asarray(drops))
                diameter = place.sizes[-(sign > 0)] if place.sizes else place.diameter[sign > 0]
                slope = min(per_length / diameter**power * 1e3 / top**2, 1e6)
                rows.append(sign * (suction[at] + slope * length[at] - discharge[at - 1]))
            if place.distance:
                totals.append(length[: at + 1].sum(axis=0))
                distances.append(place.distance / 1e3)
        suctions, discharges = (
            np.array([getattr(p, side) for p in steps]) / top for side in ("suction", "discharge")
        )
        discharges[-1] = 0, np.inf
        if len(path) > 1 and not steps[-1].station:
            suctions[-1] = 0, np.inf
        bounds = np.vstack([suctions**2, discharges**2, np.array([place.length for place in steps]) / 1e3])
        found = linprog(
            -sign * discharge[-1], rows, np.zeros(len(rows)), totals or None, distances or None, bounds
        )
        return top * math.sqrt(max(found.x @ discharge[-1], 0)) if found.success else None

    def _text(self, column: str) -> Callable[[float], str]:
        return lambda value: self._display.text(column, value)

    def _range(self, column: str, limits: Range) -> str:
        return " to ".join(dict.fromkeys(map(self._text(column), limits)))


def _crossed(low: float, high: float) -> bool:
    return low - high > _ROUNDING * abs(low)
