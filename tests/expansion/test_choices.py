"""Catalogues, exclusive choices, budgets and yearly cost, by every method."""

import pytest
from network.network_builders import arc, column, network, source, units

from linepack.data import InputError, load_case
from linepack.solvers import compare, simulate, solve

SIZES = [
    {"diameter": f"{diameter} mm", "build_cost": f"{cost} MUSD/km"}
    for diameter, cost in ((300, 0.2), (350, 0.25), (500, 0.6), (700, 0.9))
]
YEARLY = {
    "objective": "cost",
    "prices.fuel": "0.3 USD/kg",
    "investment": {"lifetime": "20 yr", "interest_rate": "8 %", "operating_time": "8000 h"},
}
ANNUITY = 1 / sum(1.08**-year for year in range(1, 21))


def looped(overrides=None):
    """The line alone carries 85 kg/s. Loops of 300, 350 and 500 mm add 14, 21 and 53."""
    nodes = {"in": source(), "out": {"demand": "112 kg/s", "min_pressure": "50 bar"}}
    pipes = [arc("in", "out", id="line", length="60 km"), {"id": "loop", "beside": "line", "sizes": SIZES}]
    return network(nodes, overrides, pipes=pipes, objective="investment")


def with_station(overrides=None):
    nodes = {"in": source("55 bar"), "mid": {}, "out": {"demand": "80 kg/s", "min_pressure": "50 bar"}}
    pipes = [
        arc("mid", "out", id="line", length="80 km"),
        {"id": "loop", "beside": "line", "build_cost": 9e6},
    ]
    stations = [arc("in", "mid", id="S", units=units(build_cost="2 MUSD"))]
    return network(nodes, overrides, pipes=pipes, stations=stations, objective="investment")


def built(result):
    return list(column(result, "candidates", "built").loc[lambda flags: flags].index)


@pytest.mark.parametrize("method", ["global", "scip", "bonmin", "ga", "sumt"])
def test_one_size_is_built_though_two_small_ones_would_do(method):
    result = solve(looped(), method)
    assert (built(result), result.objective) == (["loop.500mm"], pytest.approx(36e6))
    assert result.warnings == []


def test_two_small_ones_would_do():
    twin = {"id": "twin", "beside": "line", **SIZES[0]}
    case = load_case(looped(), {"pipes": [*looped()._document["pipes"], twin]})
    assert solve(case).objective == pytest.approx(24e6)
    assert solve(load_case(case, {"pipes.twin.choice": "loop"})).objective == pytest.approx(36e6)


def test_a_budget_limits_what_throughput_may_build():
    free = {"objective": "throughput", "nodes.out.demand": "free"}
    unlimited = solve(looped(free | {"investment.budget": "900 MUSD"}))
    assert (built(solve(looped(free))), built(unlimited)) == ([], ["loop.700mm"])
    assert built(solve(looped(free | {"investment.budget": "20 MUSD"}))) == ["loop.350mm"]
    assert "investment.budget" in simulate(looped(free | {"investment.budget": 1}), unlimited).message


@pytest.mark.parametrize("loop_cost", [9e6, 60e6])
def test_yearly_cost_is_the_least_over_the_designs(loop_cost):
    case = with_station(YEARLY | {"pipes.loop.build_cost": loop_cost})
    costs = []
    for loop, count in ((True, 0), (False, 1), (False, 2)):
        design = {"pipes.loop.built": loop} | {f"stations.S.units.U{n}.built": n <= count for n in (1, 2)}
        run = solve(load_case(case, design | {"objective": "fuel"}))
        if run.solved:
            costs.append(ANNUITY * (loop * loop_cost + count * 2e6) + 8000 * 3600 * 0.3 * run.objective)
    comparison = compare(case, ["global", "ga"])
    best = comparison.best
    assert (best.status, best.objective_unit, comparison.contradictions) == ("optimal", "USD/yr", [])
    assert best.objective == pytest.approx(min(costs), rel=2e-4)
    assert ("loop" in built(best)) == (loop_cost < 1e7)
    assert best.tables["accounts"]["amount_per_year"].sum() == pytest.approx(best.objective)
    assert comparison.results["ga"].objective == pytest.approx(best.objective, rel=0.03)
    replayed = simulate(case, best)
    assert (replayed.status, replayed.objective) == ("feasible", pytest.approx(best.objective, rel=1e-4))


def test_a_simulation_builds_only_what_it_is_told_to():
    assert "below its least" in simulate(looped()).message
    result = simulate(looped({"pipes.loop.sizes.2.built": True}))
    assert (result.status, result.objective) == ("feasible", 36e6)


@pytest.mark.parametrize("method", ["heuristic", "exhaustive"])
def test_the_searches_buy_a_stations_units(method):
    case = load_case("pataveh-mixed", YEARLY | {"units.A.build_cost": 90e6, "units.B.build_cost": 20e6})
    best, found = solve(case), solve(case, method)
    assert best.bound <= found.objective < 1.02 * best.objective and found.warnings == []


@pytest.mark.parametrize("way", ["none", "compressed"])
def test_the_ga_builds_a_station_without_maps(way):
    nodes = {"in": source("50 bar"), "mid": {}, "out": {"demand": "80 kg/s", "min_pressure": "50 bar"}}
    ends = ("in", "mid") if way == "none" else ("mid", "in")
    case = network(
        nodes,
        objective="power",
        boosters=[arc(*ends, id="B", max_ratio=2, reverse_flow=way, build_cost=1, built=True)],
        pipes=[arc("mid", "out", length="50 km")],
    )
    best = solve(case)
    assert solve(case, "ga").objective == pytest.approx(best.objective, rel=0.02)
    assert simulate(case, best).objective == pytest.approx(best.objective, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pipes.loop.beside": "lime"}, "pipes.loop.beside: there is no pipe to loop called 'lime'; did you"),
        ({"pipes.loop.build_cost": 1}, "pipes.loop.build_cost: give it in the entries of sizes"),
        ({"pipes.loop.sizes.1.diameter": "300 mm"}, "pipes.loop.sizes: the id '300mm' is used 2 times"),
        ({"pipes.loop.sizes.1.diameter": "30 m"}, "pipes.loop.sizes.1.diameter: 30 m is outside"),
        ({"pipes.loop.sizes.1.build_cost": "1 USD/kg"}, "pipes.loop.sizes.1.build_cost: 'USD/kg' is not"),
        ({"pipes.loop.sizes.0.built": True, "pipes.loop.sizes.1.built": True}, "allows only one"),
        ({"pipes.line.choice": "loop"}, "pipes.line.choice: it is for a candidate"),
        ({"objective": "cost"}, "investment.lifetime: missing"),
        ({"investment.budget": "1 USD/km"}, "investment.budget: only a pipe has a cost for each length"),
        (YEARLY | {"prices.fuel": "1 EUR/kg"}, "pipes.loop.build_cost: it is in USD, and others are in EUR"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        looped(changes)
