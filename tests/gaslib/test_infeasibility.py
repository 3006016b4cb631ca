import math
from pathlib import Path

import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import diagnose, solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.explain.network.remedies import explain
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run

# (p1² − p2²)/m² of the pipe below, in bar² per (kg/s)².
RESISTANCE = (
    (2 * math.log10(3.7 * 0.5 / 5e-5)) ** -2
    * 1.2e5
    / 0.5
    * 0.9
    * 8.314462618
    / 0.018
    * 288
    / (math.pi / 16) ** 2
    / 1e10
)
CAPACITY = math.sqrt((60**2 - 40**2) / RESISTANCE)

LINE = """
format = 1
kind = "network"
heat.gas_temperature = "288 K"
nodes = [
  {id = "well", supply = "free", min_pressure = "40 bar", max_pressure = "60 bar"},
  {id = "town", demand = "50 kg/s", min_pressure = "40 bar", max_pressure = "60 bar"},
]
pipes = [{id = "main", from = "well", to = "town"}]
pipe_defaults = {law = "fully-rough", diameter = "500 mm", roughness = "0.05 mm"}

[gas]
molar_mass = "18 g/mol"
critical_temperature = "190 K"
critical_pressure = "46 bar"
lower_heating_value = "45 MJ/kg"
heat_capacity_ratio = 1.3
compressibility = 0.9
"""


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    return lambda changes=(): load_case(
        tmp_path / "line.toml", {"pipes.main.length": "120 km", **dict(changes)}
    )


def rows(result, table):
    return [tuple(row) for row in result.tables[table].itertuples(index=False)]


@pytest.mark.parametrize("squared", [False, True])
def test_a_pipe_that_is_too_thin(line, squared):
    result = solve(line({"squared_pressures": squared}))
    assert result.status == "infeasible"
    # A bar more at the inlet does more than a bar less at the outlet. No limit in the case is that high.
    needed = math.sqrt(40**2 + RESISTANCE * 50**2)
    assert rows(result, "pressure_relaxation") == [
        ("well", "max_pressure", 60e5, pytest.approx(needed * 1e5, 1e-5))
    ]
    assert rows(result, "flow_relaxation") == [("town", "demand", 50, pytest.approx(CAPACITY, 1e-5))]
    assert set(rows(result, "binding_limits")) == {
        ("pressure", "town", "min_pressure"),
        ("flow", "town", "min_pressure"),
        ("flow", "well", "max_pressure"),
    }
    assert f"well is {needed - 60:.4g} bar over its max_pressure of 60 bar (the least)" in result.message
    assert f"demand falls by {50 - CAPACITY:.4g} kg/s at town (the least)" in result.message
    assert "diagnose" not in result.message


def test_it_speaks_in_the_users_units(line):
    limits = {
        f"nodes.{name}.{side}_pressure": "600 psig" for name, side in (("well", "min"), ("town", "min"))
    }
    limits |= {f"nodes.{name}.max_pressure": "850 psig" for name in ("well", "town")}
    message = solve(line(limits | {"nodes.town.demand": "220 MMSCFD"})).message
    assert "psi over its max_pressure of 850 psig" in message
    assert "MMSCFD at town" in message


def test_a_short_supply_is_not_blamed_on_pressure(line):
    result = solve(line({"nodes.well.supply": {"max": "20 kg/s"}, "nodes.town.demand": "30 kg/s"}))
    assert "pressure_relaxation" not in result.tables
    assert "demand falls by 10 kg/s at town" in result.message
    assert rows(result, "binding_limits") == [("flow", "well", "supply.max")]


def test_a_supply_with_nowhere_to_go(line):
    result = solve(line({"nodes.well.supply": "30 kg/s", "nodes.town.demand": "25 kg/s"}))
    assert "supply falls by 5 kg/s at well" in result.message


def test_a_pipes_own_limit_is_named(line):
    result = solve(line({"pipes.main.max_flow": "20 kg/s", "nodes.town.demand": "30 kg/s"}))
    assert rows(result, "binding_limits") == [("flow", "main", "max_flow")]


def test_a_changed_demand_in_the_model_is_the_one_explained(line):
    model = build_model(line({"nodes.town.demand": "30 kg/s"}))
    model.node["town"].demand.fix(52)
    result = solve(model)
    assert rows(result, "flow_relaxation") == [("town", "demand", 52, pytest.approx(CAPACITY, 1e-5))]
    assert "diagnose(model)" in result.message
    assert model.node["town"].demand.value == 52


def capped(line):
    model = build_model(line({"nodes.town.demand": "30 kg/s"}))
    model.spare = pyo.Var(bounds=(5, 8))
    model.permit = pyo.Constraint(expr=model.pipe["main"].mass_flow + model.spare <= 32)
    return model


def test_an_added_constraint_is_relaxed_and_named(line):
    result = solve(capped(line))
    assert "permit by 3 (the least)" in result.message
    assert rows(result, "flow_relaxation") == [("town", "demand", 30, pytest.approx(27, 1e-5))]
    assert ("flow", "permit", "added constraint") in rows(result, "binding_limits")


def test_a_replaced_law_is_the_one_explained(line):
    model = build_model(line())
    model.pipe["main"].flow_law.deactivate()
    drop = model.node["well"].pressure - model.node["town"].pressure
    model.linear_law = pyo.Constraint(expr=drop == 1e5 * model.pipe["main"].mass_flow)
    assert rows(solve(model), "flow_relaxation") == [("town", "demand", 50, pytest.approx(20, 1e-5))]


def test_the_relaxed_demand_is_feasible_and_a_machines_limit_binds(valley):
    weak = {
        "stations.booster.configurations": [{"id": "only", "stages": [["piston"]]}],
        "nodes.coast.supply": "free",
    }
    result = solve(valley.load(weak))
    assert result.status == "infeasible"
    assert ("flow", "booster.piston", "max_ratio") in rows(result, "binding_limits")
    cuts = {
        f"nodes.{name}.{side}": f"{0.9999 * flow} kg/s"
        for name, side, _, flow in rows(result, "flow_relaxation")
    }
    assert solve(valley.load(weak | cuts)).solved


def test_a_false_proof_of_infeasibility_is_refuted(line):
    reports = []
    problem = Problem(build_model(line({"nodes.town.demand": "30 kg/s"})))
    run = Run("global", problem, Options(), math.inf, Path(), reports.append)
    explain(run)
    assert problem.as_written.violation(run.best) <= 1e-6
    assert not [report for report in reports if report[0] in ("message", "row")]


def test_idaes_finds_the_added_constraint_in_conflict(line):
    pytest.importorskip("idaes")
    model = capped(line)
    before = [variable.value for variable in model.component_data_objects(pyo.Var)]
    conflict = diagnose(model).partition("Constraints / bounds in MIS")[2]
    assert "constraint: permit" in conflict
    assert "lb of var spare" in conflict
    assert [variable.value for variable in model.component_data_objects(pyo.Var)] == before
    model.permit.deactivate()
    assert "Ipopt found a feasible point" in diagnose(model)


def test_a_cap_on_co2_below_the_least_is_named_with_the_amount():
    case = load_case("loop-or-unit", {"objective": "fuel", "nodes.town.demand": "70 kg/s"})
    least = case.gas.co2_per_fuel * solve(case, gap=1e-4).objective
    result = solve(load_case(case, {"max_co2": f"{0.9 * least} kg/s"}))
    assert result.status == "infeasible" and "It is feasible if max_co2 rises by" in result.message
    assert rows(result, "constraint_relaxation") == [
        ("max_co2", "upper", pytest.approx(0.9 * least), pytest.approx(least, rel=2e-3))
    ]
