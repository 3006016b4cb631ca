"""The GA and the other reference methods on edited models, against the proven optimum or a closed form."""

import math

import pyomo.environ as pyo
import pytest
from network.network_builders import boosted

from linepack.data import InputError, load_case
from linepack.models import Laws, build_model
from linepack.solvers import compare, solve

UNEDITED = 1.93477  # kg/s
BRIEFLY = {"ga": {"population": 30, "generations": 20}}


def station(**options):
    overrides = {"units.A.count": 2, "units.B.count": 1, "duty.flow": "80 MMSCMD"}
    return build_model(load_case("pataveh-mixed", overrides), **options)


def capped(model):
    model.cap = pyo.Constraint(expr=model.unit["A1"].power <= 9 * pyo.units.MW)
    model.unit["B1"].compressor.speed.setub(6900)


def tariff(model):
    fee = pyo.Expr_if(model.unit["A2"].on >= 0.5, 0.4, 0)
    model.objective.expr += fee + abs(model.unit["A1"].speed / 7000 - 1)


def most_flow(model):
    model.mass_flow.unfix()
    model.cap = pyo.Constraint(expr=model.power <= 30e6)
    model.objective.deactivate()
    model.capacity = pyo.Objective(expr=model.mass_flow, sense=pyo.maximize)


def fouled(model):
    compressor = model.unit["A1"].compressor
    compressor.efficiency_curve.set_value(
        compressor.efficiency == 0.8 * compressor.efficiency_curve.expr.args[1]
    )


def peak_charge(model):
    model.peak = pyo.Var(bounds=(0, None))
    model.peaks = pyo.Constraint(list(model.unit), rule=lambda m, name: m.unit[name].power <= m.peak)
    model.objective.expr += 2e-7 * model.peak


def excess(results, method):
    assert results["global"].status == "optimal" and results[method].status == "feasible"
    return abs(results[method].objective / results["global"].objective - 1)


@pytest.mark.parametrize("edit", [capped, tariff, most_flow])
def test_the_simulator_follows_added_rows_and_objectives(edit):
    edit(model := station())
    results = compare(model, ["global", "ga:directional", "exhaustive"], options=BRIEFLY).results
    results["ga"] = results["ga:directional"]
    assert abs(results["global"].objective / UNEDITED - 1) > 0.02  # the edit matters
    assert excess(results, "ga") < 0.01 and excess(results, "exhaustive") < 1e-3
    assert "independent" not in results["ga"].message
    assert not any("simulator" in warning for one in results.values() for warning in one.warnings)
    history = results["ga"].tables["convergence"]["best_objective"]
    assert history.iloc[-1] == pytest.approx(results["ga"].objective, rel=1e-5)


def test_equal_utilisation_picks_the_set_that_an_edit_allows():
    model = build_model("pataveh-mixed")
    model.rule = pyo.Constraint(expr=model.unit["A2"].on + model.unit["A3"].on <= 1)
    model.objective.expr += sum(0.01 * model.unit[name].on for name in ("A2", "B1"))
    results = compare(model, ["global", "heuristic"]).results
    assert results["heuristic"].running == "A1 A3 B2 B3" and excess(results, "heuristic") < 0.01


@pytest.mark.parametrize(("edit", "cause"), [(fouled, "efficiency_curve"), (peak_charge, "peak")])
def test_the_ga_searches_the_model_where_the_simulator_cannot_follow(edit, cause):
    edit(model := station())
    results = compare(model, ["global", "ga", "heuristic"], options={"ga": {"generations": 1}}).results
    assert excess(results, "ga") < 1e-3
    assert "not independent" in results["ga"].message and cause in results["ga"].message
    assert cause in results["heuristic"].warnings[0]


def test_replaced_laws_are_not_simulated():
    def engine(block, spec, site):
        block.power, block.fuel = pyo.Var(bounds=(2e6, 30e6)), pyo.Var(bounds=(0, 3))
        block.line = pyo.Constraint(expr=block.fuel == 0.9 + 5e-8 * block.power)

    model = station(laws=Laws(drivers={"turbine": engine}))
    results = compare(model, ["global", "ga"], options={"ga": {"generations": 1}}).results
    assert excess(results, "ga") < 1e-3 and "laws of the drivers" in results["ga"].message


def test_a_model_from_no_case_is_searched_past_its_local_optima():
    model = pyo.ConcreteModel()
    model.x, model.n = pyo.Var(bounds=(-9, 9), initialize=-8), pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.y = pyo.Var()
    model.law = pyo.Constraint(expr=model.y == model.x - 2 * model.n)
    model.gain = pyo.Objective(expr=pyo.cos(3 * model.y) - model.y**2 / 20 - (model.n - 3) ** 2, sense=-1)
    first, second = (solve(model.clone(), "ga", seed=4) for _ in range(2))
    assert first.objective == pytest.approx(1, abs=1e-6) and "not independent" in first.message
    assert first.tables["convergence"].equals(second.tables["convergence"])


@pytest.mark.parametrize("method", ["ga", "sumt"])
def test_a_networks_simulator_follows_edits(method):
    model = build_model(boosted())
    plain = solve(model, "ipopt").objective
    model.floor = pyo.Constraint(expr=model.node["out"].pressure >= model.node["out"].pressure.value + 2e5)
    model.objective.expr += 0.05 * model.station["S"].unit["U1"].on
    options = {"ga": {"population": 20, "generations": 12}} if method == "ga" else {}
    results = compare(model, ["global", method], gap=1e-3, options=options).results
    assert results["global"].objective > 1.02 * plain and excess(results, method) < 0.01
    assert (results[method].message, results[method].warnings) == ("", results["global"].warnings)


def test_a_trains_simulator_follows_edits():
    model = build_model("intercooled-train")
    first = next(iter(model.stage.values()))
    solve(model, "ipopt")
    model.cap = pyo.Constraint(expr=first.power <= 0.7 * first.power.value)
    results = compare(model, ["global", "ga"], options=BRIEFLY).results
    assert excess(results, "ga") < 0.01 and results["ga"].message == ""


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"population": 10, "generations": 3}, [10, 19, 28]),
        ({"population": 10, "evaluations": 25}, [10, 19, 25]),
        ({"evaluations": 7}, [7]),
        ({"population": 10, "elite": 5, "patience": 1, "crossover": 0, "mutation": 0}, [10, 15]),
    ],
)
def test_the_options_set_the_work(options, counts):
    history = solve(station(), "ga", options={"ga": options}).tables["convergence"]
    assert history["evaluations"].tolist() == counts


@pytest.mark.parametrize("preset", ["mahmoudimehr", "haddad"])
def test_without_crossover_and_mutation_nothing_improves(preset):
    def gain(**chances):
        options = {"ga": {"population": 8, "generations": 15, **chances}}
        history = solve("pataveh-mixed", f"ga:{preset}", options=options).tables["convergence"]
        return history["best_objective"].max() - history["best_objective"].min()

    assert gain(crossover=0, mutation=0) == 0 < gain(crossover=0.9, mutation=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"populaton": 5}, "did you mean 'population'"),
        ({"population": 1}, "whole number from 2"),
        ({"generations": 2.5}, "whole number"),
        ({"mutation": 2}, "chance from 0 to 1"),
        ({"crossover": math.nan}, "crossover"),
        ({"population": 4, "elite": 4}, "leaves no child"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        solve("pataveh-mixed", "ga", options={"ga": options})
