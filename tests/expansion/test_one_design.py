"""One design for several scenarios, against solving each scenario alone under every design."""

import itertools
import math
from functools import cache

import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.reports import plots
from linepack.solvers import compare, simulate, solve, sweep

SWITCHES = {
    "upstream-loop": "pipes.upstream-loop.built",
    "downstream-loop": "pipes.downstream-loop.built",
    "station.new": "stations.station.units.new.built",
}
CHANGES = {
    "winter": {"nodes.town.demand": "100 kg/s"},
    "summer": {"nodes.town.demand": "70 kg/s"},
    "outage": {"nodes.town.demand": "95 kg/s", "stations.station.units.old.unavailable": True},
}


def three(weights=(1, 2, 0), **overrides):
    scenarios = [
        {"id": name, "weight": weight, "set": CHANGES[name]}
        for name, weight in zip(CHANGES, weights, strict=True)
    ]
    return load_case("loop-or-unit", {"scenarios": scenarios} | overrides)


@cache
def alone(scenario, design):
    """The yearly cost and the investment, both infinite if this design cannot serve the scenario."""
    case = load_case("loop-or-unit", CHANGES[scenario] | dict(zip(SWITCHES.values(), design, strict=True)))
    result = solve(case, strategy="branch-and-reduce")
    assert result.status in ("optimal", "infeasible")
    spent = sum(one.cost for one in case.candidates.values() if one.built)
    return (result.objective, spent) if result.solved else (math.inf, math.inf)


def by_enumeration(weights, part=0, allowed=lambda design: True):
    def cost(design):
        if any(alone(name, design)[part] == math.inf for name in CHANGES):
            return math.inf
        return sum(alone(name, design)[part] * one for name, one in zip(CHANGES, weights, strict=True)) / sum(
            weights
        )

    return min(map(cost, filter(allowed, itertools.product((False, True), repeat=3))))


@pytest.fixture(scope="module")
def solved():
    model = build_model(three())
    return model, solve(model, marginals=True)


@pytest.mark.usefixtures("unexplained")
def test_the_design_equals_that_of_every_subset_also_after_edits(solved):
    for weights, objective in (((1, 2, 0), "cost"), ((5, 0, 1), "cost"), ((1, 0, 0), "investment")):
        result = solved[1] if weights == (1, 2, 0) else solve(three(weights, objective=objective))
        best = by_enumeration(weights, part=objective == "investment")
        assert result.status == "optimal" and result.objective == pytest.approx(best, rel=2e-4)
        assert result.bound <= best * (1 + 1e-6)

    model = solved[0].clone()
    chosen = next(name for name in SWITCHES if model.candidate[name].built.value > 0.5)
    model.ban = pyo.Constraint(expr=model.scenario["summer"].candidate[chosen].built <= 0)
    best = by_enumeration((1, 2, 0), allowed=lambda design: not design[list(SWITCHES).index(chosen)])
    assert solve(model).objective == pytest.approx(best, rel=2e-4)

    model.ban.deactivate()
    model.same_design.deactivate()
    designs = list(itertools.product((False, True), repeat=3))
    apart = [min(alone(name, design)[0] for design in designs) for name in ("winter", "summer")]
    result = solve(model, gap=1e-3)
    assert result.bound <= (apart[0] + 2 * apart[1]) / 3 * (1 + 1e-6) <= result.objective * (1 + 2e-4)


def test_the_tables_name_the_scenario_and_add_up(solved):
    result = solved[1]
    tables = result.tables
    demands = tables["nodes"].query("id == 'town'").set_index("scenario")["demand_flow_kg_s"]
    assert demands.to_dict() == pytest.approx({"winter": 100, "summer": 70, "outage": 95})
    assert not tables["units"].set_index(["scenario", "id"])["on"]["outage", "station.old"]
    assert list(tables["candidates"]["id"]) == list(SWITCHES)
    summary = tables["scenarios"]
    assert (summary["share"] * summary["objective"]).sum() == pytest.approx(result.objective)
    assert tables["accounts"]["amount_per_year"].sum() == pytest.approx(result.objective)

    path = "scenarios.winter.set.nodes.town.demand"
    more, less = (
        solve(load_case(three(), {path: f"{flow} kg/s"}), "ipopt", start=result) for flow in (100.1, 99.9)
    )
    marginal = tables["marginals"].set_index("path")["marginal"][path]
    assert marginal == pytest.approx((more.objective - less.objective) / 0.2, rel=1e-2)
    titles = [plot.title for plot in plots(result).values()]
    assert "Pressure and flow in the network: outage" in titles


def test_the_local_solvers_and_the_ga_apply():
    two = three(
        **{"scenarios.outage": None, SWITCHES["downstream-loop"]: False, SWITCHES["station.new"]: True}
    )
    methods, options = ["global", "ipopt", "bonmin", "ga"], {"ga": {"generations": 15}}
    comparison = compare(two, methods, gap=1e-2, starts=1, options=options, time_limit=600)
    assert comparison.contradictions == []
    assert all(result.solved and not result.warnings for result in comparison.results.values())


def test_a_sweep_keeps_both_sorts_of_scenario_apart():
    study = sweep(three(), vary={"prices.fuel [USD/kg]": [0.2, 0.4]}, workers=1, gap=1e-2)
    assert list(study["status"]) == ["optimal"] * 2
    assert set(study.tables["nodes"]["case_scenario"]) == set(CHANGES)


def test_a_scenario_that_nothing_can_serve_is_named():
    result = solve(three(**{"scenarios.outage": None, "scenarios.summer.set.nodes.town.demand": "400 kg/s"}))
    assert result.status == "infeasible" and "'summer'" in result.message


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scenarios.winter.set.nodes.twon.demand": "1 kg/s"}, "scenarios.winter.set: nodes.twon.demand"),
        ({"scenarios.winter.set.objective": "fuel"}, "all scenarios share this"),
        ({"scenarios.winter.set.pipes.upstream-loop.build_cost": 5}, "share the candidates"),
        ({"scenarios.summer.id": "winter"}, "the id 'winter' is used 2 times"),
        ({"scenarios.winter.weight": 0, "scenarios.summer.weight": 0}, "every weight is 0"),
        ({"scenarios.winter.weight": -1}, "scenarios.winter.weight"),
    ],
)
def test_bad_scenarios_are_refused_by_name(overrides, words):
    with pytest.raises(InputError, match=words):
        three(**overrides)


def test_a_simulation_does_not_pass_over_the_scenarios():
    with pytest.raises(InputError, match="scenarios: a simulation is of one state"):
        simulate(three())
