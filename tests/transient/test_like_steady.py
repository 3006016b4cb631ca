"""What a steady network may have, in time: boosters, units without maps, two-way nodes, and outages."""

import math

import pytest
from transient.transient_builders import over_time, series, short_day, small_network

from linepack.data import InputError, load_case
from linepack.data.kinds.network.transient.section import case_at
from linepack.models import build_model
from linepack.solvers import simulate
from linepack.solvers.simulation.transient.plans import Operation
from linepack.solvers.simulation.transient.replay import Replayer

PIPE = {"length": "20 km", "diameter": "0.4 m", "friction_factor": 0.01}
BOOSTED = {
    "gas": {"gravity": 0.6, "compressibility": 1.0},
    "nodes": [
        {"id": "a", "pressure": "50 bar", "supply": "free"},
        {"id": "b"},
        {"id": "c"},
        {"id": "d", "demand": "20 kg/s"},
    ],
    "pipes": [{"id": "in", "from": "a", "to": "b", **PIPE}, {"id": "out", "from": "c", "to": "d", **PIPE}],
    "boosters": [{"id": "k", "from": "c", "to": "b", "max_ratio": 1.5, "reverse_flow": "compressed"}],
    "controls": {"arcs": {"k": {"ratio": 1.2}}},
    "time": {"duration": "2 h", "step": "30 min"},
}


def test_a_booster_that_gas_passes_backward_gives_the_pressure_and_the_work_by_hand():
    gas_constant = 8.314462618 / (0.6 * 0.0289647)
    drop = 0.01 * 20e3 / 0.4 * gas_constant * 288.15 * (20 / (math.pi * 0.04)) ** 2
    case = small_network(BOOSTED)
    result, share = simulate(case), 1 - 1 / case.gas.heat_capacity_ratio
    assert result.status == "feasible"
    reached = over_time(result, "nodes", "d", "pressure_Pa").iloc[-1]
    assert reached == pytest.approx(math.sqrt((50e5**2 - drop) * 1.2**2 - drop), rel=2e-3)
    work = gas_constant * 288.15 / share * (1.2**share - 1)
    assert result.objective == pytest.approx(7200 * 20 * work, rel=1e-4)
    assert simulate(case, result).objective == pytest.approx(result.objective)
    assert result.tables["instructions"]["ratio"].tolist() == pytest.approx([1 / 1.2])


def test_gas_crosses_a_held_pressure_either_way():
    states = [[0, "open", "open"], [10, "closed", "closed"], [30, "closed", "open"]]
    case = small_network(
        {
            "nodes": [
                {"id": "in", "pressure": "70 bar", "supply": "free"},
                {"id": "a"},
                {"id": "b"},
                {"id": "out", "pressure": "60 bar", "demand": "free", "supply": "free"},
            ],
            "valves": [{"id": "v1", "from": "in", "to": "a"}, {"id": "v2", "from": "b", "to": "out"}],
            "pipes": [{"id": "p", "from": "a", "to": "b", **PIPE, "diameter": "0.5 m"}],
            "time": {
                "duration": "1 h",
                "step": "1 min",
                "cell_length": "4 km",
                "series": [series(["controls.arcs.v1.state", "controls.arcs.v2.state"], states, "min")],
            },
        }
    )
    result = simulate(case)
    pressures = over_time(result, "nodes", "a", "pressure_Pa")
    given, taken = (over_time(result, "nodes", "out", f"{side}_flow_kg_s") for side in ("supply", "demand"))
    assert result.status == "feasible"
    assert [pressures[1800], pressures[3600]] == pytest.approx([65.129e5, 60e5], rel=2e-4)
    assert given.max() > 0.1 and taken.max() > 10 and (given * taken).abs().max() < 1e-9 <= 1e-9 + given.min()
    assert result.tables["summary"]["imbalance_kg"].item() == pytest.approx(0, abs=1e-3)


def with_outage(unit, rows, more=None):
    return short_day(
        [125] * 3, {"time.series": [series(f"stations.{unit}.unavailable", rows)], **(more or {})}
    )


@pytest.mark.parametrize(("unit", "out"), [("T2", {"T2"}), ("T", {"T1", "T2", "T3"})])
@pytest.mark.parametrize("words", [(0, 1, 0), ("no", "Yes", "no"), (False, True, False)])
def test_a_unit_or_a_group_is_out_in_each_step_that_its_outage_touches(unit, out, words):
    case = with_outage(f"A.units.{unit}", [list(row) for row in zip((0, 1.5, 2), words, strict=True)])
    machines = [case_at(case, 3600 * hour).stations[0].machines for hour in range(4)]
    assert [{one.id for one in hour if one.unavailable} for hour in machines] == [set(), set(), out, set()]


def test_an_outage_stops_a_unit_in_a_simulation_and_in_a_schedule():
    case = with_outage("B.units.E2", [[0, 0], [1, 1], [2, 0]], {"stations.B.units.E.must_run": True})
    running = over_time(simulate(load_case(case, {"time.step": "30 min"})), "units", "B.E2", "on")
    assert running.tolist() == [True] * 3 + [False] * 2 + [True] * 2
    model = build_model(case)
    assert [model.at[t].station["B"].unit["E2"].on.value for t in model.at] == [1, 1, 0, 1]


def test_an_outage_that_is_neither_yes_nor_no_is_refused():
    with pytest.raises(InputError, match=r"row 2.*'0.5' is none of 1, 0, true"):
        with_outage("A.units.T1", [[0, 0], [1, 0.5]])


def test_a_replay_gets_through_a_bypass_that_opens_against_a_station_s_whole_lift():
    stop = series("controls.arcs.B.state", [[0, "running"], [1, "bypassed"]])
    case = short_day([125] * 2, {"time.series": [stop], "time.cell_length": "35 km"})
    result = simulate(case)
    replayer = Replayer(case)
    trace = replayer.follow(Operation(case, result))
    (row,) = replayer.judge(trace).tables["replay"].to_dict("records")
    fine = simulate(load_case(case, {"time.step": "1 min"}), result)
    assert not trace.stop and row["objective"] == pytest.approx(fine.objective, rel=2e-3)
