"""Choosing a strategy of `global`, and the credit for a bound."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case, load_result
from linepack.models import build_model
from linepack.solvers import compare, solve, sweep
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.plan import PLAN
from linepack.solvers.verification.findings import Findings

AMPLE = 900
PUBLISHED = 3.739405  # kg/s, for pataveh-mixed


def parabola():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-3, 3))
    model.cost = pyo.Objective(expr=model.x**2 - 2 * model.x + 3)
    return model


@pytest.mark.parametrize(
    ("case", "strategy"),
    [("pataveh-mixed", "dispatch"), ("intercooled-train", "stages"), ("two-station-line", "decomposition")],
)
def test_a_bound_of_our_own_is_credited_to_its_strategy(case, strategy):
    result = solve(case, gap=1e-3, time_limit=AMPLE)
    assert (result.status, result.strategy, result.solver["name"]) == ("optimal", strategy, "linepack")


@pytest.mark.parametrize(
    ("strategy", "solver"),
    [("dispatch", "linepack"), ("outer-approximation", "scip"), ("branch-and-reduce", "linepack")],
)
def test_each_strategy_for_a_station_proves_the_published_optimum(strategy, solver):
    result = solve("pataveh-mixed", strategy=strategy, gap=1e-3, time_limit=AMPLE)
    assert (result.status, result.strategy, result.solver["name"]) == ("optimal", strategy, solver)
    assert result.bound <= PUBLISHED and result.objective == pytest.approx(PUBLISHED, rel=1e-3)


@pytest.mark.parametrize("strategy", ["branch-and-reduce", "core", "scip"])
def test_a_model_without_a_case_takes_the_general_strategies(strategy):
    result = solve(parabola(), strategy=strategy, time_limit=AMPLE)
    assert (result.status, result.strategy) == ("optimal", strategy)
    assert result.bound <= 2 + 1e-6 and result.objective == pytest.approx(2, rel=1e-4)


def test_the_parts_are_credited_and_not_their_own_strategies():
    model = pyo.ConcreteModel()
    model.a, model.b = build_model("pataveh-mixed"), build_model("pataveh-mixed")
    model.a.objective.deactivate()
    model.b.objective.deactivate()
    model.total = pyo.Objective(expr=model.a.fuel + model.b.fuel)
    result = solve(model, time_limit=AMPLE)
    assert (result.status, result.strategy, result.solver["name"]) == ("optimal", "parts", "linepack")


def test_no_other_strategy_follows_a_chosen_one():
    case = load_case("pataveh-mixed", {"duty.flow": "400 MMSCMD"})
    alone, planned = (solve(case, strategy=name, time_limit=AMPLE) for name in ("dispatch", None))
    assert planned.status == "infeasible" and planned.strategy != "dispatch"
    assert alone.status == "unknown" and "the strategy 'dispatch' can do no more" in alone.message


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        ("pataveh-mixed", {"strategy": "dispach"}, "'dispach' is unknown; .*dispatch"),
        ("pataveh-mixed", {"strategy": "stages"}, "does not apply to this station case; try .*dispatch"),
        ("intercooled-train", {"strategy": "core"}, "try stages, scip$"),
        ("day-ahead", {"strategy": "dispatch"}, "try scip, friction$"),
        ("pataveh-mixed", {"strategy": "decomposition"}, "because it needs two or more stations"),
        ("pataveh-mixed", {"strategy": "parts"}, "because it has no independent parts"),
        ("two-station-line", {"strategy": "dispatch"}, "because it needs units that run at a fixed head"),
        ("pataveh-mixed", {"strategy": "dispatch", "method": "ipopt"}, "only the method global"),
        ("pataveh-mixed", {"strategy": "dispatch", "formulation": "plain"}, "the plain formulation"),
    ],
)
def test_a_strategy_that_cannot_run_is_refused_with_the_reason(case, options, words):
    with pytest.raises(InputError, match=f"^strategy: .*{words}"):
        solve(case, time_limit=AMPLE, **options)


def test_compare_and_sweep_give_the_strategy_to_global_alone(tmp_path):
    options = {"strategy": "outer-approximation", "time_limit": AMPLE}
    results = compare("pataveh-mixed", ["global", "heuristic"], **options).results
    assert [result.strategy for result in results.values()] == ["outer-approximation", None]
    sweep("pataveh-mixed", vary={"duty.flow": "150,160 MMSCMD"}, workers=1, out=tmp_path, **options)
    lines = (tmp_path / "journal.jsonl").read_text().splitlines()
    assert [json.loads(line)["results"][0]["strategy"] for line in lines] == ["outer-approximation"] * 2


def test_the_command_names_the_strategy(cli):
    arguments = "solve", "pataveh-mixed", "--strategy", "outer-approximation"
    assert "outer-approximation" in cli(*arguments)[1]
    assert json.loads(cli(*arguments, "--json")[1])["strategy"] == "outer-approximation"


def test_a_result_saved_without_a_strategy_opens():
    assert load_result(Path(__file__).parent / "format_1/result.json").strategy is None


@pytest.mark.parametrize(
    ("ending", "credit"),
    [([("challenged",)], ("scip", "scip")), ([], ("core", "linepack"))],
    ids=["challenged", "unchallenged"],
)
def test_the_credit_goes_to_the_bound_that_stands(ending, credit):
    findings = Findings(Problem(parabola()))
    reports = [("strategy", "core"), ("bound", 0.1, "linepack"), ("strategy", "scip"), ("bound", 0.2, "scip")]
    for report in [*reports, ("strategy", "dispatch"), ("bound", -math.inf, "linepack"), *ending]:
        findings.receive(report)
    assert (findings.strategy, findings.solver["name"]) == credit


def test_a_station_loads_no_code_of_the_strategies_that_it_does_not_run():
    script = "import sys, linepack.solvers.methods.proof; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    for folder in ("decomposition.proof", "expansion", "horizon", "scenarios", "spatial.tree", "train.proof"):
        assert f"linepack.solvers.bounds.{folder}" not in loaded


def test_the_manual_lists_every_strategy():
    page = (Path(__file__).parents[2] / "docs/reference/solvers.md").read_text()
    assert [strategy.name for strategy in PLAN if f"| `{strategy.name}` |" not in page] == []
