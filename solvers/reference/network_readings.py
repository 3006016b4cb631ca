"""A batch of simulated steady states, as values of the model's variables and named expressions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from linepack.data.arrays import Numbers
from linepack.data.kinds.network.arcs import Station
from linepack.solvers.algebra.batches import Columns
from linepack.solvers.reference.space import named_values, unit_values
from linepack.solvers.simulation.physics.network.blends import gas_at
from linepack.solvers.simulation.physics.network.meters import content
from linepack.solvers.simulation.physics.network.network import Steady
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.points import exchange_values

Row = Mapping[str, Any]
Values = Iterator[tuple[Any, Numbers]]


def network_readings(model: Any, plan: Plan, steady: Steady) -> Columns:
    """Return what the simulator knows of a network's model. A stopped unit's inner values are NaN."""
    rows: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for table, own in steady.report.rows.items():
        for cells in own:
            rows[table, cells["id"]].append(cells)
    values: list[tuple[Any, Any]] = [
        (model.candidate[name].built, built) for name, built in plan.built.items()
    ]
    for name, block in model.node.items():
        (row,) = rows["nodes", name]
        pressure = row["pressure_Pa"]
        named = {"pressure": pressure, "squared_pressure": pressure**2, "temperature": row["temperature_K"]}
        values += named_values(block, named)
    by_id: dict[str, dict[str, Row]] = defaultdict(dict)
    for (table, name), (first, *_) in rows.items():
        by_id[table][name] = first
    for block, named in exchange_values(model, by_id):
        values += named_values(block, named)
    for arc in model.case.arcs:
        block, (row,) = model.arc[arc.id], rows["arcs", arc.id]
        named = {name: row[column] for column, name in (("power_W", "power"), *arc.columns)}
        named = {name: value for name, value in named.items() if np.ndim(value)}
        named |= {state: row["state"] == state for state in arc.states[1:]}
        values += named_values(block, named | {"mass_flow": row["mass_flow_kg_s"]})
        if isinstance(arc, Station):
            heat = content(gas_at(model.case, by_id, arc.start), "lower")
            values += _of_station(block, arc, rows, model.case.withdraw_fuel, heat)
    return {id(part): np.asarray(value, dtype=float) for part, value in values}


def _of_station(
    block: Any, station: Station, rows: Mapping[tuple[str, str], list[Row]], withdraws: bool, heat: Numbers
) -> Values:
    """Yield a station's values. A kilogram of its gas has the `heat` of so much default gas."""
    for one in station.configurations:
        yield block.configuration[one.id], rows["stations", station.id][0]["configuration"] == one.id
    for machine in station.machines:
        copies = [stage.unit[machine.id] for stage in block.stage.values() if machine.id in stage.unit]
        for unit, row in zip(copies, rows["units", f"{station.id}.{machine.id}"], strict=True):
            delivered = row["mass_flow_kg_s"] - withdraws * row["fuel_kg_s"]
            totals = {
                "speed": row["speed_rpm"],
                "power": row["power_W"],
                "fuel": heat * row["fuel_kg_s"],
                "electricity": row["electricity_W"],
                "recycle_flow": row["recycle_flow_kg_s"],
                "delivered_flow": delivered,
                "mass_flow": delivered + heat * row["fuel_kg_s"],
            }
            with np.errstate(all="ignore"):
                inner = {
                    "discharge_temperature": row["discharge_temperature_K"],
                    "compressor.head": row["head_J_kg"],
                    "compressor.efficiency": row["efficiency"],
                    "compressor.volume_flow": row["volume_flow_m3_s"],
                    "compressor.flow_per_speed": row["volume_flow_m3_s"] / row["speed_rpm"],
                    "compressor.surge_margin": row["surge_margin"],
                    "compressor.mass_flow": delivered + row["recycle_flow_kg_s"],
                    "driver.load": row["driver_load"],
                }
            yield from unit_values(unit, row["on"], totals, inner)
