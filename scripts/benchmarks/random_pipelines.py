"""Seeded trunk lines and branched networks of any size. Every value is invented."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from linepack.data import Case
from linepack.data.readers.loading import case_from_document

_DENSITY = 44.0  # kg/m³ at suction, for sizing the machines
_TRUNK_FLOW, _TRUNK_DIAMETER = 370.0, 1.05  # kg/s and m; other sections get the same pressure gradient
_SMALL_UNIT = 0.6  # of a large one
_SIDE_SHARE = 0.15  # of a line's flow, delivered on the way
_COMMON = {
    "format": 1,
    "kind": "network",
    "objective": "fuel",
    "gas": {
        "molar_mass": "17.5 g/mol",
        "critical_temperature": "198 K",
        "critical_pressure": "4.6 MPa",
        "lower_heating_value": "48 MJ/kg",
        "heat_capacity_ratio": 1.3,
        "compressibility": "papay",
    },
    "heat": {"gas_temperature": "288.15 K"},
    "node_defaults": {"min_pressure": "4.5 MPa", "max_pressure": "7.5 MPa"},
    "pipe_defaults": {"law": "fully-rough", "roughness": "0.02 mm"},
}


def random_line(seed: int, stations: int) -> Case:
    """Draw a line of stations of two to four units, about 100 km apart, with deliveries between."""
    network = _Network(seed, f"line-{stations}")
    flow = network.rng.uniform(345, 400)
    sides = network.rng.uniform(0, 2 * _SIDE_SHARE * flow / stations, stations)
    start = "source"
    for number, side in enumerate(sides):
        last = number == stations - 1
        start = network.add_section(start, flow, _TRUNK_DIAMETER, [flow if last else side], last)
        flow -= side
    return network.case()


def random_tree(seed: int, stations: int = 25, towns: int = 6) -> Case:
    """Draw a trunk that forks repeatedly. Each station is followed by this many towns, on laterals."""
    network = _Network(seed, f"tree-{stations}")
    rng = network.rng
    parents = [-1, *(k - 1 if k < 4 or k % 4 else int(rng.integers(1, k - 1)) for k in range(1, stations))]
    ends = set(range(stations)) - set(parents)
    taken = [rng.uniform(50, 90) if k in ends else rng.uniform(2, 8) for k in range(stations)]
    flows = list(taken)
    for number in range(stations - 1, 0, -1):
        flows[parents[number]] += flows[number]
    reached = {-1: "source"}
    for number, parent in enumerate(parents):
        demands = [*rng.uniform(0, 2 / towns, towns), taken[number]]
        diameter = _TRUNK_DIAMETER * (flows[number] / _TRUNK_FLOW) ** 0.385
        reached[number] = network.add_section(
            reached[parent], flows[number], diameter, demands, number in ends
        )
    return network.case()


class _Network:
    def __init__(self, seed: int, name: str) -> None:
        self.rng, self._name = np.random.default_rng(seed), name
        self._nodes: list[dict[str, Any]] = [{"id": "source", "supply": "free", "max_pressure": "5.6 MPa"}]
        self._pipes: list[dict[str, Any]] = []
        self._stations: list[dict[str, Any]] = []
        self._compressors: dict[str, Any] = {}
        self._drivers: dict[str, Any] = {}

    def case(self) -> Case:
        parts = {"nodes": self._nodes, "pipes": self._pipes, "stations": self._stations}
        machines = {"compressors": self._compressors, "drivers": self._drivers}
        return case_from_document(_COMMON | {"name": self._name} | parts | machines, self._name, None, Path())

    def add_section(
        self, start: str, flow: float, diameter: float, demands: Sequence[float], last: bool
    ) -> str:
        """Add a station and the pipe after it, and return the node of its last demand."""
        number = len(self._stations) + 1
        here = f"out{number}"
        self._nodes.append({"id": here})
        self._stations.append({"id": f"S{number}", "from": start, "to": here, "units": self._units(flow)})
        length = self.rng.uniform(85, 125) / len(demands)
        for place, demand in enumerate(demands[:-1], 1):
            tee, town = f"tee{number}_{place}", f"town{number}_{place}"
            self._nodes += [{"id": tee}, {"id": town, "demand": f"{demand:.3f} kg/s"}]
            self._add_pipe(here, tee, length, diameter)
            self._add_pipe(tee, town, self.rng.uniform(2, 15), 0.1)
            here = tee
        end = f"end{number}"
        contract = {"min_pressure": "5.2 MPa"} if last else {}
        self._nodes.append({"id": end, "demand": f"{demands[-1]:.2f} kg/s"} | contract)
        self._add_pipe(here, end, length, diameter)
        return end

    def _add_pipe(self, start: str, end: str, kilometres: float, diameter: float) -> None:
        size = {"length": f"{kilometres:.1f} km", "diameter": f"{diameter:.3f} m"}
        self._pipes.append({"id": f"P{len(self._pipes) + 1}", "from": start, "to": end} | size)

    def _units(self, flow: float) -> list[dict[str, Any]]:
        """Draw a station's large and small units. Of three or four, a small one is spare."""
        large, small = (int(count) for count in self.rng.integers(1, 3, 2))
        volume = 1.3 * flow / _DENSITY / max(large + _SMALL_UNIT * (small - 1), 1 + _SMALL_UNIT)
        units = []
        for family, count, share in (("A", large, 1.0), ("B", small, _SMALL_UNIT)):
            name = f"{family}{len(self._stations) + 1}"
            self._add_machine(name, share * volume)
            units.append({"id": family, "compressor": name, "driver": name, "count": count})
        return units

    def _add_machine(self, name: str, volume: float) -> None:
        """Add a compressor whose best efficiency at full speed lies at this flow, and its driver."""
        draw = self.rng.uniform
        speed, head, efficiency = round(draw(6800, 9900), -1), draw(41e3, 51e3), draw(80, 87)
        best = volume / speed

        def curve(size: float, shape: Sequence[float]) -> list[float]:
            return [float(f"{size * weight / best**power:.5g}") for power, weight in enumerate(shape)]

        self._compressors[name] = {
            "map": "fan-law",
            "map_units": {"head": "J/kg", "flow": "m^3/s", "speed": "rpm", "efficiency": "percent"},
            "head": curve(head / speed**2, (1.05, 0.45, -0.5)),
            "efficiency": curve(efficiency, (0.1, 1.8, -0.9)),
            "surge": float(f"{0.68 * best:.4g}"),
            "stonewall": float(f"{1.35 * best:.4g}"),
            "min_speed": f"{0.59 * speed:.0f} rpm",
            "max_speed": f"{speed:.0f} rpm",
            "mechanical_efficiency": 0.98,
        }
        self._drivers[name] = {
            "model": "derated-turbine",
            "rated_power": f"{draw(0.95, 1.15) * _DENSITY * volume * head / efficiency / 1e4:.2f} MW",
            "rated_efficiency": round(draw(0.29, 0.37), 3),
            "derating": "0.7 percent/K",
            "heat_rate_vs_load": [1.7, -1.25, 0.55],
            "min_load": 0.3,
        }
