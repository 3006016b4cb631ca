"""Seeded duties, and stations of different units with concave curves, hot days and empty envelopes."""

import random
import tomllib
from pathlib import Path

import numpy as np

from linepack.data import Case, bundled_cases, load_case

BASE = tomllib.loads(bundled_cases()["pataveh-mixed"].read_text())
CONCAVE = {"head": [7e-4, -0.1, 0], "efficiency": [80, 0, 0]}


def random_station(seed: int, count: int, recycle: bool = False) -> Case:
    rng = np.random.default_rng(seed)
    compressors, drivers, units = {}, {}, []
    for number in range(count):
        family = str(rng.choice(["A", "B"]))
        spec = BASE["compressors"][family] | (CONCAVE if family == "A" and rng.random() < 0.4 else {})
        size, head, efficiency = rng.uniform(0.75, 1.2), rng.uniform(0.9, 1.15), rng.uniform(0.93, 1.05)
        name = f"U{number}"
        compressors[name] = spec | {
            "head": [c * head / size**power for power, c in enumerate(spec["head"])],
            "efficiency": [c * efficiency / size**power for power, c in enumerate(spec["efficiency"])],
            "surge": spec["surge"] * size,
            "stonewall": spec["stonewall"] * size,
            "max_speed": "4600 rpm" if number and rng.random() < 0.15 else "7700 rpm",
        }
        drivers[name] = BASE["drivers"]["turbine"] | {"rated_power": f"{rng.uniform(14, 28)} MW"}
        units.append({"id": name, "compressor": name, "driver": name, "recycle": recycle and number < 2})
    overrides = {
        "compressors": compressors,
        "drivers": drivers,
        "units": units,
        "duty.flow": f"{rng.uniform(8, 27) * count} MMSCMD",
        "duty.discharge_pressure": f"{rng.uniform(6.5, 7.2)} MPa",
        "duty.ambient_temperature": f"{rng.choice([-10, 15, 48])} degC",
    }
    return load_case("pataveh-mixed", overrides)


def write_duties(path: Path, count: int) -> Path:
    """Write random duties, with the same spread at any count so that their mean cost is the same."""
    draw = random.Random(0).uniform
    rows = [
        f"{draw(90, 190):.2f},{draw(5.2, 5.8):.4f},{draw(6.6, 7.1):.4f},{draw(-5, 38):.1f}\n"
        for _ in range(count)
    ]
    header = "duty.flow [MMSCMD],duty.suction_pressure [MPa],duty.discharge_pressure [MPa],"
    path.write_text(f"{header}duty.ambient_temperature [degC]\n{''.join(rows)}")
    return path
