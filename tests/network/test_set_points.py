"""`simulate` with a station's outlet pressure or ratio, and with regulators on standby."""

import numpy as np
import pytest
from network.network_builders import SOIL, arc, as_case, boosted, column, network, random_network, source
from transient.transient_builders import over_time, series

from linepack.data import InputError, load_case
from linepack.solvers import simulate, solve

HOURS = {"duration": "3 h", "step": "1 h", "cell_length": "25 km"}
SERIES = {"stations.S.configurations": [{"id": "series", "stages": [["U1"], ["U2"]]}]}


def without_map(control, overrides=None, count=1):
    return network(
        {"a": source("30 bar"), "b": {"demand": "20 kg/s"}},
        overrides,
        gas={"composition": {"methane": 1}, "compressibility": 1, "heat_capacity_ratio": 1.3},
        compressors={"c": {"map": "constant-efficiency", "efficiency": 0.8, "max_volume_flow": "10 m^3/s"}},
        drivers={"m": {"model": "electric-motor", "efficiency": 1}},
        objective="power",
        stations=[
            arc("a", "b", id="S", units=[{"id": "U", "compressor": "c", "driver": "m", "count": count}])
        ],
        controls={"arcs": {"S": control}},
    )


def power(ratio):
    return 20 * 518.28 * 288.15 * 1.3 / 0.3 * (ratio ** (0.3 / 1.3) - 1) / 0.8


@pytest.mark.parametrize("control", [{"outlet_pressure": "45 bar"}, {"ratio": 1.5}])
@pytest.mark.parametrize(
    ("count", "overrides", "expected"),
    [(1, {}, power(1.5)), (2, {}, power(1.5)), (2, SERIES, 2 * power(1.5**0.5))],
)
def test_a_unit_without_a_map_runs_at_a_set_point(control, count, overrides, expected):
    result = simulate(without_map(control, overrides, count))
    assert (result.status, result.objective) == ("feasible", pytest.approx(expected, 1e-4))
    assert result.tables["units"]["surge_margin"].isna().all()


def test_a_speed_for_a_unit_without_a_map_is_refused():
    with pytest.raises(InputError, match=r"controls\.arcs\.S\.speeds\.U1: this unit has no map"):
        simulate(without_map({"speeds": {"U": "9000 rpm"}}))


def test_a_light_gas_may_take_any_head():
    result = simulate(
        without_map({"ratio": 2}, {"gas.composition": {"hydrogen": 1}, "nodes.b.demand": "2 kg/s"})
    )
    assert result.status == "feasible"
    assert result.tables["units"]["head_J_kg"][0] > 8e5


def test_an_optimum_without_a_map_is_still_replayed():
    case = without_map({}, {"nodes.b.min_pressure": "45 bar"})
    assert simulate(case, solve(case)).objective == pytest.approx(power(1.5), 1e-4)


@pytest.mark.parametrize("name", ["outlet_pressure", "ratio"])
@pytest.mark.parametrize("speeds", [{"U2": "off"}, {"U1": "12000 rpm"}])
@pytest.mark.parametrize("changes", [{}, {"heat": SOIL, "stations.S.inlet_loss": {"pressure_loss": "1 bar"}}])
def test_a_set_point_finds_the_speed_that_gives_it(name, speeds, changes):
    given = simulate(boosted(changes | {"controls.arcs.S.speeds.U1": "10000 rpm"}))
    reached = column(given, "nodes", "pressure_Pa")["mid"]
    target = reached / 50e5 if name == "ratio" else f"{reached} Pa"
    found = simulate(boosted(changes | {"controls.arcs.S": {name: target, "speeds": speeds}}))
    assert found.tables["units"]["speed_rpm"].tolist() == pytest.approx([10000, 0])
    assert found.objective == pytest.approx(given.objective)


@pytest.mark.parametrize("seed", range(8))
def test_the_speeds_found_for_a_set_point_give_it_back(seed):
    written, ratio = random_network(seed), np.random.default_rng(seed).uniform(1.1, 1.5)
    found = simulate(as_case(written, {"controls.arcs.S.ratio": ratio}))
    speeds = {row.id[2:]: f"{row.speed_rpm} rpm" for row in found.tables["units"].itertuples()}
    again = simulate(as_case(written, {"controls.arcs.S.speeds": speeds}))
    assert column(again, "nodes", "pressure_Pa")["n0"] == pytest.approx(48e5 * ratio)


def test_given_speeds_keep_their_proportions():
    given = simulate("two-station-line")
    target = 0.99 * column(given, "stations", "outlet_pressure_Pa")["S1"]
    found = simulate(load_case("two-station-line", {"controls.arcs.S1.outlet_pressure": f"{target} Pa"}))
    scales = (
        (column(found, "units", "speed_rpm") / column(given, "units", "speed_rpm")).filter(like="S1").dropna()
    )
    assert column(found, "stations", "outlet_pressure_Pa")["S1"] == pytest.approx(target)
    assert scales.tolist() == pytest.approx([scales.iloc[0]] * 3)


@pytest.mark.parametrize(("bar", "quantity"), [(45, "head_J_kg"), (88, "speed_rpm")])
def test_a_set_point_out_of_reach_names_the_limit(bar, quantity):
    result = simulate(
        boosted({"controls.arcs.S": {"outlet_pressure": f"{bar} bar", "speeds": {"U2": "off"}}})
    )
    assert result.status == "unknown"
    assert quantity in result.tables["violations"]["quantity"].tolist()


@pytest.mark.parametrize(
    ("control", "cause"),
    [
        ({"ratio": 1.2, "outlet_pressure": "60 bar"}, "ratio: set either it or outlet_pressure"),
        ({"ratio": 0.9}, "ratio: should be greater than or equal to 1"),
        ({"ratio": 1.2, "speeds": {"U": "off"}}, "off or unavailable"),
        ({"ratio": 1.2}, "configuration: missing; choose from one, two"),
    ],
)
def test_unclear_set_points_are_refused(control, cause):
    layouts = [{"id": "one", "stages": [["U1"]]}, {"id": "two", "stages": [["U1", "U2"]]}]
    with pytest.raises(InputError, match=cause):
        simulate(boosted({"controls.arcs.S": control, "stations.S.configurations": layouts}))


@pytest.mark.parametrize("speeds", [{"U2": "off"}, {"U1": "12000 rpm"}])
def test_set_points_change_over_time(speeds):
    columns = ["controls.arcs.S.outlet_pressure [bar]"]
    steps = HOURS | {"series": [series(columns, [[0, 67], [1, 68], [2, 67.5]])]}
    result = simulate(boosted({"controls.arcs.S.speeds": speeds}, time=steps))
    assert result.status == "feasible", result.message
    assert (over_time(result, "nodes", "mid", "pressure_Pa") / 1e5).tolist() == pytest.approx(
        [67, 67, 68, 67.5]
    )
    replay = simulate(boosted(time=HOURS), result)
    assert replay.objective == pytest.approx(result.objective, 1e-6)


@pytest.mark.parametrize(("count", "overrides"), [(1, {}), (2, SERIES)])
def test_a_ratio_over_time_without_a_map(count, overrides):
    steps = HOURS | {"series": [series("controls.arcs.S.ratio", [[0, 1.5], [2, 1.2]])]}
    nodes = [{"id": "a", **source("30 bar")}, {"id": "b", "demand": "20 kg/s"}]
    result = simulate(without_map({}, overrides | {"time": steps, "nodes": nodes}, count))
    expected = [count * power(ratio ** (1 / count)) for ratio in (1.5, 1.5, 1.5, 1.2)]
    assert result.tables["totals"]["power_W"].tolist() == pytest.approx(expected, 1e-4)


def test_a_schedule_starts_at_a_set_point():
    control = {"outlet_pressure": "67 bar", "speeds": {"U2": "off"}}
    result = solve(boosted({"controls.arcs.S": control}, time=HOURS), "ipopt")
    assert over_time(result, "nodes", "mid", "pressure_Pa")[0] == pytest.approx(67e5)


def regulators(joint, demand=30, overrides=None):
    """The standby's outlet `c` is joined to the working one's, `b`, which has the demand."""
    keys = {"pipes": {"length": "20 km"}, "resistors": {"pressure_loss": "0.2 bar"}}.get(joint, {})
    nodes = {"a": source(), "b": {"demand": f"{demand} kg/s"}} | ({"c": {}} if joint else {})
    return network(
        nodes,
        overrides,
        control_valves=[arc("a", "b", id="work"), arc("a", "c" if joint else "b", id="standby")],
        controls={"arcs": {"work": {"outlet_pressure": "50 bar"}, "standby": {"outlet_pressure": "49 bar"}}},
        **({joint: [arc("c", "b", **keys)]} if joint else {}),
    )


@pytest.mark.parametrize("joint", [None, "short_pipes", "valves", "resistors", "pipes"])
@pytest.mark.parametrize(("demand", "overrides"), [(30, {}), (0, {}), (30, {"time": HOURS})])
def test_a_standby_regulator_shuts(joint, demand, overrides):
    result = simulate(regulators(joint, demand, overrides))
    assert result.status == "feasible", result.message
    arcs, nodes = (result.tables[name].groupby("id").last() for name in ("arcs", "nodes"))
    assert arcs.loc[["work", "standby"], "state"].tolist() == ["regulating", "closed"]
    assert arcs.loc[["work", "standby"], "mass_flow_kg_s"].tolist() == pytest.approx([demand, 0], abs=1e-3)
    assert nodes.loc["b", "pressure_Pa"] == pytest.approx(50e5)


def test_a_standby_regulator_opens_when_the_pressure_falls_to_its_set_point():
    demands = HOURS | {"series": [series("nodes.c.demand [kg/s]", [[0, 10], [1, 90], [2, 10]])]}
    result = simulate(regulators("pipes", 30, {"nodes.c.demand": "10 kg/s", "time": demands}))
    assert over_time(result, "arcs", "standby", "state").tolist() == [
        "closed",
        "closed",
        "regulating",
        "closed",
    ]
    assert over_time(result, "nodes", "c", "pressure_Pa")[7200] == pytest.approx(49e5)


@pytest.mark.parametrize("seed", range(8))
def test_each_of_many_regulators_holds_its_set_point_or_is_shut_above_it(seed):
    written, rng = random_network(seed, station=False), np.random.default_rng(seed)
    written["nodes"][0] = {"id": "n0"}
    targets = {f"n{k}": rng.uniform(57, 60) for k in rng.choice(len(written["nodes"]), 3, replace=False)}
    written["nodes"].append({"id": "main", **source("80 bar")})
    written["control_valves"] = [arc("main", name) for name in targets]
    controls = {f"main-{name}": {"outlet_pressure": f"{bar} bar"} for name, bar in targets.items()}
    result = simulate(as_case(written, {"controls.arcs": controls}))
    assert result.status == "feasible", result.message
    for name, bar in targets.items():
        flow = column(result, "arcs", "mass_flow_kg_s")[f"main-{name}"]
        excess = column(result, "nodes", "pressure_Pa")[name] / 1e5 - bar
        assert min(flow, excess) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("overrides", [{}, {"time": HOURS}])
def test_a_regulator_may_hold_a_flow_and_its_share_is_replayed(overrides):
    result = simulate(regulators("valves", 30, overrides | {"controls.arcs.standby": {"flow": "4 kg/s"}}))
    replay = simulate(
        regulators("valves", 30, overrides | {"control_valves.standby.max_flow": "5 kg/s"}), result
    )
    assert replay.status == "feasible"
    flows = replay.tables["arcs"].groupby("id")["mass_flow_kg_s"].last()
    assert flows[["work", "standby"]].tolist() == pytest.approx([26, 4])


def test_gas_that_can_only_leave_backward_through_a_regulator_is_a_violation():
    nodes = {"a": {"pressure": "60 bar", "demand": "free"}, "b": {"supply": "5 kg/s"}}
    controls = {"arcs": {"a-b": {"outlet_pressure": "50 bar"}}}
    result = simulate(network(nodes, control_valves=[arc("a", "b")], controls=controls))
    assert "mass_flow_kg_s" in result.tables["violations"]["quantity"].tolist()
