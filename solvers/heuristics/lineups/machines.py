"""What one unit can do on a grid of suction pressures and ratios, by the simulator's machines."""

import math
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.machinery.machines import Unit
from linepack.data.maps.piston import Piston
from linepack.data.schema.map_measures import LEAST_EFFICIENCY
from linepack.models.variables import Limits
from linepack.solvers.heuristics.lineups.stages import Stage
from linepack.solvers.simulation.physics.drivers import drive
from linepack.solvers.simulation.physics.machines import places, run_at_head, suction_state

# The first axis of a table. Each has the variables of a unit's block that it stands for.
QUANTITIES = (
    ("delivered_flow",),
    ("recycle_flow",),
    ("fuel", "driver.fuel"),
    ("compressor.head", "compressor.polytropic_head"),
    ("power", "compressor.power", "driver.power"),
    ("electricity", "driver.electricity"),
    ("speed", "compressor.speed", "driver.speed"),
    ("compressor.mass_flow",),
    ("compressor.efficiency", "compressor.polytropic_efficiency"),
    ("driver.load",),
)
DELIVERED, RECYCLED, FUEL, HEAD = range(4)
LOADS = 4  # from the least flow to the greatest
_PLACES, _RATIOS = 20, 20  # at which a map is read, for the least and the greatest suction pressure


class UntabulatedError(Exception):
    """A machine has a single speed, so at each head it takes a single flow, which no grid meets."""


class Grid(NamedTuple):
    """The states of a stage's headers. Both axes rise in equal factors."""

    suction: Array  # Pa
    ratio: Array
    temperature: float


class Machine(NamedTuple):
    """A unit on one load step, with its limits as they stand in the model."""

    unit: Unit
    step: int
    speeds: Limits
    powers: Limits


def unit_table(stage: Stage, machine: Machine, grid: Grid) -> Array:
    """Return the unit's quantities by suction, ratio and load. They are NaN where it cannot run."""
    case, station, unit = stage.case, stage.station, machine.unit
    gas, compressor = case.gas_in(station), unit.map_in(case.compressors)
    driver, ambient = case.drivers_at(station)[unit.driver], case.ambient_temperature(station)
    inlet, ratio = grid.suction[:, None, None], grid.ratio[:, None]
    suction = suction_state(gas, inlet, grid.temperature, inlet * ratio)

    def work(volume: Array, efficiency: Array) -> Array:
        return suction.head * volume * suction.density / efficiency / compressor.mechanical_efficiency

    with np.errstate(all="ignore"):
        volume, speed, efficiency, margin = on_map = _on_map(stage, machine, grid)
        power = work(volume, efficiency)
        load, least_load, _, _ = drive(driver, gas, ambient, power, speed)
        hottest = grid.temperature + suction.compression.rise(efficiency)
        torque = (getattr(compressor, "max_torque", None) or math.inf) * math.pi / 30
        for own in (
            *(load - least_load, 1 - load, 1 - power / machine.powers[1], power / machine.powers[0] - 1),
            1 - power / (torque * speed),
            1 - hottest / (unit.max_discharge_temperature or math.inf),
            1 - ratio / (getattr(compressor, "max_ratio", None) or math.inf),
        ):
            margin = np.where(own < margin, own, margin)  # NaN stands for no such limit
        margin = np.nan_to_num(margin, nan=-1.0)
        first, last = _first_crossing(margin), _PLACES - 1 - _first_crossing(margin[..., ::-1])
        volume, speed, efficiency = _between(on_map[:3], first + (last - first) * np.linspace(0, 1, LOADS))
        flow, power = volume * suction.density, work(volume, efficiency)
        load, _, fuel, electricity = drive(driver, gas, ambient, power, speed)
    columns = flow, 0, fuel, suction.head, power, electricity, speed, flow, efficiency, np.nan_to_num(load)
    return np.where((margin >= 0).any(axis=-1, keepdims=True), np.broadcast_arrays(*columns), np.nan)


def _on_map(stage: Stage, machine: Machine, grid: Grid) -> Array:
    """Return volume flow, speed, efficiency and the room within the map, by suction, ratio and place."""
    case, station, unit = stage.case, stage.station, machine.unit
    gas, compressor = case.gas_in(station), unit.map_in(case.compressors)
    inlet = grid.suction[[0, -1], None, None]
    ratio = np.geomspace(grid.ratio[0], grid.ratio[-1], _RATIOS)[:, None]
    suction = suction_state(gas, inlet, grid.temperature, inlet * ratio)
    if compressor.map == "constant-efficiency":
        least, most = 0.0, compressor.greatest_volume_flow
    elif compressor.min_speed == compressor.max_speed:
        raise UntabulatedError
    elif isinstance(compressor, Piston):
        least = 2.0 * (len(compressor.cylinders) - machine.step)
        most = least + 1
    else:
        least, most = places(compressor, suction)
    driver, across = (
        case.drivers_at(station)[unit.driver],
        np.linspace(least, most, _PLACES) + 0 * suction.head,
    )
    state = run_at_head(
        unit, compressor, driver, gas, case.ambient_temperature(station), (0, 0), suction, across
    )
    margins = [state.efficiency - LEAST_EFFICIENCY + 0 * across]
    if compressor.map != "constant-efficiency":
        margins += [state.speed / machine.speeds[0] - 1, 1 - state.speed / machine.speeds[1]]
    if compressor.map not in ("constant-efficiency", "piston"):
        margins += [state.surge_margin - unit.surge_margin, 1 - state.position]
    room = np.min(margins, axis=0) + 1e-9
    table = np.array(np.broadcast_arrays(state.volume_flow, state.speed, state.efficiency, room))
    for axis, count in ((2, len(grid.ratio)), (1, len(grid.suction))):
        wanted = np.linspace(0, table.shape[axis] - 1, count)
        table = np.moveaxis(_between(np.moveaxis(table, axis, -1), wanted), -1, axis)
    return table


def _between(table: Array, place: Array) -> Array:
    """Interpolate along the last axis, at places that are counted from 0."""
    below = np.clip(place.astype(int), 0, table.shape[-1] - 2)
    below = below.reshape((1,) * (table.ndim - below.ndim) + below.shape)
    low, high = (np.take_along_axis(table, below + step, axis=-1) for step in (0, 1))
    return np.asarray(low + (place - below) * (high - low))


def _first_crossing(margin: Array) -> Array:
    """Return where along the last axis the margin first reaches zero."""
    first = (margin >= 0).argmax(axis=-1, keepdims=True)
    inside, outside = (np.take_along_axis(margin, at, axis=-1) for at in (first, np.maximum(first - 1, 0)))
    return np.asarray(first - np.where(first > 0, inside / (inside - outside), 0))
