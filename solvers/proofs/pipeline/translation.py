"""From the user's model to the tree problem, and from a design back to a point of the model."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.models.kinds.pipeline_design.assembly import inflow, outlet_pressure, throughput
from linepack.models.kinds.pipeline_design.coefficients import PipeLaw, flow_work, head_exponent, pipe_law
from linepack.solvers.algebra.edits import find_edits, rules_on
from linepack.solvers.algebra.pipeline_limits import read_places, size_switches
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.program import Point, Row
from linepack.solvers.proofs.pipeline.tree.problem import Design, Region, Tree
from linepack.solvers.simulators.pipeline_places import Place, path_to

_TYPICAL_COST = 5.0
_USUAL_SPREAD = 1e3  # of an upper limit over the lower one; a wider range says nothing of the size
_WIDEST = 1e6  # of a limit over its scale


class Translation:
    """`tree` and `region` relax the model: they leave out limits on power, and most added constraints."""

    def __init__(self, problem: Problem, places: list[Place], added_rows: list[Row]) -> None:
        self._problem, self._places, self._case = problem, places, problem.model.case
        self._pressure, self._flow, self._length, self._diameter = _scales(places)
        self.tree, self.region = self._tree(added_rows), self._region()

    @classmethod
    def of(cls, problem: Problem) -> "Translation | None":
        """None if an edit may have made a design possible, or cheaper, that the case's laws do not know."""
        edits = find_edits(problem)
        if not (edits.laws_hold and edits.same_objective):
            return None
        places = read_places(problem, problem.program)
        is_regular = all(map(_is_regular, places)) and _is_moderate(places)
        return cls(problem, places, edits.added_rows) if is_regular else None

    def program_cost(self, cost: float) -> float:
        return cost * self._money / self._problem.cost_size

    def point(self, design: Design) -> Point:
        return self._problem.point(self._values(design))

    def _column(self, entry: Callable[[Place], Any]) -> Array:
        return np.array([entry(place) for place in self._places], dtype=float)

    def _tree(self, added_rows: list[Row]) -> Tree:
        case, places = self._case, self._places
        resistance, m, n = self._column(
            lambda p: pipe_law(case, p.segment) if p.segment else PipeLaw(0, 2, 5)
        ).T
        pipe_price = (
            self._column(lambda p: p.segment.price if p.segment else 0) * self._length * self._diameter
        )
        power_price = (
            self._column(lambda p: p.station.power_price * self._work(p) if p.station else 0) * self._flow
        )
        self._money = (pipe_price.max() + 0.1 * power_price.max()) / _TYPICAL_COST or 1.0
        ends = [end for end, place in enumerate(places) if place.distance and self._has_free_length(end)]
        rules, rule_limits = self._rules(added_rows)
        return Tree(
            parent=[place.parent for place in places],
            resistance=resistance * self._length * self._flow**m / (self._diameter**n * self._pressure**2),
            flow_exponent=m,
            diameter_exponent=n,
            pipe_price=pipe_price / self._money,
            power_price=power_price / self._money,
            fixed_price=self._column(lambda p: p.station.fixed_price or 0 if p.station else 0) / self._money,
            ratio_exponent=head_exponent(case) / 2,
            fuel_share=self._column(lambda p: p.station.fuel_share if p.station else 0),
            routes=np.array(
                [np.isin(range(len(places)), path_to(places, end)[1:]) for end in ends], dtype=float
            ).reshape(-1, len(places)),
            route_lengths=np.array([places[end].distance for end in ends], dtype=float) / self._length,
            rules=rules,
            rule_limits=rule_limits,
        )

    def _region(self) -> Region:
        def diameters(place: Place) -> Array:
            ranges = [place.diameter] if place.sizes is None else [(size, size) for size in place.sizes]
            return np.array(ranges).reshape(-1, 2) / (self._diameter if place.segment else 1)

        return Region(
            suction=list(self._column(lambda p: [p.suction]) ** 2 / self._pressure**2),
            discharge=list(self._column(lambda p: [p.discharge]) ** 2 / self._pressure**2),
            built=[np.array(place.built, dtype=float) for place in self._places],
            diameter=[diameters(place) for place in self._places],
            ratio=self._column(_ratio_limits) ** 2,
            length=self._column(lambda p: p.length) / self._length,
            inflow=self._column(lambda p: p.inflow) / self._flow,
            # Without a station it is the inflow, and limits stated twice would spoil the multipliers.
            throughput=self._column(lambda p: p.throughput if p.station else (0, 2 * p.inflow[1]))
            / self._flow,
            offtake=self._column(lambda p: p.offtake) / self._flow,
        )

    def _work(self, place: Place) -> float:
        """Shaft power over flow and (ratio^exponent - 1)."""
        assert place.station is not None
        return flow_work(self._case, place.station) / (head_exponent(self._case) * place.station.efficiency)

    def _has_free_length(self, end: int) -> bool:
        """Presolve has checked the routes whose lengths are all fixed."""
        return any(np.ptp(self._places[position].length) for position in path_to(self._places, end))

    def _rules(self, rows: list[Row]) -> tuple[Array, Array]:
        """The added constraints that are linear in `built` alone."""
        problem, places = self._problem, self._places
        nodes = {
            problem.index(problem.model.station[place.name].built): node
            for node, place in enumerate(places)
            if place.station
        }
        return rules_on(rows, nodes, len(places))

    def _values(self, design: Design) -> Iterator[tuple[Any, float]]:
        model = self._problem.model
        for node, place in enumerate(self._places):
            name, flow = place.name, design.throughput[node] * self._flow
            yield model.node[name].pressure, math.sqrt(design.suction[node]) * self._pressure
            yield inflow(model, name), design.inflow[node] * self._flow
            if name in model.delivery:
                yield model.delivery[name].mass_flow, design.offtake[node] * self._flow
            if place.station:
                ratio = (
                    math.sqrt(design.discharge[node] / design.suction[node]) if design.built[node] else 1.0
                )
                yield model.station[name].built, design.built[node]
                yield model.station[name].ratio, ratio
                yield (
                    model.station[name].power,
                    flow * self._work(place) * (ratio ** head_exponent(self._case) - 1),
                )
                yield outlet_pressure(model, name), math.sqrt(design.discharge[node]) * self._pressure
                yield throughput(model, name), flow
            if place.segment:
                block, diameter = model.segment[place.segment.id], design.diameter[node] * self._diameter
                yield block.length, design.length[node] * self._length
                yield block.diameter, diameter
                yield from size_switches(block, place, diameter)


def _ratio_limits(place: Place) -> tuple[float, float]:
    """The greatest is finite, since the pressures' limits are."""
    least, greatest = place.ratio
    return least, min(greatest, max(least, _USUAL_SPREAD * place.discharge[1] / place.suction[0]))


def _scales(places: list[Place]) -> tuple[float, float, float, float]:
    """A usual pressure, flow, length and diameter."""

    def usual(low: float, high: float) -> float:
        return min(high, _USUAL_SPREAD * low) if low else high

    pressure = usual(*map(max, zip(*(place.discharge for place in places), strict=True)))
    taken = usual(*map(sum, zip(*(place.offtake for place in places), strict=True)))
    length = max(place.distance or math.sqrt(place.length[0] * usual(*place.length)) for place in places)
    diameter = max(math.sqrt(place.diameter[0] * usual(*place.diameter)) for place in places[1:])
    return pressure, min(places[0].inflow[1], taken) or 1.0, length, diameter


def _is_moderate(places: list[Place]) -> bool:
    """Whether the limits are near enough to their scales that powers of them keep their digits."""
    pressure, flow, length, diameter = _scales(places)
    return all(
        max(place.suction[1], place.discharge[1]) < _WIDEST * pressure
        and max(place.inflow[1], place.throughput[1], place.offtake[1]) < _WIDEST * flow
        and place.length[1] < _WIDEST * length
        and (
            not place.segment
            or diameter / _WIDEST < place.diameter[0] <= place.diameter[1] < _WIDEST * diameter
        )
        for place in places
    )


def _is_regular(place: Place) -> bool:
    """Whether the limits are finite, and of the signs that the bounds are derived for."""
    positive = [place.suction, place.discharge, place.diameter, *([place.length] if place.segment else [])]
    flows = [place.inflow, place.throughput, place.offtake]
    return (
        all(low > 0 and high < math.inf for low, high in positive)
        and all(low >= 0 and high < math.inf for low, high in flows)
        and place.ratio[0] >= 1
    )
