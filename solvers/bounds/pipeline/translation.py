"""From the user's model to the tree problem, and from a design back to a point of the model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.models.compressibility import POSSIBLE
from linepack.models.kinds.pipeline_design.assembly import inflow, outlet_pressure, throughput
from linepack.models.kinds.pipeline_design.coefficients import head_exponent
from linepack.solvers.algebra.edits import find_edits, rules_on
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.pipeline.laws import Laws, Variables, laws_kept, read_laws, variables_of
from linepack.solvers.bounds.pipeline.tree.problem import PRESSURES, Design, Region, Tree
from linepack.solvers.bounds.pipeline.tree.quantities import QUANTITIES, Quantities
from linepack.solvers.bounds.pipeline.tree.real_gas import RealGas
from linepack.solvers.bounds.pipeline.weighing import TermReader, Weighed, unfold
from linepack.solvers.kernel.expression import Node, value_at, var
from linepack.solvers.kernel.program import Point, Row
from linepack.solvers.simulation.physics.pipeline_places import Place, path_to
from linepack.solvers.simulation.pipeline_limits import read_places, size_switches

_TYPICAL_COST = 5.0
_USUAL_SPREAD = 1e3  # of an upper limit over the lower one; a wider range says nothing of the size
_ROOM = 1.1
_WIDEST = 1e6  # of a limit over its scale


class Translation:
    """The model's relaxation to a `tree` and a `region`. A term without a price counts at its least."""

    def __init__(
        self,
        problem: Problem,
        places: list[Place],
        own: list[Variables],
        laws: list[Laws],
        added_rows: list[Row],
    ) -> None:
        self._problem, self._places, self._own, self._laws = problem, places, own, laws
        self._pressure, self._flow, self._length, self._diameter = _scales(places)
        cost, rows, self._definitions = unfold(problem, added_rows, {index for node in own for index in node})
        self._reader = TermReader(problem, own, laws, [place.parent for place in places], cost)
        self.region = self._region()
        self._real_gas = self._fitted()
        weights, (least, greatest) = self._weigh(cost)
        self.prices_every_term = least == greatest
        price = Quantities(*np.abs(weights).max(axis=1))
        others = np.abs(np.delete(weights, QUANTITIES.index("lift"), axis=0)).max()
        self._money = float(max(price.pipe, 0.01 * others) + 0.1 * price.lift) / _TYPICAL_COST or 1.0
        self.tree = self._tree(weights / self._money, least / self._money, rows)

    @classmethod
    def of(cls, problem: Problem) -> "Translation | None":
        """Translate the model. Return None if an edit may allow a design that the search does not know."""
        if not laws_kept(edits := find_edits(problem)):
            return None
        places = [
            replace(place, distance=None) if _has_lost_route(problem, place, edits.lost) else place
            for place in _with_implied_pressures(read_places(problem, problem.program))
        ]
        own = [variables_of(problem, place) for place in places]
        if not (
            all(map(_is_regular, places))
            and _is_moderate(places)
            and (read := read_laws(problem, places, own))
        ):
            return None
        laws, stating = read
        found = cls(
            problem, places, own, laws, [row for row in edits.added_rows if row.origin not in stating]
        )
        return found if np.isfinite([found.tree.constant, *found.tree.weights.ravel()]).all() else None

    def program_cost(self, cost: float) -> float:
        return cost * self._money

    def point(self, design: Design) -> Point:
        point = self._problem.point(self._values(design))
        for index, node in self._definitions.items():
            point[index] = value_at(node, point.tolist())
        return point

    def _column(self, entry: Callable[[Place], Any]) -> Array:
        return np.array([entry(place) for place in self._places], dtype=float)

    def _fitted(self) -> RealGas | None:
        problem, case = self._problem, self._problem.model.case
        if case.gas.fit is None:
            return None
        stations = [node for node, place in enumerate(self._places) if place.station]
        squares = np.hstack([1.0, *(self.region.hull(side)[stations].ravel() for side in PRESSURES)])
        factors = [index for node in self._own for index in (node.pipe_z, node.station_z) if index >= 0]
        most = max([POSSIBLE[1], *(problem.program.upper * problem.sizes)[factors]])
        ends = np.array([squares.min() / _ROOM, squares.max() * _ROOM])
        return RealGas(case.gas.fit, float(case.source.temperature), self._pressure, ends, most)

    def _weigh(self, node: Node) -> Weighed:
        """Express a term as weights on the search's scaled quantities."""
        flow, pressure, pipe = (
            self._flow,
            self._pressure,
            self._length * self._diameter**self._reader.exponents,
        )
        sizes = Quantities[Any](
            flow, 1, flow, flow, pressure**2, pressure**2, pressure, pressure, pipe, self._length
        )
        weights, rest = self._reader.weigh(node)
        return Weighed(weights * np.broadcast_arrays(*sizes), rest)

    def _tree(self, weights: Array, constant: float, rows: list[Row]) -> Tree:
        places = self._places
        resistance, m, n = np.array([law.pipe for law in self._laws], dtype=float).T
        ends = [end for end, place in enumerate(places) if place.distance and self._has_free_length(end)]
        switches = {node.built: place for place, node in enumerate(self._own) if node.built >= 0}
        rules, rule_limits = rules_on(rows, switches, len(places))
        sides = list(self._sides([*rows, *self._power_limits()]))
        return Tree(
            parent=[place.parent for place in places],
            resistance=resistance * self._length * self._flow**m / (self._diameter**n * self._pressure**2),
            flow_exponent=m,
            diameter_exponent=n / self._reader.exponents,
            weights=weights,
            constant=constant,
            ratio_exponent=head_exponent(self._problem.model.case) / 2,
            real_gas=self._real_gas,
            real_pipes=np.array([node.pipe_z >= 0 for node in self._own]),
            fuel_share=np.array([law.fuel_share for law in self._laws]),
            routes=np.array(
                [np.isin(range(len(places)), path_to(places, end)[1:]) for end in ends], dtype=float
            ).reshape(-1, len(places)),
            route_lengths=np.array([places[end].distance for end in ends], dtype=float) / self._length,
            rules=rules,
            rule_limits=rule_limits,
            sides=np.array([own for own, _ in sides]).reshape(-1, *weights.shape),
            side_limits=np.array([limits for _, limits in sides]).reshape(-1, 2),
        )

    def _sides(self, rows: list[Row]) -> Iterator[tuple[Array, Array]]:
        """Yield the weights and limits of the rows that can be priced. Those on `built` alone are rules."""
        for row in rows:
            weights, (least, greatest) = self._weigh(row.body)
            size = np.abs(np.delete(weights, QUANTITIES.index("built"), axis=0)).max()
            if least == greatest and 0 < size < math.inf:
                yield weights / size, (np.array([row.lower, row.upper]) - least) / size

    def _power_limits(self) -> Iterator[Row]:
        """Yield the limits on power that those on flow and ratio do not imply."""
        problem, exponent = self._problem, head_exponent(self._problem.model.case)
        for place, node, law in zip(self._places, self._own, self._laws, strict=True):
            if place.station:
                low, high = problem.program.lower[node.power], problem.program.upper[node.power]
                reach = (
                    law.work
                    * (self._real_gas.most if self._real_gas else 1)
                    * place.throughput[1]
                    * (place.ratio[1] ** exponent - 1)
                    / problem.sizes[node.power]
                )
                if low > 0 or 0 < high < (1 - 1e-6) * reach:
                    yield Row(var(node.power), low or -math.inf, high)

    def _region(self) -> Region:
        def diameters(place: Place, exponent: float) -> Array:
            ranges = [place.diameter] if place.sizes is None else [(size, size) for size in place.sizes]
            return (np.array(ranges).reshape(-1, 2) / (self._diameter if place.segment else 1)) ** exponent

        return Region(
            suction=list(self._column(lambda p: [p.suction]) ** 2 / self._pressure**2),
            discharge=list(self._column(lambda p: [p.discharge]) ** 2 / self._pressure**2),
            built=[np.array(place.built, dtype=float) for place in self._places],
            diameter=list(map(diameters, self._places, self._reader.exponents)),
            ratio=self._column(_ratio_limits) ** 2,
            length=self._column(lambda p: p.length) / self._length,
            inflow=self._column(lambda p: p.inflow) / self._flow,
            # Without a station it is the inflow, and limits stated twice would spoil the multipliers.
            throughput=self._column(lambda p: p.throughput if p.station else (0, 2 * p.inflow[1]))
            / self._flow,
            offtake=self._column(lambda p: p.offtake) / self._flow,
        )

    def _has_free_length(self, end: int) -> bool:
        """Return whether a length on the route may vary. Presolve has checked the other routes."""
        return any(np.ptp(self._places[position].length) for position in path_to(self._places, end))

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
                work = flow * self._laws[node].work * (ratio ** head_exponent(model.case) - 1)
                if gas := self._real_gas:
                    z = gas.in_station(design.suction[node], design.discharge[node])
                    yield model.station[name].compressibility, z
                    work *= z
                yield model.station[name].power, work
                yield outlet_pressure(model, name), math.sqrt(design.discharge[node]) * self._pressure
                yield throughput(model, name), flow
            if place.segment:
                block = model.segment[place.segment.id]
                diameter = design.diameter[node] ** (1 / self._reader.exponents[node]) * self._diameter
                yield block.length, design.length[node] * self._length
                yield block.diameter, diameter
                if (gas := self._real_gas) and self._own[node].pipe_z >= 0:
                    yield (
                        block.compressibility,
                        gas.in_pipe(design.discharge[place.parent], design.suction[node]),
                    )
                yield from size_switches(block, place, diameter)


def _has_lost_route(problem: Problem, place: Place, lost: set[str]) -> bool:
    return bool(place.distance) and f"{problem.model.delivery[place.name].name}.route_length" in lost


def _with_implied_pressures(places: list[Place]) -> list[Place]:
    """Give a pressure that has lost a limit the one that its neighbours imply.

    These lie well outside what can be reached, since a limit that binds twice would spoil the multipliers.
    """
    places = list(places)
    for position, place in enumerate(places):
        feeding = places[place.parent].discharge[1] if position else math.inf
        suction = _finite(place.suction[1], min(feeding, place.discharge[1]))
        discharge = _finite(place.discharge[1], suction * place.ratio[1]) if place.station else suction
        places[position] = replace(
            place, suction=(place.suction[0], suction), discharge=(place.discharge[0], discharge)
        )
    for position, place in reversed(list(enumerate(places))):
        fed = [other.suction[0] for other in places if other.parent == position]
        discharge = place.discharge[0] if place.discharge[0] > 0 else max([*fed, place.suction[0], 0]) / _ROOM
        suction = (
            place.suction[0]
            if place.suction[0] > 0
            else discharge / (_ROOM * place.ratio[1]) ** bool(place.station)
        )
        places[position] = replace(
            place, suction=(suction, place.suction[1]), discharge=(discharge, place.discharge[1])
        )
    return places


def _finite(limit: float, implied: float) -> float:
    return limit if limit < math.inf else _ROOM * implied


def _ratio_limits(place: Place) -> tuple[float, float]:
    """Return the limits of a station's ratio, which are finite since the pressures' limits are."""
    least, greatest = place.ratio
    if not place.station:
        return least, greatest
    return least, min(greatest, max(least, _USUAL_SPREAD * place.discharge[1] / place.suction[0]))


def _scales(places: list[Place]) -> tuple[float, float, float, float]:
    """Return a usual pressure, flow, length and diameter."""

    def usual(low: float, high: float) -> float:
        return min(high, _USUAL_SPREAD * low) if low else high

    pressure = usual(*map(max, zip(*(place.discharge for place in places), strict=True)))
    taken = usual(*map(sum, zip(*(place.offtake for place in places), strict=True)))
    length = max(place.distance or math.sqrt(place.length[0] * usual(*place.length)) for place in places)
    diameter = max(math.sqrt(place.diameter[0] * usual(*place.diameter)) for place in places[1:])
    return pressure, min(places[0].inflow[1], taken) or 1.0, length, diameter


def _is_moderate(places: list[Place]) -> bool:
    """Return whether the limits are near enough to their scales that powers of them keep their digits."""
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
    """Return whether the limits are finite, and of the signs that the bounds are derived for."""
    pressures = [place.suction, place.discharge]
    positive = [place.diameter, *[place.length] * bool(place.segment), *pressures * bool(place.station)]
    others = [place.inflow, place.throughput, place.offtake, *pressures]
    return (
        all(low > 0 and high < math.inf for low, high in positive)
        and all(low >= 0 and high < math.inf for low, high in others)
        and place.ratio[0] >= 1
    )
