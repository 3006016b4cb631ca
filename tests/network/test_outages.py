"""A unit that is out gives the optimum of a station without it."""

import pytest

from linepack.data import load_case
from linepack.solvers import solve

LINE = """
format = 1
kind = "network"
gas = { gravity = 0.6, compressibility = "papay" }
heat = { gas_temperature = "60 degF" }
node_defaults = { min_pressure = "550 psig", max_pressure = "1000 psig" }
pipe_defaults = { roughness = "0.0007 in", diameter = "19.25 in" }
drivers.engine = { model = "constant-efficiency", efficiency = 0.37, rated_power = "3550 hp" }
nodes = [
    { id = "src", pressure = "700 psig", supply = "free" },
    { id = "a" },
    { id = "b" },
    { id = "c" },
    { id = "city", demand = "170000 Dth/d", min_pressure = "780 psig" },
]
pipes = [
    { id = "p1", from = "a", to = "b", length = "50 mi" },
    { id = "p2", from = "c", to = "city", length = "50 mi" },
]

[[stations]]
id = "S1"
from = "src"
to = "a"
units = [{ id = "R", compressor = "recip", driver = "engine", count = 2 }]

[[stations]]
id = "S2"
from = "b"
to = "c"
units = [{ id = "R", compressor = "recip", driver = "engine", count = 2 }]

[compressors.recip]
map = "piston"
swept_volume = "2.6 ft^3"
min_speed = "500 rpm"
max_speed = "1000 rpm"
efficiency = 0.84
"""


@pytest.mark.parametrize(("station", "unit"), [("S1", "R1"), ("S1", "R2"), ("S2", "R1")])
def test_an_outage_on_a_line_of_pistons(tmp_path, station, unit):
    (path := tmp_path / "line.toml").write_text(LINE)
    out = solve(load_case(path, {f"stations.{station}.units.{unit}.unavailable": True}))
    without = solve(load_case(path, {f"stations.{station}.units.R.count": 1}))
    assert out.status == without.status == "optimal"
    assert out.objective == pytest.approx(without.objective, rel=2e-4)
