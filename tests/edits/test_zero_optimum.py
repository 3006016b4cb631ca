"""An optimum of zero is proved, and reported as zero."""

from pathlib import Path

import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem

MATGAS = Path(__file__).parents[3] / "shared" / "data" / "matgas" / "operation"
PIPE = 'diameter = "600 mm", friction_factor = 0.01'
LOOP = f"""
format = 1
kind = "network"
objective = "power"
gas = {{ gravity = 0.6, compressibility = 0.9 }}
heat = {{ gas_temperature = "15 degC" }}
node_defaults = {{ min_pressure = "30 bar", max_pressure = "60 bar" }}
nodes = [
    {{ id = "in", pressure = "40 bar", supply = "free" }},
    {{ id = "a" }},
    {{ id = "b" }},
    {{ id = "c" }},
    {{ id = "d", demand = {{ max = "40 kg/s" }} }},
]
boosters = [
    {{ id = "B1", from = "in", to = "a", max_ratio = 1.4 }},
    {{ id = "B2", from = "b", to = "c", max_ratio = 1.4 }},
]
pipes = [
    {{ id = "p1", from = "a", to = "b", length = "50 km", {PIPE} }},
    {{ id = "p2", from = "b", to = "d", length = "80 km", {PIPE} }},
    {{ id = "p3", from = "c", to = "d", length = "80 km", {PIPE} }},
]
"""


@pytest.fixture
def loop(tmp_path):
    (tmp_path / "loop.toml").write_text(LOOP)
    return lambda overrides=None: load_case(tmp_path / "loop.toml", overrides)


def assert_proved_zero(result):
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 0, 0, 0), result.message


@pytest.mark.parametrize("reverse", ["none", "bypassed", "compressed"])
@pytest.mark.parametrize("demand", [{"max": "40 kg/s"}, "30 kg/s"])
def test_no_compression_is_needed(loop, reverse, demand):
    changes = {"boosters.B1.reverse_flow": reverse, "boosters.B2.reverse_flow": reverse}
    result = solve(loop(changes | {"nodes.d.demand": demand}))
    assert_proved_zero(result)
    assert (result.tables["arcs"].query("type == 'booster'").power_W == 0).all()


def test_a_variable_of_the_users_stands_for_the_power(loop):
    model = build_model(loop({"nodes.d.demand": "30 kg/s"}))
    model.objective.deactivate()
    model.megawatts = pyo.Var()
    model.total = pyo.Constraint(expr=1e6 * model.megawatts == model.objective.expr)
    model.bill = pyo.Objective(expr=80 * model.megawatts)
    assert_proved_zero(solve(model))


def test_a_local_solver_draws_no_power_from_its_tolerance(loop):
    assert solve(loop({"nodes.d.demand": "30 kg/s"}), "ipopt").objective == 0


def test_a_little_compression_is_not_rounded_away(loop):
    result = solve(loop({"nodes.d.demand": "30 kg/s", "nodes.a.min_pressure": "40.01 bar"}))
    gas, share = result.solved_case.gas, 1 - 1 / result.solved_case.gas.heat_capacity_ratio
    ideal = 30 * gas.specific_gas_constant * 288.15 / share * ((40.01 / 40) ** share - 1)
    assert result.objective == pytest.approx(ideal / result.solved_case.boosters[0].efficiency, rel=1e-2)


def test_power_may_be_negative_once_the_least_ratio_is_lifted(loop):
    model = build_model(loop({"nodes.d.demand": "30 kg/s"}))
    assert Problem(model).least_cost == 0
    model.booster["B2"].min_ratio.deactivate()
    assert Problem(model).least_cost < 0


@pytest.mark.parametrize("name", ["case-6", "case-6-elevation"])
def test_matgas_files_that_need_no_compression(name):
    if not MATGAS.exists():
        pytest.skip("GasModels.jl's files are not in ../shared/data")
    assert_proved_zero(solve(load_case(MATGAS / f"{name}.m", {"objective": "power"})))


@pytest.mark.parametrize("price", [1, 1e6, 1e11])
def test_no_demand_goes_unserved(loop, price):
    model = build_model(loop())
    model.objective.deactivate()
    model.shortfall = pyo.Objective(expr=price * (40 - model.node["d"].demand))
    assert_proved_zero(solve(model))


def surplus(cost):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(bounds=(0, 10)) for _ in range(3))
    model.covered = pyo.Constraint(expr=model.x >= model.y)
    model.law = pyo.Constraint(expr=model.x * model.z == 2)
    model.cost = pyo.Objective(expr=cost(model.x, model.y, model.z))
    return model


@pytest.mark.parametrize("cost", [lambda x, y, z: 1e9 * (x - y), lambda x, y, z: 1e7 * z * (x - y)])
def test_a_row_keeps_the_cost_from_being_negative(cost):
    assert_proved_zero(solve(surplus(cost)))


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y, z: 1e9 * (x - y) - 1e-3 * z,
        lambda x, y, z: z * (x - 1.000001 * y),
        lambda x, y, z: (z - 1) * (x - y),
        lambda x, y, z: z * ((y + 1) / (x + 1) - 1),
        lambda x, y, z: z * ((x + 1) ** -0.5 - 1),
    ],
)
def test_a_cost_that_can_be_negative_gets_no_bound_of_zero(cost):
    assert Problem(surplus(cost)).least_cost < 0
