"""A station at its duty, simulated: what each split of the flow costs."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.errors import InputError
from linepack.data.kinds.station import StationCase
from linepack.data.machinery.machines import Unit, single_units
from linepack.solvers.reference.designs import DesignGenes, possible_values
from linepack.solvers.simulation.controls import Controls, Readings, free_variables, unit_values
from linepack.solvers.simulation.physics.economics import Built, objective_of, overall_limits
from linepack.solvers.simulation.physics.machines import UnitState, places, run_at_head, suction_state
from linepack.solvers.simulation.physics.unit_curve import Curve

_CURVES = {"power": "power", "money": "money", "cost": "money"}  # by objective; the others go by fuel


class Station:
    """The case file's station, with the on/off states and the duty that the model fixes."""

    def __init__(self, model: Any) -> None:
        case: StationCase = model.case
        self.model, self.case = model, case
        self.is_free = not model.mass_flow.fixed  # then it has no duty to meet
        self.flow = 0.0 if self.is_free else float(model.mass_flow.value)
        self.design = DesignGenes.of(model)
        self.suction = suction_state(
            case.gas,
            model.suction_pressure.value,
            model.suction_temperature.value,
            model.discharge_pressure.value,
        )
        self.units = single_units(case.units)
        alike = {unit.make: unit for unit in self.units}
        curves = {make: self._curve(unit) for make, unit in alike.items()}
        self.curves = [curves[unit.make] for unit in self.units]
        switches = [possible_values(model.unit[unit.id].on) for unit in self.units]
        self.must_run = np.array([0 not in values for values in switches])
        self.allowed = np.array([1 in values for values in switches])
        self.allowed &= np.array([1 in self.design.possible.get(unit.id, [1]) for unit in self.units])
        self.may_run = self.allowed & np.array([bool(curve.ranges) for curve in self.curves])
        self.least = np.array([curve.least for curve in self.curves])
        self.most = np.array([curve.most for curve in self.curves])

    def _curve(self, unit: Unit) -> Curve:
        case = self.case
        compressor, driver = unit.map_in(case.compressors), case.drivers[unit.driver]
        if compressor.map == "constant-efficiency":
            raise InputError(
                f"{case._source}: compressors.{unit.compressor}.map: this method needs a map with speed lines"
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
        return Curve(
            simulate, places(compressor, self.suction), _CURVES.get(case.objective, "fuel"), unit.recycle
        )

    @property
    def _sign(self) -> int:
        return -1 if self.case.maximised else 1

    def _needed(self, flows: Array) -> Built:
        """Return the candidates that run, or have to be built."""
        possible = self.design.possible
        pairs = zip(self.units, flows.T, strict=True)
        return {
            unit.id: (flow > 0) | (0 not in possible[unit.id]) for unit, flow in pairs if unit.id in possible
        }

    def unit_cost(self, position: int, flows: Array) -> Array:
        """Return what running this unit adds to the objective, or infinity at a flow it cannot take."""
        name, running = self.units[position].id, self.curves[position].cost(flows)
        bought = {one: np.array(one == name and 0 in values) for one, values in self.design.possible.items()}
        finite = np.isfinite(running)
        return np.where(finite, self._objective(np.where(finite, running, 0.0), flows, bought), np.inf)

    def _objective(self, running: Array, flow: Array, built: Built) -> Numbers:
        totals = dict.fromkeys(("fuel", "power", "money"), running) | {"throughput": flow}
        return self._sign * objective_of(self.case, totals, built)

    def cost(self, flows: Array, built: Built | None = None) -> Array:
        """Return the cost of rows of unit flows, where 0 is off, or infinity if a limit is broken."""
        built = built or self._needed(flows)
        costs = [
            np.where(flow > 0, curve.cost(flow) if may else np.inf, np.inf if must else 0.0)
            for curve, flow, may, must in zip(self.curves, flows.T, self.may_run, self.must_run, strict=True)
        ]
        running, total, fuel = np.sum(costs, axis=0), flows.sum(axis=-1), np.zeros(())
        holds = np.isfinite(running) & (self.is_free | np.isclose(total, self.flow, rtol=1e-9, atol=0))
        if self.case.max_co2 is not None:
            burnt = (
                np.where(flow > 0, one.fuel(flow), 0.0)
                for one, flow in zip(self.curves, flows.T, strict=True)
            )
            fuel = np.where(holds, sum(burnt), 0.0)
        for *_, value, most in overall_limits(self.case, fuel, built):
            holds = holds & (value <= most)
        return np.where(holds, self._objective(np.where(holds, running, 0.0), total, built), np.inf)

    def balanced(self, flows: Array) -> Array:
        """Return the running units' flows, moved towards their limits until they sum to the duty."""
        running = flows > 0
        flows = np.clip(flows, self.least, self.most) * running
        if self.is_free:
            return flows
        short = self.flow - flows.sum(axis=-1, keepdims=True)
        room = np.where(short > 0, self.most - flows, flows - self.least) * running
        share = np.clip(short / np.maximum(room.sum(axis=-1, keepdims=True), 1e-300), -1, 1)
        return np.clip(flows + share * room, self.least, self.most) * running

    @property
    def follows(self) -> list[Any]:
        """The variables whose values, or whose being free, it has read off the model."""
        model = self.model
        duty = model.suction_pressure, model.suction_temperature, model.discharge_pressure
        return [one for one in duty if one.fixed] + [
            model.mass_flow,
            *(one.on for one in model.unit.values()),
        ]

    @cached_property
    def _along_maps(self) -> list[UnitState | None]:
        """Each unit's operating points in the order of their places, to interpolate in."""
        joined = [np.hstack(curve.branches) if curve.branches else None for curve in self.curves]
        return [None if one is None else UnitState(*one[:, one[0].argsort()]) for one in joined]

    def readings(self, flows: Array, built: Built | None = None) -> Readings:
        """Return the model's values at rows of unit flows."""
        model = self.model
        values = [(model.mass_flow, flows.sum(axis=-1)), (model.head, self.suction.head)]
        values += [(model.candidate[name].built, one) for name, one in (built or self._needed(flows)).items()]
        for unit, curve, along, flow in zip(self.units, self.curves, self._along_maps, flows.T, strict=True):
            state = UnitState(*np.ones((len(UnitState._fields), len(flow))))  # of a unit that cannot run
            if along is not None:
                place = curve.place(flow)
                state = UnitState(*(np.interp(place, along.place, column) for column in along))
            values += self._unit_values(unit, state, flow)
        return values

    def _unit_values(self, unit: Unit, state: UnitState, intake: Array) -> Readings:
        totals = {
            "speed": state.speed,
            "power": state.power,
            "fuel": state.fuel,
            "electricity": state.electricity,
            "mass_flow": intake,
            "delivered_flow": intake - state.fuel,
            "recycle_flow": np.maximum(state.intake - intake, 0) * unit.recycle,
        }
        inner = {
            "discharge_temperature": self.suction.temperature
            + self.suction.compression.rise(state.efficiency),
            "compressor.flow_per_speed": state.volume_flow / state.speed,
            "compressor.intake": 60 * state.volume_flow / state.speed,
            "compressor.position": state.position,
            "compressor.volume_flow": state.volume_flow,
            "compressor.surge_margin": state.surge_margin,
            "compressor.efficiency": state.efficiency,
            "compressor.mass_flow": state.compressed_flow,
            "compressor.head": self.suction.head,
            "driver.load": state.load,
        }
        return unit_values(self.model.unit[unit.id], np.asarray(intake > 0), totals, inner)

    def controls(self, flows: Array, built: Built | None = None) -> Controls:
        built = built or self._needed(flows)
        fixed = [(self.model.candidate[name].built, float(np.ravel(one)[0])) for name, one in built.items()]
        guesses = []
        for unit, curve, flow in zip(self.units, self.curves, flows, strict=True):
            block = self.model.unit[unit.id]
            fixed.append((block.on, float(flow > 0)))
            if flow > 0:
                fixed.append((block.mass_flow, flow))
                guesses += free_variables(self._unit_values(unit, curve.state(flow), flow))
            for position, step in enumerate((block.component("load_step") or {}).values()):
                fixed.append((step, float(flow > 0 and curve.state(flow).step == position)))
        return Controls(fixed, guesses, self._sign * float(np.ravel(self.cost(flows, built))[0]))
