"""Valves, control valves and stations: their states, limits and layouts."""

import pyomo.environ as pyo
import pytest
from network.network_builders import SOIL, arc, boosted, column, network, one_pipe, source, units

from linepack.models import Laws, build_model
from linepack.solvers import solve
from linepack.solvers.studies.simulating import simulate

ONE_UNIT = {"stations.S.units.U.count": 1, "stations.S.units.U.must_run": True}


@pytest.fixture(autouse=True)
def without_explanations(monkeypatch):
    """Explaining an infeasible case takes far longer than proving it so, and has its own tests."""
    monkeypatch.setattr("linepack.solvers.kinds.network.explain", lambda run: None)


def replayed(case, method="scip"):
    """Solve, and check that the simulator finds the same state at the same controls."""
    result = solve(case, method)
    assert result.solved, result.message
    replay = simulate(case, result)
    assert replay.solved, replay.message
    assert replay.objective == pytest.approx(result.objective, rel=1e-3, abs=1e-9)
    for name in ("pressure_Pa", "temperature_K"):
        assert column(replay, "nodes", name).to_dict() == pytest.approx(
            column(result, "nodes", name).to_dict(), rel=1e-3
        )
    for name, table in result.tables.items():
        if name in replay.tables and not table.empty:
            assert list(replay.tables[name].columns) == list(table.columns)
    return result


def states(result):
    return column(result, "arcs", "state").dropna().to_dict()


def test_a_station_is_bypassed_if_the_pressure_suffices_in_either_direction():
    for ends in ({}, {"from": "mid", "to": "in"}):
        result = replayed(boosted({"nodes.out.min_pressure": "30 bar"}, ends), "global")
        assert (result.status, result.objective, states(result)) == ("optimal", 0, {"S": "bypassed"})


def test_a_station_without_a_bypass_passes_no_gas_backwards():
    case = boosted({"nodes.out.min_pressure": "30 bar"}, {"from": "mid", "to": "in", "bypass": False})
    assert solve(case).status == "infeasible"


def test_a_closed_station_holds_a_higher_pressure_upstream():
    nodes = {"high": source("80 bar"), "low": source("40 bar"), "out": {"demand": "20 kg/s"}}
    case = network(
        nodes, stations=[arc("high", "low", id="S", units=units())], pipes=[arc("low", "out", length="9 km")]
    )
    assert states(replayed(case)) == {"S": "closed"}


def test_an_undeliverable_demand_is_proved_infeasible():
    for case in (
        one_pipe({"nodes.out.min_pressure": "1 bar"}, flow="200 kg/s"),
        boosted({"nodes.out.demand": "400 kg/s"}),
    ):
        result = solve(case)
        assert result.status == "infeasible"
        assert result.tables["nodes"].empty


@pytest.mark.parametrize("withdrawn", [True, False])
def test_fuel_leaves_the_stream_unless_the_case_says_not(withdrawn):
    result = replayed(boosted(ONE_UNIT, withdraw_fuel=withdrawn), "ipopt")
    assert result.objective > 0.1
    assert column(result, "nodes", "supply_flow_kg_s")["in"] == pytest.approx(
        80 + withdrawn * result.objective
    )


def test_fixed_losses_cost_what_worse_pressures_do():
    losses = {"inlet_loss": {"pressure_loss": "1 bar"}, "outlet_loss": {"pressure_loss": "0.5 bar"}}
    held = ONE_UNIT | {"nodes.mid.min_pressure": "67 bar"}
    worse = held | {"nodes.in.pressure": "49 bar", "nodes.mid.min_pressure": "67.5 bar"}
    assert replayed(boosted(held, losses), "ipopt").objective == pytest.approx(
        solve(boosted(worse), "ipopt").objective
    )


def test_drag_at_a_station_costs_fuel():
    drag = {"drag_factor": 18, "diameter": "500 mm"}
    result = replayed(boosted(ONE_UNIT, {"inlet_loss": drag, "outlet_loss": drag}, heat=SOIL), "ipopt")
    assert result.objective > 1.02 * solve(boosted(ONE_UNIT, heat=SOIL), "ipopt").objective


@pytest.mark.parametrize("heat", [{"gas_temperature": "15 degC"}, SOIL | {"gas_temperature": "15 degC"}])
def test_stages_run_in_series_when_one_cannot_make_the_head(heat):
    layouts = [{"id": "single", "stages": [["U1"]]}, {"id": "series", "stages": [["U1"], ["U2"]]}]
    easy, hard = (
        replayed(
            boosted({"nodes.out.min_pressure": pressure}, {"configurations": layouts}, heat=heat), "ipopt"
        )
        for pressure in ("60 bar", "83 bar")
    )
    assert [column(result, "stations", "configuration")["S"] for result in (easy, hard)] == [
        "single",
        "series",
    ]
    first, second = hard.tables["units"].to_dict("records")
    assert second["mass_flow_kg_s"] == pytest.approx(first["mass_flow_kg_s"] - first["fuel_kg_s"])
    assert (second["discharge_temperature_K"] > first["discharge_temperature_K"] + 15) == ("model" in heat)


@pytest.mark.usefixtures("unexplained")
def test_recycle_keeps_a_small_flow_clear_of_surge():
    small = ONE_UNIT | {"nodes.out.demand": "20 kg/s"}
    assert solve(boosted(small)).status == "infeasible"
    result = replayed(boosted(small | {"stations.S.units.U.recycle": True}, heat=SOIL), "ipopt")
    assert column(result, "units", "recycle_flow_kg_s")["S.U1"] > 10


@pytest.mark.parametrize(
    "limit",
    [
        {"max_discharge_temperature": "30 degC"},
        {"max_outlet_pressure": "64 bar"},
        {"min_inlet_pressure": "51 bar"},
    ],
)
@pytest.mark.usefixtures("unexplained")
def test_a_stations_limits_bind_only_while_it_runs(limit):
    assert solve(boosted(station=limit)).status == "infeasible"
    assert solve(boosted({"nodes.out.min_pressure": "30 bar"}, limit)).status == "optimal"


def regulated(**keys):
    nodes = {"in": source(), "out": {"demand": "10 kg/s", "max_pressure": keys.pop("outlet", "40 bar")}}
    return network(
        nodes, heat=SOIL | {"joule_thomson": "0.5 K/bar"}, control_valves=[arc("in", "out", **keys)]
    )


def test_a_control_valve_lowers_the_pressure_and_cools_the_gas():
    result = replayed(regulated(max_pressure_drop="20 bar"))
    assert column(result, "nodes", "pressure_Pa")["out"] == pytest.approx(40e5, rel=1e-5)
    assert column(result, "nodes", "temperature_K")["out"] == pytest.approx(318.15 - 10, abs=0.01)
    assert solve(regulated(max_pressure_drop="19 bar")).status == "infeasible"


def test_gas_runs_back_through_a_control_valve_only_by_its_bypass():
    backwards = {"from": "out", "to": "in", "id": "V", "outlet": "70 bar"}
    assert solve(regulated(**backwards)).status == "infeasible"
    assert states(replayed(regulated(**backwards, bypass=True))) == {"V": "bypassed"}


@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.usefixtures("unexplained")
def test_valves_follow_pressures_and_allowed_combinations(squared):
    def two_sources(**sections):
        nodes = {"a": source("60 bar"), "b": source("50 bar"), "out": {"demand": "10 kg/s"}}
        return network(
            nodes, squared_pressures=squared, valves=[arc("a", "out"), arc("out", "b")], **sections
        )

    def group(*combinations):
        return [{"id": "g", "combinations": [{"id": str(n), **one} for n, one in enumerate(combinations)]}]

    only_b = {"states": {"a-out": "closed", "out-b": "open"}}
    assert states(replayed(two_sources(switching=group(only_b)))) == {"a-out": "closed", "out-b": "open"}
    wrong_way = only_b | {"directions": {"out-b": "forward"}}
    assert (
        states(replayed(two_sources(switching=group(wrong_way, {"states": {"a-out": "open"}}))))["out-b"]
        == "closed"
    )
    assert (
        solve(two_sources(overrides={"valves.a-out.state": "open", "valves.out-b.state": "open"})).status
        == "infeasible"
    )
    tight = {"valves.a-out.max_pressure_difference": "5 bar", "valves.out-b.max_pressure_difference": "5 bar"}
    assert solve(two_sources(overrides=tight)).status == "infeasible"


def test_loosening_a_limit_or_moving_a_demand_in_the_model_is_as_in_the_case():
    model = build_model(boosted(ONE_UNIT))
    model.node["out"].pressure.setlb(52e5)
    model.node["out"].demand.fix(95)
    model.node["in"].pressure.fix(48e5)
    changed = {
        "nodes.out.min_pressure": "52 bar",
        "nodes.out.demand": "95 kg/s",
        "nodes.in.pressure": "48 bar",
    }
    assert solve(model, "ipopt").objective == pytest.approx(
        solve(boosted(ONE_UNIT | changed), "ipopt").objective
    )


def test_a_plain_network_has_one_variable_for_each_node_and_pipe():
    free = [
        v
        for v in build_model(one_pipe(squared_pressures=True)).component_data_objects(pyo.Var)
        if not v.fixed
    ]
    assert {v.name for v in free} == {
        "node[in].supply",
        "node[out].squared_pressure",
        "pipe[in-out].mass_flow",
    }


def test_laws_are_replaced_from_python():
    def outlet(case, name="pressure_Pa", **laws):
        return column(solve(build_model(case, laws=Laws(**laws)), "ipopt"), "nodes", name)["out"]

    def linear(block, spec, setting):
        return 2000 * block.mass_flow

    def halving(block, spec, start, end, setting):
        block.law = pyo.Constraint(expr=end.pressure == start.pressure / 2)

    expected = (60e5**2 - 2000 * 80 * 0.9 * 288.15 * 50e3) ** 0.5
    assert outlet(one_pipe(), pipes={"fully-rough": linear}) == pytest.approx(expected)
    assert outlet(one_pipe(), pipes={"in-out": linear}) == pytest.approx(expected)
    assert outlet(one_pipe(), elements={"pipe": halving}) == pytest.approx(30e5)
    assert outlet(one_pipe(), compressibility=lambda p, t: 0.7) == pytest.approx(
        outlet(one_pipe({"gas.compressibility": 0.7}))
    )
    insulated = outlet(one_pipe(heat=SOIL), "temperature_K", heat_loss=lambda block, spec, setting: 1e-3)
    assert insulated == pytest.approx(318.15, abs=0.01)
