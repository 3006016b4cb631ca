"""`linepack simulate`, and what it says of controls that break a limit."""

import json

import pytest
from network.network_builders import arc, boosted, column, network, source

from linepack.data import InputError, load_case
from linepack.solvers import solve
from linepack.solvers.studies.simulating import simulate


@pytest.mark.parametrize("name", ["two-station-line", "khormoj", "ten-unit-station", "looped-network"])
def test_the_bundled_controls_break_no_limit(name, cli):
    code, out, _ = cli("simulate", name, "--json")
    result = json.loads(out)
    assert (code, result["status"], result["tables"]["violations"]) == (0, "feasible", [])


def test_a_broken_limit_is_named_with_its_amount_in_the_users_units(cli):
    code, out, _ = cli("simulate", "two-station-line", "--set", "controls.arcs.S1.speeds.U1=240 rev/s")
    assert code == 4
    assert "stations.S1.units.U1: the speed is 240 rev/s, 5 rev/s above its greatest, 235 rev/s." in " ".join(
        out.split()
    )


@pytest.mark.parametrize(
    ("overrides", "element", "quantity"),
    [
        ({"nodes.out.demand": "30 kg/s"}, "stations.S.units.U1", "flow_against_surge_m3_s"),
        ({"nodes.out.demand": "125 kg/s"}, "stations.S.units.U1", "flow_against_stonewall_m3_s"),
        ({"drivers.medium.rated_power": "3 MW"}, "stations.S.units.U1", "driver_load"),
        (
            {"stations.S.max_discharge_temperature": "30 degC"},
            "stations.S.units.U1",
            "discharge_temperature_K",
        ),
        ({"controls.arcs.S.recycle_flows.U1": "3 kg/s"}, "stations.S.units.U1", "recycle_flow_kg_s"),
        ({"pipes.mid-out.max_flow": "70 kg/s"}, "pipes.mid-out", "mass_flow_kg_s"),
        ({"controls.arcs.S.state": "bypassed"}, "nodes.out", "pressure_Pa"),
    ],
)
def test_each_kind_of_limit_is_checked(overrides, element, quantity):
    running = {"controls.arcs.S.speeds.U1": "10000 rpm"}
    assert simulate(boosted(running)).status == "feasible"
    result = simulate(boosted(running | overrides))
    broken = result.tables["violations"].set_index(["id", "quantity"]).loc[element, quantity]
    assert result.status == "unknown"
    assert broken["excess"] == pytest.approx(abs(broken["value"] - broken["limit"]))
    assert (broken["value"] > broken["limit"]) == (broken["side"] == "at most")


def test_a_demand_behind_a_closed_station_is_named():
    result = simulate(boosted({"controls.arcs.S.state": "closed"}))
    assert result.status == "unknown"
    assert "the demand at the node 'out'" in result.message


def test_an_idle_branch_behind_a_closed_valve_does_no_harm():
    nodes = {"in": source(), "out": {"demand": "5 kg/s"}, "a": {}, "b": {}}
    pipes = [arc("in", "out", length="1 km"), arc("a", "b", length="1 km")]
    result = simulate(network(nodes, pipes=pipes, valves=[arc("out", "a", state="closed")]))
    assert result.solved
    assert column(result, "arcs", "mass_flow_kg_s").tolist() == pytest.approx([5, 0, 0], abs=1e-6)


def test_contradicting_set_points_give_no_state():
    nodes = {"a": source("60 bar"), "b": {"pressure": "50 bar", "demand": "free"}}
    result = simulate(network(nodes, short_pipes=[arc("a", "b")]))
    assert (result.status, result.objective) == ("unknown", None)
    assert "no steady state" in result.message


@pytest.mark.usefixtures("quick_plots")
def test_a_saved_result_is_replayed_on_its_own_network_only(cli, tmp_path):
    result = solve("khormoj", "ipopt")
    result.save(tmp_path / "result.json")
    code, out, _ = cli("simulate", "khormoj", "--controls", tmp_path, "--json", "--out", tmp_path / "replay")
    assert code == 0
    assert json.loads(out)["objective"]["value"] == pytest.approx(result.objective, rel=1e-5)
    assert (tmp_path / "replay" / "nodes.csv").exists()
    code, _, error = cli("simulate", "looped-network", "--controls", tmp_path)
    assert code == 2
    assert "another network" in error


def test_other_kinds_are_refused():
    with pytest.raises(InputError, match="a station case has no controls"):
        simulate(load_case("pataveh-mixed"))
