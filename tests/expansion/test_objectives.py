"""Throughput, profit and CO2, against the pipe's law, hand sums and the methods that share no algebra."""

import math

import pytest
from network.network_builders import SOIL, arc, boosted, column, network, one_pipe, source

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import compare, simulate, solve, sweep

YEAR = 365.25 * 86400
GIVEN = {"friction_factor": 0.01, "length": "50 km"}
MMSCMD = load_case("pataveh-mixed", {"duty.flow": "1 MMSCMD"}).mass_flow


def carried(high, low):
    """By a pipe that is `GIVEN`, between these pressures in bar."""
    area, flow_work = math.pi / 4 * 0.6**2, 0.9 * 8.314462618 / (0.6 * 28.9647e-3) * 288.15
    return 1e5 * area * math.sqrt((high**2 - low**2) * 0.6 / (0.01 * 50e3 * flow_work))


def market(hub_price, overrides=None):
    """A field, a hub that may supply or take, and a town."""
    nodes = {
        "field": {"pressure": "60 bar", "supply": {"max": "50 kg/s"}, "price": "0.2 USD/kg"},
        "hub": {"supply": {"max": "100 kg/s"}, "demand": {"max": "15 kg/s"}, "price": f"{hub_price} USD/kg"},
        "town": {"demand": "30 kg/s", "price": "0.5 USD/kg"},
    }
    pipes = [arc("field", "hub", **GIVEN), arc("hub", "town", **GIVEN)]
    return network(nodes, overrides, pipes=pipes, objective="profit")


def test_patavehs_throughput_is_proved_and_bounds_every_method():
    comparison = compare(
        load_case("pataveh-mixed", {"objective": "throughput"}), ["global", "ga", "heuristic"]
    )
    best = comparison.best
    assert (best.status, best.sense, comparison.contradictions) == ("optimal", "maximize", [])
    assert 225.8 < best.objective / MMSCMD < 226.3
    for result in comparison.results.values():
        assert 0.99 * best.objective < result.objective <= comparison.bound
        assert result.warnings == []
    assert comparison.table["gap"].between(0, 0.01).all()
    history = comparison.results["ga"].tables["convergence"]["best_objective"].dropna()
    assert history.is_monotonic_increasing and history.iloc[-1] == pytest.approx(best.objective, rel=0.01)


def test_a_sweep_of_throughput_equals_single_solves():
    case = load_case("pataveh-identical", {"objective": "throughput", "duty.flow": None})
    study = sweep(case, vary={"duty.discharge_pressure [MPa]": [6.6, 7.2]}, workers=1)
    assert list(study["status"]) == ["optimal"] * 2 and (study["bound"] >= study["objective"]).all()
    alone = solve(load_case(case, {"duty.discharge_pressure": "7.2 MPa"}))
    assert study["objective"][0] > study["objective"][1] == pytest.approx(alone.objective, rel=2e-4)


@pytest.mark.parametrize("method", ["global", "scip", "ipopt", "bonmin", "ga", "sumt"])
def test_throughput_counts_only_the_open_demands(method):
    nodes = {
        "in": source(),
        "out": {"demand": "free", "min_pressure": "45 bar"},
        "side": {"demand": "9 kg/s"},
    }
    case = network(
        nodes, pipes=[arc("in", "out", **GIVEN), arc("in", "side", **GIVEN)], objective="throughput"
    )
    result = solve(case, method)
    assert result.objective == pytest.approx(carried(60, 45), rel=5e-3 if method in ("ga", "sumt") else 1e-4)
    assert result.bound is None or result.bound >= carried(60, 45) * (1 - 1e-6)
    assert result.warnings == []


@pytest.mark.parametrize("heat", [{}, {"heat": SOIL}])
@pytest.mark.parametrize(
    ("hub_price", "hub_flows", "profit"), [(0.3, (0, 15), 15 + 4.5 - 9), (-0.1, (30, 0), 15 + 3)]
)
def test_a_hub_supplies_or_takes_as_its_price_says(hub_price, hub_flows, profit, heat):
    case = market(hub_price, heat)
    result = solve(case, "ipopt" if heat else "global")
    assert (result.objective, result.objective_unit) == (pytest.approx(profit, rel=1e-4), "USD/s")
    flows = [column(result, "nodes", f"{side}_flow_kg_s")["hub"] for side in ("supply", "demand")]
    assert flows == pytest.approx(hub_flows, abs=1e-2)
    accounts = result.tables["accounts"].set_index("item")["amount_per_year"]
    assert accounts["revenue"] - accounts["gas"] == pytest.approx(YEAR * result.objective)
    replayed = simulate(case, result)
    assert (replayed.status, replayed.objective) == ("feasible", pytest.approx(result.objective, rel=1e-5))


def test_the_ga_trades_too():
    assert solve(market(0.3), "ga").objective == pytest.approx(10.5, rel=0.01)


def test_a_node_cannot_feed_itself():
    nodes = {"a": {"supply": "free", "demand": "free"}, "b": {"supply": "free", "demand": "free"}}
    result = solve(network(nodes, pipes=[arc("a", "b", **GIVEN)], objective="throughput"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(carried(90, 20), rel=1e-4))


def test_profit_pays_for_fuel_once():
    prices = {"objective": "profit", "nodes.in.price": "0.2 USD/kg", "nodes.out.price": "0.3 USD/kg"}
    result = solve(boosted(prices), gap=1e-6)
    fuel = solve(boosted()).objective
    assert result.objective == pytest.approx(80 * 0.1 - 0.2 * fuel, rel=1e-5)
    charged = solve(boosted(prices | {"prices.fuel": "0.1 USD/kg"}), "ipopt")
    assert charged.objective == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.parametrize(
    ("gas", "factor"),
    [
        ({"composition": {"C1": 1}}, 44.0095 / 16.0425),
        ({"composition": {"C2": 0.5, "CO2": 0.1, "H2": 0.4}}, 1.1 * 44.0095 / 20.242),
        ({"gravity": 16.043 / 28.9647}, 44.0095 / 16.043),
        ({"gravity": 0.6, "co2_factor": 2.5}, 2.5),
    ],
)
def test_co2_follows_the_carbon(gas, factor):
    assert one_pipe({"gas": gas | {"compressibility": 0.9}}).gas.co2_per_fuel == pytest.approx(
        factor, rel=1e-3
    )


def test_co2_is_reported_priced_and_capped(cli):
    plain = solve("pataveh-mixed")
    emitted = plain.tables["station"]["co2_kg_s"][0]
    assert emitted / (plain.objective * 49.16e-3) == pytest.approx(
        56.1, rel=0.01
    )  # kg/GJ, as the IPCC has it
    prices = {"objective": "money", "prices": {"fuel": "0.2 EUR/kg", "co2": "80 EUR/t"}}
    priced = solve(load_case("pataveh-mixed", prices))
    assert priced.objective == pytest.approx(0.2 * plain.objective + 0.08 * emitted, rel=2e-4)
    capped = load_case("pataveh-mixed", {"objective": "throughput", "max_co2": f"{emitted} kg/s"})
    assert solve(capped).objective / MMSCMD == pytest.approx(150, rel=1e-3)
    assert solve(capped, "heuristic").tables["station"]["co2_kg_s"][0] <= emitted * (1 + 1e-6)
    code, out, _ = cli("solve", "pataveh-mixed", "--set", "max_co2=30 t/h")
    assert code == 3 and "max_co2" in out
    assert f"{3.6 * emitted:.3f}"[:4] in cli("solve", "pataveh-mixed")[1]


def test_turning_the_sense_is_an_edit():
    model = build_model(market(0.3))
    model.objective.sense = 1
    assert solve(model, "ga").objective == pytest.approx(solve(model).objective, rel=0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"objective": "throughput"},
            'objective: throughput is the sum of the demands that are a range or "free"',
        ),
        ({"objective": "profit"}, "objective: profit needs a price"),
        (
            {"objective": "profit", "nodes.out.price": "1 USD/kg"},
            "prices.fuel: missing; the objective is profit",
        ),
        ({"nodes.mid.price": "1 USD/kg"}, "nodes.mid.price: it is the price of a supply or a demand"),
        ({"nodes.in.price": "1 USD/kg", "nodes.out.price": "1 EUR/kg"}, "nodes.out.price: it is in EUR"),
        ({"nodes.in.price": "1 USD"}, "nodes.in.price: 'USD' is not money for a mass"),
        ({"nodes.out.supply": "free", "nodes.out.demand": {"min": "1 kg/s"}}, "nodes.out.demand: beside a"),
        ({"max_co2": "3 MMSCFD"}, "max_co2: 'MMSCFD' is not a unit of mass flow of CO2"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        boosted(changes)


def test_profit_does_not_let_a_booster_compress_unpriced():
    nodes = {
        "in": source("40 bar") | {"price": "0.2 USD/kg"},
        "out": {"demand": "10 kg/s", "min_pressure": "60 bar", "price": "0.3 USD/kg"},
    }
    sections = {"objective": "profit", "boosters": [arc("in", "out", max_ratio=2)]}
    with pytest.raises(InputError, match=r"prices\.electricity: missing; the objective is profit"):
        network(nodes, **sections)
    for price in (0, 0.1):
        result = solve(network(nodes, prices={"electricity": f"{price} USD/kWh"}, **sections))
        power = column(result, "arcs", "power_W")["in-out"]
        assert power > 5e5 and result.objective == pytest.approx(1 - price * power / 3.6e6, rel=1e-4)
