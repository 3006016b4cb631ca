"""An air cooler, simulated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.solvers.simulation.physics.network.arcs import Element, Passage
from linepack.solvers.simulation.physics.network.plan import Point, Report, Rows, Settings


class CoolerElement(Element):
    """A cooler at a set `fan_speed`, by default the full one."""

    element = "cooler"
    stopped = ("fan_speed",)

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        return {"fan_speed": np.array([control.set_points.get("fan_speed", 1.0)])}

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        return {"fan_speed": min(max(rows["arcs"][arc.id]["fan_speed"], 0.0), 1.0)}

    @classmethod
    def ranges(cls, case: NetworkCase, arc: Any) -> dict[str, tuple[float, float]]:
        return {"fan_speed": (arc.min_fan_speed, 1)}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        return {"fan_speed": rows["arcs"][arc.id]["fan_speed"]}

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, case = points, own[0], self.spec, self.scope.case
        share, fans = flow / case.mass_flow(spec.rated_flow), settings["fan_speed"]
        error = start.pressure - end.pressure - spec.pressure_drop * share * np.abs(share)
        entering = self.throttled(start, end, flow)
        units = (
            fans
            * spec.conductance
            / (self.gas.specific_heat * self.gas.relative("heat_capacity") * np.maximum(np.abs(flow), 1e-30))
        )
        leaving = entering + np.expm1(-units) * (entering - case.heat.ambient_temperature)
        power = spec.fan_power * fans**3
        if report:
            report.consume(power=power, electricity=power)
            report.require(spec.path, "fan_speed", fans, (spec.min_fan_speed, None), 1.0)
        return Passage([error / self.scope.pressure], flow, leaving, {"power_W": power, "fan_speed": fans})
