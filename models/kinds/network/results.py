"""A solved network's tables and warnings."""

import math
from collections.abc import Iterator
from typing import Any

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Arc, Pipe, Station
from linepack.data.kinds.network.nodes import Node
from linepack.data.schema.gas import Gas
from linepack.models.candidates import build_switches, built_cells, candidate_tables
from linepack.models.compressibility import compressibility_at, range_fault
from linepack.models.costs import account_tables
from linepack.models.kinds.network.cautions import pipe_warnings
from linepack.models.kinds.network.meters import mass_flow_of, meter_tables
from linepack.models.kinds.network.quality import add_quality, blend_rows, blend_warnings, gas_through
from linepack.models.kinds.network.switches import state_of
from linepack.models.laws import Laws
from linepack.models.unit import unit_row
from linepack.models.variables import Block, is_on, value

TABLES = ("units", "stations", "nodes", "arcs", "profiles")

_STILL = 1e-6  # of the greatest flow

Row = dict[str, Any]


def tables(model: Block) -> dict[str, list[Row]]:
    case = model.case
    found = network_tables(model, case)
    if case.gases:
        found["blends"] = blend_rows(model, case)
    profiles = {pipe.id: list(_profile(model, pipe)) for pipe in case.pipes}
    add_velocities(found["arcs"], [row for rows in profiles.values() for row in rows])
    found["profiles"] = [row for rows in profiles.values() if len(rows) > 2 for row in rows]
    # The mixing equation barely holds the temperature of a node that no gas passes, which is the ground's.
    greatest = max((abs(row["mass_flow_kg_s"]) for row in found["arcs"]), default=0.0)
    moving = (row for row in found["arcs"] if abs(row["mass_flow_kg_s"]) > _STILL * max(greatest, 1.0))
    passed = {row[end] for row in moving for end in ("from", "to")}
    for row in found["nodes"]:
        if row["id"] not in passed:
            row["temperature_K"] = model.case.heat.ground
    if case.gases:
        add_quality(case, found, model.laws)
    return found | candidate_tables(build_switches(model, case), case) | account_tables(model, case)


def network_tables(block: Block, case: NetworkCase) -> dict[str, list[Row]]:
    """Return the tables that a steady network shares with each instant of one in time."""
    columns = case.arc_columns
    return {
        "units": [row for station in case.stations for row in _unit_rows(block, station, case)],
        "stations": [_station_row(block, station, case) for station in case.stations],
        "nodes": [_node_row(block, node, case) for node in case.nodes],
        "arcs": [_arc_row(block, arc, case, columns) for arc in case.arcs],
        **meter_tables(block, case),
    }


def add_velocities(arcs: list[Row], profiles: list[Row]) -> None:
    """Give each pipe the greatest speed of the gas along it."""
    fastest: dict[str, float] = {}
    for row in profiles:
        fastest[row["id"]] = max(fastest.get(row["id"], 0.0), row["velocity_m_s"])
    for row in arcs:
        row["velocity_m_s"] = fastest.get(row["id"], math.nan)


def velocity_in(
    pipe: Pipe, flow: float, state: tuple[float, float], case: NetworkCase, laws: Laws, gas: Gas | None = None
) -> float:
    """Return the speed of the gas in a pipe, at a pressure and a temperature."""
    (pressure, temperature), gas = state, gas or case.gas_in(pipe)
    z = compressibility_at(gas, pressure, temperature, laws.compressibility)
    work = z * gas.specific_gas_constant * temperature
    return min(abs(flow) * work / (pressure * pipe.area), math.sqrt(work) if pipe.choking else math.inf)


def _read(block: Block, name: str, default: float) -> float:
    component = block.component(name)
    return default if component is None else value(component)


def _node_row(network: Block, spec: Node, case: NetworkCase) -> Row:
    block, meters = network.node[spec.id], case.meters_at[spec.id]

    def total(side: str) -> float:
        return math.fsum(value(mass_flow_of(network, meter)) for meter in meters if meter.variable == side)

    return {
        "id": spec.id,
        "pressure_Pa": value(block.pressure),
        "temperature_K": value(block.temperature),
        "supply_flow_kg_s": total("supply"),
        "demand_flow_kg_s": total("demand"),
    }


def _arc_row(network: Block, spec: Arc, case: NetworkCase, columns: dict[str, str]) -> Row:
    block = network.arc[spec.id]
    switched = spec.states and block.component("closed") is not None
    return {
        "id": spec.id,
        "type": spec.element,
        "from": spec.start,
        "to": spec.end,
        **built_cells(block, case),
        "state": state_of(block, spec) if switched else None,
        "mass_flow_kg_s": value(block.mass_flow),
        "pressure_drop_Pa": value(network.node[spec.start].pressure - network.node[spec.end].pressure),
        **{column: _read(block, name, math.nan) for column, name in columns.items()},
    }


def _station_row(network: Block, spec: Station, case: NetworkCase) -> Row:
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
        "co2_kg_s": gas_through(network, spec, case).blended_co2 * value(block.fuel),
    }


def _unit_rows(network: Block, spec: Station, case: NetworkCase) -> Iterator[Row]:
    block, heat = network.arc[spec.id], gas_through(network, spec, case).relative("lower")
    for machine in spec.machines:
        copies = [stage.unit[machine.id] for stage in block.stage.values() if machine.id in stage.unit]
        if copies:
            unit = max(copies, key=lambda copy: value(copy.on))
            row: Row = {"id": f"{spec.id}.{machine.id}", "station": spec.id}
            row |= built_cells(unit, case) | unit_row(unit)
            counted, row["fuel_kg_s"] = row["fuel_kg_s"], row["fuel_kg_s"] / heat
            row["mass_flow_kg_s"] += case.withdraw_fuel * row["fuel_kg_s"] - counted
            if case.compressors[machine.compressor].map == "constant-efficiency":
                row["surge_margin"] = math.nan
            yield row


def _profile(model: Block, spec: Pipe) -> Iterator[Row]:
    """Yield a row for each point of a pipe. A block of the user's own has only its two ends."""
    block = model.arc[spec.id]
    points = [model.node[spec.start], *(block.component("point") or {}).values(), model.node[spec.end]]
    flow, profiles = value(block.mass_flow), block.component("temperature") if _is_heated(block) else {}
    sign = max({sign for sign, _ in profiles}, key=lambda sign: sign * flow, default=1)
    gas = gas_through(model, spec, model.case)
    for k, point in enumerate(points):
        temperature = profiles[sign, k] if (sign, k) in profiles else getattr(point, "temperature", None)
        state = value(point.pressure), value(points[0].temperature if temperature is None else temperature)
        yield {
            "id": spec.id,
            "position_m": spec.length * k / (len(points) - 1),
            "pressure_Pa": state[0],
            "temperature_K": state[1],
            "velocity_m_s": velocity_in(spec, flow, state, model.case, model.laws, gas),
        }


def _is_heated(block: Block) -> bool:
    return block.component("heat_loss") is not None and block.component("temperature") is not None


def warnings(model: Block, solved: bool) -> list[str]:
    """Return the case's notes, and where the model does not hold."""
    case = model.case
    if not solved:
        return list(case.notes)
    found = tables(model)
    states = {name: (value(node.pressure), value(node.temperature)) for name, node in model.node.items()}
    return [
        *case.notes,
        *([] if model.laws.compressibility else range_warnings(case, states)),
        *pipe_warnings(case, found["nodes"], found["arcs"]),
        *blend_warnings(case, found),
    ]


def range_warnings(case: NetworkCase, states: dict[str, tuple[float, float]]) -> list[str]:
    """Return a warning if the gas's compressibility is used outside its range at any of these nodes."""
    gases = {node.id: case.gas_in(node) for node in case.nodes}
    faults = {name: fault for name, state in states.items() if (fault := range_fault(gases[name], *state))}
    if not faults:
        return []
    name = max(faults, key=lambda name: states[name])
    others = f" (and at {len(faults) - 1} more)" if len(faults) > 1 else ""
    return [f"at the node '{name}'{others} {faults[name]}"]
