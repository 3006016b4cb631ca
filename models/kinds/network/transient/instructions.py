"""The operator's table: what to start, stop and set, and when."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Booster, Station
from linepack.data.kinds.network.controls import ArcControl
from linepack.data.kinds.network.transient.section import case_at
from linepack.models.kinds.network.results import Row
from linepack.models.kinds.network.transient.regulation import feeds_no_pipe, set_points

_SETTINGS = ("speed_rpm", "recycle_flow_kg_s", "pressure_Pa", "flow_kg_s", "fan_speed")
_NOTICEABLE = 1e-4  # of a setting; smaller changes add up until they are
_NO_FLOW = 1e-4  # kg/s
_ACTIONS = {"closed": "close", "bypassed": "bypass", "regulating": "regulate", "running": "compress"}


class Instruction(NamedTuple):
    id: str
    state: str
    settings: dict[str, float]

    def differs(self, other: "Instruction") -> bool:
        return self.settings.keys() != other.settings.keys() or not all(
            math.isclose(value, other.settings[name], rel_tol=_NOTICEABLE, abs_tol=_NO_FLOW)
            for name, value in self.settings.items()
        )


def instructions(case: NetworkCase, tables: Mapping[str, list[Row]], ran: Mapping[str, bool]) -> list[Row]:
    """Return a row for each change, at the time to make it. Time 0 gives the whole first setting.

    `ran` says which units run at the start.
    """
    steps = {
        name: {time: {row["id"]: row for row in rows} for time, rows in groupby(tables[name], _time)}
        for name in ("nodes", "arcs", "stations", "units", *case.meter_tables)
    }
    columns = [*_SETTINGS, *(arc.decision for arc in case.arcs if arc.decision)]
    columns += ["ratio"] * bool(case.boosters)
    given, rows, begin = dict[tuple[str, str], Instruction](), [], 0.0
    for end in filter(None, steps["nodes"]):
        step = {name: by_time.get(end, {}) for name, by_time in steps.items()}
        for kind, order in _orders(case_at(case, end), step):
            last = given.get((kind, order.id))
            if kind == "unit":
                action = _unit_action(order, last, last.state == "on" if last else ran[order.id])
            elif last is None or last.state != order.state:
                action = _ACTIONS.get(order.state, order.state)
            else:
                action = "set" * order.differs(last)
            if action:
                given[kind, order.id] = order
                settings = {name: order.settings.get(name, math.nan) for name in columns}
                rows.append({"time_s": begin, "type": kind, "id": order.id, "action": action, **settings})
        begin = end
    return rows


def _time(row: Row) -> float:
    return row["time_s"]


def _unit_action(order: Instruction, last: Instruction | None, ran: bool) -> str:
    if (order.state == "on") != ran:
        return "stop" if ran else "start"
    return "set" * (ran and (last is None or order.differs(last)))


def _orders(moment: NetworkCase, step: Mapping[str, Mapping[str, Row]]) -> Iterator[tuple[str, Instruction]]:
    """Yield all that can be set, as it is in one step. A pressure is that at the step's end."""
    for node in moment.nodes:
        row, given = step["nodes"][node.id], moment.controls.nodes.get(node.id)
        low, high = moment.exchange_limits(node)
        if low < high and node.pressure is None:
            taken = row["demand_flow_kg_s"] * (-1 if node.two_way else 1)
            flow = {"flow_kg_s": row["supply_flow_kg_s"] + taken}
            held = given and given.pressure and math.isclose(given.pressure, row["pressure_Pa"])
            yield "node", Instruction(node.id, "set", {"pressure_Pa": row["pressure_Pa"]} if held else flow)
    for name, row in step.get("storages", {}).items():
        flow = {"flow_kg_s": abs(net := row["withdrawal_kg_s"] - row["injection_kg_s"])}
        way = "shut in" if abs(net) <= _NO_FLOW else "withdraw" if net > 0 else "inject"
        yield "storage", Instruction(name, way, {} if way == "shut in" else flow)
    states = {name: row["state"] for name, row in step["arcs"].items()}
    holding = set_points(moment, states)
    for arc in moment.arcs:
        row, (inlet, outlet) = (
            step["arcs"][arc.id],
            (step["nodes"][one]["pressure_Pa"] for one in (arc.start, arc.end)),
        )
        state = row["state"]
        control, settings = moment.controls.arcs.get(arc.id, ArcControl()), {}
        place, target = control.held(arc) or (arc.end, 0.0)
        reached = step["nodes"][place]["pressure_Pa"]
        is_held = math.isclose(target, reached)
        if row["state"] == "regulating":
            flow = row["mass_flow_kg_s"]
            by_flow = control.flow is not None and math.isclose(moment.mass_flow(control.flow), flow)
            if by_flow or (holding[arc.id] == "flow" and not is_held):
                settings = {"flow_kg_s": flow}
            elif holding[arc.id] == "inlet_pressure" and not is_held:
                state, settings = "regulate inlet", {"pressure_Pa": inlet}
            else:
                settings = {"pressure_Pa": reached if is_held else outlet}
        elif row["state"] == "running" and is_held:
            settings = {"pressure_Pa": reached}
        elif isinstance(arc, Station) and state == "running" and feeds_no_pipe(moment, arc, states):
            settings = {"pressure_Pa": outlet}
        if arc.decision:
            yield arc.element.replace("_", " "), Instruction(arc.id, "set", {arc.decision: row[arc.decision]})
        elif isinstance(arc, Booster):
            yield "booster", Instruction(arc.id, "set", {"ratio": outlet / inlet})
        elif isinstance(state, str):
            layout = step["stations"].get(arc.id, {}).get("configuration")
            state = f"compress as {layout}" if isinstance(layout, str) and state == "running" else state
            yield arc.element.replace("_", " "), Instruction(arc.id, state, settings)
        for name, unit in step["units"].items():
            if unit["station"] == arc.id:
                if isinstance(load_step := unit.get("load_step"), str):
                    yield "load step", Instruction(name, f"select {load_step}", {})
                yield (
                    "unit",
                    Instruction(name, "on" if unit["on"] else "off", _unit_settings(unit, outlet, settings)),
                )


def _unit_settings(unit: Row, outlet: float, of_station: Mapping[str, float]) -> dict[str, float]:
    """Return a unit's settings. It has no speed to set under a set point, or without a map."""
    if not unit["on"]:
        return {}
    settings = {"speed_rpm": unit["speed_rpm"]} if unit["speed_rpm"] else {"pressure_Pa": outlet}
    recycle = unit["recycle_flow_kg_s"]
    return ({} if of_station else settings) | ({"recycle_flow_kg_s": recycle} if recycle > _NO_FLOW else {})
