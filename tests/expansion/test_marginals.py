"""Marginals, against differences of whole solves and against sums that can be done by hand."""

import json
import math

import pyomo.environ as pyo
import pytest
from network.network_builders import arc, network, source

from linepack.data import InputError, load_case, load_result
from linepack.models import build_model
from linepack.scripts.main import main
from linepack.solvers import solve

GIVEN = {"friction_factor": 0.01, "length": "50 km"}


def central_difference(case, solved, start, row):
    """Of local solves with the same switches."""
    held = {one.name: one.value for one in solved.component_data_objects(pyo.Var)}
    step, objectives = 1e-4 * abs(row.value), []
    for value in (row.value + step, row.value - step):
        model = build_model(load_case(case, {row.path: f"{value!r} {row.unit}" if row.unit else value}))
        for variable in model.component_data_objects(pyo.Var):
            if not variable.fixed:
                variable.set_value(held[variable.name], skip_validation=True)
                variable.fixed = variable.is_integer()
        objectives.append(solve(model, "ipopt", start=start).objective)
    return (objectives[0] - objectives[1]) / (2 * step)


def by_path(result):
    return result.tables["marginals"].set_index("path")


@pytest.mark.parametrize(
    ("name", "overrides", "method", "expected"),
    [
        ("pataveh-mixed", {}, "global", {"duty.flow", "duty.suction_pressure", "duty.discharge_pressure"}),
        ("pataveh-identical", {"objective": "throughput"}, "global", {"duty.suction_pressure"}),
        ("loop-or-unit", {}, "global", {"nodes.town.demand", "nodes.town.min_pressure"}),
        ("looped-network", {}, "ipopt", set()),
    ],
)
def test_they_match_central_differences(name, overrides, method, expected):
    case = load_case(name, overrides)
    model = build_model(case)
    result = solve(model, method, marginals=True)
    table = result.tables["marginals"]
    assert expected <= set(table["path"]) and "running set" in result.message
    checked = table[table["unique"] & (table["marginal"] != 0)]
    assert "limit" in set(table["type"]) or name == "pataveh-mixed"
    assert len(checked) >= 3
    for row in checked.groupby("type").head(2).itertuples():
        assert row.marginal == pytest.approx(central_difference(case, model, result, row), rel=1e-2), row.path


def throughput(nodes, pipes):
    return solve(network(nodes, pipes=pipes, objective="throughput"), marginals=True)


def test_a_pipes_capacity_follows_its_law_and_slack_limits_are_left_out():
    nodes = {"in": source(), "out": {"demand": "free", "min_pressure": "45 bar"}}
    result = throughput(nodes, [arc("in", "out", **GIVEN)])
    table, squares = by_path(result), 60e5**2 - 45e5**2
    assert list(table.index) == ["nodes.out.min_pressure", "nodes.in.pressure"]
    assert table["marginal"].tolist() == pytest.approx(
        [-45e5 * result.objective / squares, 60e5 * result.objective / squares], rel=1e-4
    )


def test_two_limits_that_say_the_same_are_flagged():
    nodes = {"in": source(), "mid": {}, "out": {"demand": "free"}}
    capped = GIVEN | {"max_flow": "20 kg/s"}
    result = throughput(nodes, [arc("in", "mid", **capped), arc("mid", "out", **capped)])
    limits = by_path(result).query("type == 'limit'")
    assert len(limits) == 2 and not limits["unique"].any() and "2 of them are not unique" in result.message
    assert limits["marginal_up"].tolist() == [0, 0]
    assert limits["marginal_down"].tolist() == pytest.approx([1, 1], rel=1e-4)


def test_where_every_flow_is_fixed_the_largest_supply_balances():
    nodes = {
        "in": {"supply": "30 kg/s", "price": "0.2 USD/kg"},
        "out": {"demand": "30 kg/s", "price": "0.5 USD/kg"},
    }
    result = solve(network(nodes, pipes=[arc("in", "out", **GIVEN)], objective="profit"), marginals=True)
    row = by_path(result).loc["nodes.out.demand"]
    assert (row["balanced_by"], row["unique"]) == ("nodes.in.supply", False)
    assert row["marginal"] == pytest.approx(0.3, rel=1e-4)


def test_a_limit_that_the_user_has_replaced_no_longer_follows_the_case():
    model = build_model("loop-or-unit")
    model.node["town"].pressure.setlb(50.5e5)
    table = by_path(solve(model, marginals=True))
    assert "nodes.town.min_pressure" not in table.index and table["marginal"]["nodes.town.demand"] > 0


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_dual_suffix_has_pyomos_signs(sense):
    """The nearest point to the origin with x + y >= 2 and x = y + 1 costs (a² + b²) / 2 at a = 2, b = 1."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(-9, 9))
    model.total = pyo.Constraint(expr=1000 * (model.x + model.y) >= 2000)
    model.apart = pyo.Constraint(expr=model.x - model.y == 1)
    model.slack = pyo.Constraint(expr=model.x <= 5)
    model.cost = pyo.Objective(expr=sense * (model.x**2 + model.y**2), sense=sense)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solve(model)
    duals = [model.dual[row] for row in (model.total, model.apart, model.slack)]
    assert duals == pytest.approx([sense * 0.002, sense * 1.0, 0.0], rel=1e-4) and not result.warnings
    model.slack.set_value(model.x <= -5)
    assert solve(model).status == "infeasible" and not model.dual


def test_the_dual_of_a_nodes_balance_is_the_price_of_its_gas():
    model = build_model("loop-or-unit")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    marginal = by_path(solve(model, marginals=True))["marginal"]["nodes.town.demand"]
    assert model.dual[model.node["town"].mass_balance] == pytest.approx(marginal, rel=1e-3)


@pytest.mark.usefixtures("quick_plots")
def test_the_command_shows_them_in_the_users_units_and_saves_them_in_si(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert main(["solve", "pataveh-mixed", "--marginals", "--out", str(tmp_path)]) == 0
    assert "kg/s per MMSCMD" in capsys.readouterr().out
    saved = by_path(load_result(tmp_path)).loc["duty.flow"]
    assert saved["value"] == pytest.approx(load_case("pataveh-mixed").mass_flow) and saved["unit"] == "kg/s"
    shown = next(line for line in (tmp_path / "marginals.display.csv").open() if "duty.flow" in line).split(
        ","
    )
    assert math.prod(map(float, (shown[2], shown[4]))) == pytest.approx(saved["value"] * saved["marginal"])


def test_without_a_solution_the_table_is_empty(capsys):
    assert main(["solve", "pataveh-mixed", "--set", "duty.flow=900 MMSCMD", "--marginals", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["tables"]["marginals"] == []


def test_a_schedule_is_refused_before_the_work():
    with pytest.raises(InputError, match="day-ahead: time: marginals are for a steady case"):
        solve("day-ahead", marginals=True)
