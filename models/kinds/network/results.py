"""A solved network's tables and warnings."""

import math
from collections.abc import Iterator
from typing import Any

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe, Station, Switch
from linepack.data.kinds.network.nodes import Node
from linepack.models.compressibility import range_fault
from linepack.models.kinds.network.switches import state_of
from linepack.models.unit import unit_row
from linepack.models.variables import Block, is_on, value

TABLES = ("units", "stations", "nodes", "arcs", "profiles")

_STILL = 1e-6  # of the greatest flow

Row = dict[str, Any]


def tables(model: Block) -> dict[str, list[Row]]:
    found = network_tables(model, model.case)
    # The mixing equation barely holds the temperature of a node that no gas passes, which is the ground's.
    greatest = max(abs(row["mass_flow_kg_s"]) for row in found["arcs"])
    moving = (row for row in found["arcs"] if abs(row["mass_flow_kg_s"]) > _STILL * max(greatest, 1.0))
    passed = {row[end] for row in moving for end in ("from", "to")}
    for row in found["nodes"]:
        if row["id"] not in passed:
            row["temperature_K"] = model.case.heat.ground
    return found


def network_tables(block: Block, case: NetworkCase) -> dict[str, list[Row]]:
    return {
        "units": [row for station in case.stations for row in _unit_rows(block.arc[station.id], station)],
        "stations": [_station_row(block, station) for station in case.stations],
        "nodes": [_node_row(block.node[node.id], node) for node in case.nodes],
        "arcs": [_arc_row(block, arc) for arc in case.arcs],
        "profiles": [row for pipe in case.pipes if pipe.segments > 1 for row in _profile(block, pipe)],
    }


def _read(block: Block, name: str, default: float) -> float:
    component = block.component(name)
    return default if component is None else value(component)


def _node_row(block: Block, spec: Node) -> Row:
    return {
        "id": spec.id,
        "pressure_Pa": value(block.pressure),
        "temperature_K": value(block.temperature),
        "supply_flow_kg_s": _read(block, "supply", 0.0),
        "demand_flow_kg_s": _read(block, "demand", 0.0),
    }


def _arc_row(network: Block, spec: Arc) -> Row:
    block = network.arc[spec.id]
    switched = isinstance(spec, Switch) and block.component("closed") is not None
    return {
        "id": spec.id,
        "type": spec.element,
        "from": spec.start,
        "to": spec.end,
        "state": state_of(block, spec) if switched and isinstance(spec, Switch) else None,
        "mass_flow_kg_s": value(block.mass_flow),
        "pressure_drop_Pa": value(network.node[spec.start].pressure - network.node[spec.end].pressure),
        "power_W": _read(block, "power", math.nan),
        "fan_speed": _read(block, "fan_speed", math.nan),
    }


def _station_row(network: Block, spec: Station) -> Row:
    block = network.arc[spec.id]
    chosen = (one.id for one in spec.configurations if is_on(block.configuration[one.id]))
    return {
        "id": spec.id,
        "state": state_of(block, spec),
        "configuration": next(chosen, None),
        "mass_flow_kg_s": value(block.mass_flow),
        "inlet_pressure_Pa": value(network.node[spec.start].pressure),
        "outlet_pressure_Pa": value(network.node[spec.end].pressure),
        "power_W": value(block.power),
        "fuel_kg_s": value(block.fuel),
    }


def _unit_rows(block: Block, spec: Station) -> Iterator[Row]:
    for machine in spec.machines:
        copies = [stage.unit[machine.id] for stage in block.stage.values() if machine.id in stage.unit]
        if copies:
            unit = max(copies, key=lambda copy: value(copy.on))
            yield {"id": f"{spec.id}.{machine.id}", "station": spec.id, **unit_row(unit)}


def _profile(network: Block, spec: Pipe) -> Iterator[Row]:
    block = network.arc[spec.id]
    if block.component("point") is None:  # the user's own pipe block
        return
    points = [network.node[spec.start], *block.point.values(), network.node[spec.end]]
    profiles = block.component("temperature") or {}
    signs = {sign for sign, _ in profiles}
    sign = max(signs, key=lambda sign: sign * value(block.mass_flow), default=1)
    upstream = points[0 if sign > 0 else -1].temperature
    for k, point in enumerate(points):
        yield {
            "id": spec.id,
            "position_m": spec.length * k / spec.segments,
            "pressure_Pa": value(point.pressure),
            "temperature_K": value(profiles[sign, k] if (sign, k) in profiles else upstream),  # noqa: SIM401
        }


def warnings(model: Block, solved: bool) -> list[str]:
    """The case's notes, and where the solved model leaves the range of its compressibility correlation."""
    if not solved or model.laws.compressibility:
        return list(model.case.notes)
    states = {name: (value(node.pressure), value(node.temperature)) for name, node in model.node.items()}
    return [*model.case.notes, *range_warnings(model.case, states)]


def range_warnings(case: NetworkCase, states: dict[str, tuple[float, float]]) -> list[str]:
    faults = {name: fault for name, state in states.items() if (fault := range_fault(case.gas, *state))}
    if not faults:
        return []
    name = max(faults, key=lambda name: states[name])
    others = f" (and at {len(faults) - 1} more)" if len(faults) > 1 else ""
    return [f"at the node '{name}'{others} {faults[name]}"]
