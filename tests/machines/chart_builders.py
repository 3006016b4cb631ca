"""Invented charts, and cases to put them in."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.polynomial import polyval

from linepack.data import fit_map, load_case
from linepack.data.readers.loading import case_from_document

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "data" / "charts"
COLUMNS = ["speed [rpm]", "flow [m^3/s]", "head [J/kg]", "efficiency"]

_ONE_UNIT = {
    "format": 1,
    "kind": "station",
    "name": "one-unit",
    "gas": {"gravity": 0.6},
    "duty": {
        "flow": "475 MMSCFD",
        "suction_pressure": "660 psig",
        "discharge_pressure": "1125 psig",
        "suction_temperature": "70 degF",
        "ambient_temperature": "59 degF",
    },
    "drivers": {
        "t": {
            "model": "derated-turbine",
            "rated_power": "15900 hp",
            "rated_efficiency": 0.344,
            "derating": "0.4 %/degF",
            "heat_rate_vs_load": [1.94, -1.67, 0.73],
        }
    },
    "units": [{"id": "U", "compressor": "C", "driver": "t"}],
    "compressors": {
        "C": {
            "map": "fan-law",
            "map_units": {"head": "ft*lbf/lbm", "flow": "ft^3/min", "speed": "rpm", "efficiency": "percent"},
            "head": [0.000368077957, -0.000267904341, 0.000279829154, -0.000131464387],
            "efficiency": [50.0441256, 25.1640962, 43.7642922, -33.1885354],
            "surge": 0.695,
            "stonewall": 1.54166667,
            "min_speed": "6000 rpm",
            "max_speed": "9500 rpm",
        }
    },
}


def one_unit(overrides=None, folder=Path()):
    return case_from_document(_ONE_UNIT, "one-unit.toml", overrides, folder)


def invented(speeds=(6000, 7200, 8400, 9500), points=9, steep=0.1, noise=0.0, seed=0):
    """Its range narrows, and its lines turn steeper at stonewall, as the speed rises. It suits `one_unit`."""
    rng, rows = np.random.default_rng(seed), []
    for speed in speeds:
        fast = (speed - 6000) / 3500
        surge, stonewall = speed * (3.2e-4 + 0.7e-4 * fast**2), speed * (7.2e-4 - 0.4e-4 * fast)
        u = 1 - np.linspace(1, 0, points) ** 1.4
        drop = steep * (0.5 + fast) * (1 - np.sqrt(1.002 - u**4))
        head = speed**2 * 8.2e-4 * (1 + 0.03 * fast) * (1 - 0.1 * u - 0.22 * u**2 - drop)
        efficiency = 0.86 - 0.02 * (fast - 0.6) ** 2 - 0.3 * (u - 0.45) ** 2 - 0.5 * drop
        head, efficiency = head * rng.normal(1, noise, points), efficiency + rng.normal(0, noise / 2, points)
        rows += zip([speed] * points, surge + u * (stonewall - surge), head, efficiency, strict=True)
    return pd.DataFrame(rows, columns=COLUMNS)


def chart(table=None, **options):
    return fit_map(invented() if table is None else table, form="chart", **options).compressor


def shared_files():
    files = [SHARED / f"lp-sec1-caso-a-{part}.csv" for part in ("head", "eff")]
    if not files[0].exists():
        pytest.skip(f"the real chart is not part of the project, and {SHARED} is absent")
    return files


def charted(name, bend=0.05, lines=4, overrides=None, **options):
    """A bundled case with a chart in place of each fan-law map. With no `bend` they are the same machines."""
    case, charts = load_case(name, overrides), {}
    for key, fan in case.compressors.items():
        (surge, stonewall), rows = fan.flow_per_speed_limits, []
        for fast in np.linspace(0, 1, lines):
            speed = fan.min_speed + fast * (fan.max_speed - fan.min_speed)
            x = np.linspace(surge * (1 + bend * fast**2), stonewall * (1 - bend * fast), 12)
            drop = 1 - bend * (0.5 + fast) * np.linspace(0, 1, 12) ** 10
            head, efficiency = (
                polyval(x, c) * drop for c in (fan.head_coefficients, fan.efficiency_coefficients)
            )
            rows += zip([speed] * 12, x * speed, head * speed**2, efficiency, strict=True)
        section = chart(pd.DataFrame(rows, columns=COLUMNS), **options)
        charts[f"compressors.{key}"] = section | {"mechanical_efficiency": fan.mechanical_efficiency}
    return load_case(case, charts)
