"""Marginals where the objective has a kink, and of limits that do not bind."""

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import solve

TRADE = """
format = 1
kind = "network"
objective = "profit"
gas = { gravity = 0.6, compressibility = 0.9 }
heat = { gas_temperature = "15 degC" }
node_defaults = { min_pressure = "40 bar", max_pressure = "70 bar" }
nodes = [
    { id = "field", supply = "free", price = "0.2 USD/kg" },
    { id = "town", demand = "40 kg/s", price = "0.3 USD/kg" },
]
pipe_defaults = { diameter = "0.5 m", friction_factor = 0.01 }
pipes = [{ id = "main", from = "field", to = "town", length = "50 km" }]
"""
REGULATED = """
format = 1
kind = "network"
objective = "throughput"
gas = { composition = { methane = "94 %", ethane = "4 %", N2 = "2 %" }, compressibility = "gerg" }
heat = { gas_temperature = "60 degF" }
node_defaults = { max_pressure = "1300 psig" }
nodes = [
    { id = "src", pressure = "1000 psig", supply = "free" },
    { id = "city", demand = { min = "0 kg/s", max = "500 kg/s" }, min_pressure = "650 psig" },
    { id = "town", demand = "2 kg/s", min_pressure = "250 psig", max_pressure = "350 psig" },
]
pipe_defaults = { diameter = "29 in", roughness = "0.02 mm" }
pipes = [{ id = "line", from = "src", to = "city", length = "65 mi" }]
control_valves = [{ id = "reg", from = "src", to = "town" }]
"""


def case_of(text, folder, overrides=None):
    (folder / "case.toml").write_text(text)
    return load_case(folder / "case.toml", overrides)


def through_a_variable(kinked):
    def penalty(model, excess):
        model.penalty = pyo.Var(bounds=(-100, 100))
        model.imbalance = pyo.Constraint(expr=model.penalty == kinked(excess))
        return model.penalty

    return penalty


@pytest.mark.parametrize(
    ("penalty", "up", "down"),
    [
        (lambda _, excess: 0.05 * abs(excess), 0.05, 0.15),
        (lambda _, excess: -0.05 * abs(excess), 0.15, 0.05),
        (lambda _, excess: 0.05 * MaxExpression([excess, 0]), 0.05, 0.1),
        (lambda _, excess: -0.05 * MaxExpression([excess, 0]), 0.15, 0.1),
        (through_a_variable(lambda excess: -0.05 * abs(excess)), 0.15, 0.05),
        (through_a_variable(lambda excess: 0.05 * MaxExpression([excess, -2 * excess])), 0.05, 0.2),
        (lambda _, excess: 0.05 * abs(excess + 1), 0.05, 0.05),
    ],
)
def test_more_and_less_differ_at_a_kink(tmp_path, penalty, up, down):
    model = build_model(case_of(TRADE, tmp_path))
    model.objective.expr -= penalty(model, model.node["field"].supply - 40)
    row = solve(model, marginals=True).tables["marginals"].set_index("path").loc["nodes.town.demand"]
    assert (row.marginal_up, row.marginal_down) == pytest.approx((up, down), rel=1e-3)
    assert row["unique"] == (up == down)


def test_an_optimum_that_seeks_the_kink_has_multipliers():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.need = pyo.Constraint(expr=model.x + model.y >= 5)
    model.cost = pyo.Objective(expr=model.x + 9 * abs(model.x - 2) + model.y**2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(model).objective == pytest.approx(11)
    assert model.dual[model.need] == pytest.approx(6, rel=1e-3)


def test_a_slack_limit_is_worth_nothing_though_the_gas_is_fitted_up_to_it(tmp_path):
    result = solve(case_of(REGULATED, tmp_path), marginals=True)
    table = result.tables["marginals"].set_index("path")
    assert list(table[table.type == "limit"].index) == ["nodes.city.min_pressure"]
    ends = [
        solve(case_of(REGULATED, tmp_path, {"nodes.city.min_pressure": f"{psig} psig"}))
        for psig in (645, 655)
    ]
    slope = (ends[1].objective - ends[0].objective) / (10 * 6894.757)
    assert table.marginal["nodes.city.min_pressure"] == pytest.approx(slope, rel=5e-3)
