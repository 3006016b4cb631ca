"""A station without maps, simulated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.solvers.simulation.physics.gas import compressibility, compression
from linepack.solvers.simulation.physics.network.arcs import Element, Passage
from linepack.solvers.simulation.physics.network.plan import Point, Report, Rows, Settings


class BoosterElement(Element):
    """A booster at a set `ratio`, of the pressure at its end to that at its start."""

    element = "booster"

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        """Return its `ratio` and, if it may turn, the `reverse_ratio` for gas that runs backward."""
        forward = np.array([control.ratio or arc.min_ratio])
        backward = 1 / forward if arc.reverse_flow == "compressed" else np.ones(1)
        if control.direction or arc.one_way:
            return {"ratio": backward if control.direction == "backward" else forward}
        return {"ratio": forward, "reverse_ratio": backward}

    @classmethod
    def settings_between(cls, arc: Any, start: float, end: float) -> Settings | None:
        return {"ratio": np.array([end / start])}

    @classmethod
    def decisions(cls, arc: Any, settings: Settings, rows: Rows) -> dict[str, float]:
        row = rows["arcs"][arc.id]
        forward = bool(_runs_forward(settings["ratio"][0], row["mass_flow_kg_s"]))
        return {"forward": row.get("built") is not False and forward}

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, ratio = points, own[0], self.spec, settings["ratio"]
        forward, gas = _runs_forward(ratio, flow), self.gas
        lift, entering = (
            np.where(forward, ratio, 1 / ratio),
            np.where(forward, start.temperature, end.temperature),
        )
        exponent = 1 - 1 / gas.heat_capacity_ratio
        work: Numbers = gas.specific_gas_constant * entering * np.expm1(exponent * np.log(lift)) / exponent
        if gas.fit or gas.blend:
            suction = self.scope.safe(np.where(forward, start.pressure, end.pressure))
            work = compression(gas, suction, entering, lift).head
            if not gas.fit:  # it counts as ideal
                work = work * gas.relative("moles") / compressibility(gas, suction, entering)
        power = np.abs(flow) * work / spec.efficiency
        if report:
            report.consume(power=power, electricity=power)
            report.require(spec.path, "power_W", power, (None, spec.max_power), spec.max_power or 1.0)
            for sign, applies, flows in ((1, forward, (0.0, None)), (-1, ~forward, (None, 0.0))):
                report.require(spec.path, "mass_flow_kg_s", flow, flows, self.scope.flow, applies)
                report.require(spec.path, "pressure_ratio", lift, spec.ratios(sign), 1.0, applies)
            for (side, limits), point in zip(spec.pressure_limits.items(), points, strict=True):
                report.require(spec.path, f"{side}_pressure_Pa", point.pressure, limits, self.scope.pressure)
        error = (ratio**2 * start.square - end.square) / self.scope.pressure**2
        return Passage([error], flow, entering, {"power_W": power})


def _runs_forward(ratio: Numbers, flow: Numbers) -> Mask:
    """Return whether it runs forward. It runs the way that pressure rises, or else with the gas."""
    return np.where(np.abs(ratio - 1) > 1e-6, ratio > 1, flow > -1e-9)
