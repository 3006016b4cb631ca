"""What a unit consumes at any flow and head, by the simulator, and what sets of units then cost."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.controls import ArcControl
from linepack.data.machinery.machines import Unit
from linepack.solvers.simulation.physics.gas import compression, density
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.network import scope_of
from linepack.solvers.simulation.physics.network.operation import arc_settings
from linepack.solvers.simulation.physics.network.plan import Point, Report

_SECANT_STEPS, _ON_MAP = 6, 2e-3


class Curves(NamedTuple):
    """A unit's consumption at some operating points. Its power is infinite where it cannot run."""

    head: Array
    power: Array
    fuel: Array
    electricity: Array


def unit_curves(
    case: NetworkCase, station: Station, unit: Unit, suction: tuple[Array, Array], ratio: Array, flow: Array
) -> Curves:
    """Simulate one unit at these suction pressures and temperatures, ratios and flows, which broadcast.

    A piston takes the load step that needs the least power.
    """
    steps = [{unit.id: step.id} for step in getattr(case.compressors[unit.compressor], "load_steps", ())]
    found = np.array([_on_step(case, station, unit, step, (*suction, ratio, flow)) for step in steps or [{}]])
    return Curves(*np.take_along_axis(found, found[:, 1:2].argmin(axis=0)[None], axis=0)[0])


def _on_step(
    case: NetworkCase, station: Station, unit: Unit, step: dict[str, str], duty: Sequence[Array]
) -> Curves:
    unit = unit.model_copy(update={"unavailable": False})
    bare = {"configurations": (), "inlet_loss": None, "outlet_loss": None, "state": None}
    alone = station.model_copy(update={"units": (unit,), **bare})
    shape = np.broadcast(*duty).shape
    pressure, temperature, ratio, flow = (one.ravel() for one in np.broadcast_arrays(*duty))
    gas, compressor = case.gas_in(station), case.compressors[unit.compressor]
    element = element_of(alone)(alone, scope_of(case))
    settings = arc_settings(
        case, alone, ArcControl().model_copy(update={"speeds": {unit.id: 1.0}, "load_steps": step})
    )
    points = [Point(one**2, one, temperature) for one in (pressure, ratio * pressure)]
    own = np.array(
        [flow, np.ones_like(flow), pressure, ratio * pressure, flow / density(gas, pressure, temperature)]
    )

    def error(speed: Array, report: Report | None = None) -> Array:
        return np.asarray(element.run(settings | {"speed": speed[None]}, points, own, report).equations[-1])

    is_mapped, report = compressor.map != "constant-efficiency", Report()
    head = np.asarray(compression(gas, pressure, temperature, ratio).head)
    slowest, fastest = 0.9 * compressor.min_speed, 1.1 * compressor.max_speed
    with np.errstate(all="ignore"):
        last, speed = np.full_like(flow, slowest), np.full_like(flow, fastest) if is_mapped else head
        last_error = error(last)
        for _ in range(_SECANT_STEPS * is_mapped):
            found = error(speed)
            step = np.nan_to_num(found * (speed - last) / (found - last_error), posinf=0, neginf=0)
            last, last_error, speed = speed, found, np.clip(speed - step, slowest, fastest)
        runs = np.abs(error(speed, report)) < _ON_MAP
    for limit in report.limits:
        if limit.element != station.path:
            runs &= limit.excess <= _ON_MAP
    (row,) = report.rows["units"]
    columns = head, np.where(runs, row["power_W"], np.inf), row["fuel_kg_s"], row["electricity_W"]
    return Curves(*(np.broadcast_to(one, flow.shape).reshape(shape) for one in columns))


def costs_of_sets(costs: Sequence[Array], sizes: Sequence[int]) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Yield each count of units by group, with its least cost at each flow.

    `costs` are those of one unit of each group. Their last axis runs over flows in even steps from 0.
    """
    if not costs:
        return
    nothing = np.full_like(costs[0], np.inf)
    nothing[..., 0] = 0

    def extend(counts: tuple[int, ...], least: Array) -> Iterator[tuple[tuple[int, ...], Array]]:
        if len(counts) == len(costs):
            yield counts, least
            return
        for count in range(sizes[len(counts)] + 1):
            if count and not np.isfinite(least := _side_by_side(least, costs[len(counts)])).any():
                return
            yield from extend((*counts, count), least)

    yield from extend((), nothing)


def _side_by_side(first: Array, second: Array) -> Array:
    """Return the cost of the best split of each flow between two."""
    least, count = np.full_like(first, np.inf), first.shape[-1]
    for place in np.flatnonzero(np.isfinite(second).reshape(-1, count).any(axis=0)):
        np.minimum(
            least[..., place:], first[..., : count - place] + second[..., place, None], out=least[..., place:]
        )
    return least
