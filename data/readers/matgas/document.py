"""A matgas file as a case document."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from linepack.data.errors import first_of
from linepack.data.measures.conversion import ATMOSPHERE
from linepack.data.physics.mixtures import GAS_CONSTANT
from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.matgas.arcs import read_arcs
from linepack.data.readers.matgas.nodes import STAND_IN_PRESSURE, least_pressure, read_nodes
from linepack.data.readers.matgas.tables import MatgasRow, read_tables
from linepack.data.readers.matgas.trade import economic_weight, is_priced, objective_of, read_storages
from linepack.data.schema.case import CASE_FORMAT

# The format's own figures: J/(kg K) of air in a compressor's power, and kg/mol of air elsewhere.
_AIR_GAS_CONSTANT, _AIR_MOLAR_MASS = 286.76, 0.02896
_JUNCTION_COLUMNS = "fr_junction", "to_junction", "junction_id"
_LEVEL = math.sin(math.radians(5))  # the steepest slope that GasModels.jl takes for level


def is_matgas_file(path: Path) -> bool:
    """Return whether the path is that of a matgas .m file."""
    return path.suffix.lower() == ".m"


def read_matgas(path: Path) -> dict[str, Any]:
    """Read a matgas file into the document of a network case."""
    notes: list[str] = []
    values, tables = read_tables(path, notes)
    if (units := values.text("units")).lower() != "si":
        values.fail("units", f"'{units}' is not supported; only 'si' is")
    if values.number("is_per_unit", 0.0):
        values.fail("is_per_unit", "values per unit are not supported; give them in SI")
    tables = _in_service(tables)
    temperature, gravity = values.positive("temperature"), values.positive("gas_specific_gravity")
    density = ATMOSPHERE * gravity * _AIR_MOLAR_MASS / (values.positive("R", 8.314) * temperature)
    arcs = read_arcs(tables, values.positive("standard_density", density))
    weight = economic_weight(values, tables, notes)
    lists = read_nodes(tables, arcs, weight, notes) | read_storages(tables["storage"], notes)
    joints = lists.pop("short_pipes", []) + _set_heights(tables, lists["nodes"], arcs.get("pipes", []), notes)
    if joints:
        arcs.setdefault("short_pipes", []).extend(joints)
    prices = {"prices": {"electricity": f"{1 - weight:.15g} USD/J"}} if is_priced(tables) else {}
    return {
        "format": CASE_FORMAT,
        "kind": "network",
        "name": path.stem,
        "description": f"Read from {path.name}.",
        "notes": [*notes, *_left_out(tables)],
        "objective": objective_of(tables),
        **prices,
        "squared_pressures": True,
        "gas": _gas(values, gravity, temperature),
        "heat": {"gas_temperature": f"{temperature!r} K", "joule_thomson": "0 K/bar"},
        "pipe_defaults": {"choking": False},
        **lists,
        **arcs,
    }


def _gas(values: MatgasRow, gravity: float, temperature: float) -> dict[str, Any]:
    """Return the `[gas]` table, with the Z that makes Z R T the square of the file's speed of sound."""
    molar_mass = values.positive("gas_molar_mass", _AIR_MOLAR_MASS * gravity)
    sound_speed = values.positive(
        "sound_speed", (values.positive("R", 8.314) * temperature / molar_mass) ** 0.5
    )
    gas_constant = _AIR_GAS_CONSTANT / gravity
    if not 0.2 <= (compressibility := sound_speed**2 / (gas_constant * temperature)) <= 2:
        values.fail("sound_speed", f"{sound_speed:g} m/s is impossible at this gravity and temperature")
    return {
        "molar_mass": f"{GAS_CONSTANT / gas_constant!r} kg/mol",
        "compressibility": compressibility,
        "heat_capacity_ratio": values.positive("specific_heat_capacity_ratio"),
        # Those of methane. No law of the format uses them.
        "critical_temperature": "190.6 K",
        "critical_pressure": "45.99 bar",
        "lower_heating_value": "50 MJ/kg",
    }


def _in_service(tables: Mapping[str, list[MatgasRow]]) -> dict[str, list[MatgasRow]]:
    """Drop each row that has a status of 0, or lies at a junction that has."""
    status = {row.id: row.choice("status", (0, 1), 1) for row in tables["junction"]}

    def serves(row: MatgasRow) -> bool:
        at = {column: str(row.whole(column)) for column in _JUNCTION_COLUMNS if column in row.cells}
        for column, name in at.items():
            if name not in status:
                row.fail(column, f"there is no junction {name}")
        return bool(row.choice("status", (0, 1), 1)) and all(status[name] for name in at.values())

    return {name: [row for row in rows if serves(row)] for name, rows in tables.items()}


def _set_heights(
    tables: Mapping[str, list[MatgasRow]], nodes: list[Entry], pipes: list[Entry], notes: list[str]
) -> list[Entry]:
    """Set heights so that gravity acts only in steep existing pipes. Return the short pipes this adds.

    Where other pipes slope too, the junctions lie level, and each steep pipe ends in a node of its own.
    """
    heights = {row.id: row.number("elevation") for row in tables["junction"] if "elevation" in row.cells}
    lengths = {f"pipe_{row.id}": row.number("length") for row in tables["pipe"]}
    rises = {
        pipe["id"]: heights[pipe["to"]] - heights[pipe["from"]]
        for pipe in pipes
        if {pipe["from"], pipe["to"]} <= heights.keys()
    }
    steep = {name for name, rise in rises.items() if abs(rise) > _LEVEL * lengths.get(name, math.inf)}
    by_id, joints = {node["id"]: node for node in nodes}, []
    if not (gentle := [name for name, rise in rises.items() if rise and name not in steep]):
        for name in filter(heights.get, heights):
            by_id[name]["height"] = f"{heights[name]!r} m"
        return []
    notes.append(
        f"As in GasModels.jl, candidates and pipes of up to 5 degrees count as level: {first_of(gentle)}."
    )
    for pipe in (pipe for pipe in pipes if pipe["id"] in steep):
        name, limits = f"end_of_{pipe['id']}", ("min_pressure", "max_pressure")
        nodes.append(
            {"id": name, "height": f"{rises[pipe['id']]!r} m"}
            | {key: by_id[pipe["to"]][key] for key in limits}
        )
        joints.append({"id": name, "from": name, "to": pipe["to"]})
        pipe["to"] = name
    return joints


def _left_out(tables: Mapping[str, list[MatgasRow]]) -> Iterator[str]:
    junctions = {row.id: row for row in tables["junction"]}
    if negative := [name for name, row in junctions.items() if row.number("p_min") < 0]:
        yield (
            f"As in GasModels.jl, the p_min below zero of junction {first_of(negative)} "
            f"counts as {STAND_IN_PRESSURE / 1e5:g} bar."
        )

    def is_narrower(row: MatgasRow, side: str, column: str) -> bool:
        end, prefix = junctions[str(row.whole(column))], side * row.table.endswith("compressor")
        low, high = least_pressure(row, f"{prefix}p_min"), row.number(f"{prefix}p_max")
        return low > least_pressure(end) or high < end.number("p_max")

    narrower = [
        f"{row.table}_{row.id}"
        for table in ("pipe", "ne_pipe", "compressor", "ne_compressor")
        for row in tables[table]
        if is_narrower(row, "inlet_", "fr_junction") or is_narrower(row, "outlet_", "to_junction")
    ]
    if narrower:
        yield (
            f"The pressure limits of {first_of(narrower)} are narrower than those of the junctions. "
            "As in GasModels.jl, only the junctions' hold."
        )
