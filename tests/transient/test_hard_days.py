"""Small days that once went wrong: each is scheduled, or its obstacle is named."""

import pytest
from transient.test_like_steady import BOOSTED
from transient.transient_builders import over_time, series, short_day, small_network

from linepack.data import load_case
from linepack.data.kinds.network.transient.section import mean_case
from linepack.models import build_model
from linepack.solvers import simulate, solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.schedules.layout import Layout
from linepack.solvers.kinds.network.reaching import Reach

AMPLE = 600  # s; the search ends by itself
PIPE = {"diameter": "500 mm", "roughness": "0.02 mm"}
WITHOUT_MAP = {
    "node_defaults": {"max_pressure": "70 bar"},
    "nodes": [
        {"id": "in", "pressure": "50 bar", "supply": "free"},
        {"id": "s"},
        {"id": "d"},
        {"id": "town", "demand": "40 kg/s", "min_pressure": "45 bar"},
    ],
    "pipes": [
        {"id": "a", "from": "in", "to": "s", "length": "30 km", **PIPE},
        {"id": "b", "from": "d", "to": "town", "length": "60 km", **PIPE},
    ],
    "stations": [
        {"id": "C", "from": "s", "to": "d", "units": [{"id": "U", "compressor": "c", "driver": "m"}]}
    ],
    "compressors": {"c": {"map": "constant-efficiency", "efficiency": 0.8, "max_volume_flow": "1000 m^3/s"}},
    "drivers": {"m": {"model": "electric-motor", "efficiency": 1.0}},
    "time": {
        "duration": "6 h",
        "step": "1 h",
        "cell_length": "30 km",
        "series": [series("nodes.town.demand [kg/s]", [[0, 40], [1, 45], [3, 35]])],
    },
}
MAPPED = {
    "gas": {"gravity": 0.59, "compressibility": 0.88},
    "node_defaults": {"max_pressure": "70 bar"},
    "stations": [
        {
            "id": "S",
            "from": "s",
            "to": "d",
            "units": [{"id": "U", "compressor": "c", "driver": "m", "count": 3}],
        }
    ],
    "drivers": {"m": {"model": "electric-motor", "efficiency": 0.96}},
    "compressors": {
        "c": {
            "map": "fan-law",
            "map_units": {"head": "J/kg", "flow": "m^3/s", "speed": "rpm", "efficiency": "percent"},
            "head": [2.496e-4, 1.291, -1.113e4],
            "efficiency": [8, 1.241e6, -5.351e9],
            "surge": 8.12e-5,
            "stonewall": 1.57e-4,
            "min_speed": "8500 rpm",
            "max_speed": "14500 rpm",
        }
    },
}


def scheduled(case):
    return solve(case, time_limit=AMPLE, strategy="friction")


def replayed(case, result, step):
    return simulate(load_case(case, {"time.step": step}), result)


VALVE = {"valves": [{"id": "V", "from": "s", "to": "d"}]}


def test_a_unit_without_a_map_is_scheduled_and_replayed_and_a_valve_beside_it_is_shut():
    case = small_network(WITHOUT_MAP)
    result, beside = scheduled(case), scheduled(small_network(WITHOUT_MAP | VALVE))
    assert (result.status, replayed(case, result, "1 min").status) == ("feasible", "feasible")
    assert simulate(case, result).objective == pytest.approx(result.objective, rel=1e-5)
    assert beside.solved and beside.objective == pytest.approx(result.objective, rel=1e-4)
    assert set(over_time(beside, "arcs", "V", "state")) == {"closed"}


def test_the_optimum_at_hourly_steps_is_cheaper_since_it_dips_between_them():
    rules = {"time.schedule": {"keep_line_pack": "total", "hold_in_replay": False}}
    result = scheduled(case := small_network(WITHOUT_MAP | VALVE, rules))
    assert result.solved and result.objective <= 1.4206e10  # the optimum without the valve
    assert over_time(replayed(case, result, "5 min"), "nodes", "town", "pressure_Pa").min() < 44.5e5


def test_the_delivery_pressure_holds_at_every_step_after_a_jump_in_demand():
    line = {
        "id": "line",
        "from": "d",
        "to": "city",
        "length": "50 km",
        "diameter": "600 mm",
        "roughness": "0.02 mm",
    }
    demands = series("nodes.city.demand [kg/s]", [[0, 90], [1, 100], [2, 90]])
    case = small_network(
        MAPPED
        | {
            "nodes": [
                {"id": "s", "pressure": "50 bar", "supply": "free"},
                {"id": "d"},
                {"id": "city", "demand": "90 kg/s", "min_pressure": "50 bar"},
            ],
            "pipes": [line],
            "time": {"duration": "3 h", "step": "1 h", "series": [demands]},
        }
    )
    result = scheduled(case)
    for step in ("15 min", "3 min", "30 s"):
        lowest = over_time(replayed(case, result, step), "nodes", "city", "pressure_Pa").min()
        assert 50e5 * (1 - 1e-6) <= lowest <= 50.3e5


def test_by_default_a_day_leaves_no_compression_to_the_next(tmp_path):
    pipe = {"length": "100 km", "diameter": "900 mm", "roughness": "0.02 mm"}
    speeds = {"U1": "9800 rpm", "U2": "9800 rpm"}
    case = small_network(
        MAPPED
        | {
            "nodes": [
                {"id": "field", "supply": "90 kg/s"},
                {"id": "s", "min_pressure": "40 bar"},
                {"id": "d"},
                {"id": "city", "demand": "90 kg/s", "min_pressure": "50 bar"},
            ],
            "pipes": [
                {"id": "up", "from": "field", "to": "s", **pipe},
                {"id": "down", "from": "d", "to": "city", **pipe},
            ],
            "controls": {"nodes": {"field": {"pressure": "50 bar"}}, "arcs": {"S": {"speeds": speeds}}},
            "time": {"duration": "4 h", "step": "1 h", "cell_length": "50 km"},
        }
    )
    result = scheduled(case)
    result.save(tmp_path / "result.json")
    packs = over_time(result, "arcs", "down", "line_pack_kg")
    assert result.solved and packs.iloc[-1] >= packs.iloc[0] * (1 - 1e-6)
    assert simulate(load_case(case, {"time.start": {"file": str(tmp_path)}}), result).status == "feasible"


def test_a_line_pack_that_ends_short_is_named_with_its_amount():
    case = small_network(
        {
            "nodes": [
                {"id": "in", "pressure": "60 bar", "supply": "free"},
                {"id": "out", "demand": "20 kg/s", "min_pressure": "40 bar"},
            ],
            "pipes": [{"id": "p", "from": "in", "to": "out", "length": "20 km", **PIPE}],
            "time": {
                "duration": "6 h",
                "step": "1 h",
                "series": [series("nodes.out.demand [kg/s]", [[0, 20], [2, 40], [4, 20]])],
            },
        }
    )
    result = solve(case, time_limit=AMPLE)
    (row,) = result.tables["violations"].to_dict("records")
    lost = -simulate(case).tables["summary"]["line_pack_gain_kg"].item()
    assert (result.status, row["time_s"], row["quantity"]) == ("infeasible", 6 * 3600, "line_pack_kg")
    assert row["excess"] == pytest.approx(lost, rel=0.02)
    assert "at 6 h, all pipes: the line pack is" in result.message and "keep_line_pack" in result.message


def test_a_peak_that_cannot_be_met_is_named_with_its_hour_and_its_amount():
    peak = series("nodes.town.demand [kg/s]", [[0, 20], [2, 36], [3, 20]])
    case = small_network(
        WITHOUT_MAP,
        {"stations.C.state": "bypassed", "time.series": [peak], "time.schedule.keep_line_pack": "none"},
    )
    result, (expected,) = (
        solve(case, time_limit=AMPLE),
        simulate(case).tables["violations"].to_dict("records"),
    )
    worst = result.tables["violations"].iloc[0]
    assert (result.status, worst["time_s"], worst["id"]) == ("infeasible", 3 * 3600, "nodes.town")
    assert worst["excess"] == pytest.approx(expected["excess"], rel=1e-3)
    assert "up to 3 h" in result.message and "bar below its least, 45 bar" in result.message


def test_a_booster_is_scheduled_either_way():
    changes = {"nodes.d.min_pressure": "52 bar", "controls": {}, "time.step": "1 h"}
    case = small_network(BOOSTED, changes)
    result = scheduled(case)
    steady = solve(load_case(case, {"time": None}))
    assert result.solved and result.objective == pytest.approx(7200 * steady.objective, rel=0.02)
    assert replayed(case, result, "1 min").status == "feasible"


def test_a_schedule_lets_gas_cross_a_boundary_either_way():
    nodes = [
        {"id": "hub", "pressure": "50 bar", "supply": "free", "demand": "free"},
        {"id": "far", "supply": "10 kg/s", "demand": "5 kg/s"},
    ]
    time = {
        "duration": "3 h",
        "step": "1 h",
        "series": [series("nodes.far.demand [kg/s]", [[0, 5], [1, 20], [2, 5]])],
        "schedule": {"keep_line_pack": "none"},
    }
    case = small_network(
        {
            "nodes": nodes,
            "pipes": [{"id": "p", "from": "far", "to": "hub", "length": "10 km", **PIPE}],
            "time": time,
        }
    )
    result = scheduled(case)
    assert result.solved and replayed(case, result, "1 min").status == "feasible"
    assert (over_time(result, "nodes", "hub", "supply_flow_kg_s") > 1).tolist() == [False, False, True, False]


def test_another_unit_stands_in_during_an_outage():
    outage = series("stations.B.units.E1.unavailable", [[0, 0], [1, 1], [2, 0]])
    case = short_day([125] * 3, {"time.series": [outage], "time.schedule.min_run_time": "1 h"})
    result = scheduled(case)
    assert result.solved and not over_time(result, "units", "B.E1", "on")[7200]
    assert replayed(case, result, "1 min").status == "feasible"


@pytest.mark.parametrize("well", [{"pressure": "80 bar"}, {"min_pressure": "80 bar"}])
def test_a_piston_that_injects_a_set_flow_holds_the_pressure_of_its_well(well):
    piston = {"map": "piston", "swept_volume": "0.012 m^3", "min_speed": "500 rpm", "max_speed": "1000 rpm"}
    nodes = [
        WITHOUT_MAP["nodes"][0],
        {"id": "s", "demand": "20 kg/s"},
        {"id": "d", "demand": "6 kg/s", **well},
    ]
    time = {"duration": "2 h", "step": "1 h", "series": [series("nodes.s.demand [kg/s]", [[0, 30], [1, 20]])]}
    sections = {
        "nodes": nodes,
        "pipes": WITHOUT_MAP["pipes"][:1],
        "time": time,
        "node_defaults": {"max_pressure": "90 bar"},
    }
    case = small_network(WITHOUT_MAP | sections | {"compressors": {"c": piston | {"efficiency": 0.85}}})
    back = {"id": "W", "from": "d", "to": "s", "state": "regulating"}
    case = load_case(case, {"control_valves": [back]}) if "pressure" in well else case
    result = scheduled(case)
    again = replayed(case, result, "1 min")
    assert (result.solved, again.status) == (True, "feasible")
    assert over_time(again, "nodes", "d", "pressure_Pa").tolist()[1:] == pytest.approx([80e5] * 120, rel=1e-4)


def test_the_reach_of_a_day_holds_its_simulation_and_ends_where_that_breaks_a_limit():
    rising = series("nodes.town.demand [kg/s]", [[0, 20], [1, 24], [2, 36]])
    changes = {"stations.C.state": "bypassed", "time.series": [rising], "time.cell_length": "60 km"}
    case = small_network(WITHOUT_MAP, changes)
    layout, result = Layout(Problem(build_model(case))), simulate(case)
    reach = Reach(layout)
    assert reach.advance(lambda: True) == result.tables["violations"]["first_time_s"].item()
    index = layout.problem.index(layout.model.at[7200].node["town"].pressure)
    low, high = reach.box[:, index] * layout.problem.sizes[index]
    assert low <= over_time(result, "nodes", "town", "pressure_Pa")[7200] <= high < low + 1e3


def test_a_schedule_takes_the_flow_at_a_boundary_through_zero_and_back():
    hub = {"id": "hub", "pressure": "47 bar", "supply": "free", "demand": "free"}
    link = {"id": "link", "from": "s", "to": "hub", "length": "20 km", **PIPE, "diameter": "200 mm"}
    swing = series("nodes.town.demand [kg/s]", [[0, 25], [1, 55], [3, 25]])
    more = {"nodes": [*WITHOUT_MAP["nodes"], hub], "pipes": [*WITHOUT_MAP["pipes"], link]}
    case = small_network(WITHOUT_MAP | more, {"time.series": [swing], "time.duration": "4 h"})
    result = scheduled(case)
    given, taken = (over_time(result, "nodes", "hub", f"{side}_flow_kg_s") for side in ("supply", "demand"))
    assert result.solved and given.max() > 0.1 and taken.max() > 0.1 and not (given * taken).any()
    assert simulate(case, result).objective == pytest.approx(result.objective, rel=1e-5)


def test_a_unit_that_is_out_for_an_hour_is_left_out_of_the_first_start():
    outage = series("stations.A.units.T1.unavailable", [[0, 0], [1, 1], [2, 0]])
    case = short_day([125] * 3, {"time.series": [outage]})
    usual, reduced = (mean_case(case, all_outages=one).stations[0].machines for one in (False, True))
    assert [[one.id for one in units if one.unavailable] for units in (usual, reduced)] == [[], ["T1"]]
