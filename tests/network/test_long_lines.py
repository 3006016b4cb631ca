"""Local solvers and the GA find points on lines that are too long for chance."""

from dataclasses import replace

import numpy as np
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.reference.network.march.drawing import draw_operations
from linepack.solvers.reference.network.methods import NetworkFitness
from linepack.solvers.reference.presets import PRESETS

MAP = {
    "map": "fan-law",
    "map_units": {"head": "J/kg", "flow": "m^3/s", "speed": "rpm", "efficiency": "percent"},
    "head": [9.1e-4, 0.463, -609.0],
    "efficiency": [8.4, 1.787e5, -1.058e8],
    "surge": 5.74e-4,
    "stonewall": 1.14e-3,
    "min_speed": "4100 rpm",
    "max_speed": "6900 rpm",
}
PISTON = {"map": "piston", "swept_volume": "0.8 m^3", "efficiency": 0.85}
PISTON |= {"min_speed": "200 rpm", "max_speed": "400 rpm"}
MAPLESS = {"map": "constant-efficiency", "efficiency": 0.8, "max_volume_flow": "6 m^3/s"}
TURBINE = {"model": "derated-turbine", "rated_power": "13 MW", "rated_efficiency": 0.35, "min_load": 0.3}
TURBINE |= {"derating": "0.7 percent/K", "heat_rate_vs_load": [1.7, -1.25, 0.55]}


def line(tmp_path, count, compressor=MAP, recycle=False, extra_pipes=()):
    lengths = np.random.default_rng(count).uniform(85, 125, count)
    unit = {"id": "U", "compressor": "C", "driver": "T", "count": 3, "recycle": recycle}
    nodes = [{"id": "in0", "supply": "free", "max_pressure": "56 bar"}]
    for k in range(count):
        nodes += [{"id": f"out{k}"}, {"id": f"in{k + 1}", "demand": f"{320 if k == count - 1 else 4} kg/s"}]
    pipes = [(f"out{k}", f"in{k + 1}", length, 1.05) for k, length in enumerate(lengths)]
    (path := tmp_path / "line.toml").write_text('format = 1\nkind = "network"\nobjective = "fuel"\n')
    parts = {
        "gas": {"gravity": 0.6, "lower_heating_value": "paraffins"},
        "heat": {"gas_temperature": "288 K"},
        "node_defaults": {"min_pressure": "45 bar", "max_pressure": "75 bar"},
        "pipe_defaults": {"law": "fully-rough", "roughness": "0.02 mm"},
        "nodes": nodes,
        "pipes": [
            {"id": f"P{k}", "from": start, "to": end, "length": f"{length} km", "diameter": f"{width} m"}
            for k, (start, end, length, width) in enumerate([*pipes, *extra_pipes])
        ],
        "stations": [
            {"id": f"S{k}", "from": f"in{k}", "to": f"out{k}", "units": [unit]} for k in range(count)
        ],
        "compressors": {"C": compressor},
        "drivers": {"T": TURBINE},
    }
    return load_case(path, parts)


def drawn(model):
    search = NetworkFitness(model, by_share=True)
    return search, draw_operations(search.genome, np.random.default_rng(0), 6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"recycle": True},
        {"compressor": PISTON},
        {"compressor": MAPLESS},
        {"extra_pipes": [("out2", "in3", 100, 0.9)]},
    ],
    ids=["plain", "recycle", "pistons", "no maps", "looped"],
)
def test_most_draws_are_feasible_on_the_simulator(tmp_path, changes):
    search, genes = drawn(build_model(line(tmp_path, 9, **changes)))
    assert np.count_nonzero(search.evaluate(genes)[1] == 0) >= 4


def test_draws_keep_a_station_that_is_fixed_off(tmp_path):
    model = build_model(
        line(tmp_path, 6, extra_pipes=[("out2", "in3", 100, 1.05), ("out3", "in4", 100, 1.05)])
    )
    model.arc["S3"].running.fix(0)
    search, genes = drawn(model)
    assert not search.genome.plan(genes).arcs["S3"]["working"].any()
    assert (search.evaluate(genes)[1] == 0).any()


def test_a_loop_around_a_station_has_no_draws(tmp_path):
    assert drawn(build_model(line(tmp_path, 5, extra_pipes=[("out1", "in3", 200, 0.3)])))[1] is None


def test_the_ga_and_ipopt_agree_on_a_long_line(tmp_path, monkeypatch):
    monkeypatch.setitem(PRESETS, "haddad", replace(PRESETS["haddad"], patience=2))
    monkeypatch.setattr("linepack.solvers.heuristics.local._MOST_DIVING_SOLVES", 0)
    case = line(tmp_path, 12)
    found, local = solve(case, "ga", preset="haddad", time_limit=600), solve(case, "ipopt", time_limit=600)
    assert (found.status, local.status) == ("feasible", "local")
    assert found.objective == pytest.approx(local.objective, rel=0.03)
