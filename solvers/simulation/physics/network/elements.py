"""Pipes, valves and coolers, simulated.

An element's first unknown is the flow that it takes from its start.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Mask, Numbers
from linepack.data.kinds.network.arcs import Loss
from linepack.data.physics.correlations import GRAVITY
from linepack.solvers.simulation.physics.gas import (
    after_throttle,
    compressibility,
    compression,
    density,
    joule_thomson,
    mean_pressure,
)
from linepack.solvers.simulation.physics.network.friction import LEAK, accelerated, friction
from linepack.solvers.simulation.physics.network.plan import Point, Report, Scope, Settings, signed_root

_COOLING_PASSES, _COLDEST = 8, 100.0  # each pass gains over a digit; K, where Newton's method strays


class Passage(NamedTuple):
    """An element's scaled equations, one for each unknown, and what it does to the gas."""

    equations: Sequence[Numbers] | Array
    outflow: Numbers
    temperature: Numbers  # at the end where the gas leaves
    cells: dict[str, Numbers] = {}  # noqa: RUF012 - never changed


class Element:
    """As it stands, a short pipe."""

    def __init__(self, spec: Any, scope: Scope) -> None:
        self.spec, self.scope = spec, scope
        self.nodes = [spec.start, spec.end]
        self.sizes = [scope.flow]

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        return [flow]

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        start, end = points
        return Passage(
            [self.equation(settings, start, end, own[0], report)], own[0], self.throttled(start, end, own[0])
        )

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        return (start.square - end.square) / self.scope.pressure**2

    def throttled(self, start: Point, end: Point, flow: Numbers) -> Numbers:
        if self.scope.case.heat.isothermal:
            return start.temperature
        entering = np.where(flow >= 0, start.temperature, end.temperature)
        if (cooling := self.scope.case.cooling) is None:
            return entering
        ends = self.scope.safe(start.pressure), self.scope.safe(end.pressure)
        return after_throttle(cooling, np.where(flow >= 0, *ends), np.where(flow < 0, *ends), entering)

    def require_working_limits(self, report: Report, start: Point, end: Point, working: Mask) -> None:
        spec = self.spec
        outlet = getattr(spec, "min_outlet_pressure", None), spec.max_outlet_pressure
        size = self.scope.pressure
        report.require(
            spec.path, "inlet_pressure_Pa", start.pressure, (spec.min_inlet_pressure, None), size, working
        )
        report.require(spec.path, "outlet_pressure_Pa", end.pressure, outlet, size, working)


class Pipe(Element):
    """Its other unknowns are the squared pressures between its segments."""

    def __init__(self, spec: Any, scope: Scope) -> None:
        super().__init__(spec, scope)
        self.sizes += [scope.pressure**2] * (spec.segments - 1)

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        return [flow] + [pressure**2] * (self.spec.segments - 1)

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, gas = points, own[0], self.spec, self.scope.case.gas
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
        cells = self._report(report, flow, pressures, temperatures) if report else {}
        leaving = np.where(flow >= 0, temperatures[-1], temperatures[0])
        return Passage(errors / self.scope.pressure**2, flow, leaving, cells)

    def _report(
        self, report: Report, flow: Numbers, pressures: Array, temperatures: Array
    ) -> dict[str, Numbers]:
        spec, fastest = self.spec, 0.0
        for k, (pressure, temperature) in enumerate(zip(pressures, temperatures, strict=True)):
            volume = 1 / density(self.scope.case.gas, pressure, temperature)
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
        """At each point and over each segment, marching with the flow."""
        case = self.scope.case
        soil, forward = case.heat.ground, flow >= 0
        if case.heat.isothermal:
            return np.full(len(pressures), soil), soil
        capacity = case.gas.specific_heat * np.maximum(np.abs(flow), 1e-30)
        units = np.maximum(self.spec.conductance / self.spec.segments / capacity, 1e-12)
        on_average = -np.expm1(-units) / units
        lag = np.where(units > 1e-4, (1 - on_average) / units, 0.5 - units / 6)
        entering = np.where(forward, start.temperature, end.temperature)
        excesses, means = [entering - soil], []
        for first, second in pairwise(np.where(forward, pressures, pressures[::-1])):
            warming: Numbers = 0.0
            if cooling := case.cooling:
                # The coefficient is taken at the mean temperature, which it moves a little.
                for _ in range(_COOLING_PASSES if any(term.coldness for term in cooling.in_pipes) else 1):
                    mean = np.maximum(soil + excesses[-1] * on_average + warming * lag, _COLDEST)
                    warming = joule_thomson(cooling, (first + second) / 2, mean) * (second - first)
            means.append(excesses[-1] * on_average + warming * lag)
            excesses.append(excesses[-1] * np.exp(-units) + warming * on_average)
        at_points, on_segments = (np.where(forward, along, along[::-1]) for along in (excesses, means))
        return soil + at_points, soil + on_segments


class Resistor(Element):
    """Setting, if any: `pressure_drop`, which a fixed loss leaves open while no gas flows."""

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        scope, gas = self.scope, self.scope.case.gas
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
        """The fall in this power of the pressure, as far as it drives gas. Below zero it does so again."""
        if not self.spec.choking:
            return first - second
        k = self.scope.case.gas.heat_capacity_ratio
        cooled = 2 / (k + 1)  # the temperature in a sonic throat, over that before it
        nozzle = k * cooled ** (2 / (k - 1) + 1) * self.spec.drag_factor * power / 2
        share = min(nozzle, 1 - cooled ** (power * k / (k - 1)))
        ends = np.maximum(first, 0), np.maximum(second, 0)
        beyond = ends[0] - ends[1] - np.clip(ends[0] - ends[1], -share * ends[1], share * ends[0])
        return first - second - (1 - LEAK) * beyond


class Valve(Element):
    """Setting: `open`."""

    def equation(
        self, settings: Settings, start: Point, end: Point, flow: Numbers, report: Report | None
    ) -> Numbers:
        if report:
            difference, most = np.abs(start.pressure - end.pressure), self.spec.max_pressure_difference
            report.require(self.spec.path, "pressure_drop_Pa", difference, (None, most), self.scope.pressure)
        return np.where(
            settings["open"], super().equation(settings, start, end, flow, report), -flow / self.scope.flow
        )


class ControlValve(Element):
    """Settings: `open`, `working`, and `outlet_pressure`, `inlet_pressure`, `pressure_drop` or `flow`."""

    def __init__(self, spec: Any, scope: Scope, target: str | None = None) -> None:
        super().__init__(spec, scope)
        self.nodes += [target] if target else []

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
                local_loss(loss, flow, density(scope.case.gas, scope.safe(point.pressure), point.temperature))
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


def local_loss(given: Loss | None, flow: Numbers, density: Numbers) -> Numbers:
    return 0.0 if given is None else given.fixed + given.drag * flow * np.abs(flow) / density


class Cooler(Element):
    """Setting: `fan_speed`."""

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, case = points, own[0], self.spec, self.scope.case
        share, fans = flow / case.mass_flow(spec.rated_flow), settings["fan_speed"]
        error = start.pressure - end.pressure - spec.pressure_drop * share * np.abs(share)
        entering = self.throttled(start, end, flow)
        units = fans * spec.conductance / (case.gas.specific_heat * np.maximum(np.abs(flow), 1e-30))
        leaving = entering + np.expm1(-units) * (entering - case.heat.ambient_temperature)
        power = spec.fan_power * fans**3
        if report:
            report.consume(power=power, electricity=power)
            report.require(spec.path, "fan_speed", fans, (spec.min_fan_speed, None), 1.0)
        return Passage([error / self.scope.pressure], flow, leaving, {"power_W": power, "fan_speed": fans})


class Booster(Element):
    """Setting: `ratio`, of the pressure at its end to that at its start."""

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end), flow, spec, ratio = points, own[0], self.spec, settings["ratio"]
        forward, gas = runs_forward(ratio, flow), self.scope.case.gas
        lift, entering = (
            np.where(forward, ratio, 1 / ratio),
            np.where(forward, start.temperature, end.temperature),
        )
        exponent = 1 - 1 / gas.heat_capacity_ratio
        work: Numbers = gas.specific_gas_constant * entering * np.expm1(exponent * np.log(lift)) / exponent
        if gas.fit:
            suction = self.scope.safe(np.where(forward, start.pressure, end.pressure))
            work = compression(gas, suction, entering, lift).head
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


def runs_forward(ratio: Numbers, flow: Numbers) -> Mask:
    """A booster raises the pressure the way that it runs. Without a rise, the gas chooses."""
    return np.where(np.abs(ratio - 1) > 1e-6, ratio > 1, flow > -1e-9)
