"""From a station's controls to the settings of its units."""

from collections.abc import Iterable

import numpy as np

from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.controls import ArcControl, by_machine, units_at_set_point
from linepack.solvers.simulation.physics.network.plan import Settings

_FIRST_SHARE = 0.75  # of a unit's greatest flow or speed; a set point scales it


def refuse_speeds_without_map(case: NetworkCase) -> None:
    """Refuse a speed for a unit without a map. Only a result's replay sets one, by its head."""
    for station in case.stations:
        control = case.controls.arcs.get(station.id, ArcControl())
        speeds = by_machine(station, control.speeds) if control.state not in ("closed", "bypassed") else {}
        for unit in station.machines:
            if unit.id in speeds and case.compressors[unit.compressor].map == "constant-efficiency":
                raise FieldError(
                    f"controls.arcs.{station.id}.speeds.{unit.id}",
                    "this unit has no map, so no speed; give the station an outlet_pressure or a ratio",
                )


def unit_settings(case: NetworkCase, station: Station, control: ArcControl) -> Settings:
    """Return each unit's stage, recycle and speed or share under a station's control."""
    field, machines = f"controls.arcs.{station.id}", station.machines
    speeds, recycles = by_machine(station, control.speeds), by_machine(station, control.recycle_flows)
    stopped = control.state in ("closed", "bypassed")
    left_open = bool(control.set_points) and not speeds and not stopped
    running = units_at_set_point(field, station, control) if left_open else list(speeds)
    for unit in machines:
        runs = unit.id in running and not stopped
        if (unit.unavailable and runs) or (unit.must_run and not runs):
            raise FieldError(
                f"{field}.speeds.{unit.id}", f"this unit {'is unavailable' if runs else 'must run'}"
            )
    stages, position = dict.fromkeys(running, 1), -1
    if station.configurations and running:
        position = _configuration(station, control, running)
        layout = station.configurations[position].stages
        stages = {name: number for number, names in enumerate(layout, start=1) for name in names}
    settings = {
        "stage": np.array([[stages.get(unit.id, 0)] for unit in machines]),
        "recycle": np.array([[case.mass_flow(recycles.get(unit.id), 0.0)] for unit in machines]),
        "configuration": np.array([position]),
    }
    if any(names := station.load_step_names(case.compressors)):
        given = by_machine(station, control.load_steps)
        pairs = zip(machines, names, strict=True)
        settings["step"] = np.array([[own.index(given[u.id]) if u.id in given else 0] for u, own in pairs])
    # In series every stage has the whole flow, so shares of it would leave the stages' heads open.
    if left_open and max(stages.values()) == 1:
        return settings | {"share": np.full((len(machines), 1), _FIRST_SHARE)}
    share = _FIRST_SHARE if left_open else 1.0
    usual = [share * case.compressors[unit.compressor].max_speed for unit in machines]
    return settings | {
        "speed": np.array([[speeds.get(unit.id, speed)] for unit, speed in zip(machines, usual, strict=True)])
    }


def _configuration(station: Station, control: ArcControl, running: Iterable[str]) -> int:
    fitting = [
        position
        for position, one in enumerate(station.configurations)
        if control.configuration in (None, one.id)
        and {name for stage in one.stages for name in stage} == set(running)
    ]
    if len(fitting) != 1:
        names = ", ".join(station.configurations[position].id for position in fitting)
        cause = (
            f"missing; these units fit {names}"
            if fitting
            else "none runs exactly the units that have a speed"
        )
        raise FieldError(f"controls.arcs.{station.id}.configuration", cause)
    return fitting[0]
