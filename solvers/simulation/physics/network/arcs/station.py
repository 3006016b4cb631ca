"""A station, simulated.

Settings: `open` and `working`; by unit `stage` (0 for off), `recycle`, `step`, and `speed` or `share`;
`configuration`, a position or -1; and at most one of `outlet_pressure`, `ratio` and the plan's `target`,
which it meets by scaling all its speeds or shares.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array, Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.controls import ArcControl
from linepack.data.machinery.machines import Unit
from linepack.data.maps.piston import Piston
from linepack.data.schema.map_measures import LEAST_EFFICIENCY
from linepack.solvers.simulation.physics.drivers import drive
from linepack.solvers.simulation.physics.gas import Compression, compression, density, fuel_heat
from linepack.solvers.simulation.physics.maps import on_map, on_piston
from linepack.solvers.simulation.physics.network.arcs import Passage, SwitchedElement, local_loss, written
from linepack.solvers.simulation.physics.network.plan import Plan, Point, Report, Rows, Scope, Settings
from linepack.solvers.simulation.physics.network.unit_settings import unit_settings
from linepack.solvers.simulation.physics.pistons import density_ratio, piston_cells, swept_and_filled

_TYPICAL_HEAD = 1e5  # J/kg


class StageState(NamedTuple):
    number: int
    temperature: Numbers
    density: Numbers
    head: Numbers
    compression: Compression
    ratio: Numbers
    pressure: Numbers


class Output(NamedTuple):
    """The work of one unit. All but the equation are zero while it is off."""

    equation: Numbers
    delivered: Numbers
    fuel: Numbers
    power: Numbers
    heating: Numbers  # delivered flow times its rise in temperature


class StationElement(SwitchedElement):
    """Its unknowns are the flow, the scale of its settings, each header's pressure, and one for each unit.

    A unit's unknown is its flow if its speed is set, and its speed if its share of the flow is.
    """

    element = "station"
    needs = "speeds"
    stopped = ("stage",)

    @classmethod
    def settings(cls, case: NetworkCase, arc: Any, control: ArcControl) -> Settings:
        units = unit_settings(case, arc, control)
        settings = cls.switched(case, arc, control, ready=bool(units["stage"].any()))
        if not settings["working"][0]:
            units["stage"][:], units["configuration"][:] = 0, -1
        return units | settings

    @classmethod
    def recorded(cls, arc: Any, rows: Rows) -> dict[str, Any]:
        control = super().recorded(arc, rows)
        if control["state"] != "running":
            return control
        units = {unit.id: rows["units"][f"{arc.id}.{unit.id}"] for stage in arc.stages for unit in stage}
        running = {name: unit for name, unit in units.items() if unit["on"]}
        # A compressor without a map has no speed, and is set by its head.
        control["speeds"] = {
            name: written(unit["speed_rpm"] or max(unit["head_J_kg"], 1.0), "rpm")
            for name, unit in running.items()
        }
        control["recycle_flows"] = {
            name: written(unit["recycle_flow_kg_s"], "kg/s") for name, unit in running.items()
        }
        steps = {name: unit.get("load_step") for name, unit in running.items()}
        control["load_steps"] = {name: step for name, step in steps.items() if isinstance(step, str)}
        if arc.configurations:
            control["configuration"] = rows["stations"][arc.id]["configuration"]
        return control

    def __init__(self, spec: Any, scope: Scope, shape: Plan | None = None) -> None:
        super().__init__(spec, scope, shape)
        self._by_share, self._stages = shape is not None and "share" in shape.arcs[spec.id], spec.stages
        self._place = {unit.id: place for place, unit in enumerate(spec.machines)}
        self._drivers = scope.case.drivers_at(spec)
        self._maps = {unit.id: unit.map_in(scope.case.compressors) for unit in spec.machines}
        self._units = [unit for stage in self._stages for unit in stage]
        self.sizes += [1.0] + [scope.pressure] * (len(self._stages) + 1)
        self.sizes += [self._size(unit) for unit in self._units]

    def _size(self, unit: Unit) -> float:
        return self._maps[unit.id].max_speed if self._by_share else self._maps[unit.id].greatest_volume_flow

    def first_guess(self, settings: Settings, flow: float, pressure: Numbers) -> list[Numbers]:
        headers = [pressure] * (len(self._stages) + 1)
        return [flow, 1.0, *headers, *(0.75 * self._size(unit) for unit in self._units)]

    def run(self, settings: Settings, points: Sequence[Point], own: Array, report: Report | None) -> Passage:
        (start, end, *target), spec, scope = points, self.spec, self.scope
        flow, scale, headers = own[0], own[1], own[2 : len(self._stages) + 3]
        unknowns, working = iter(own[len(self._stages) + 3 :]), settings["working"]
        passing, temperature, stages, outputs, balances = flow, start.temperature, [], [], []
        for number, units in enumerate(self._stages, start=1):
            stage = self._stage(number, headers[number - 1], headers[number], temperature)
            made = [self._unit(unit, stage, settings, scale, next(unknowns), report) for unit in units]
            _, delivered, fuel, _, heating = (sum(values) for values in zip(*made, strict=True))
            used, burnt = (settings["stage"] == number).any(axis=0), fuel * scope.case.withdraw_fuel
            idle = (headers[number - 1] - headers[number]) / scope.pressure
            balances.append(np.where(used, (passing - delivered - burnt) / scope.flow, idle))
            passing = passing - burnt
            if not scope.case.heat.isothermal:
                temperature = temperature + heating / np.maximum(delivered, 1e-9 * scope.flow)
            stages.append(stage)
            outputs += made

        outlet_density = stages[-1].density * scope.safe(headers[-1]) / scope.safe(headers[-2])
        inlet = start.pressure - headers[0] - working * local_loss(spec.inlet_loss, flow, stages[0].density)
        outlet = headers[-1] - end.pressure - working * local_loss(spec.outlet_loss, passing, outlet_density)
        held = 1 - scale
        if "outlet_pressure" in settings:
            held = (settings["outlet_pressure"] - points[-1].pressure) / scope.pressure
        elif target:
            held = np.where(working, (settings["target"] ** 2 - target[0].square) / scope.pressure**2, held)
        elif "ratio" in settings:
            held = (settings["ratio"] * start.pressure - end.pressure) / scope.pressure
        equations = [
            np.where(settings["open"], outlet / scope.pressure, -flow / scope.flow),
            held,
            inlet / scope.pressure,
            *balances,
            *(output.equation for output in outputs),
        ]
        power, fuel = sum(output.power for output in outputs), sum(output.fuel for output in outputs)
        if report:
            self.require_working_limits(report, start, end, working)
            names = np.array([*(one.id for one in spec.configurations), None])
            report.add(
                "stations",
                id=spec.id,
                state=np.where(working, "running", np.where(settings["open"], "bypassed", "closed")),
                configuration=names[settings["configuration"]],
                mass_flow_kg_s=flow,
                inlet_pressure_Pa=start.pressure,
                outlet_pressure_Pa=end.pressure,
                power_W=power,
                fuel_kg_s=fuel,
                co2_kg_s=self.gas.blended_co2 * fuel,
            )
        leaving = np.where(working, temperature, self.throttled(start, end, flow))
        return Passage(equations, passing, leaving, {"power_W": power, "fuel_kg_s": fuel})

    def _stage(self, number: int, suction: Numbers, discharge: Numbers, temperature: Numbers) -> StageState:
        gas, pressure = self.gas, self.scope.safe(suction)
        ratio = 1 + (discharge - suction) / pressure
        work = compression(gas, pressure, temperature, ratio)
        heavy = density(gas, pressure, temperature)
        return StageState(number, temperature, heavy, work.head, work, ratio, pressure)

    def _unit(
        self,
        unit: Unit,
        stage: StageState,
        settings: Settings,
        scale: Numbers,
        unknown: Array,
        report: Report | None,
    ) -> Output:
        case, compressor, place = self.scope.case, self._maps[unit.id], self._place[unit.id]
        on, recycle = settings["stage"][place] == stage.number, settings["recycle"][place]
        if self._by_share:
            volume, speed = scale * settings["share"][place] * compressor.greatest_volume_flow, unknown
        else:
            volume, speed = unknown, scale * settings["speed"][place]
        turning = np.maximum(speed, compressor.min_speed / 2)
        point, cells = on_map(compressor, volume, turning, stage.compression.lift), {}
        if isinstance(compressor, Piston) and not compressor.has_fixed_intake:
            step = settings["step"][place] if "step" in settings else 0
            denser = density_ratio(self.gas, stage.pressure, stage.temperature, stage.ratio)
            swept, filled = swept_and_filled(compressor, step, denser)
            point = on_piston(compressor, volume, turning, swept * filled)
            cells = piston_cells(compressor, on, step, filled) if report else {}
        error = (point.head - stage.head) / _TYPICAL_HEAD if point.mismatch is None else point.mismatch
        error = error + (speed - turning) / compressor.max_speed
        efficiency, compressed = np.maximum(point.efficiency, LEAST_EFFICIENCY / 2), volume * stage.density
        power = (
            np.maximum(compressed, 0)
            * np.maximum(stage.head, 0)
            / (efficiency * compressor.mechanical_efficiency)
        )
        driver = drive(
            self._drivers[unit.driver],
            self.gas,
            case.ambient_temperature(self.spec),
            power,
            turning,
        )
        delivered, rise = on * (compressed - recycle), np.maximum(stage.compression.rise(efficiency), 0)
        fuel, power = on * driver.fuel / fuel_heat(self.gas), on * power
        if report:
            report.consume(fuel=fuel, power=power, electricity=on * driver.electricity)
            discharge = stage.temperature + rise
            torque = getattr(compressor, "max_torque", None)
            mapped = compressor.map != "constant-efficiency"
            speeds = (compressor.min_speed, compressor.max_speed) if mapped else (None, None)
            for name, value, bounds, size in (
                ("speed_rpm", speed, speeds, compressor.max_speed),
                (
                    "flow_against_surge_m3_s",
                    volume,
                    (point.surge_flow * (1 + unit.surge_margin), None),
                    point.surge_flow,
                ),
                ("flow_against_stonewall_m3_s", volume, (None, point.stonewall_flow), point.stonewall_flow),
                ("head_J_kg", stage.head, (0.0, None), _TYPICAL_HEAD),
                ("pressure_ratio", stage.ratio, (None, getattr(compressor, "max_ratio", None)), 1.0),
                ("torque_J", power / (turning * np.pi / 30), (None, torque), torque or 1.0),
                ("efficiency", point.efficiency, (LEAST_EFFICIENCY, None), 1.0),
                ("driver_load", driver.load, (driver.least_load, 1.0), 1.0),
                (
                    "discharge_temperature_K",
                    discharge,
                    (None, unit.max_discharge_temperature),
                    stage.temperature,
                ),
                (
                    "recycle_flow_kg_s",
                    recycle,
                    (None, np.maximum(compressed, 0) * unit.recycle),
                    self.scope.flow,
                ),
            ):
                report.require(f"{self.spec.path}.units.{unit.id}", name, value, bounds, size, on)
            while_running = {
                "head_J_kg": stage.head,
                "volume_flow_m3_s": volume,
                "efficiency": point.efficiency,
                "surge_margin": volume / point.surge_flow - 1 if mapped else np.nan,
                "driver_load": driver.load,
                "discharge_temperature_K": discharge,
            }
            report.add(
                "units",
                id=f"{self.spec.id}.{unit.id}",
                station=self.spec.id,
                on=on,
                speed_rpm=on * speed * mapped,
                mass_flow_kg_s=delivered + fuel * case.withdraw_fuel,
                power_W=power,
                fuel_kg_s=fuel,
                electricity_W=on * driver.electricity,
                recycle_flow_kg_s=on * recycle,
                **{name: np.where(on, value, np.nan) for name, value in while_running.items()},
                **cells,
            )
        resting = 0.75 - unknown / self._size(unit)
        return Output(np.where(on, error, resting), delivered, fuel, power, np.maximum(delivered, 0) * rise)
