"""Short pipes, resistors and valves, simulated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.solvers.simulation.physics.gas import compressibility, density, mean_pressure
from linepack.solvers.simulation.physics.network.arcs import (
    Element,
    Passage,
    SwitchedElement,
    local_loss,
    written,
)
from linepack.solvers.simulation.physics.network.friction import LEAK
from linepack.solvers.simulation.physics.network.plan import Point, Report, Rows, Settings


class ShortPipeElement(Element):
    """Its two nodes have one pressure."""

    element = "short_pipe"


class ResistorElement(Element):
    """A resistor. It may have the setting `pressure_drop`, which a fixed loss leaves open without flow."""

    element = "resistor"

    @classmethod
    def settings_between(cls, arc: Any, start: float, end: float) -> Settings | None:
        return {"pressure_drop": np.array([start - end])} if abs(start - end) < 0.999 * arc.fixed else None

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        scope, gas = self.scope, self.gas
        if loss := self.spec.fixed:
            drop = start.pressure - end.pressure
            if "pressure_drop" in settings:
                return (drop - settings["pressure_drop"]) / scope.pressure
            return (drop - np.clip(drop + flow * scope.pressure / scope.flow, -loss, loss)) / scope.pressure
        temperature = (start.temperature + end.temperature) / 2
        if self.spec.density:
            return (
                start.pressure - end.pressure - local_loss(self.spec, flow, self.spec.density)
            ) / scope.pressure
        if self.spec.drag_density == "inlet":
            entering = density(gas, scope.safe(np.maximum(start.pressure, end.pressure)), temperature)
            drop = self._driving(start.pressure, end.pressure, 1)
            return (drop - local_loss(self.spec, flow, entering)) / scope.pressure
        z = compressibility(
            gas, mean_pressure(scope.safe(start.pressure), scope.safe(end.pressure)), temperature
        )
        drag = 2 * self.spec.drag * z * gas.specific_gas_constant * temperature * flow * np.abs(flow)
        return (self._driving(start.square, end.square, 2) - drag) / scope.pressure**2

    def _driving(self, first: Numbers, second: Numbers, power: int) -> Numbers:
        """Return the fall in this power of the pressure that drives gas, as it does again below zero."""
        if not self.spec.choking:
            return first - second
        k = self.gas.heat_capacity_ratio
        cooled = 2 / (k + 1)  # the temperature in a sonic throat, over that before it
        nozzle = k * cooled ** (2 / (k - 1) + 1) * self.spec.drag_factor * power / 2
        share = min(nozzle, 1 - cooled ** (power * k / (k - 1)))
        ends = np.maximum(first, 0), np.maximum(second, 0)
        beyond = ends[0] - ends[1] - np.clip(ends[0] - ends[1], -share * ends[1], share * ends[0])
        return first - second - (1 - LEAK) * beyond


class ValveElement(SwitchedElement):
    """A valve. A check valve has the setting `way`, the sign of the flow that it lets pass."""

    element = "valve"

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        settings, (low, high) = cls.switched(case, arc, control, ready=True), case.flow_limits(arc)
        if control.state is None and len(arc.possible_states) > 1 and (way := (high > 0) - (low < 0)):
            settings["way"] = np.array([way])
        return settings

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        if report:
            difference, most = np.abs(start.pressure - end.pressure), self.spec.max_pressure_difference
            report.require(self.spec.path, "pressure_drop_Pa", difference, (None, most), self.scope.pressure)
        return np.where(
            settings["open"], super().equation(settings, start, end, flow, report), -flow / self.scope.flow
        )


class ControlValveElement(SwitchedElement):
    """It works at a set `outlet_pressure`, `inlet_pressure`, `pressure_drop` or `flow`."""

    element = "control_valve"
    needs = "outlet_pressure"

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        if arc.self_acting and not control.set_points:
            control = control.model_copy(update={"outlet_pressure": arc.min_outlet_pressure})
        return cls.switched(case, arc, control, ready=bool(control.set_points), may_rest=bool(control.state))

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        row = rows["arcs"][arc.id]
        drop = (
            {"pressure_drop": written(row["pressure_drop_Pa"], "Pa")} if row["state"] == "regulating" else {}
        )
        return super().recorded(arc, rows) | drop

    @classmethod
    def ranges(cls, case: NetworkCase, arc: Any) -> dict[str, tuple[float, float]]:
        low, high = case.node_by_id[arc.end].pressure_limits
        high = min(high, arc.max_outlet_pressure or high, case.node_by_id[arc.start].pressure_limits[1])
        return {"outlet_pressure": (max(low, arc.min_outlet_pressure or 0), high)}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        unmet = rows["nodes"][arc.end]["pressure_Pa"] < (arc.min_outlet_pressure or 0)
        starved = rows["arcs"][arc.id]["state"] == "closed" and unmet
        return super().decisions(arc, settings, rows) | {"starved": starved}

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end, *target), flow = points, own[0]
        held = target[0] if target else start if "inlet_pressure" in settings else end
        error = self._error(settings, (start, end, held), flow, report)
        return Passage([error], flow, self.throttled(start, end, flow))

    def _error(
        self, settings: Settings, points: Sequence[Point], flow: Numbers, report: Report | None
    ) -> Numbers:
        start, end, held = points
        spec, scope, working = self.spec, self.scope, settings["working"]
        drop = start.pressure - end.pressure
        if report:
            lost = sum(
                local_loss(loss, flow, density(self.gas, scope.safe(point.pressure), point.temperature))
                for loss, point in ((spec.inlet_loss, start), (spec.outlet_loss, end))
                if loss
            )
            greatest = None if spec.max_pressure_drop is None else spec.max_pressure_drop + lost
            drops = (spec.min_pressure_drop or 0.0) + lost, greatest
            report.require(spec.path, "pressure_drop_Pa", drop, drops, scope.pressure, working)
            report.require(spec.path, "mass_flow_kg_s", flow, (0.0, None), scope.flow, working & spec.bypass)
            self.require_working_limits(report, start, end, working)
            if spec.by_ratio:
                ratio = end.pressure / scope.safe(start.pressure)
                report.require(spec.path, "pressure_ratio", ratio, spec.ratios, 1.0, working)
            if spec.self_acting:
                self._require_self_action(report, start, end, settings["open"])
        if "flow" in settings:
            return (settings["flow"] - flow) / scope.flow
        if "outlet_pressure" in settings:
            error = (settings["outlet_pressure"] ** 2 - held.square) / scope.pressure
        elif "inlet_pressure" in settings:
            error = (held.square - settings["inlet_pressure"] ** 2) / scope.pressure
        else:
            error = drop - settings.get("pressure_drop", 0.0)
        return np.where(settings["open"], np.where(working, error, drop) / scope.pressure, -flow / scope.flow)

    def _require_self_action(self, report: Report, start: Point, end: Point, is_open: Mask) -> None:
        spec, size, target = self.spec, self.scope.pressure, self.spec.min_outlet_pressure
        spare = start.pressure - spec.least_drop - (end.pressure if spec.bypass else target)
        would_open = ~is_open & (spare > 1e-4 * size) & (spec.state != "closed")
        report.require(spec.path, "outlet_pressure_Pa", end.pressure, (None, target), size, is_open)
        report.require(spec.path, "outlet_pressure_Pa", end.pressure, (target, None), size, would_open)
