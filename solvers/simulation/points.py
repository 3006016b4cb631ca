"""From a simulated steady state to values of the model's variables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from linepack.data.arrays import Numbers
from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Station
from linepack.solvers.simulation.controls import Controls, free_variables, named_values
from linepack.solvers.simulation.physics.network.arcs import element_of
from linepack.solvers.simulation.physics.network.blends import counted
from linepack.solvers.simulation.physics.network.meters import follower_at, metered
from linepack.solvers.simulation.physics.network.network import Steady, scope_of
from linepack.solvers.simulation.physics.network.plan import Plan, Rows
from linepack.solvers.simulation.physics.network.reporting import combinations_holding
from linepack.solvers.simulation.readings import network_readings
from linepack.solvers.simulation.steady import first_rows

Pairs = list[tuple[Any, float]]


def controls_at(model: Any, plan: Plan, steady: Steady) -> Controls:
    """Return the model's values at the state of the batch's first member."""
    case: NetworkCase = model.case
    rows = {name: {row["id"]: row for row in table} for name, table in first_rows(steady.report).items()}
    flows = {one: counted(case, rows, one, flow, one.measure) for one, flow in metered(case, rows).items()}
    fixed: Pairs = []
    state = free_variables(network_readings(model, plan, steady))
    regulated = {arc.end for arc in case.control_valves if rows["arcs"][arc.id]["state"] == "regulating"}
    regulated |= {one.end for one in case.boosters if rows["arcs"][one.id].get("built") is not False}
    targets = {node for station, node in plan.targets.items() if plan.arcs[station]["working"][0]}
    for name, row in rows["nodes"].items():
        block, held = model.node[name], "pressure" in plan.nodes[name]
        follower = follower_at(case, case.node_by_id[name], plan.nodes[name])
        for meter in case.meters_at[name]:
            if meter != follower and not (held and meter.element == "node"):
                fixed += _found(model.component(meter.element)[meter.id], **{meter.variable: flows[meter]})
            if meter.element == "node" and meter.variable == "demand":
                fixed += _found(block, supplying=not flows[meter])
        if held or name in regulated | targets:
            fixed += _found(block, pressure=row["pressure_Pa"], squared_pressure=row["pressure_Pa"] ** 2)
    for arc in case.arcs:
        block, row = model.arc[arc.id], rows["arcs"][arc.id]
        state += _found(block, bypass_flow=row["mass_flow_kg_s"] * (row["state"] == "bypassed"))
        fixed += _found(block, **element_of(arc).decisions(arc, plan.arcs[arc.id], rows))
        if isinstance(arc, Station):
            fixed += _unit_controls(block, arc, plan, rows["units"])
            state += _stage_states(block, arc, rows)
    for way, forward, node in _carriers(model, rows) if case.gases else ():
        fixed += _found(way, forward=forward)
        for gas, own in way.blend.items() if node else ():
            state += _found(own, fraction=rows["blends"][node][f"{gas}_mass_fraction"])
    for name, built in plan.built.items():
        fixed += _found(model.candidate[name], built=built[0])
    for group in case.switching:
        chosen = combinations_holding(group, steady.report, scope_of(case).flow)[:, 0].argmax()
        binaries = model.switching[group.id].chosen
        fixed += [(binaries[one.id], float(place == chosen)) for place, one in enumerate(group.combinations)]
    return Controls(fixed, state, float(steady.objective[0]))


def _carriers(model: Any, rows: Rows) -> Iterator[tuple[Any, bool, str | None]]:
    """Yield each block that chooses whose gas a flow carries, whether it runs forward, and from where."""
    case, flows = model.case, metered(model.case, rows)
    ways = [
        (model.arc[one.id], rows["arcs"][one.id]["mass_flow_kg_s"], one.start, one.end) for one in case.arcs
    ]
    ways += [(model.storage[one.id], flows[one], None, one.node) for one in flows if one.element == "storage"]
    for block, flow, start, end in ways:
        if (way := block.component("carrying")) is not None:
            yield way, flow >= 0, start if flow >= 0 else end


def _found(block: Any, **values: Numbers) -> Pairs:
    """Return those of the values that the block has a free variable for."""
    return free_variables(named_values(block, values))


def _unit_controls(
    block: Any, station: Station, plan: Plan, units: Mapping[str, Any]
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


def _stage_states(block: Any, station: Station, rows: Rows) -> Iterator[tuple[Any, float]]:
    totals, inlet = rows["stations"][station.id], rows["nodes"][station.start]
    flow = totals["mass_flow_kg_s"] * (totals["state"] == "running")
    discharge = max(totals["outlet_pressure_Pa"] * (totals["state"] == "running"), inlet["pressure_Pa"])
    for stage in block.stage.values():
        headers = {"suction_pressure": inlet["pressure_Pa"], "discharge_pressure": discharge}
        yield from _found(stage, blended_fuel=totals["fuel_kg_s"] / len(block.stage))
        yield from _found(
            stage, mass_flow=flow, delivered_flow=flow, suction_temperature=inlet["temperature_K"], **headers
        )
        for row in (rows["units"][f"{station.id}.{name}"] for name in stage.unit):
            yield from _found(stage, head=row["head_J_kg"])  # which a stopped unit lacks
