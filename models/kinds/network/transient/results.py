"""The tables of a transient network: those of each instant, one below the other, and their totals."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from linepack.data.kinds.network import NetworkCase
from linepack.data.kinds.network.arcs import Pipe
from linepack.data.kinds.network.transient.section import time_of
from linepack.models.kinds.network.cautions import pipe_warnings
from linepack.models.kinds.network.inventories import carried_on, stored_gas
from linepack.models.kinds.network.results import (
    Row,
    add_velocities,
    network_tables,
    range_warnings,
    velocity_in,
)
from linepack.models.kinds.network.transient.commitment import machines_of, speeds_at_start
from linepack.models.kinds.network.transient.ending import borrowing
from linepack.models.kinds.network.transient.instructions import instructions
from linepack.models.kinds.network.transient.pipe import velocities
from linepack.models.kinds.network.transient.schedule import cost_rate
from linepack.models.laws import Laws
from linepack.models.variables import Block, value

TABLES = ("summary", "totals", "units", "stations", "nodes", "arcs", "profiles", "instructions")


class Instant(NamedTuple):
    """The tables of one instant, and what a second of it adds to the objective."""

    tables: dict[str, list[Row]]
    cost_rate: float


class History:
    """Collects the rows of one instant after another."""

    def __init__(self, case: NetworkCase) -> None:
        self.case = case
        self.rows: dict[str, list[Row]] = {name: [] for name in (*TABLES, *case.meter_tables)}
        self.running_cost = 0.0

    def record(self, model: Block, t: float, time: float, moment: NetworkCase) -> None:
        """Record the model's instant `t` as that of this time."""
        self.add(time, self.read(model, t, moment))

    def add(self, time: float, instant: Instant) -> None:
        if time:
            self.running_cost += time_of(self.case).step * instant.cost_rate
        for name, rows in instant.tables.items():
            if name == "storages":
                rows = carried_on(self.case, rows, self.rows[name], time_of(self.case).step if time else 0.0)
            self.rows[name] += [{"time_s": time, **row} for row in rows]

    def read(self, model: Block, t: float, moment: NetworkCase) -> Instant:
        network = model.at[t] if t in model.at else None  # noqa: SIM401
        tables = network_tables(network, moment) if network is not None else {}
        pipes = [pipe for pipe in self.case.pipes if pipe.id in model.pipe]
        # A periodic schedule's pipes start as they end.
        shown = model.time.last() if network is None and not time_of(self.case).start else t
        around = model.at[shown] if shown in model.at else None  # noqa: SIM401
        tables["profiles"] = [
            row for pipe in pipes for row in _profile(model.pipe[pipe.id], shown, around, pipe, moment)
        ]
        add_velocities(tables.get("arcs", []), tables["profiles"])
        stores = dict(model.pipe.items())
        for row in tables.get("arcs", ()):
            store = stores.get(row["id"])
            row["outlet_flow_kg_s"] = math.nan if store is None else value(store.flow[t, store.faces.last()])
            row["line_pack_kg"] = math.nan if store is None else value(store.line_pack[t])
        totals = dict.fromkeys(
            ("supply_flow_kg_s", "demand_flow_kg_s", "fuel_kg_s", "power_W", "electricity_W"), math.nan
        )
        if network is not None:
            exchanges = [sum(row[name] for row in tables["nodes"]) for name in list(totals)[:2]]
            used = map(value, (network.fuel, network.power, network.electricity))
            totals = dict(zip(totals, (*exchanges, *used), strict=True))
        tables["totals"] = [totals | {"line_pack_kg": value(model.line_pack[t])}]
        return Instant(tables, 0.0 if network is None else value(cost_rate(network, moment)))

    def tables(self) -> dict[str, list[Row]]:
        tables = self.rows | {
            "summary": [self.summary()] if self.rows["totals"] else [],
            "units": self._units(),
            "instructions": instructions(self.case, self.rows, self._at_start()),
        }
        return {name: with_clock(rows, self.case) for name, rows in tables.items()}

    def _at_start(self) -> dict[str, bool]:
        return {name: states[0] for name, states in self.running().items()}

    def _units(self) -> list[Row]:
        """Return the units' rows with how long each has run or rested, or NaN if that is unknown."""
        on, rows = self._at_start(), []
        held = {machine.name: machine.rules.unchanged_for for machine in machines_of(self.case)}
        since = {name: math.nan if seconds is None else -seconds for name, seconds in held.items()}
        before = dict.fromkeys(since, 0.0)
        for row in self.rows["units"]:
            name, time = row["id"], row["time_s"]
            if row["on"] != on[name]:
                on[name], since[name] = row["on"], before[name]
            before[name] = time
            rows.append(row | {"unchanged_for_s": time - since[name]})
        return rows

    def summary(self) -> Row:
        totals, step = self.rows["totals"], time_of(self.case).step
        supplied, delivered, fuel = (
            step * math.fsum(row[name] for row in totals[1:])
            for name in ("supply_flow_kg_s", "demand_flow_kg_s", "fuel_kg_s")
        )
        gained = totals[-1]["line_pack_kg"] - totals[0]["line_pack_kg"]
        stored = stored_gas(self.case, self.rows.get("storages", ()))
        starts, startup_cost = count_starts(self.case, self.running())
        return {
            "time_s": totals[-1]["time_s"],
            "supplied_kg": supplied,
            "delivered_kg": delivered,
            "fuel_kg": fuel,
            "line_pack_gain_kg": gained,
            **({"storage_gain_kg": stored} if self.case.storages else {}),
            "imbalance_kg": supplied - delivered - fuel * self.case.withdraw_fuel - gained - stored,
            "starts": starts,
            "startup_cost": startup_cost,
            "running_cost": self.running_cost,
        }

    def running(self) -> dict[str, list[bool]]:
        """Return, for each unit, whether it runs at the start and in each step."""
        found: dict[str, list[bool]] = {}
        for row in self.rows["units"]:
            found.setdefault(row["id"], []).append(row["on"])
        section = time_of(self.case)
        if section.schedule.periodic and found and self.rows["units"][0]["time_s"]:
            return {name: [states[-1], *states] for name, states in found.items()}
        for machine in machines_of(self.case) if found and section.start else ():
            speeds, states = speeds_at_start(self.case, machine.station), found[machine.name]
            states.insert(0, states[0] if speeds is None else machine.id in speeds)
        return found

    def warnings(self, *, own_correlation: bool = True) -> list[str]:
        """Where the model does not hold."""
        return [
            *(self._range_warnings() if own_correlation else ()),
            *pipe_warnings(self.case, self.rows["nodes"], self.rows["arcs"]),
        ]

    def _range_warnings(self) -> list[str]:
        """Warn if the compressibility is used outside its range, at the extremes of each node."""
        by_node: dict[str, list[tuple[float, float]]] = {}
        for row in self.rows["nodes"]:
            by_node.setdefault(row["id"], []).append((row["pressure_Pa"], row["temperature_K"]))
        extremes = (
            {name: pick(states, key=lambda state: state[place]) for name, states in by_node.items()}
            for pick in (max, min)
            for place in (0, 1)
        )
        return next(filter(None, (range_warnings(self.case, states) for states in extremes)), [])


def with_clock(rows: list[Row], case: NetworkCase) -> list[Row]:
    """Return the rows with the column `clock` after `time_s`, if the case has one."""
    if not (clock := time_of(case).clock):
        return rows
    texts = {time: clock.text(time) for time in {row["time_s"] for row in rows}}
    return [{"time_s": row["time_s"], "clock": texts[row["time_s"]]} | row for row in rows]


def count_starts(case: NetworkCase, running: dict[str, list[bool]]) -> tuple[int, float]:
    """Return how often units start, and what that costs."""
    count, cost = 0, 0.0
    for machine in machines_of(case):
        states = running.get(machine.name, [])
        starts = sum(now and not before for before, now in pairwise(states))
        count, cost = count + starts, cost + starts * machine.rules.cost(case.objective)
    return count, cost


def _history(model: Block, *, ahead: bool = False) -> History:
    history, section = History(model.case), time_of(model.case)
    for t in section.planned_times if ahead else section.times:
        history.record(model, t, float(t), model.at[t].case if t in model.at else model.case)
    return history


def tables(model: Block) -> dict[str, list[Row]]:
    """Return the tables of a solved schedule, without its look-ahead."""
    return _history(model).tables()


def planned_tables(model: Block) -> dict[str, list[Row]]:
    """Return what a replay needs of a schedule: its instants, on through the look-ahead, and its summary."""
    history = _history(model, ahead=True)
    return history.rows | {"summary": [history.summary()]}


def warnings(model: Block, solved: bool) -> list[str]:
    history = _history(model) if solved else History(model.case)
    cautions = history.warnings(own_correlation=not model.laws.compressibility)
    return [*model.case.notes, *cautions, *(borrowing(model, history.running()) if solved else ())]


def _profile(store: Block, t: float, network: Block | None, spec: Pipe, case: NetworkCase) -> Iterator[Row]:
    """Yield the pipe's two ends and the centre of each cell."""
    count, heat = len(store.cells), case.heat
    flows = [store.flow[t, j].value for j in store.faces]
    centres = [
        (
            (k - 0.5) / count,
            store.pressure[t, k].value,
            heat.ground if heat.isothermal else store.temperature[t, k].value,
            (flows[k - 1] + flows[k]) / 2,
        )
        for k in store.cells
    ]

    def end(j: int, node: str) -> tuple[float, float, float, float]:
        if network is None:
            given = time_of(case).start.profile(case, spec)  # type: ignore[union-attr]
            return j / count, given.pressure(j / count), given.temperature(j / count), flows[j]
        temperature = heat.ground
        if not heat.isothermal:
            temperature = value(network.arc[spec.id].temperature[j, 1 if flows[j] >= 0 else -1])
        return j / count, value(network.node[node].pressure), temperature, flows[j]

    points = end(0, spec.start), *centres, end(count, spec.end)
    if network is None:
        speeds = [
            velocity_in(spec, flow, (p, temperature), case, Laws()) for _, p, temperature, flow in points
        ]
    else:
        speeds = velocities(network.arc[spec.id], spec, case.gas_in(spec))
    for (share, pressure, temperature, flow), speed in zip(points, speeds, strict=True):
        yield {
            "id": spec.id,
            "position_m": share * spec.length,
            "pressure_Pa": pressure,
            "temperature_K": temperature,
            "mass_flow_kg_s": flow,
            "velocity_m_s": speed,
        }
