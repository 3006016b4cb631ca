"""What a case means when it leaves a key out: the air at a height, prices, the objective and candidates."""

import pytest
from fluids.atmosphere import ATMOSPHERE_1976
from network.network_builders import arc, boosted, column, network, source
from transient.transient_builders import one_pipe, series

from linepack.data import load_case
from linepack.data.readers.cautions import cautions
from linepack.data.results.display import Display, rows_of
from linepack.solvers import simulate, solve

BTU = 1055.05585262
MOTOR = {"model": "electric-motor", "efficiency": 0.96}


def air(height):
    return ATMOSPHERE_1976(height).P


def at(case, height):
    return load_case(case, {f"nodes.{node.id}.height": f"{height} m" for node in case.nodes})


@pytest.mark.parametrize("driver", [None, load_case("pataveh-mixed")._document["drivers"]["turbine"]])
def test_a_turbine_breathes_the_air_at_its_station(driver):
    changes = (
        {"drivers.medium": driver | {"rated_power": "6 MW", "rated_speed": "9000 rpm"}} if driver else {}
    )
    high = at(boosted(changes), 1800)
    rating = float(high.drivers["medium"].rated_power)
    derated = {
        "drivers.medium.elevation": "0 m",
        "drivers.medium.rated_power": f"{rating * air(1800) / air(0)} W",
    }
    result, by_hand = solve(high, "ipopt"), solve(load_case(high, derated), "ipopt")
    assert result.objective == pytest.approx(by_hand.objective, rel=1e-4)
    assert simulate(high, result).objective == pytest.approx(result.objective, rel=1e-5)
    at_sea_level = solve(load_case(high, {"drivers.medium.elevation": "0 m"}), "ipopt")
    assert at_sea_level.objective != pytest.approx(result.objective, rel=1e-3)


def town(**more):
    nodes = {"low": source("75 mbarg"), "high": {"height": "150 m", "demand": "100 kg/h"} | more}
    limits = {"min_pressure": "50 mbarg", "max_pressure": "100 mbarg"}
    return network(
        nodes, node_defaults=limits, pipes=[arc("low", "high", length="1.5 km", diameter="100 mm")]
    )


def test_a_gauge_counts_from_the_air_at_its_node():
    case = town()
    assert case.node_by_id["high"].pressure_limits == pytest.approx((air(150) + 5e3, air(150) + 1e4), abs=1)
    result = simulate(case)
    reading = (column(result, "nodes", "pressure_Pa")["high"] - air(150)) / 100
    assert (result.status, result.warnings) == ("feasible", [])
    shown = Display(case).table(rows_of(result.tables["nodes"])).rows
    assert [row[1] for row in shown] == pytest.approx([75, reading], abs=0.02)


def test_a_broken_limit_is_told_as_the_gauge_reads_it():
    result = simulate(town(min_pressure="90 mbarg"))
    assert "below its least, 90 mbarg" in result.message
    assert (
        "its pressure of 75 mbarg"
        in solve(load_case(town(min_pressure="90 mbarg"), {"nodes.low.height": "9 m"})).message
    )


def test_the_gauges_of_arcs_controls_and_series():
    changes = {
        "stations.S.min_inlet_pressure": "40 barg",
        "stations.S.max_outlet_pressure": "80 barg",
        "controls.arcs.S.outlet_pressure": "66 barg",
    }
    case = boosted(changes)
    station = case.stations[0]
    case = load_case(at(case, 1000), {f"nodes.{station.end}.height": "1200 m"})
    found = (
        case.stations[0].min_inlet_pressure,
        case.stations[0].max_outlet_pressure,
        case.controls.arcs["S"].outlet_pressure,
    )
    assert found == pytest.approx((40e5 + air(1000), 80e5 + air(1200), 66e5 + air(1200)), abs=5)
    assert found[0].written() == "40 barg"

    day = at(one_pipe({"time.series": [series("nodes.in.pressure [barg]", [[0, 60]])]}), 2000)
    assert day.time._series[0].values == pytest.approx([60e5 + air(2000)], abs=10)


@pytest.mark.parametrize(
    ("unit", "joules"), [("USD/MMBtu", 1e6 * BTU), ("USD/Dth", 1e6 * BTU), ("EUR/MWh", 3.6e9)]
)
def test_gas_is_priced_by_its_higher_heating_value(unit, joules):
    methane = {"gas": {"composition": {"methane": 1}}}
    case = boosted(methane | {"objective": "money", "prices.fuel": f"3 {unit}"})
    assert case.prices.in_si(case.gas, None)[0] == pytest.approx(3 * 55.51e6 / joules, rel=1e-3)
    # A gas that gives only its lower value has the higher one of gases like it.
    case = load_case("pataveh-mixed", {"prices.fuel": f"3 {unit}"})
    assert case.prices.in_si(case.gas, None)[0] == pytest.approx(3 * 49.16e6 * 1.106 / joules, rel=3e-3)


def test_with_motors_alone_the_objective_is_power():
    case = boosted({"drivers.medium": MOTOR})
    result, named = solve(case, gap=1e-3), solve(load_case(case, {"objective": "power"}), gap=1e-3)
    assert (result.status, result.objective_name) == ("optimal", "power")
    assert result.objective == pytest.approx(named.objective, rel=1e-3)
    assert load_case("pataveh-mixed", {"drivers.turbine": MOTOR}).objective == "power"
    assert load_case(case, {"objective": "fuel"}).objective == "fuel"


def test_a_candidate_that_nothing_pays_for_stays_unbuilt():
    free = {"objective": "throughput", "nodes.town.demand": "free"}
    result = solve(load_case("loop-or-unit", free), gap=1e-3)
    assert not result.tables["candidates"].built.any()
    assert result.objective == pytest.approx(98.6, abs=0.2)
    assert "investment.budget" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "built"),
    [
        ({"investment.budget": "900 MUSD"}, None),
        ({"pipes.upstream-loop.build_cost": 0}, None),
        ({"pipes.upstream-loop.built": True}, True),
        ({"objective": "investment"}, None),
        ({}, False),
    ],
)
def test_what_allows_a_candidate(changes, built):
    case = load_case("loop-or-unit", {"objective": "fuel"} | changes)
    assert case.candidates["upstream-loop"].built is built
    assert any("'upstream-loop'" in warning for warning in cautions(case)) == (built is False)
