"""Wide bounds, large prices and odd units change neither what passes nor what is proved."""

import math

import pyomo.environ as pyo
import pytest
from network.network_builders import as_case

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.verification.points import verify_values

UNEDITED, UNDER_50_MW = 3.7394052, 3.8081997


def proved(model, value, **options):
    result = solve(model, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, rel=1e-4)), result.message
    assert result.bound <= value + 1e-6 * abs(value)
    return result


def pair(limits):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=limits), pyo.Var(bounds=limits)
    model.cost = pyo.Objective(expr=model.x + model.y)
    return model


def passes(model, *values):
    return verify_values(Problem(model), list(values)).passed


@pytest.mark.parametrize("wide", [10, 1e3, 1e9, None])
@pytest.mark.parametrize("factor", [1e-12, 1, 1e12])
def test_a_row_is_judged_by_its_terms_at_the_point(wide, factor):
    model = pair((0, wide))
    model.area = pyo.Constraint(expr=factor * model.x * model.y >= factor)
    assert passes(model, 1, 1 - 5e-7) and not passes(model, 1, 1 - 5e-6) and not passes(model, 0, 0)


def test_a_big_m_adds_nothing_to_a_rows_size():
    model = pair((0, 1e9))
    model.z = pyo.Var(domain=pyo.Binary)
    model.gate = pyo.Constraint(expr=model.x + 1e9 * model.z <= 1e9 + 5)
    model.shut = pyo.Constraint(expr=model.y <= 1e9 * (1 - model.z))
    assert passes(model, 5, 0, 1) and not passes(model, 5.001, 0, 1) and not passes(model, 5, 1e-7, 1)
    assert not passes(model, 5, 0, 0.999)


def test_terms_that_vanish_must_balance_at_zero():
    model = pair((-1, 1))
    model.balance = pyo.Constraint(expr=model.x == model.y)
    assert passes(model, 1e-12, -1e-13) and not passes(model, 1e-8, 0)
    model.balance.set_value(model.x >= 1e-12)
    assert not passes(model, 0, 0)


def test_an_undefined_row_fails():
    model = pair((-1, 1))
    model.root = pyo.Constraint(expr=model.x**0.5 + pyo.log(model.y) <= 5)
    assert passes(model, 0, 1) and not passes(model, -1e-3, 1) and not passes(model, 1, 0)
    assert not passes(model, math.nan, 1)


@pytest.mark.parametrize("wide", [1e3, 1e7, None])
@pytest.mark.parametrize("method", ["global", "scip"])
def test_a_product_within_wide_bounds(wide, method):
    model = pair((0, wide))
    model.area = pyo.Constraint(expr=model.x * model.y >= 1)
    proved(model, 2, method=method)


def test_a_conflict_within_wide_bounds():
    model = pair((-1e4, 1e4))
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
    model.area = pyo.Constraint(expr=model.x * model.y >= 2)
    assert solve(model).status == "infeasible"


def test_a_side_model_with_wide_bounds():
    model = build_model("pataveh-mixed")
    model.area, model.fan = pyo.Var(bounds=(0, 1e4)), pyo.Var(bounds=(0, 1e4))
    model.cooling = pyo.Constraint(expr=model.area * model.fan >= 50)
    model.objective.set_value(model.fuel + 0.01 * (model.area + model.fan))
    proved(model, UNEDITED + 0.02 * math.sqrt(50))


def test_sizes_that_the_user_gave_wrongly_are_put_right():
    model = pair((0, 1e4))
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.x] = model.scaling_factor[model.y] = 1e-4
    model.area = pyo.Constraint(expr=model.x * model.y >= 1)
    proved(model, 2)


@pytest.mark.parametrize(
    ("cap", "price", "fuel"), [(60e6, 10, UNEDITED), (60e6, 1e3, UNEDITED), (50e6, 10, UNDER_50_MW)]
)
def test_a_price_on_a_slack_that_ends_at_zero(cap, price, fuel):
    model = build_model("pataveh-mixed")
    model.excess = pyo.Var(domain=pyo.NonNegativeReals)
    model.cap = pyo.Constraint(expr=model.power <= cap + model.excess)
    model.objective.set_value(model.fuel + price * model.excess)
    proved(model, fuel)


def test_a_price_on_a_shortfall():
    model = build_model("pataveh-mixed")
    duty = model.mass_flow.value
    model.mass_flow.unfix()
    model.short = pyo.Var(bounds=(0, duty))
    model.meet = pyo.Constraint(expr=model.mass_flow + model.short >= duty)
    model.objective.set_value(model.fuel + 1e6 * model.short)
    proved(model, UNEDITED)
    assert solve(model, "ipopt", starts=4).objective == pytest.approx(UNEDITED, rel=5e-3)


@pytest.mark.parametrize("wide", [3, 10, 100])
@pytest.mark.parametrize("unit", [1e-9, 1])
def test_the_six_hump_camel(wide, unit):
    model = pair((-wide, wide))
    x, y = model.x, model.y
    model.cost.set_value(unit * (4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4))
    proved(model, -1.0316285 * unit)


def test_an_optimum_of_zero_is_proved():
    model = pair((None, None))
    model.cost.set_value((1 - model.x) ** 2 + 100 * (model.y - model.x**2) ** 2)
    result = solve(model)
    assert result.status == "optimal" and result.objective < 1e-6 and result.gap == 0


@pytest.mark.parametrize("demand", ["5 Sm3/h", "0.01 Sm3/h"])
@pytest.mark.usefixtures("unexplained")
def test_a_closed_valve_passes_no_gas(demand):
    network = {
        "format": 1,
        "name": "farm",
        "kind": "network",
        "objective": "power",
        "gas": {"composition": {"methane": 1}, "compressibility": 1, "heat_capacity_ratio": 1.3},
        "heat": {"gas_temperature": "15 degC"},
        "node_defaults": {"max_pressure": "100 bar"},
        "nodes": [
            {"id": "well", "pressure": "80 bar", "supply": "free"},
            {"id": "city", "demand": "600 kg/s"},
            {"id": "farm", "demand": demand},
        ],
        "pipes": [
            {
                "id": "p",
                "from": "well",
                "to": "city",
                "length": "50 km",
                "diameter": "1.4 m",
                "roughness": "0.02 mm",
            }
        ],
        "valves": [{"id": "v", "from": "city", "to": "farm", "state": "closed"}],
    }
    assert solve(as_case(network)).status == "infeasible"
    del network["valves"][0]["state"]
    model = build_model(as_case(network))
    assert solve(model).status == "optimal" and model.valve["v"].open.value == 1
