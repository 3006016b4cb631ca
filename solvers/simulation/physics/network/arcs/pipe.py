"""A pipe in steady flow, simulated."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.physics.correlations import GRAVITY
from linepack.solvers.simulation.physics.gas import (
    compressibility,
    cooling_share,
    density,
    joule_thomson,
    mean_pressure,
)
from linepack.solvers.simulation.physics.network.arcs import (
    Element,
    Passage,
)
from linepack.solvers.simulation.physics.network.friction import accelerated, friction
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Scope, Settings, signed_root

_COOLING_PASSES, _COLDEST = 8, 100.0  # each pass gains over a digit; K, where Newton's method strays


class PipeElement(Element):
    """A pipe, whose other unknowns are the squared pressures between its segments."""

    element = "pipe"

    def __init__(self, spec: Any, scope: Scope, shape: Plan | None = None) -> None:
        super().__init__(spec, scope)
        self.sizes += [scope.pressure**2] * (spec.segments - 1)

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        return [flow] + [pressure**2] * (self.spec.segments - 1)

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, gas = points, own[0], self.spec, self.gas
        squares = np.stack([start.square, *own[1:], end.square])
        pressures = np.asarray(self.scope.safe(signed_root(squares)))
        temperatures, means = self._temperatures(start, end, flow, pressures)
        z_t = compressibility(gas, mean_pressure(pressures[:-1], pressures[1:]), means) * means
        length, climb = spec.length / spec.segments, 0.0
        if rise := self.scope.case.rise(spec):
            climb = 2 * GRAVITY * rise / spec.segments / (gas.specific_gas_constant * z_t)
            length = length * np.expm1(climb) / climb
        per_head = gas.specific_gas_constant * flow * np.abs(flow) / spec.area**2
        inside, heads = accelerated(spec, squares, np.broadcast_to(z_t * np.abs(per_head), squares[1:].shape))
        resistance = friction(spec, gas, flow) + heads * per_head * spec.segments / spec.length
        errors = inside[:-1] - np.exp(climb) * inside[1:] - z_t * length * resistance
        if report and self.scope.case.objective == "line_pack":
            densities = mean_pressure(pressures[:-1], pressures[1:]) / (gas.specific_gas_constant * z_t)
            held = spec.area * spec.length * np.mean(densities, axis=0) * settings.get("built", True)
            report.totals["line_pack"] = report.totals.get("line_pack", 0.0) + held
        cells = self._report(report, flow, pressures, temperatures) if report else {}
        leaving = np.where(flow >= 0, temperatures[-1], temperatures[0])
        return Passage(errors / self.scope.pressure**2, flow, leaving, cells)

    def _report(
        self, report: Report, flow: Numbers, pressures: Array, temperatures: Array
    ) -> dict[str, Numbers]:
        spec, fastest = self.spec, 0.0
        for k, (pressure, temperature) in enumerate(zip(pressures, temperatures, strict=True)):
            volume = 1 / density(self.gas, pressure, temperature)
            velocity = np.abs(flow) * volume / spec.area
            if spec.choking:
                velocity = np.minimum(velocity, np.sqrt(pressure * volume))
            fastest = np.maximum(fastest, velocity)
            if spec.segments > 1:
                report.add(
                    "profiles",
                    id=spec.id,
                    position_m=spec.length * k / spec.segments,
                    pressure_Pa=pressure,
                    temperature_K=temperature,
                    velocity_m_s=velocity,
                )
        report.require(spec.path, "velocity_m_s", fastest, (None, spec.max_velocity), spec.max_velocity)
        return {"velocity_m_s": fastest}

    def _temperatures(
        self, start: Point, end: Point, flow: Numbers, pressures: Array
    ) -> tuple[Array, Numbers]:
        """Return the temperature at each point and over each segment, marching with the flow."""
        case = self.scope.case
        soil, forward = case.heat.ground, flow >= 0
        if case.heat.isothermal:
            return np.broadcast_to(soil, pressures.shape), soil
        capacity = (
            self.gas.specific_heat * self.gas.relative("heat_capacity") * np.maximum(np.abs(flow), 1e-30)
        )
        units = np.maximum(self.spec.conductance / self.spec.segments / capacity, 1e-12)
        on_average = -np.expm1(-units) / units
        lag = np.where(units > 1e-4, (1 - on_average) / units, 0.5 - units / 6)
        entering = np.where(forward, start.temperature, end.temperature)
        excesses, means = [entering - soil], []
        for first, second in pairwise(np.where(forward, pressures, pressures[::-1])):
            warming: Numbers = 0.0
            if cooling := self.cooling:
                # The coefficient is taken at the mean temperature, which it moves a little.
                for _ in range(_COOLING_PASSES if any(term.coldness for term in cooling.in_pipes) else 1):
                    mean = np.maximum(soil + excesses[-1] * on_average + warming * lag, _COLDEST)
                    warming = (
                        joule_thomson(cooling, (first + second) / 2, mean)
                        * (second - first)
                        * cooling_share(self.gas)
                    )
            means.append(excesses[-1] * on_average + warming * lag)
            excesses.append(excesses[-1] * np.exp(-units) + warming * on_average)
        at_points, on_segments = (np.where(forward, along, along[::-1]) for along in (excesses, means))
        return soil + at_points, soil + on_segments
