"""A station at its duty, simulated: what each unit costs at each flow."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from linepack.data.compressors import FanLawMap
from linepack.data.errors import InputError
from linepack.data.kinds.station import StationCase
from linepack.data.machines import Unit, single_units
from linepack.solvers.reference.controls import Controls
from linepack.solvers.reference.machines import Array, UnitState, run_at_head, suction_state

_POINTS = 1001
_INSIDE = 1e-7  # of the map's width: a point on a limit must not fall beyond it by rounding


class Curve:
    """One unit at one head. Each branch is a stretch of its map along which its intake rises."""

    def __init__(
        self,
        simulate: Callable[[Array], UnitState],
        limits: tuple[float, float],
        objective: str,
        recycle: bool,
    ) -> None:
        self.simulate, self._objective, self._recycle = simulate, objective, recycle
        self.branches = [
            branch
            for ends in _usable(simulate, *limits)
            for branch in _monotone(simulate(np.linspace(*ends, _POINTS)))
        ]
        spans = [
            (float(b.fuel.min() if recycle else b.intake[0]), float(b.intake[-1])) for b in self.branches
        ]
        self.ranges = merged(spans)
        self.least, self.most = (self.ranges[0][0], self.ranges[-1][1]) if self.ranges else (0.0, 0.0)

    def cost(self, intake: Array) -> Array:
        """The least fuel or power at this intake; infinite where the unit cannot take it."""
        costs = [self._cost_on(branch, intake)[0] for branch in self.branches]
        return np.min([*costs, np.full(np.shape(intake), np.inf)], axis=0)

    def state(self, intake: float) -> UnitState:
        _, place = min(
            (self._cost_on(branch, intake) for branch in self.branches), key=lambda found: found[0]
        )
        return self.simulate(place)

    def _cost_on(self, branch: UnitState, intake: Array) -> tuple[Array, Array]:
        """The cost, and the flow per speed that gives it."""
        costs = getattr(branch, self._objective)
        compressed = intake
        if self._recycle:
            # The compressor may take any greater flow, and return what is not wanted.
            cheapest = np.minimum.accumulate(costs[::-1])[::-1]
            at_least = np.where(costs == cheapest, branch.intake, np.inf)
            following = np.minimum(np.searchsorted(branch.intake, intake), len(costs) - 1)
            best = np.minimum.accumulate(at_least[::-1])[::-1][following]
            as_it_is = np.interp(intake, branch.intake, costs, left=np.inf) <= cheapest[following]
            compressed = np.where(as_it_is, intake, np.maximum(best, intake))
        cost = np.interp(compressed, branch.intake, costs, left=np.inf, right=np.inf)
        feeds_its_driver = intake >= np.interp(compressed, branch.intake, branch.fuel)
        return np.where(feeds_its_driver, cost, np.inf), np.interp(
            compressed, branch.intake, branch.flow_per_speed
        )


def merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    union: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if union and low <= union[-1][1]:
            union[-1] = union[-1][0], max(high, union[-1][1])
        else:
            union.append((low, high))
    return union


def _usable(
    simulate: Callable[[Array], UnitState], surge: float, stonewall: float
) -> Iterator[tuple[float, float]]:
    """The stretches of the map where no limit is broken."""
    margin = _INSIDE * (stonewall - surge)
    grid = np.linspace(surge + margin, stonewall - margin, 2 * _POINTS)
    usable = np.isfinite(simulate(grid).fuel)
    changes = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    for first, beyond in zip(changes[::2], changes[1::2], strict=True):
        ends = []
        for inside, outside in ((first, max(first - 1, 0)), (beyond - 1, min(beyond, len(grid) - 1))):
            good, bad = grid[inside], grid[outside]
            for _ in range(2 * (inside != outside)):
                finer = np.linspace(good, bad, 200)
                last = max(int(np.isfinite(simulate(finer).fuel).argmin()), 1) - 1
                good, bad = finer[last], finer[last + 1]
            ends.append(float(good))
        if ends[1] - ends[0] > 2 * margin:
            yield ends[0] + margin, ends[1] - margin


def _monotone(state: UnitState) -> Iterator[UnitState]:
    state = UnitState(
        *(np.broadcast_to(values, state.fuel.shape)[np.isfinite(state.fuel)] for values in state)
    )
    rising = np.diff(state.intake) > 0
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(rising)) + 1), len(rising)]):
        yield UnitState(*(values[first : last + 1][:: 1 if rising[first] else -1] for values in state))


class Station:
    """The case file's station, with the on/off states and the duty that the model fixes."""

    def __init__(self, model: Any) -> None:
        case: StationCase = model.case
        self.model, self.case, self.flow = model, case, float(model.mass_flow.value)
        self.suction = suction_state(
            case.gas,
            model.suction_pressure.value,
            model.suction_temperature.value,
            model.discharge_pressure.value,
        )
        self.units = single_units(case.units)
        alike: dict[Any, Curve] = {}
        self.curves = []
        for unit in self.units:
            key = (
                unit.compressor,
                unit.driver,
                unit.surge_margin,
                unit.recycle,
                unit.max_discharge_temperature,
            )
            self.curves.append(alike[key] if key in alike else alike.setdefault(key, self._curve(unit)))
        switches = [model.unit[unit.id].on for unit in self.units]
        self.must_run = np.array([on.value > 0.5 if on.fixed else on.lb > 0.5 for on in switches])
        self.allowed = np.array([on.value > 0.5 if on.fixed else on.ub > 0.5 for on in switches])
        self.may_run = self.allowed & np.array([bool(curve.ranges) for curve in self.curves])
        self.least = np.array([curve.least for curve in self.curves])
        self.most = np.array([curve.most for curve in self.curves])

    def _curve(self, unit: Unit) -> Curve:
        case = self.case
        compressor, driver = case.compressors[unit.compressor], case.drivers[unit.driver]
        if not isinstance(compressor, FanLawMap):
            raise InputError(
                f"{case._source}: compressors.{unit.compressor}.map: this method needs a fan-law map"
            )
        prices = case.prices.in_si(case.gas, case.standard_conditions)
        simulate = partial(
            run_at_head,
            unit,
            compressor,
            driver,
            case.gas,
            case.duty.ambient_temperature,
            prices,
            self.suction,
        )
        return Curve(simulate, compressor.flow_per_speed_limits, case.objective, unit.recycle)

    def cost(self, flows: Array) -> Array:
        """The objective for rows of unit flows, where 0 is off.

        Infinite where a unit cannot take its flow.
        """
        costs = [
            np.where(flow > 0, curve.cost(flow) if may else np.inf, np.inf if must else 0.0)
            for curve, flow, may, must in zip(self.curves, flows.T, self.may_run, self.must_run, strict=True)
        ]
        balanced = np.isclose(flows.sum(axis=-1), self.flow, rtol=1e-9, atol=0)
        return np.where(balanced, np.sum(costs, axis=0), np.inf)

    def balanced(self, flows: Array) -> Array:
        """The running units' flows, moved towards their limits in proportion until they sum to the duty."""
        running = flows > 0
        flows = np.clip(flows, self.least, self.most) * running
        short = self.flow - flows.sum(axis=-1, keepdims=True)
        room = np.where(short > 0, self.most - flows, flows - self.least) * running
        share = np.clip(short / np.maximum(room.sum(axis=-1, keepdims=True), 1e-300), -1, 1)
        return np.clip(flows + share * room, self.least, self.most) * running

    def best_of(self, flows: Array) -> Controls | None:
        costs = self.cost(flows)
        return self.controls(flows[costs.argmin()]) if np.isfinite(costs).any() else None

    def controls(self, flows: Array) -> Controls:
        fixed, guesses = [], []
        for unit, curve, flow in zip(self.units, self.curves, flows, strict=True):
            block = self.model.unit[unit.id]
            fixed.append((block.on, float(flow > 0)))
            if flow > 0:
                fixed.append((block.mass_flow, flow))
                guesses += _guesses(block, curve.state(flow), flow)
        return Controls(fixed, guesses, float(self.cost(flows)))


def _guesses(block: Any, state: UnitState, intake: float) -> list[tuple[Any, float]]:
    named = {
        "speed": state.speed,
        "power": state.power,
        "fuel": state.fuel,
        "delivered_flow": intake - state.fuel,
        "recycle_flow": state.intake - intake,
        "compressor.flow_per_speed": state.flow_per_speed,
        "compressor.speed": state.speed,
        "compressor.efficiency": state.efficiency,
        "compressor.mass_flow": state.compressed_flow,
        "compressor.power": state.power,
        "driver.speed": state.speed,
        "driver.power": state.power,
        "driver.load": state.load,
        "driver.fuel": state.fuel,
    }
    found = [(block.find_component(name), float(value)) for name, value in named.items()]
    return [
        (part, value)
        for part, value in found
        if part is not None and part.is_variable_type() and np.isfinite(value)
    ]
