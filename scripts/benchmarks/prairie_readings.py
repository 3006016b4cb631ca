"""Write a made-up historian's export for prairie, with fouled pipes, worn units, noise, spikes and gaps.

The readings come from linepack's own simulator, so they show how `calibrate` is used, and check no physics.
"""

import argparse
from typing import cast

import numpy as np
import pandas as pd

from linepack.data import load_case
from linepack.data.kinds.network import NetworkCase
from linepack.data.readers.measurements.reading import read_measurements
from linepack.solvers.studies.calibration.simulating import Simulation
from linepack.solvers.studies.calibration.unknowns import Unknowns

_RUNNING = {
    "Alder": ("T1", "T2"),
    "Birch": ("T1",),
    "Cedar": ("T", "R1", "R2"),
    "Dunes": ("E",),
    "Elm": ("T1",),
    "Fir": ("M1", "M2"),
    "Grove": ("M1",),
}
_TURBINES = [f"stations.{at}.units.{one}" for at, own in _RUNNING.items() for one in own if one[0] != "R"]
FIT = [
    "pipes.M*.efficiency",
    *(f"pipes.{name}.efficiency" for name in ("L1a", "L1b", "L2", "L4", "LatA", "LatB", "LatP", "LatH")),
    *(f"{unit}.efficiency_factor" for unit in _TURBINES),
]
_GATES = {"RegA": 350, "RegB": 300, "RegP": 560}  # psig
_NOISE = {"psig": 0.7, "Dth/d": 4000, "rpm": 15, "hp": 60}  # and a hundredth of that for fuel


def _settings(case: NetworkCase, rng: np.random.Generator, count: int) -> dict[str, object]:
    table: dict[str, object] = {"time": pd.date_range("2025-01-01", periods=count, freq="6h").astype(str)}
    table["heat.ambient_temperature [degF]"] = rng.uniform(10, 80, count).round(1)
    season = rng.uniform(0.9, 1.03, count)
    for node in case.nodes:
        if node.demand and (flow := node.demand.min):
            nominal = flow.rate / flow.scale
            table[f"nodes.{node.id}.demand [Dth/d]"] = (
                nominal * season * rng.uniform(0.9, 1.1, count)
            ).round()
    for station in (one for one in case.stations if one.id in _RUNNING):
        table[f"controls.arcs.{station.id}.outlet_pressure [psig]"] = rng.uniform(935, 975, count).round(1)
        off = (unit.id for unit in station.machines if unit.id not in _RUNNING[station.id])
        table |= {f"controls.arcs.{station.id}.speeds.{name}": "off" for name in off}
    table["controls.arcs.Grove.state"] = np.where(season < 0.93, "bypassed", "running")
    return table | {f"controls.arcs.{name}.outlet_pressure [psig]": psig for name, psig in _GATES.items()}


def made_up_readings(count: int, seed: int = 0) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the table, and the true value of each path that `FIT` names."""
    case, rng = cast(NetworkCase, load_case("prairie")), np.random.default_rng(seed)
    nodes = [f"{name}_S" for name in list(_RUNNING)[1:]] + [f"X{n}" for n in range(1, 7)]
    nodes += ["Metro", "Hub", "TownA_in", "TownB_in", "Plant_in"]
    sensors = [f"nodes.{name}.pressure [psig]" for name in nodes]
    sensors += [f"pipes.{name}.flow [Dth/d]" for name in ("L1a", "L1b", "L2")]
    sensors += [f"{unit}.{reading}" for unit in _TURBINES for reading in ("speed [rpm]", "power [hp]")]
    sensors += [f"stations.{name}.fuel [Dth/d]" for name in _RUNNING if name != "Dunes"]
    table = pd.DataFrame(_settings(case, rng, count) | {f"measured.{name}": 1.0 for name in sensors})
    read, unknowns = read_measurements(table, case), Unknowns(case, FIT)
    places = rng.uniform(-0.7, 0, len(unknowns.all))
    exact = Simulation(case, read, unknowns, lambda text: None).values(places)
    for column, values in zip(read.columns, exact.T, strict=True):
        noise = _NOISE[column.unit] / (100 if column.sensor.kind.name == "fuel" else 1)
        errors = rng.normal(size=count) + (rng.random(count) < 0.05) * rng.uniform(-60, 60, count)
        cells = (column.conversion.backward(values) + noise * errors * (values != 0)).round(1).astype(object)
        cells[rng.random(count) < 0.01] = "Bad"
        table[str(column.heading)] = cells
    stuck = table.index[count // 3 : count // 2]
    table.loc[stuck, "measured.nodes.Hub.pressure [psig]"] = 801.3
    return table, {one.path: one.value(place) for one, place in zip(unknowns.all, places, strict=True)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=argparse.FileType("x", encoding="utf-8"), help="a new CSV file")
    parser.add_argument("--snapshots", type=int, default=200)
    arguments = parser.parse_args()
    made_up_readings(arguments.snapshots)[0].to_csv(arguments.file, index=False, lineterminator="\n")
