"""A source and a consumer at one junction."""

import math

import pytest

from linepack.data import load_case
from linepack.solvers import simulate, solve

CASE = """format = 1
kind = "network"
objective = "power"
gas = { gravity = 0.6, compressibility = 1.0 }
heat = { gas_temperature = "288.15 K" }
node_defaults = { max_pressure = "100 bar" }
pipe_defaults = { friction_factor = 0.01, diameter = "0.5 m" }
"""
SOURCE = '{ id = "a", pressure = "50 bar", supply = "free", demand = "3 kg/s" }'


def written(tmp_path, text):
    (tmp_path / "case.toml").write_text(CASE + text)
    return load_case(tmp_path / "case.toml")


@pytest.mark.parametrize("run", [simulate, solve])
def test_a_node_supplies_its_own_demand(tmp_path, run):
    nodes = run(written(tmp_path, f"nodes = [{SOURCE}]")).tables["nodes"]
    assert nodes.loc[0, ["supply_flow_kg_s", "demand_flow_kg_s"]].tolist() == pytest.approx([3, 3])


@pytest.mark.parametrize("run", [simulate, solve])
def test_only_the_difference_passes_the_pipe(tmp_path, run):
    town = '{ id = "b", supply = "10 kg/s", demand = "50 kg/s" }'
    pipe = 'pipes = [{ id = "p", from = "a", to = "b", length = "20 km" }]'
    case = written(tmp_path, f"nodes = [{SOURCE}, {town}]\n{pipe}")
    nodes = run(case).tables["nodes"]
    assert nodes["supply_flow_kg_s"].tolist() == pytest.approx([43, 10])
    assert nodes["demand_flow_kg_s"].tolist() == pytest.approx([3, 50])
    drop = 0.01 * 20e3 / 0.5 * case.gas.specific_gas_constant * 288.15 * (40 / (math.pi / 16)) ** 2
    assert nodes["pressure_Pa"][1] == pytest.approx(math.sqrt(50e5**2 - drop), rel=1e-5)
