"""A line heater, simulated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.solvers.simulation.physics.gas import enthalpy, fuel_heat
from linepack.solvers.simulation.physics.network.arcs import Element, Passage, written
from linepack.solvers.simulation.physics.network.plan import Point, Report, Rows, Settings

_STILL = 1e-7  # of the flow size
_NO_FLOW, _NO_DUTY = 1e-3, 1e-4  # kg/s, and a share of the greatest duty


class HeaterElement(Element):
    """A heater at a set `duty`, or with a thermostat at `outlet_temperature`. The one not given is zero."""

    element = "heater"
    stopped = ("duty", "outlet_temperature")

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        return {name: np.array([float(control.set_points.get(name, 0))]) for name in cls.stopped}

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        row = rows["arcs"][arc.id]
        # What a solver leaves of a zero duty would overheat gas that stands still.
        is_off = row["mass_flow_kg_s"] < _NO_FLOW and row["duty_W"] < _NO_DUTY * arc.max_duty
        return {"duty": written(0 if is_off else row["duty_W"], "W")}

    @classmethod
    def ranges(cls, case: NetworkCase, arc: Any) -> dict[str, tuple[float, float]]:
        warmest = arc.max_outlet_temperature or case.heat.max_temperature
        return {"duty": (0.0, 0.0), "outlet_temperature": (case.heat.min_temperature, warmest)}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        return {"duty": rows["arcs"][arc.id]["duty_W"]}

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, scope = points, own[0], self.spec, self.scope
        share = flow / scope.case.mass_flow(spec.rated_flow) if spec.pressure_drop else 0.0
        error = start.pressure - end.pressure - (spec.pressure_drop or 0.0) * share * np.abs(share)
        entering, capacity = self.throttled(start, end, flow), self._heat_capacity(scope.safe(end.pressure))
        capacity = capacity * self.gas.relative("heat_capacity")
        burnt = 1 / (
            spec.efficiency * self.gas.lower_heating_value * fuel_heat(self.gas)
        )  # for each joule of duty
        drawn = burnt * scope.case.withdraw_fuel
        wanted = capacity * np.maximum(settings["outlet_temperature"] - entering, 0)  # J/kg
        duty = settings["duty"] + np.maximum(flow, 0) * wanted / (1 + drawn * wanted)
        outflow = flow - drawn * duty
        leaving = entering + duty / (capacity * np.maximum(np.abs(outflow), _STILL * scope.flow))
        if report:
            report.consume(fuel=burnt * duty)
            report.require(spec.path, "duty_W", duty, (None, spec.max_duty), spec.max_duty)
            hottest = min(spec.max_outlet_temperature or np.inf, scope.case.heat.max_temperature)
            report.require(spec.path, "outlet_temperature_K", leaving, (None, hottest), hottest)
        cells = {"duty_W": duty, "outlet_temperature_K": leaving, "fuel_kg_s": burnt * duty}
        return Passage([error / scope.pressure], outflow, leaving, cells)

    def _heat_capacity(self, pressure: Numbers) -> Numbers:
        if (usual := self.spec.usual_temperatures(self.gas, self.scope.case.heat)) is None:
            return self.gas.specific_heat
        cold, warm = (enthalpy(self.gas, pressure, temperature) for temperature in usual)
        return (warm - cold) / (usual[1] - usual[0])
