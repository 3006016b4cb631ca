"""Seeded transmission systems like `prairie`, and random duties for that case. Every value is invented.

A system is drawn from its last delivery back to its source, together with one way to run it. Pipes and
machines are sized for that way, with some room, so the system is feasible. The way is seldom the best.
"""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linepack.data import Case, bundled_cases
from linepack.data.readers.loading import case_from_document

Entry = dict[str, Any]

_PRAIRIE = tomllib.loads(bundled_cases()["prairie"].read_text(encoding="utf-8"))
_SHARED = "format kind gas standard_conditions heat prices node_defaults pipe_defaults"
_FLOW_WORK = 139.5e3  # R T of prairie's gas [J/kg]
_HIGHEST, _LOWEST = 68e5, 41e5  # Pa; inside the limits of 1,000 and 550 psig
_BORES = 0.0254 * np.array([8, 10, 12.25, 15.25, 19.25, 23.25, 29.1, 35, 41, 47])
_ACFM, _FOOT_OF_HEAD = 4.7195e-4, 2.98907  # in m³/s and J/kg
# Of each compressor: its flow at best efficiency [ACFM] at a head of 12,500 ft, and its driver.
_MACHINES = {"big": (7720, "gt13"), "mid": (4380, "gt6"), "emd": (9590, "motor"), "recip": (2200, "engine")}
_YARDS: tuple[Mapping[str, int], ...] = (
    {"big": 3},
    {"big": 2},
    {"mid": 2},
    {"big": 2, "mid": 1},
    {"big": 1, "recip": 4},
    {"emd": 1, "big": 2},
    {"emd": 1, "mid": 2},
    {"mid": 2, "recip": 2},
    {"big": 2, "recip": 3},
)


class _Place(NamedTuple):
    """A node, and its pressure when the system runs as it was drawn."""

    id: str
    x: float
    height: float
    pressure: float


def random_system(seed: int, stations: int, overrides: Mapping[str, Any] | None = None) -> Case:
    """Draw a feasible system with this many stations on its main line, and one more at its storage field.

    It has partial loops with crossovers, regulated laterals, hills, and turbines beside pistons and motors.
    The objective is `fuel`, and the case has prices. The last delivery is the node `Metro`.
    """
    return case_from_document(system_document(seed, stations), f"system-{stations}", overrides, Path())


def system_document(seed: int, stations: int) -> Entry:
    """Return what the case file of `random_system` would hold."""
    shared = {key: _PRAIRIE[key] for key in _SHARED.split()}
    return shared | {"name": f"system-{stations}", "objective": "fuel"} | _System(seed, stations).parts


def prairie_duty(seed: int) -> dict[str, str]:
    """Return overrides that give `prairie` a random day's flows, supply pressure and weather.

    A few of the days are more than it can carry.
    """
    draw = np.random.default_rng(seed).uniform
    season, duty = draw(0.7, 1.12), {}
    for node in _PRAIRIE["nodes"]:
        for side, level, spread in (("demand", season, 0.15), ("supply", 1.0, 0.6)):
            if node.get(side, "free") != "free":
                flow = float(node[side].split()[0]) * level * draw(1 - spread, 1 + spread)
                duty[f"nodes.{node['id']}.{side}"] = f"{flow:.0f} Dth/d"
    return duty | {
        "nodes.Alder_S.pressure": f"{draw(700, 800):.0f} psig",
        "heat.ambient_temperature": f"{draw(10, 90):.0f} degF",
    }


def _z(pressure: float) -> float:
    return 1 - 2.1e-8 * pressure


def _friction(flow: float, length: float, *bores: float) -> float:
    """Return the fall in squared pressure over level pipes in parallel, to a few percent."""
    return 0.0142 * length * _FLOW_WORK * (flow / sum(bore**2.585 for bore in bores)) ** 2


def _upstream(pressure: float, fall: float, rise: float) -> float:
    return math.sqrt(pressure**2 * math.exp(2 * 9.81 * rise / (_z(pressure) * _FLOW_WORK)) + fall)


class _System:
    def __init__(self, seed: int, stations: int) -> None:
        self.rng = rng = np.random.default_rng([seed, stations])
        lists = "nodes", "pipes", "valves", "control_valves", "stations"
        self.parts: Entry = {name: [] for name in lists} | {"compressors": {}, "drivers": {}}
        self.side_flow = 190 / (stations + 3)  # kg/s, typical of one delivery on the way
        self.storage, self.lng = (int(number) for number in rng.integers(1 + stations // 3, stations + 1, 2))
        self.looped = set(rng.choice(stations, max(1, round(0.4 * stations)), replace=False) + 1)
        self.flow = rng.uniform(120, 170)  # in the main line, where the drawing has got to
        contract = {"demand": f"{self.flow:.2f} kg/s", "min_pressure": "650 psig"}
        end = self._node(_Place("Metro", 100.0 * stations, rng.uniform(100, 400), 47.5e5), 0, **contract)
        for number in range(stations, 0, -1):
            end = self._section(number, end)
        self.parts["nodes"][-1] |= {"supply": "free", "pressure": f"{end.pressure / 1e5:.1f} bar"}
        for name in lists:
            self.parts[name].reverse()

    def _node(self, place: _Place, y: float = 0.0, **keys: str) -> _Place:
        height = f"{place.height:.0f} m"
        self.parts["nodes"].append({"id": place.id, "x": place.x, "y": y, "height": height} | keys)
        return place

    def _arc(self, kind: str, name: str, start: str, end: str, **keys: object) -> None:
        self.parts[kind].append({"id": name, "from": start, "to": end} | keys)

    def _pipe(self, name: str, start: str, end: str, length: float, bore: float) -> None:
        self._arc("pipes", name, start, end, length=f"{length / 1e3:.1f} km", diameter=f"{bore:.4f} m")

    def _section(self, number: int, end: _Place) -> _Place:
        """Add a station and the line from it to `end`, and return the station's suction."""
        draw, looped = self.rng.uniform, number in self.looped
        half = draw(45e3, 58e3)
        bore = next(b for b in _BORES if _friction(self.flow + self.side_flow, 2 * half, b) < 2.6e13)
        loop = _BORES[np.searchsorted(_BORES, bore) - 1]
        bores = [(bore, loop) if looped and draw() < 0.35 else (bore,), (bore, loop) if looped else (bore,)]
        top = float(np.clip(end.height + draw(-250, 350), 50, 1200))
        height = (top + end.height) / 2 + draw(-60, 60)
        # The first half gets what is left of the pressure, and is shortened if that is too little.
        second = min(half, 0.5 * (_HIGHEST**2 - end.pressure**2) / _friction(self.flow, 1, *bores[0]))
        pressure = _upstream(end.pressure, _friction(self.flow, second, *bores[0]), end.height - height)
        tee = self._node(_Place(f"X{number}", end.x - 50, height, pressure))
        self._branches(number, tee)
        room = _HIGHEST**2 - _upstream(pressure, 0, height - top) ** 2
        first = min(half, room / _friction(self.flow, 1, *bores[1]))
        pressure = _upstream(pressure, _friction(self.flow, first, *bores[1]), height - top)
        start = self._node(_Place(f"S{number}_D", end.x - 99, top, pressure))
        self._pipe(f"M{number}b", tee.id, end.id, second, bore)
        self._pipe(f"M{number}a", start.id, tee.id, first, bore)
        if looped:
            twin = self._node(tee._replace(id=f"X{number}L"), 8)
            self._arc("valves", f"XO{number}", twin.id, tee.id)
            self._pipe(f"L{number}a", start.id, twin.id, first, loop)
            if len(bores[0]) > 1:
                self._pipe(f"L{number}b", twin.id, end.id, second, loop)
        return self._station(number, start)

    def _branches(self, number: int, tee: _Place) -> None:
        """Add what leaves or joins the line at a tee."""
        draw = self.rng.uniform
        kind, flow = self.rng.choice(["none", "tap", "town", "town", "plant", "hub"]), draw(0.5, 1.6)
        flow *= self.side_flow
        demand = f"{flow:.2f} kg/s"
        if kind == "tap":
            self.parts["nodes"][-1]["demand"] = demand
            self.flow += flow
        elif kind == "hub":
            self._lateral(tee, f"Hub{number}", flow, 20, 43.5e5, demand=demand, min_pressure="600 psig")
        elif kind != "none":
            name, (low, high) = f"{kind.title()}{number}", (525, 650) if kind == "plant" else (250, 400)
            gate = self._lateral(tee, f"{name}_in", flow, -25, _LOWEST)
            limits = {"min_pressure": f"{low} psig", "max_pressure": f"{high} psig"}
            self._node(gate._replace(id=name), -32, demand=demand, **limits)
            self._arc("control_valves", f"Reg{number}", gate.id, name, min_pressure_drop="25 psi")
        if number == self.lng:
            flow = draw(12, 28)
            self._lateral(tee._replace(x=tee.x + 15), "LNG", -flow, 30, _HIGHEST, supply=f"{flow:.2f} kg/s")
        if number == self.storage:
            self._storage(tee._replace(x=tee.x - 15))

    def _lateral(self, tee: _Place, name: str, flow: float, y: float, limit: float, **keys: str) -> _Place:
        """Add the narrowest pipe that takes this flow from the tee and keeps the limit at its far end."""
        length, room = self.rng.uniform(12e3, 35e3), min(abs(tee.pressure**2 - limit**2), 6e12)
        bore = next((b for b in _BORES if _friction(flow, length, b) < 0.85 * room), _BORES[-1])
        pressure = math.sqrt(tee.pressure**2 - math.copysign(_friction(flow, length, bore), flow))
        self._pipe(f"Lat{name}", *((name, tee.id) if name == "LNG" else (tee.id, name)), length, bore)
        self.flow += flow
        return self._node(tee._replace(id=name, pressure=pressure), y, **keys)

    def _storage(self, tee: _Place) -> None:
        flow, injects = self.rng.uniform(12, 25), self.rng.random() < 0.35
        header = self._lateral(tee, "Sto_hdr", *((flow, -20, _LOWEST) if injects else (-flow, -20, _HIGHEST)))
        keys = {"demand" if injects else "supply": f"{flow:.2f} kg/s", "max_pressure": "1800 psig"}
        field = self._node(header._replace(id="Storage", pressure=91e5), -30, pressure="91 bar", **keys)
        self._arc("control_valves", "StoWD", field.id, header.id, min_pressure_drop="25 psi")
        units = self._units("Sto", {"recip": 2}, flow, header, field.pressure)
        self.parts["compressors"]["recipSto"]["max_ratio"] = 2.6
        self._arc("stations", "StoInj", header.id, field.id, bypass=False, units=units)

    def _station(self, number: int, outlet: _Place) -> _Place:
        """Add a station. Where the line does without it today, it is sized for a busier day."""
        draw, name = self.rng.uniform, f"S{number}"
        idle = number > 1 and outlet.pressure < draw(55e5, 60e5)
        discharge = draw(62e5, 68e5) if idle else outlet.pressure
        suction = float(np.clip(discharge / draw(1.22, 1.45), 45e5, 53e5))
        inlet = _Place(f"{name}_S", outlet.x - 1, outlet.height, suction)
        yard = _YARDS[self.rng.integers(len(_YARDS))]
        units = self._units(str(number), yard, self.flow * (1.1 if idle else 1.0), inlet, discharge)
        self._arc("stations", name, inlet.id, outlet.id, units=units)
        self.flow *= 1.0 if idle else 1.0025  # its fuel
        return self._node(inlet._replace(pressure=outlet.pressure) if idle else inlet)

    def _units(
        self, tag: str, yard: Mapping[str, int], flow: float, inlet: _Place, discharge: float
    ) -> list[Entry]:
        """Add prairie's machines, scaled so that all but a spare or two carry this flow."""
        draw = self.rng.uniform
        work = _z(inlet.pressure) * _FLOW_WORK
        head = work * ((discharge / inlet.pressure) ** 0.27 - 1) / 0.27
        on_chart = float(np.clip(head / _FOOT_OF_HEAD * draw(0.85, 1.15), 8000, 14000))
        each = {
            kind: _MACHINES[kind][0] * (1 if kind == "recip" else on_chart / 12500) ** 0.5 for kind in yard
        }
        running = {kind: count - int(count > 1 and draw() < 0.7) for kind, count in yard.items()}
        size = flow * work / inlet.pressure / _ACFM / sum(each[kind] * running[kind] for kind in yard)
        units = []
        for kind, count in yard.items():
            compressor, driver = dict(_PRAIRIE["compressors"][kind]), _PRAIRIE["drivers"][_MACHINES[kind][1]]
            unit = {"id": kind[0].upper(), "compressor": kind + tag, "driver": kind + tag, "count": count}
            if kind == "recip":
                compressor["swept_volume"] = f"{2.6 * size:.3f} ft^3"
            else:
                unit["surge_margin"] = "10 %"
                scales = {
                    "flow": size,
                    "head": head / _FOOT_OF_HEAD / on_chart,
                    "efficiency": draw(0.97, 1.01),
                }
                compressor["lines"] = [
                    line | {key: [round(by * value, 2) for value in line[key]] for key, by in scales.items()}
                    for line in compressor["lines"]
                ]
            power = size * each[kind] * _ACFM * inlet.pressure / work * head / 0.82
            self.parts["compressors"][kind + tag] = compressor
            self.parts["drivers"][kind + tag] = driver | {"rated_power": f"{power / draw(0.55, 0.8):.0f} W"}
            units.append(unit)
        return units
