"""Stepping whole networks through time."""

import json

import numpy as np
import pytest
from transient.transient_builders import imbalance, one_pipe, over_time, series, short_day, soil

from linepack.data import InputError, load_case
from linepack.reports import plots
from linepack.solvers import simulate


@pytest.fixture(scope="module")
def ten_units():
    case = load_case("ten-unit-transient", {"time.step": "10 min"})
    result = simulate(case)
    return case, result, result.tables["profiles"].query("time_s == time_s.max()")


def test_ten_units_flows_converge_and_differ_by_the_fuel(ten_units):
    case, result, last = ten_units
    early = result.tables["profiles"].query("time_s == 600")
    for pipe in ("inlet", "outlet"):
        assert np.ptp(early[early["id"] == pipe]["mass_flow_kg_s"]) > 50
        assert np.ptp(last[last["id"] == pipe]["mass_flow_kg_s"]) < 0.1
    end = result.tables["totals"].iloc[-1]
    assert end["supply_flow_kg_s"] - end["demand_flow_kg_s"] == pytest.approx(end["fuel_kg_s"], rel=0.03)
    assert imbalance(result, case) < 1e-9


def test_ten_units_gas_reaches_the_ground_temperature_in_ten_kilometres(ten_units):
    case, _, last = ten_units
    excess = last.query("id == 'outlet'").set_index("position_m")["temperature_K"] - case.heat.ground
    assert excess[0] > 35
    assert excess[excess.index >= 10_000].abs().max() < 0.02 * excess[0]


def test_ten_units_settle_on_the_steady_model(ten_units):
    case, result, _ = ten_units
    steady = simulate(load_case(case, {"time": None}))
    for table in ("nodes", "units"):
        expected = steady.tables[table].select_dtypes(float).dropna(axis="columns")
        found = result.tables[table].query("time_s == time_s.max()")[expected.columns]
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.005)


def test_ten_units_are_those_of_the_steady_case(ten_units):
    case, steady = ten_units[0], load_case("ten-unit-station")
    for section in ("gas", "heat", "compressors", "drivers", "stations"):
        assert getattr(case, section) == getattr(steady, section)
    assert [pipe.diameter for pipe in case.pipes] == [pipe.diameter for pipe in steady.pipes]
    assert [node.pressure for node in case.nodes] == [node.pressure for node in steady.nodes]


def test_the_plots(ten_units):
    drawn = plots(ten_units[1])
    assert set(drawn) == {"totals", "pressures", "schedule", "pipe-1", "pipe-2", "maps"}
    assert [ax.get_ylabel() for ax in drawn["pipe-2"].figure.axes[::2]] == [
        "mass flow [kg/s]",
        "pressure [bar]",
        "temperature [degR]",
    ]


def test_switching_in_a_looped_network_settles_on_the_steady_state_of_the_last_controls():
    paths = ["relief-valve.state", "town-gate.outlet_pressure [bar]", "A.speeds.S [rpm]", "C.speeds.S1 [rpm]"]
    rows = [[0, "open", 38, "off", 11500], [2, "closed", 37, "off", 11500], [4, "open", 36, 13500, 11600]]
    time = {"duration": "140 h", "step": "2 h", "cell_length": "70 km"}
    case = load_case(
        "looped-network",
        {"time": time, "time.series": [series([f"controls.arcs.{path}" for path in paths], rows)]},
    )
    last = {"town-gate.outlet_pressure": "36 bar"}
    last |= {"A.speeds.S": "13500 rpm", "C.speeds.S1": "11600 rpm"}
    result = simulate(case)
    steady = simulate(
        load_case("looped-network", {f"controls.arcs.{path}": one for path, one in last.items()})
    )
    found = result.tables["nodes"].query("time_s == time_s.max()")["pressure_Pa"]
    assert found.to_numpy() == pytest.approx(steady.tables["nodes"]["pressure_Pa"].to_numpy(), rel=0.005)
    assert over_time(result, "arcs", "relief-valve", "mass_flow_kg_s")[4 * 3600] == pytest.approx(0, abs=1e-6)
    assert result.tables["summary"]["starts"].item() == 1
    assert imbalance(result, case) < 1e-9


def test_stations_trip_and_restart_in_warm_gas():
    paths = ["controls.arcs.A.state", "controls.arcs.B.state"]
    states = series(
        paths, [[0, "running", "running"], [1, "closed", "bypassed"], [2.5, "running", "running"]]
    )
    changes = {"time.step": "10 min", "time.cell_length": "35 km", "time.series": [states]}
    case = short_day([125] * 4, soil(2, joule_thomson="0.4 K/bar") | changes)
    result = simulate(case)
    fuel = result.tables["totals"].set_index("time_s")["fuel_kg_s"]
    assert (fuel.index[-1], fuel[7200], fuel.iloc[-1] > 0) == (4 * 3600, 0, True)
    assert imbalance(result, case) < 1e-9


def test_a_fixed_loss_opposes_the_flow_whichever_way_it_runs():
    nodes = [
        {"id": "in", "pressure": "57 bar", "supply": "free"},
        {"id": "out", "demand": "0 kg/s"},
        {"id": "mid"},
    ]
    changes = {
        "nodes": nodes,
        "pipes.line": {"id": "line", "from": "mid", "to": "out", "length": "20 km"},
        "resistors": [{"id": "filter", "from": "in", "to": "mid", "pressure_loss": "1 bar"}],
        "time.start.pressure": "57 bar",
        "time.series": [series("nodes.in.pressure [bar]", [[0, 60], [1, 58.5], [3, 50]])],
    }
    result = simulate(one_pipe(changes))
    assert (over_time(result, "nodes", "mid", "pressure_Pa") / 1e5).tolist() == pytest.approx(
        [59, 59, 59, 51], abs=0.05
    )
    assert np.sign(over_time(result, "arcs", "filter", "mass_flow_kg_s").round(6)).tolist() == [1, 0, 0, -1]


def test_a_run_goes_on_from_its_saved_profiles(tmp_path):
    changes = {"time.series": [series("nodes.out.demand [t/h]", [[-1, 300], [0.001, 450], [1, 450]])]}
    whole = simulate(one_pipe(changes))
    simulate(one_pipe(changes | {"time.duration": "2 h"})).tables["profiles"].to_csv(
        tmp_path / "profiles.csv"
    )
    rest = simulate(
        one_pipe(
            {"nodes.out.demand": "450 t/h", "time.duration": "2 h", "time.start.file": "profiles.csv"},
            tmp_path,
        )
    )
    packs = [result.tables["totals"]["line_pack_kg"].iloc[-3:].tolist() for result in (whole, rest)]
    assert packs[1] == pytest.approx(packs[0], rel=1e-5)


def test_surge_stops_the_run_and_keeps_the_steps_before():
    result = simulate(short_day([125, 125, 0, 0, 0, 0]))
    assert (result.status, result.objective) == ("unknown", None)
    assert "The unit 'B.E1' crosses surge at 4 h" in result.message
    assert result.tables["totals"]["time_s"].tolist() == [0, 3600, 7200, 10800]
    assert result.tables["units"]["surge_margin"].min() > 0


def test_a_unit_too_slow_for_its_neighbours_is_named():
    slower = series("controls.arcs.A.speeds.T3 [rpm]", [[0, "off"], [1, 3000]])
    result = simulate(short_day([125] * 3, {"time.series": [slower]}))
    assert "2 h" in result.message
    assert "the unit 'A.T3'" in result.message.replace("The", "the")
    assert len(result.tables["totals"]) == 2


def test_a_demand_that_empties_the_pipe_names_the_time_and_the_node():
    result = simulate(one_pipe({"time.series": [series("nodes.out.demand [t/h]", [[0, 300], [2, 9000]])]}))
    assert result.message.startswith("The step to 3 h failed at the node 'out'")
    assert over_time(result, "nodes", "out", "pressure_Pa").index.tolist() == [0, 3600, 7200]


def test_a_broken_limit_is_reported_and_the_run_goes_on():
    step = series("nodes.out.demand [t/h]", [[0, 300], [1, 500]])
    result = simulate(one_pipe({"nodes.out.min_pressure": "50 bar", "time.series": [step]}))
    ((row),) = result.tables["violations"].to_dict("records")
    assert (result.status, row["id"], row["first_time_s"], row["time_s"], row["steps"]) == (
        "unknown",
        "nodes.out",
        7200,
        14400,
        3,
    )
    assert result.message.startswith("At 4 h, nodes.out: the pressure is")


def test_no_steady_start_is_said():
    result = simulate(one_pipe({"nodes.out.demand": "9000 t/h"}))
    assert result.message.startswith("There is no steady state to start from.")


def test_controls_that_cannot_be_are_refused_before_the_first_step():
    stopped = series("controls.arcs.B.speeds.E [rpm]", [[0, 6500], [2, "off"]])
    case, steps = short_day([125] * 3, {"time.series": [stopped], "stations.B.units.E.must_run": True}), []
    with pytest.raises(InputError, match=r"controls.arcs.B.speeds.E1: at 3 h: this unit must run"):
        simulate(case, progress=steps.append)
    assert not steps


def test_the_command(cli):
    arguments = ["simulate", "two-station-line", "--set", "time.duration=2 h", "--set", "time.step=1 h"]
    code, out, _ = cli(*arguments, "--json")
    assert code == 0
    assert [row["time_s"] for row in json.loads(out)["tables"]["totals"]] == [0, 3600, 7200]
    assert "totals over time" in cli(*arguments)[1]
