"""The variables of a station's block that its controls hold in one step in time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.models.variables import Block, Expression, size_of, value, variable
from linepack.solvers.simulation.physics.network.plan import Plan, Settings

_SET_POINTS = {"outlet_pressure", "ratio"}
_ROUNDING = 1e-8


def drive_of(unit: Block) -> Expression:
    """Return what the simulator's `speed` stands for: for a unit without a map, its head."""
    return unit.compressor.speed if value(unit.compressor.speed.ub) else unit.compressor.head


def add_set_points(block: Block, inlet: Expression, outlet: Expression) -> None:
    """Make each unit's speed and flow `scale` times a setting. A step holds one of the two."""
    block.scale = variable((0, 2), "Of the units' settings, to meet the set point [-]", 1)
    block.ratio = variable((0, 2), "Outlet over inlet pressure [-]", 1)
    block.ratio_law = pyo.Constraint(expr=block.ratio * inlet == outlet)
    for stage in block.stage.values():
        for unit in stage.unit.values():
            drive, volume = drive_of(unit), unit.compressor.volume_flow
            unit.speed_setting = variable(drive.bounds, "Speed at a scale of 1 [rpm]", size=size_of(drive))
            size = value(volume) or 1.0
            unit.flow_setting = variable((0, 2 * size), "Flow at a scale of 1 [m3/s]", size)
            unit.speed_setting_law = pyo.Constraint(expr=block.scale * unit.speed_setting == drive)
            unit.flow_setting_law = pyo.Constraint(expr=block.scale * unit.flow_setting == volume)


def can_idle(station: Station, settings: Settings, case: NetworkCase) -> bool:
    """Return whether it meets a set point with units that have no surge line, and so can run without flow."""
    if "share" not in settings or not settings.keys() & _SET_POINTS:
        return False
    running = (unit for unit, stage in zip(station.machines, settings["stage"][:, 0], strict=True) if stage)
    return all(case.compressors[unit.compressor].map == "constant-efficiency" for unit in running)


def idling(settings: Settings) -> Settings:
    return {name: settings[name] for name in settings.keys() - _SET_POINTS} | {"idle": np.ones(1)}


def should_idle(
    network: Block, station: Station, plan: Plan, is_idle: bool, read: Callable[[Any], float]
) -> bool:
    if not is_idle:
        return read(network.arc[station.id].scale) < -_ROUNDING
    inlet = read(network.node[station.start].pressure)
    node, target = plan.held(station) or (station.end, plan.arcs[station.id]["ratio"][0] * inlet)
    return bool(read(network.node[node].pressure) >= (1 - _ROUNDING) * target)


def station_values(
    block: Block, station: Station, settings: Settings, case: NetworkCase
) -> Iterator[tuple[Any, float]]:
    for position, configuration in enumerate(station.configurations):
        yield block.configuration[configuration.id], position == settings["configuration"][0]
    scaled = bool(settings.keys() & _SET_POINTS)
    if "ratio" in settings:
        yield block.ratio, settings["ratio"][0]
    elif not scaled and block.component("scale") is not None:
        yield block.scale, 0.0 if "idle" in settings else 1.0
    machines = {unit.id: (place, unit) for place, unit in enumerate(station.machines)}
    for number, stage in block.stage.items():
        has_head = False
        for name, unit in stage.unit.items():
            place, spec = machines[name]
            on = settings["stage"][place, 0] == number
            yield unit.on, on
            yield unit.recycle_flow, on * settings["recycle"][place, 0]
            for position, step in enumerate((unit.component("load_step") or {}).values()):
                yield step, on and settings["step"][place, 0] == position
            if not on:
                continue
            if "share" in settings:
                greatest = case.compressors[spec.compressor].greatest_volume_flow
                yield unit.flow_setting, settings["share"][place, 0] * greatest
            elif scaled:
                yield unit.speed_setting, settings["speed"][place, 0]
            elif value(unit.compressor.speed.ub):
                yield unit.compressor.speed, settings["speed"][place, 0]
            elif "volume" in settings and has_head:
                yield unit.compressor.volume_flow, settings["volume"][place, 0]
            elif (
                "volume" in settings
            ):  # in a result, the first without a map holds the head, and others their flow
                has_head = True
                yield unit.compressor.head, settings["speed"][place, 0]
            else:
                raise FieldError(
                    f"{station.path}.units.{name}",
                    "it has no map, so no speed to simulate it at; "
                    "give the station an outlet_pressure or a ratio",
                )
