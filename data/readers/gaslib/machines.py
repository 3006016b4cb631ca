"""A .cs file: each station's compressors, drives and configurations."""

from collections.abc import Iterator, Mapping
from typing import Any

from linepack.data.errors import first_of
from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.gaslib.xml import (
    FLOW,
    HEAD,
    POWER,
    PRESSURE,
    SPEED,
    TORQUE,
    VOLUME,
    VOLUME_FLOW,
    Element,
    by_id,
)
from linepack.data.schema.biquadratic import biquadratic

ASSUMED_EFFICIENCY = 0.8  # of a compressor without a map
_POOR_FIT = 0.1  # in efficiency, or as a share of the greatest measured head
_ENERGIES = {
    "gasTurbine": "gas",
    "gasDrivenMotor": "gas",
    "electricMotor": "electricity",
    "steamTurbine": "steam",
}


def add_machines(
    document: dict[str, Any],
    stations: list[Element],
    nodes: Mapping[str, Element],
    root: Element | None,
    notes: list[str],
) -> None:
    """Give the document's stations their units, and choose the objective that the drives allow."""
    described = by_id(root.all("compressorStation")) if root else {}
    for name in described.keys() - {station.id for station in stations}:
        described[name].fail("the network has no such station; is this file for another network?")
    compressors, drivers = document.setdefault("compressors", {}), document.setdefault("drivers", {})
    for station, entry in zip(stations, document.get("stations", ()), strict=True):
        if station.id in described:
            entry |= _machinery(described[station.id], compressors, drivers, notes)
        else:
            entry |= _without_map(station, entry, nodes, compressors, drivers)

    if bare := [station.id for station in stations if station.id not in described]:
        document["objective"] = "power"
        notes.append(
            f"no .cs file describes {first_of(bare)}: shaft power is minimised, with no map "
            f"and an assumed isentropic efficiency of {ASSUMED_EFFICIENCY:.0%}"
        )
    fitted = {name: drive for name, drive in drivers.items() if drive["model"] == "fitted"}
    if free := [name for name, drive in fitted.items() if "intake" not in drive or drive["energy"] != "gas"]:
        document["objective"] = "power"
        notes.append(
            f"shaft power is minimised: there is no real fuel curve for {first_of(free)}, "
            "whose fuel counts as 0"
        )


def _machinery(station: Element, compressors: Entry, drivers: Entry, notes: list[str]) -> Entry:
    machines = by_id(station.child("compressors").all("turboCompressor", "pistonCompressor"))
    drives = by_id(station.child("drives").all(*_ENERGIES))
    units = []
    for name, machine in machines.items():
        drive = drives.get(machine.attribute("drive")) or machine.fail(
            f"the station has no drive '{machine.get('drive')}'"
        )
        key = f"{station.id}.{name}"
        speeds = {"min_speed": machine.figure("speedMin", SPEED).text}
        speeds["max_speed"] = machine.figure("speedMax", SPEED).text
        read = _turbo if machine.tag == "turboCompressor" else _piston
        compressors[key], drivers[key] = read(machine, key, notes) | speeds, _drive(drive) | speeds
        units.append({"id": name, "compressor": key, "driver": key})
    listed = station.find("configurations")
    layouts = {
        name: _stages(one)
        for name, one in by_id(listed.all("configuration") if listed else [], "confId").items()
    }
    for stages in layouts.values() or [[list(machines)]]:
        _refuse_shared_drives([machines[name] for stage in stages for name in stage if name in machines])
    configurations = [{"id": name, "stages": stages} for name, stages in layouts.items()]
    return {"units": units} | ({"configurations": configurations} if configurations else {})


def _refuse_shared_drives(together: list[Element]) -> None:
    """Refuse two compressors that may run together on one drive, whose power limit would be lost."""
    turned: dict[str, Element] = {}
    for machine in together:
        if (other := turned.setdefault(machine.attribute("drive"), machine)) is not machine:
            machine.fail(
                f"it may run together with '{other.id}' on the one drive '{machine.get('drive')}', "
                "whose greatest power cannot be shared; give each a drive of its own"
            )


def _stages(configuration: Element) -> list[list[str]]:
    stages = sorted(configuration.all("stage"), key=lambda stage: stage.number("stageNr"))
    for element, count, parts in (
        (configuration, "nrOfSerialStages", stages),
        *((stage, "nrOfParallelUnits", stage.all("compressor")) for stage in stages),
    ):
        if element.get(count) and element.number(count) != len(parts):
            element.fail(f"{count} is {element.get(count)}, but it lists {len(parts)}")
    return [[unit.id for unit in stage.all("compressor")] for stage in stages]


def _coefficients(element: Element, name: str, first: int = 1) -> list[float]:
    return [element.child(f"{name}_coeff_{number}").number() for number in range(first, first + 3)]


def _table(element: Element, name: str) -> list[list[float]]:
    return [_coefficients(element, name, first) for first in (1, 4, 7)]


def _turbo(machine: Element, key: str, notes: list[str]) -> Entry:
    machine.skip("efficiencyOfChokeline", "surgelineMeasurements")  # the lines were fitted to these
    for line in ("surgeline", "chokeline"):
        if (mode := machine.get(f"{line}Mode")) not in (None, line):
            machine.fail(
                f"{line}Mode: only '{line}', the line of its coefficients, can be obeyed, not '{mode:.80}'"
            )
    head, efficiency = _table(machine, "n_isoline"), _table(machine, "eta_ad_isoline")
    if points := list(_measured_points(machine)):
        highest = max(abs(point[2]) for point in points) or 1.0
        head_error = max(abs(biquadratic(head, q, n) - measured) for q, n, measured, _ in points) / highest
        error = max(abs(biquadratic(efficiency, q, n) - measured) for q, n, _, measured in points)
        if max(head_error, error) > _POOR_FIT:
            notes.append(
                f"the map of '{key}' misses its own measured points by up to {error:.2f} in efficiency "
                f"and {head_error:.0%} in head; it is used only where its efficiency is from 0.05 to 1"
            )
    return {
        "map": "biquadratic",
        "map_units": {"head": "kJ/kg", "flow": "m^3/s", "speed": "rpm", "efficiency": "fraction"},
        "head": head,
        "efficiency": efficiency,
        "surge_line": _coefficients(machine, "surgeline"),
        "choke_line": _coefficients(machine, "chokeline"),
    }


def _measured_points(machine: Element) -> Iterator[tuple[float, float, float, float]]:
    """Yield the flow, speed, head and efficiency of each measurement, in the units of the map."""
    for diagram in machine.all("characteristicDiagramMeasurements"):
        for line in diagram.all("adiabaticEfficiency"):
            for point in line.all("measurement"):
                flow, speed = point.figure("volumetricFlowrate", VOLUME_FLOW), point.figure("speed", SPEED)
                yield flow, speed, point.figure("adiabaticHead", HEAD) / 1e3, line.number()


def _piston(machine: Element, key: str, notes: list[str]) -> Entry:
    entry: Entry = {
        "map": "piston",
        "swept_volume": machine.figure("operatingVolume", VOLUME).text,
        "efficiency": machine.child("adiabaticEfficiency").number(),
    }
    # For both limits, zero stands for none.
    if torque := machine.optional("maximalTorque", TORQUE):
        entry["max_torque"] = torque.text
    if (ratio := machine.find("maximalCompressionRatio")) and ratio.number():
        entry["max_ratio"] = ratio.number()
    if (reduction := machine.find("additionalReductionVolFlow")) and reduction.number():
        notes.append(f"'{key}' sweeps its whole volume at each turn: additionalReductionVolFlow is not used")
    return entry


def _drive(drive: Element) -> Entry:
    drive.skip("specificEnergyConsumptionMeasurements", "maximalPowerMeasurements")
    entry: Entry = {"model": "fitted", "energy": _ENERGIES[drive.tag], "power_unit": "kW"}
    if drive.tag != "steamTurbine" or drive.find("energy_rate_fun_coeff_1"):
        intake = _coefficients(drive, "energy_rate_fun")
        real = abs(intake[0]) >= 1 or max(map(abs, intake[1:])) > 1e-9  # a placeholder reads (0.01, 0, 0)
        if real and drive.flag("explicit", True):  # otherwise the curve is that of power against steam
            entry["intake"] = intake
    if (greatest := drive.optional("powerMax", POWER)) is not None:
        entry["max_power"] = [[greatest / 1e3], [0.0], [0.0]]
    elif drive.tag == "gasTurbine" or drive.find("power_fun_coeff_4"):
        entry["max_power"] = _table(drive, "power_fun")
    else:
        entry["max_power"] = [_coefficients(drive, "power_fun"), [0.0], [0.0]]
    if least := drive.optional("powerMin", POWER):
        entry["min_power"] = least.text
    return entry


def _without_map(
    station: Element, entry: Entry, nodes: Mapping[str, Element], compressors: Entry, drivers: Entry
) -> Entry:
    start, end = nodes[entry["from"]], nodes[entry["to"]]
    node_low, own_low = (
        start.figure("pressureMin", PRESSURE),
        station.optional("pressureInMin", PRESSURE) or 0,
    )
    node_high, own_high = end.figure("pressureMax", PRESSURE), station.optional("pressureOutMax", PRESSURE)
    # Its greatest flow at its least suction pressure, with room for warm gas and the inlet's loss.
    supply = sum(node.figure("flowMax", FLOW) for node in nodes.values() if node.tag == "source")
    volume = 2 * min(station.figure("flowMax", FLOW), supply) / 3.6 * 1e5 / max(node_low, own_low, 1e5)
    compressors[station.id] = {
        "map": "constant-efficiency",
        "efficiency": ASSUMED_EFFICIENCY,
        "max_volume_flow": f"{max(volume, 1):.3g} m^3/s",
    }
    drivers[station.id] = {"model": "electric-motor", "efficiency": 1.0}
    # Where running at a ratio of 1 is the same as a bypass, results should not call it running.
    as_bypass = (
        not entry.keys() & {"inlet_loss", "outlet_loss"}
        and station.figure("flowMin", FLOW) >= 0
        and own_low <= node_low
        and (own_high or node_high) >= node_high
    )
    unit = {"id": "unit", "compressor": station.id, "driver": station.id}
    return {"units": [unit], "bypass": entry["bypass"] or as_bypass}
