"""A batch of simulated steady states, as values of the model's variables and named expressions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from linepack.data.arrays import Numbers
from linepack.solvers.simulation.controls import Readings, named_values, unit_values
from linepack.solvers.simulation.physics.network.blends import counted, gas_at
from linepack.solvers.simulation.physics.network.meters import content, metered
from linepack.solvers.simulation.physics.network.network import Steady
from linepack.solvers.simulation.physics.network.plan import Plan


def network_readings(model: Any, plan: Plan, steady: Steady) -> Readings:
    """Yield what the simulator knows of a network's model. A stopped unit's inner values are NaN."""
    case, rows = model.case, steady.report.by_id()
    yield from ((model.candidate[name].built, built.astype(float)) for name, built in plan.built.items())
    for name, block in model.node.items():
        pressure, temperature = rows["nodes"][name]["pressure_Pa"], rows["nodes"][name]["temperature_K"]
        yield from named_values(
            block, {"pressure": pressure, "squared_pressure": pressure**2, "temperature": temperature}
        )
        for gas, own in (block.component("blend") or {}).items():
            yield own.fraction, rows["blends"][name][f"{gas}_mass_fraction"]
    for meter, mass in metered(case, rows).items():
        named = dict.fromkeys(("offtake", "blended_demand") * (meter.sign < 0), mass)
        named[meter.variable] = counted(case, rows, meter, mass, meter.measure)
        yield from named_values(model.component(meter.element)[meter.id], named)
    for arc in case.arcs:
        block, row = model.arc[arc.id], rows["arcs"][arc.id]
        named = {name: row[column] for column, name in (("power_W", "power"), *arc.columns)}
        named = {name: value for name, value in named.items() if np.ndim(value)}
        named |= {state: row["state"] == state for state in arc.states[1:]}
        yield from named_values(block, named | {"mass_flow": row["mass_flow_kg_s"]})
        for one in getattr(arc, "configurations", ()):
            yield block.configuration[one.id], rows["stations"][arc.id]["configuration"] == one.id
    # The report has a row for each unit in each stage, in the order of their blocks.
    unit_rows = iter(steady.report.rows.get("units", ()))
    for station in case.stations:
        heat = content(gas_at(case, rows, station.start), "lower")
        for number, machines in enumerate(station.stages, start=1):
            for machine in machines:
                unit = model.arc[station.id].stage[number].unit[machine.id]
                yield from _of_unit(unit, next(unit_rows), case.withdraw_fuel, heat)


def _of_unit(unit: Any, row: Mapping[str, Any], withdraws: bool, heat: Numbers) -> Readings:
    """Return a unit's values. A kilogram of its gas has the `heat` of so much default gas."""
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
    return unit_values(unit, row["on"], totals, inner)
