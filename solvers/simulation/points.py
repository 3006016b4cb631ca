"""From a simulated steady state to values of the model's variables."""

import math
from collections.abc import Iterator
from typing import Any

from pyomo.core.base.var import VarData

from linepack.data.arrays import Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.solvers.simulation.controls import Controls
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.blends import counted
from linepack.solvers.simulation.physics.network.meters import follower_at, metered
from linepack.solvers.simulation.physics.network.network import Steady, combinations_holding, scope_of
from linepack.solvers.simulation.physics.network.plan import Plan
from linepack.solvers.simulation.steady import first_rows

Pairs = list[tuple[Any, float]]

_UNIT_VARIABLES = {
    "speed_rpm": ("speed", "compressor.speed", "driver.speed"),
    "mass_flow_kg_s": ("mass_flow", "delivered_flow", "compressor.mass_flow"),
    "power_W": ("power", "compressor.power", "driver.power"),
    "fuel_kg_s": ("fuel", "driver.fuel"),
    "electricity_W": ("electricity", "driver.electricity"),
    "head_J_kg": ("compressor.head",),
    "efficiency": ("compressor.efficiency",),
    "driver_load": ("driver.load",),
}


def controls_at(model: Any, plan: Plan, steady: Steady) -> Controls:
    """Return the model's values at the state of the batch's first member."""
    case: NetworkCase = model.case
    rows = {name: {row["id"]: row for row in table} for name, table in first_rows(steady.report).items()}
    flows = {one: counted(case, rows, one, flow, one.measure) for one, flow in metered(case, rows).items()}
    fixed: Pairs = []
    state: Pairs = []
    regulated = {arc.end for arc in case.control_valves if rows["arcs"][arc.id]["state"] == "regulating"}
    regulated |= {one.end for one in case.boosters if rows["arcs"][one.id].get("built") is not False}
    targets = {node for station, node in plan.targets.items() if plan.arcs[station]["working"][0]}
    for name, row in rows["nodes"].items():
        block, held = model.node[name], "pressure" in plan.nodes[name]
        pressure = _found(block, pressure=row["pressure_Pa"], squared_pressure=row["pressure_Pa"] ** 2)
        follower, flow = follower_at(case, case.node_by_id[name], plan.nodes[name]), []
        for meter in case.meters_at[name]:
            found = _found(model.component(meter.element)[meter.id], **{meter.variable: float(flows[meter])})
            flow += found
            fixed += [] if meter == follower or (held and meter.element == "node") else found
            if meter.element == "node" and meter.variable == "demand":
                fixed += _found(block, supplying=not flows[meter])
        fixed += pressure if held or name in regulated | targets else []
        state += pressure + flow + _found(block, temperature=row["temperature_K"])
    for arc in case.arcs:
        block, row = model.arc[arc.id], rows["arcs"][arc.id]
        flow = row["mass_flow_kg_s"]
        state += _found(block, mass_flow=flow, bypass_flow=flow * (row["state"] == "bypassed"))
        state += _found(block, **{name: row[column] for column, name in arc.columns})
        fixed += _found(block, **element_of(arc).decisions(arc, plan.arcs[arc.id], rows))
        if isinstance(arc, Station):
            fixed += _unit_controls(block, arc, plan, rows["units"])
            state += _station_state(block, arc, rows)
    if case.gases:
        fixed += _directions(model, rows)
        state += _blends(model, rows)
    for name, built in plan.built.items():
        fixed += _found(model.candidate[name], built=built[0])
    for group in case.switching:
        chosen = combinations_holding(group, steady.report, scope_of(case).flow)[:, 0].argmax()
        binaries = model.switching[group.id].chosen
        fixed += [(binaries[one.id], float(place == chosen)) for place, one in enumerate(group.combinations)]
    return Controls(fixed, state, float(steady.objective[0]))


def _carriers(model: Any, rows: dict[str, Any]) -> Iterator[tuple[Any, bool, str | None]]:
    """Yield each block that chooses whose gas a flow carries, whether it runs forward, and from where."""
    case, flows = model.case, metered(model.case, rows)
    ways = [
        (model.arc[one.id], rows["arcs"][one.id]["mass_flow_kg_s"], one.start, one.end) for one in case.arcs
    ]
    ways += [(model.storage[one.id], flows[one], None, one.node) for one in flows if one.element == "storage"]
    for block, flow, start, end in ways:
        if (way := block.component("carrying")) is not None:
            yield way, flow >= 0, start if flow >= 0 else end


def _directions(model: Any, rows: dict[str, Any]) -> Pairs:
    return [pair for way, forward, _ in _carriers(model, rows) for pair in _found(way, forward=forward)]


def exchange_values(model: Any, rows: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Numbers]]]:
    """Yield the blocks of the meters and the blends, each with its values. `rows` are by table and id."""
    case = model.case
    for meter, mass in metered(case, rows).items():
        values = {meter.variable: counted(case, rows, meter, mass, meter.measure)}
        offtakes = dict.fromkeys(("offtake", "blended_demand") * (meter.sign < 0), mass)
        yield model.component(meter.element)[meter.id], values | offtakes
    for node, block in model.node.items():
        for gas, own in (block.component("blend") or {}).items():
            yield own, {"fraction": rows["blends"][node][f"{gas}_mass_fraction"]}


def _blends(model: Any, rows: dict[str, Any]) -> Iterator[tuple[Any, float]]:
    for block, values in exchange_values(model, rows):
        yield from _found(block, **{name: float(value) for name, value in values.items()})
    for way, _, node in _carriers(model, rows):
        for gas, own in way.blend.items() if node else ():
            yield from _found(own, fraction=rows["blends"][node][f"{gas}_mass_fraction"])


def _found(block: Any, **values: float) -> Pairs:
    """Return those of the values that the block has a free variable for."""
    pairs = ((block.find_component(name), float(value)) for name, value in values.items())
    return [
        (part, value)
        for part, value in pairs
        if isinstance(part, VarData) and not part.fixed and math.isfinite(value)
    ]


def _unit_controls(
    block: Any, station: Station, plan: Plan, units: dict[str, Any]
) -> Iterator[tuple[Any, float]]:
    settings = plan.arcs[station.id]
    for position, configuration in enumerate(station.configurations):
        yield block.configuration[configuration.id], float(position == settings["configuration"][0])
    stage_of = {unit.id: stage for unit, stage in zip(station.machines, settings["stage"][:, 0], strict=True)}
    running = [name for name, stage in stage_of.items() if stage]
    # Where the station holds a pressure, one speed must be left to follow from it.
    following = running[-1:] if station.id in plan.targets else []
    for number, stage in block.stage.items():
        for name, unit in stage.unit.items():
            row, on = units[f"{station.id}.{name}"], stage_of[name] == number
            yield unit.on, float(on)
            for step, used in (unit.component("load_step") or {}).items():
                yield used, float(on and row["load_step"] == step)
            if on:
                speed = math.nan if name in following else row["speed_rpm"] or math.nan
                yield from _found(unit, speed=speed, recycle_flow=row["recycle_flow_kg_s"])


def _station_state(block: Any, station: Station, rows: dict[str, Any]) -> Iterator[tuple[Any, float]]:
    totals, inlet = rows["stations"][station.id], rows["nodes"][station.start]
    flow = totals["mass_flow_kg_s"] * (totals["state"] == "running")
    discharge = max(totals["outlet_pressure_Pa"] * (totals["state"] == "running"), inlet["pressure_Pa"])
    for stage in block.stage.values():
        headers = {"suction_pressure": inlet["pressure_Pa"], "discharge_pressure": discharge}
        yield from _found(stage, blended_fuel=totals["fuel_kg_s"] / len(block.stage))
        yield from _found(
            stage, mass_flow=flow, delivered_flow=flow, suction_temperature=inlet["temperature_K"], **headers
        )
        for name, unit in stage.unit.items():
            row = rows["units"][f"{station.id}.{name}"]
            values = {path: row[column] for column, paths in _UNIT_VARIABLES.items() for path in paths}
            if row["on"]:
                values["compressor.flow_per_speed"] = row["volume_flow_m3_s"] / (row["speed_rpm"] or math.nan)
                yield from _found(stage, head=row["head_J_kg"])
            yield from _found(
                unit, **{path: value for path, value in values.items() if row["on"] or "." not in path}
            )
