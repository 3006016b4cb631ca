"""From a row of the table to what the steady simulator needs: a case, a plan and the temperatures around."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from linepack.data.arrays import Array
from linepack.data.errors import FieldError
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.data.kinds.network.nodes import Node
from linepack.data.kinds.station import StationCase
from linepack.data.machinery.machines import single_units
from linepack.data.readers.measurements.reading import Changes
from linepack.data.readers.measurements.sensors import THE_STATION, Measurable, Sensor
from linepack.solvers.simulation.physics.network.operation import plan_of
from linepack.solvers.simulation.physics.network.plan import Plan, Settings
from linepack.solvers.simulation.physics.network.unit_settings import refuse_speeds_without_map

# Rows that differ only in these are simulated in one batch: in what a plan holds, and in the temperatures.
IN_PLAN = re.compile(
    r"controls\..*|prices\..*|duty\.(flow|\w+_pressure)|.*\.(unavailable|must_run|state)"
    r"|(nodes|receipts|deliveries)\..+\.((supply|demand)(\.min|\.max)?|(min_|max_)?pressure)"
)
AROUND = re.compile(
    r"heat\.(gas|soil|ambient)_temperature|duty\.\w+_temperature|nodes\..+\.temperature|.*\.ambient_temperature"
)

_SPLITS = (
    "mass_flow_kg_s",
    "volume_flow_m3_s",
    "speed_rpm",
)  # what shows how units share a duty, the best first

Shown = Mapping[Sensor, tuple[float, bool]]  # a row's readings or NaN, and whether each is near zero


class Snapshot(NamedTuple):
    """One row, ready to simulate. Those with the same `group` share a case."""

    group: Hashable
    plan: Plan
    temperatures: dict[str, float]


def snapshot_of(case: Measurable, changes: Changes, shown: Shown) -> Snapshot:
    """Return the snapshot of a case that has a row's changes."""
    network = as_network(case)
    if isinstance(case, StationCase):
        plan = _station_plan(case, network, shown)
    else:
        refuse_speeds_without_map(network)
        plan = plan_of(network, network.controls, {})
    for meter in network.listed_meters:
        plan.nodes[meter.node].setdefault(meter.path, np.array([meter.resting]))
    heat = network.heat
    temperatures = {"ground": heat.ground, "gas": heat.gas_temperature, "ambient": heat.ambient_temperature}
    temperatures |= {f"ambient {one.id}": network.ambient_temperature(one) for one in network.stations}
    temperatures |= {
        f"supply {one.id}": network.supply_temperature(one) for one in network.nodes if one.supply
    }
    own = [
        (path, value)
        for path, value in changes.items()
        if not (IN_PLAN.fullmatch(path) or AROUND.fullmatch(path))
    ]
    # Where flows share a node, the simulator also reads the node's own from the case.
    shared = (node for node in network.nodes if len(network.meters_at[node.id]) > 1)
    sides: list[Hashable] = [(one.path, one.variable, one.measure) for one in network.meters]
    sides += [(node.supply, node.demand) for node in shared]
    return Snapshot((*own, *sides), plan, temperatures)


def as_network(case: Measurable) -> NetworkCase:
    """Return a station as a network between its two headers, or a network as it is."""
    if isinstance(case, NetworkCase):
        return case
    duty, limits = case.duty, {"min_pressure": "0.1 bar", "max_pressure": case.duty.discharge_pressure}
    units = [unit.model_copy(update={"must_run": False}) for unit in case.units]
    return NetworkCase.model_validate(
        {name: getattr(case, name) for name in ("format", "name", "gas", "compressors", "drivers")}
        | {
            "kind": "network",
            "objective": "power",
            "heat": {
                "gas_temperature": duty.suction_temperature,
                "ambient_temperature": duty.ambient_temperature,
            },
            "nodes": [
                {"id": "suction", "pressure": duty.suction_pressure, "supply": f"{case.mass_flow!r} kg/s"},
                {"id": "discharge", "demand": "free", **limits},
            ],
            "stations": [{"id": THE_STATION, "from": "suction", "to": "discharge", "units": units}],
            "controls": {"arcs": {THE_STATION: {"outlet_pressure": duty.discharge_pressure}}},
        }
    )


def _station_plan(case: StationCase, network: NetworkCase, shown: Shown) -> Plan:
    """Return the plan of a station case, whose readings say which units run and how they share the duty."""
    plan, units = plan_of(network, network.controls, {}), single_units(case.units)
    settings = plan.arcs[THE_STATION]
    own = [
        {one.column: pair for one, pair in shown.items() if one.id == f"{THE_STATION}.{unit.id}"}
        for unit in units
    ]
    for place, readings in enumerate(own):
        zeros = [
            zero for name, (value, zero) in readings.items() if name[-2:] != "_K" and not np.isnan(value)
        ]
        if 2 * sum(zeros) > len(zeros):
            settings["stage"][place] = 0
    running = np.flatnonzero(settings["stage"])
    if not running.size:
        raise FieldError("units", "the readings show no unit running")
    columns = [name for name in _SPLITS if all(name in own[place] for place in running)]
    if len(running) == 1 or not columns:
        return plan
    maps = [case.compressors[unit.compressor] for unit in units]
    for column in columns:
        values = np.array([readings.get(column, (np.nan,))[0] for readings in own])
        if not (values[running] > 0).all():
            continue
        if column == "speed_rpm":
            del settings["share"]
            settings["speed"] = np.where(values > 0, values, [one.max_speed for one in maps])[:, None]
        else:
            shares = values / [one.greatest_volume_flow for one in maps]
            settings["share"][running, 0] *= shares[running] / shares[running].mean()
        return plan
    raise FieldError("units", "a running unit's flow or speed is missing, so their shares are unknown")


def shape_of(plan: Plan) -> Hashable:
    """Return what the plans of one batch must have in common."""
    keys = (tuple(sorted(one)) for places in (plan.nodes, plan.arcs) for _, one in sorted(places.items()))
    return *keys, *sorted(plan.targets.items()), None, *sorted(plan.gauges.items()), *plan.built


def in_few_shapes(plans: Sequence[Plan], stations: Iterable[Station]) -> list[Plan]:
    """Return the plans with each idle station set as it most often runs, so that they join one batch."""
    plans = [replace(plan, arcs=dict(plan.arcs), targets=dict(plan.targets)) for plan in plans]
    for station in stations:
        name = station.id
        for plan in plans:
            if "outlet_pressure" in (own := plan.arcs[name]):  # unlike it, a target holds only while it runs
                plan.arcs[name] = {"target" if key == "outlet_pressure" else key: own[key] for key in own}
                plan.targets.setdefault(name, station.end)
        running = [plan for plan in plans if plan.arcs[name]["working"][0] and "ratio" not in plan.arcs[name]]
        ways = [(frozenset(plan.arcs[name]), plan.targets.get(name)) for plan in running]
        if not running:
            continue
        usual = running[ways.index(Counter(ways).most_common(1)[0][0])]
        for plan in plans:
            if not (own := plan.arcs[name])["working"][0]:
                plan.arcs[name] = {key: own.get(key, value) for key, value in usual.arcs[name].items()}
                plan.targets |= {name: usual.targets[name]} if name in usual.targets else {}
    return plans


def stacked(plans: Sequence[Plan]) -> Plan:
    """Return plans of one shape as one batch."""

    def joined(each: Sequence[Mapping[str, Any]]) -> Settings:
        return {key: np.concatenate([one[key] for one in each], axis=-1) for key in each[0]}

    first = plans[0]
    return replace(
        first,
        size=len(plans),
        nodes={name: joined([plan.nodes[name] for plan in plans]) for name in first.nodes},
        arcs={name: joined([plan.arcs[name] for plan in plans]) for name in first.arcs},
        built=joined([plan.built for plan in plans]),
    )


class InWeather:
    """A stand-in for a case, whose temperatures are those of the chosen members of a batch."""

    def __init__(self, case: NetworkCase, temperatures: Mapping[str, Array]) -> None:
        self._case, self._all = case, temperatures
        self.choose(slice(None))

    def choose(self, members: Any) -> None:
        self._own = own = {name: values[members] for name, values in self._all.items()}
        heat = self._case.heat
        changed = {"gas_temperature": own["gas"], "ambient_temperature": own["ambient"]}
        self.heat = SimpleNamespace(**dict(heat) | changed, ground=own["ground"], isothermal=heat.isothermal)

    def ambient_temperature(self, station: Station) -> Array:
        return self._own[f"ambient {station.id}"]

    def supply_temperature(self, node: Node) -> Array:
        return self._own.get(f"supply {node.id}", self._own["gas"])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._case, name)
