"""A small line's readings, from physics that is written here and shares no code with linepack's.

Gas flows from a held pressure through a pipe, a station of two units and two more pipes, with a town between.
Pipes are integrated along their length, and the units' speeds are found by bisection.
"""

from typing import Any

import numpy as np
import pandas as pd

from linepack.data.arrays import Array

_R, _T, _Z, _K, _LHV = 8.314462618 / 0.018, 288.0, 0.88, 1.3, 47e6
_DIAMETER, _FRICTION, _LENGTHS = 0.7, 0.0095, {"A": 50e3, "B": 40e3, "C": 60e3}
_HEAD, _EFFICIENCY = (1.1e-3, 0.8, -9e3), (0.3, 5.6e3, -1.45e7)  # in flow over speed, m3/s/rpm
_DRIVER = 0.33

CASE: dict[str, Any] = {
    "format": 2,
    "kind": "network",
    "name": "field-line",
    "gas": {
        "molar_mass": "18 g/mol",
        "critical_temperature": "200 K",
        "critical_pressure": "46 bar",
        "compressibility": _Z,
        "heat_capacity_ratio": _K,
        "lower_heating_value": "47 MJ/kg",
    },
    "heat": {"gas_temperature": f"{_T} K"},
    "node_defaults": {"min_pressure": "30 bar", "max_pressure": "85 bar"},
    "pipe_defaults": {"diameter": "700 mm", "friction_factor": _FRICTION},
    "compressors": {
        "C": {
            "map": "fan-law",
            "map_units": {"head": "J/kg", "flow": "m^3/s", "speed": "rpm", "efficiency": "fraction"},
            "head": list(_HEAD),
            "efficiency": list(_EFFICIENCY),
            "surge": 0.8e-4,
            "stonewall": 3e-4,
            "min_speed": "4000 rpm",
            "max_speed": "9000 rpm",
        }
    },
    "drivers": {"T": {"model": "constant-efficiency", "efficiency": _DRIVER}},
    "nodes": [
        {"id": "in", "pressure": "60 bar", "supply": "free"},
        {"id": "suction"},
        {"id": "discharge"},
        {"id": "town", "demand": "15 kg/s"},
        {"id": "end", "demand": "85 kg/s", "min_pressure": "50 bar"},
    ],
    "pipes": [
        {"id": name, "from": start, "to": end, "length": f"{_LENGTHS[name]} m"}
        for name, start, end in (("A", "in", "suction"), ("B", "discharge", "town"), ("C", "town", "end"))
    ],
    "stations": [
        {
            "id": "S",
            "from": "suction",
            "to": "discharge",
            "units": [{"id": "U", "compressor": "C", "driver": "T", "count": 2}],
        }
    ],
}
TRUTH = {
    "pipes.A.efficiency": 0.95,
    "pipes.B.efficiency": 0.9,
    "pipes.C.efficiency": 0.98,
    "stations.S.units.U1.efficiency_factor": 0.94,
    "stations.S.units.U1.head_factor": 0.97,
    "stations.S.units.U2.efficiency_factor": 0.99,
    "stations.S.units.U2.head_factor": 0.93,
}
NOISE = {
    "pressure": 0.08,
    "speed": 20.0,
    "power": 40.0,
    "fuel": 0.004,
    "supply": 0.6,
}  # in the columns' units


def _along(pressure: Array, flow: Array, name: str) -> Array:
    """Return the pressure at a pipe's end, by the midpoint rule on dp/dx = −f ρ v²/2D."""
    area, step = np.pi * _DIAMETER**2 / 4, _LENGTHS[name] / 200
    drag = (
        _FRICTION / TRUTH[f"pipes.{name}.efficiency"] ** 2 * (flow / area) ** 2 * _Z * _R * _T / 2 / _DIAMETER
    )
    for _ in range(200):
        pressure = pressure - step * drag / (pressure - step / 2 * drag / pressure)
    return pressure


def _unit(volume: Array, head: Array, name: str) -> tuple[Array, Array]:
    """Return a unit's speed and efficiency."""
    path, slow, fast = f"stations.S.units.{name}", np.full_like(head, 3000), np.full_like(head, 12000)
    for _ in range(50):
        speed = (slow + fast) / 2
        above = TRUTH[f"{path}.head_factor"] * speed**2 * np.polyval(_HEAD[::-1], volume / speed) > head
        slow, fast = np.where(above, slow, speed), np.where(above, speed, fast)
    return speed, TRUTH[f"{path}.efficiency_factor"] * np.polyval(_EFFICIENCY[::-1], volume / speed)


def exact_snapshots(
    rng: np.random.Generator, count: int, town: tuple[float, float] = (8, 22)
) -> pd.DataFrame:
    """Return a table of settings, and of readings without noise. `town` is the range of its demand."""
    inlet, outlet = rng.uniform(56e5, 62e5, count), rng.uniform(70e5, 78e5, count)
    offtake, end = rng.uniform(*town, count), rng.uniform(70, 100, count)
    fuels, columns = [np.zeros(count)] * 2, {}
    for _ in range(8):  # the fuel passes the first pipe too
        suction = _along(inlet, offtake + end + sum(fuels), "A")
        head = _Z * _R * _T * _K / (_K - 1) * ((outlet / suction) ** ((_K - 1) / _K) - 1)
        for number, name in enumerate(("U1", "U2")):
            speed, efficiency = _unit((offtake + end) / 2 * _Z * _R * _T / suction, head, name)
            power = (offtake + end) / 2 * head / efficiency
            fuels[number] = power / _DRIVER / _LHV
            columns[f"measured.stations.S.units.{name}.speed [rpm]"] = speed
            columns[f"measured.stations.S.units.{name}.power [kW]"] = power / 1e3
    at_town = _along(outlet, offtake + end, "B")
    return pd.DataFrame(
        {
            "nodes.in.pressure [bar]": inlet / 1e5,
            "controls.arcs.S.outlet_pressure [bar]": outlet / 1e5,
            "nodes.town.demand [kg/s]": offtake,
            "nodes.end.demand [kg/s]": end,
            "measured.nodes.in.supply [kg/s]": offtake + end + sum(fuels),
            "measured.nodes.suction.pressure [bar]": suction / 1e5,
            "measured.nodes.town.pressure [bar]": at_town / 1e5,
            "measured.nodes.end.pressure [bar]": _along(at_town, end, "C") / 1e5,
            "measured.stations.S.fuel [kg/s]": sum(fuels),
            **columns,
        }
    )


def with_noise(table: pd.DataFrame, rng: np.random.Generator, spikes: float = 0.05) -> pd.DataFrame:
    """Return the table with noise on each reading, and on this share a spike of 3 to 50 times as much."""
    table = table.copy()
    for heading in (name for name in table.columns if name.startswith("measured.")):
        size, count = NOISE[heading.split()[0].rpartition(".")[2]], len(table)
        wild = (
            (rng.random(count) < spikes) * rng.choice([-1, 1, 1], count) * 3 * (50 / 3) ** rng.random(count)
        )
        table[heading] += size * (rng.normal(size=count) + wild)
    return table
