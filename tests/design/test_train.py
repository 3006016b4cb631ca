"""The intercooled train, against closed forms and enumeration."""

import json
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from design.random_designs import random_train
from scipy.optimize import minimize

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import compare, solve

FLOW_WORK = 60 * 8.314


def equal_ratio_power(stages):
    return stages * FLOW_WORK * 320 / (0.75 * 0.3) * (10 ** (0.3 / stages) - 1)


def train(**overrides):
    return load_case("intercooled-train", {path.replace("__", "."): v for path, v in overrides.items()})


@pytest.mark.parametrize(
    ("stages", "power"), [(1, 706_100.13), (2, 585_358.87), (3, 551_092.70), (4, 534_940.17)]
)
def test_least_power_for_each_number_of_stages(stages, power):
    result = solve(train(stages__K__count=stages))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(power, abs=0.01)
    assert result.bound <= power + 0.01
    assert result.tables["stages"]["power_W"].tolist() == pytest.approx([power / stages] * stages, rel=1e-5)
    assert result.tables["train"]["duty_W"][0] == pytest.approx(power * (stages - 1) / stages, rel=1e-5)


@pytest.mark.parametrize("fixed_price", [3e3, 2e4, 5e4, 1e5])
def test_the_number_of_stages_matches_enumeration(fixed_price):
    costs = {n: 0.7 * equal_ratio_power(n) + n * fixed_price for n in range(1, 9)}
    result = solve(
        train(objective="cost", stages__K__count=8, stage_defaults__fixed_price=f"{fixed_price} USD/yr")
    )
    assert (result.status, result.objective_unit) == ("optimal", "USD/yr")
    assert result.tables["train"]["stages"][0] == min(costs, key=costs.get)
    assert result.objective == pytest.approx(min(costs.values()), rel=1e-7)


def least_cost_of(case, stages):
    """SLSQP on the log ratios of one choice of stages, in which the problem is convex."""
    inlet = np.array([case.duty.suction_temperature, *(stage.cooler_temperature for stage in stages[:-1])])
    efficiency = np.array([stage.efficiency for stage in stages])
    hottest = np.array([stage.max_discharge_temperature for stage in stages])
    greatest = np.minimum(
        [s.max_ratio for s in stages], (1 + efficiency * (hottest / inlet - 1)) ** (1 / 0.3)
    )
    # A cooler cannot heat.
    least = np.r_[np.maximum(1 + efficiency[:-1] * (inlet[1:] / inlet[:-1] - 1), 1) ** (1 / 0.3), 1]

    def shortfall(logs):
        pressure = case.duty.suction_pressure
        for stage, log in zip(stages, logs, strict=True):
            pressure = pressure * np.exp(log) - (stage.cooler_pressure_drop if stage is not stages[-1] else 0)
        return pressure / case.duty.discharge_pressure - 1

    if shortfall(np.log(greatest)) < 0:
        return np.inf
    found = minimize(
        lambda logs: (inlet / efficiency / 300) @ np.expm1(0.3 * logs),
        np.log(greatest),
        bounds=np.log([least, greatest]).T,
        constraints={"type": "eq", "fun": shortfall},
        options={"ftol": 1e-13},
    )
    power = found.fun * 300 * FLOW_WORK / 0.3
    return power if case.objective == "power" else 0.7 * power + sum(stage.fixed_price for stage in stages)


@pytest.mark.parametrize("seed", range(6))
def test_unlike_stages_with_drops_and_limits_match_enumeration(seed):
    case = random_train(seed)
    best = min(
        least_cost_of(case, chosen) for n in range(1, 5) for chosen in combinations(case.single_stages, n)
    )
    result = solve(case)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.bound <= best * (1 + 1e-7)
    assert len(result.tables["coolers"]) == result.tables["train"]["stages"][0] - 1


def test_leaving_out_the_first_of_like_stages_is_not_ruled_out_by_their_order():
    model = build_model("intercooled-train")
    model.stage["K1"].built.fix(0)
    result = solve(model)
    assert (result.status, result.running) == ("optimal", "K2 K3")
    assert result.objective == pytest.approx(equal_ratio_power(2))

    model = build_model("intercooled-train")
    model.one_of = pyo.Constraint(expr=model.stage["K1"].built + 2 * model.stage["K2"].built <= 1)
    assert solve(model).objective == pytest.approx(equal_ratio_power(2))


def test_a_replaced_law_is_solved_as_it_stands():
    model = build_model(train(stages__K__count=2))
    stage = model.stage["K1"]
    stage.shaft_power.set_value(stage.power == FLOW_WORK * 320 / 0.3 * (stage.ratio**0.3 - 1))
    result = solve(model)
    best = FLOW_WORK * 320 / 0.3 * (2 * (10**0.3 / 0.75) ** 0.5 - 1 - 1 / 0.75)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert "rule out" in result.warnings[0]


def test_every_method_agrees():
    comparison = compare(
        "intercooled-train", ["global", "scip", "bonmin", "ipopt", "ga"], starts=2, time_limit=600
    )
    assert not comparison.contradictions
    assert comparison.table["status"].tolist() == ["optimal", "optimal", "local", "local", "feasible"]
    assert comparison.table["objective"].tolist() == pytest.approx([551_092.70] * 5, rel=1e-3)


def test_the_routes_meet_at_the_optimum(cli):
    code, out, _ = cli("solve", "intercooled-train", "--check", "routes", "--json")
    routes = {row["route"]: row for row in json.loads(out)["tables"]["routes"]}
    assert code == 0
    for name in ("global", "closed form", "Newton", "quasi-Newton"):
        assert routes[name]["power_W"] == pytest.approx(551_092.70, abs=0.01)
        assert routes[name]["pressure_2_Pa"] == pytest.approx(4.64159e5, rel=1e-5)
    assert 551_092.70 < routes["contour grid"]["power_W"] < 551_150


@pytest.mark.parametrize("drop", [0, 0.2])
def test_the_routes_hold_for_unlike_stages(drop):
    case = train(stages__K2__efficiency=0.8, stage_defaults__cooler_pressure_drop=f"{drop} bar")
    result = solve(case, check="routes")
    powers = result.tables["routes"].set_index("route")["power_W"]
    assert powers[["Newton", "quasi-Newton"]].tolist() == pytest.approx([result.objective] * 2, rel=1e-8)
    assert (
        np.isnan(powers["closed form"]) if drop else powers["closed form"] == pytest.approx(result.objective)
    )


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"stage_defaults__max_ratio": 2}, "reach 8 bar at most, and the duty asks for 10 bar"),
        ({"stage_defaults__max_discharge_temperature": "130 degC"}, "max_discharge_temperature, 130 degC"),
        ({"stage_defaults__min_ratio": 11}, "give 11 bar or more"),
    ],
)
def test_a_duty_out_of_reach_is_explained(overrides, cause):
    result = solve(train(**overrides))
    assert result.status == "infeasible"
    assert cause in result.message


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"duty__discharge_pressure": "1 bar"}, "duty.discharge_pressure: 1 bar must be above"),
        ({"duty__flow": "0 kg/s"}, "duty.flow: it must be above zero"),
        ({"stages": []}, "stages: a train has from 1 to 20 stages"),
        ({"stages__K2__efficiency": 1.2}, "stages.K2.efficiency"),
        ({"stages__K__min_ratio": 3, "stages__K__max_ratio": 2}, "stages.K.min_ratio: 3 is above max_ratio"),
        ({"objective": "cost", "stage_defaults__operating_price": None}, "operating_price: missing"),
        ({"stages__K__fixed_price": "5 EUR/yr"}, "one currency"),
        ({"stages__K__fixed_price": "5 USD"}, "not a unit of yearly price"),
        ({"gas__compressibility": "aga"}, "gas.compressibility"),
    ],
)
def test_bad_cases_name_the_field(overrides, message):
    with pytest.raises(InputError, match=message):
        train(**overrides)
