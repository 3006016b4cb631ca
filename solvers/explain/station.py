"""Explaining why a station cannot meet its duty, in the user's units."""

from collections import defaultdict

import numpy as np

from linepack.data.arrays import Array
from linepack.data.machinery.compressors import Compressor, FanLawMap
from linepack.data.machinery.machines import Unit
from linepack.data.results.display import Display, format_number
from linepack.models.as_built import as_built
from linepack.solvers.reference.station.splits import Station
from linepack.solvers.runtime.run import Run
from linepack.solvers.simulation.physics.economics import overall_limits
from linepack.solvers.simulation.physics.machines import UnitState, places
from linepack.solvers.simulation.physics.unit_curve import Curve, merged

_MOST_RANGES_SHOWN = 8
_STATES = "suction_pressure", "discharge_pressure", "suction_temperature"


def explain(run: Run) -> None:
    """Add to the run's message the flows that the station can serve, and why any unit cannot run."""
    if not all(spec.has_speed_lines for spec in run.problem.model.case.compressors.values()):
        return
    built, states = as_built(run.problem.model), map(run.problem.model.component, _STATES)
    is_held = all(state.fixed and state.value > 0 for state in states)
    if built and (not is_held or any(path[0] in ("unit", "gas") for path in built.loosened)):
        # The case's own figures no longer tell.
        run.say(f"With the edits to {built.loosened_parts()}, the station cannot meet its duty.")
        return
    station = Station(run.problem.model)
    display = Display(station.case)
    head = display.text("head_J_kg", float(station.suction.head))
    stopped: dict[str, list[str]] = defaultdict(list)
    for unit, curve, allowed, must_run in zip(
        station.units, station.curves, station.allowed, station.must_run, strict=True
    ):
        if not allowed:
            stopped["is unavailable"].append(unit.id)
        elif not curve.ranges:
            obliged = "must run but " if must_run else ""
            obstacle = _obstacle(station, unit, curve, display)
            stopped[f"{obliged}cannot run at this head: {obstacle}"].append(unit.id)

    ranges, duty = servable_ranges(station), display.text("mass_flow_kg_s", station.flow, 6)
    if any(station.is_free or low <= station.flow <= high for low, high in ranges):
        causes = [
            path for path, *_ in overall_limits(station.case, 0.0, station.design.read(np.zeros((1, 0))))
        ]
        cause = (
            f"{' or '.join(causes)} rules it out, or an edit"
            if causes
            else "the edits to the model rule it out"
        )
        run.say(
            f"The station in the case file can {'run' if station.is_free else f'serve {duty}'}, so {cause}."
        )
        return
    if station.is_free:
        run.say(f"At a head of {head} the station cannot run as the case asks.")
    elif ranges := [(low, high) for low, high in ranges if high > 0]:
        ranges.sort(key=lambda ends: min(abs(end - station.flow) for end in ends))
        nearest = ranges[:_MOST_RANGES_SHOWN]
        column = display.column("mass_flow_kg_s")
        listed = ", ".join(
            " to ".join(format_number(column.shown(end), 6) for end in ends) for ends in sorted(nearest)
        )
        more = ", among other ranges" if len(ranges) > len(nearest) else ""
        run.say(
            f"At a head of {head} the station can serve {listed} {column.unit}{more}. The duty is {duty}."
        )
    else:
        run.say(f"At a head of {head} the station can serve no flow. The duty is {duty}.")
    for reason, ids in stopped.items():
        run.say(f"{'Each of ' if len(ids) > 1 else ''}{', '.join(ids)} {reason}.")


def servable_ranges(station: Station) -> list[tuple[float, float]]:
    ranges = [(0.0, 0.0)]
    for curve, may_run, must_run in zip(station.curves, station.may_run, station.must_run, strict=True):
        own = (curve.ranges if may_run else []) + ([] if must_run else [(0.0, 0.0)])
        ranges = merged(
            [(low + more_low, high + more_high) for low, high in ranges for more_low, more_high in own]
        )
    return ranges


def _obstacle(station: Station, unit: Unit, curve: Curve, display: Display) -> str:
    compressor = unit.map_in(station.case.compressors)
    where = places(compressor, station.suction)
    if not where:
        return f"no flow gives it at its one speed, {display.text('speed_rpm', compressor.max_speed)}"
    state = curve.simulate(np.array(where) if isinstance(where, list) else _across(compressor, *where))
    on_lines = (state.position >= -1e-9) & (state.position <= 1 + 1e-9)
    usable = on_lines & (state.surge_margin >= unit.surge_margin)
    if on_lines.any() and not usable.any():
        return "its surge margin reaches past stonewall"
    if not usable.any():
        return "no speed gives it between surge and stonewall"
    state = UnitState(*(np.broadcast_to(values, usable.shape)[usable] for values in state))
    speeds = np.where(np.isfinite(state.speed), state.speed, np.inf)
    slowest, fastest = (
        display.text("speed_rpm", limit) for limit in (compressor.min_speed, compressor.max_speed)
    )
    if speeds.min() > compressor.max_speed:
        return (
            f"it would need {display.text('speed_rpm', speeds.min())} or more, and its max_speed is {fastest}"
        )
    if speeds.max() < compressor.min_speed:
        return (
            f"it would need {display.text('speed_rpm', speeds.max())} or less, and its min_speed is {slowest}"
        )
    in_range = (speeds >= compressor.min_speed) & (speeds <= compressor.max_speed) & (state.power > 0)
    powers = state.power[in_range]
    if not powers.size:
        return f"no speed from {slowest} to {fastest} gives it"
    suction = station.suction
    coolest = float(suction.temperature + suction.compression.rise(state.efficiency[in_range].max()))
    if (limit := unit.max_discharge_temperature) and coolest > limit:
        return f"it would discharge at {limit.written(coolest)} or more, and its limit is {limit.written()}"
    needed = " to ".join(display.text("power_W", power) for power in (powers.min(), powers.max()))
    return f"it would need {needed}, outside what its driver gives at this ambient temperature"


def _across(compressor: Compressor, least: float, most: float) -> Array:
    """Return positions on the map that also reach speeds beyond the unit's limits."""
    if isinstance(compressor, FanLawMap):
        return np.linspace(least, most, 2000)
    return np.geomspace(least / 2, 2 * most, 4000)
