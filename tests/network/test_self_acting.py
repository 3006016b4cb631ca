"""Back-pressure regulators, distant set points, check valves and reversible boosters in the simulator."""

import math

import pytest
from network.network_builders import arc, boosted, column, network, source

from linepack.data import InputError
from linepack.solvers import simulate, solve

WORK = 0.9 * 8.314462618 / (0.6 * 28.9647e-3) * 288.15
IN_TIME = {"time": {"duration": "2 h", "step": "1 h"}}
STEADY_OR_NOT = pytest.mark.parametrize("time", [{}, IN_TIME], ids=["steady", "in time"])


def pipe(start, end):
    return arc(start, end, length="20 km", diameter="400 mm", friction_factor=0.01)


def beyond(bar, flow):
    """The pressure at the other end of a pipe that takes this flow from a node, in bar."""
    return math.sqrt(bar**2 - 500 * WORK * flow * abs(flow) / (math.pi * 0.04) ** 2 / 1e10)


def last(result, table, name):
    assert result.status == "feasible", result.message
    return result.tables[table].groupby("id")[name].last()


def bars(result):
    return last(result, "nodes", "pressure_Pa") / 1e5


def regulated(first, last, changes):
    nodes = {"a": first, "up": {}, "down": {}, "b": last}
    pipes, valves = [pipe("a", "up"), pipe("down", "b")], [arc("up", "down", id="v")]
    return network(nodes, changes, pipes=pipes, control_valves=valves)


@STEADY_OR_NOT
@pytest.mark.parametrize(
    "changes",
    [
        {"controls.arcs.v.inlet_pressure": "55 bar"},
        {"nodes.up": {"id": "up", "pressure": "55 bar"}},
        {"controls.arcs.v": {"inlet_pressure": f"{beyond(55, -20)} bar", "node": "a"}},
    ],
    ids=["set", "implied", "distant"],
)
def test_a_back_pressure_regulator_holds_its_inlet(changes, time):
    case = regulated({"supply": "20 kg/s"}, {"pressure": "30 bar", "demand": "free"}, changes | time)
    found = bars(simulate(case))[["a", "up", "down"]].tolist()
    assert found == pytest.approx([beyond(55, -20), 55, beyond(30, -20)], 1e-3)


@STEADY_OR_NOT
@pytest.mark.parametrize(("bar", "state"), [(50, "closed"), (60, "regulating")])
def test_a_back_pressure_regulator_shuts_below_its_set_point(bar, state, time):
    ends = source(f"{bar} bar"), {"pressure": "30 bar", "demand": "free"}
    result = simulate(regulated(*ends, {"controls.arcs.v.inlet_pressure": "55 bar"} | time))
    assert last(result, "arcs", "state")["v"] == state
    assert bars(result)["up"] == pytest.approx(min(bar, 55), 1e-6)


@pytest.mark.parametrize(("supply", "bar"), [(5, 50), (30, 55)])
def test_a_relief_valve_takes_over_from_a_regulator_at_one_node(supply, bar):
    nodes = {"grid": source("70 bar"), "well": {"supply": f"{supply} kg/s"}, "hub": {"demand": "20 kg/s"}}
    case = network(
        nodes | {"flare": {"pressure": "25 bar", "demand": "free"}},
        {
            "controls.arcs": {
                "grid-hub": {"outlet_pressure": "50 bar"},
                "hub-flare": {"inlet_pressure": "55 bar"},
            }
        },
        pipes=[pipe("well", "hub")],
        control_valves=[arc("grid", "hub"), arc("hub", "flare")],
    )
    assert bars(simulate(case))["hub"] == pytest.approx(bar)


@STEADY_OR_NOT
@pytest.mark.parametrize(
    "changes",
    [{"controls.arcs.v": {"outlet_pressure": "30 bar", "node": "b"}}, {"nodes.b.pressure": "30 bar"}],
    ids=["set", "implied"],
)
def test_a_regulator_holds_a_distant_node(changes, time):
    found = bars(simulate(regulated(source(), {"demand": "20 kg/s"}, changes | time)))
    assert found[["down", "b"]].tolist() == pytest.approx([beyond(30, -20), 30], 1e-3)


@STEADY_OR_NOT
def test_a_station_holds_a_distant_node(time):
    control = {"outlet_pressure": "61 bar", "node": "out", "speeds": {"U2": "off"}}
    result = simulate(boosted({"controls.arcs.S": control} | time))
    assert bars(result)["out"] == pytest.approx(61)


@pytest.mark.parametrize(
    ("control", "cause"),
    [
        ({"outlet_pressure": "30 bar", "node": "a"}, "node: the node 'a' is not on the outlet's side of 'v'"),
        ({"outlet_pressure": "30 bar", "node": "c"}, "node: .*no node 'c'"),
        ({"flow": "3 kg/s", "node": "b"}, "node: it says where outlet_pressure or inlet_pressure is held"),
        ({"outlet_pressure": "30 bar", "inlet_pressure": "50 bar"}, "inlet_pressure: set either it or"),
        ({}, "outlet_pressure: missing"),
    ],
)
def test_set_points_that_cannot_be_held_are_refused(control, cause):
    with pytest.raises(InputError, match=f"controls.arcs.v.{cause}"):
        simulate(regulated(source(), {"demand": "20 kg/s"}, {"controls.arcs.v": control}))


def checked(bar, valve, changes=None):
    nodes = {"a": source(f"{bar} bar"), "v": {}, "b": source("60 bar"), "out": {"demand": "20 kg/s"}}
    return network(
        nodes, changes, pipes=[pipe("v", "out"), pipe("b", "out")], valves=[valve | {"id": "check"}]
    )


@STEADY_OR_NOT
@pytest.mark.parametrize("valve", [arc("a", "v", min_flow="0 kg/s"), arc("v", "a", max_flow="0 kg/s")])
@pytest.mark.parametrize(("bar", "state", "flow"), [(50, "closed", 20), (60, "open", 10)])
def test_a_check_valve_shuts_against_the_flow(bar, state, flow, valve, time):
    result = simulate(checked(bar, valve, time))
    assert last(result, "arcs", "state")["check"] == state
    assert bars(result)["out"] == pytest.approx(beyond(60, flow), 1e-4)


def test_a_check_valve_opens_and_shuts_as_the_pressure_before_it_moves():
    rows = [[0, 50], [2, 59.5], [4, 50]]
    series = [{"id": "p", "columns": ["time [h]", "nodes.a.pressure [bar]"], "rows": rows}]
    time = {"time": {"duration": "6 h", "step": "1 h", "series": series}}
    arcs = simulate(checked(50, arc("a", "v", min_flow="0 kg/s"), time)).tables["arcs"].query("id == 'check'")
    assert arcs["state"].tolist() == ["closed"] * 3 + ["open"] * 2 + ["closed"] * 2


def test_a_check_valve_between_two_held_pressures_shuts_unless_it_is_set_open():
    nodes = {"a": source("50 bar"), "b": source("60 bar"), "out": {"demand": "20 kg/s"}}
    case = network(nodes, pipes=[pipe("b", "out")], valves=[arc("a", "b", min_flow="0 kg/s")])
    assert last(simulate(case), "arcs", "state")["a-b"] == "closed"
    forced = checked(50, arc("a", "v", min_flow="0 kg/s"), {"controls.arcs.check.state": "open"})
    assert "valves.check: the mass flow is -" in simulate(forced).message


@pytest.mark.parametrize(
    ("ends", "reverse", "control", "lift"),
    [
        ("bc", "compressed", {}, 1.2),
        ("cb", "compressed", {}, 1.2),
        ("cb", "compressed", {"direction": "backward"}, 1.2),
        ("cb", "bypassed", {}, 1.0),
    ],
)
def test_a_booster_lifts_the_way_that_the_gas_runs(ends, reverse, control, lift):
    case = network(
        {"a": source("50 bar"), "b": {}, "c": {}, "d": {"demand": "20 kg/s"}},
        {"controls.arcs.k": {"ratio": 1.2, **control}, "objective": "power"},
        pipes=[pipe("a", "b"), pipe("c", "d")],
        boosters=[arc(*ends, id="k", max_ratio=1.5, reverse_flow=reverse)],
    )
    result = simulate(case)
    assert bars(result)["d"] == pytest.approx(beyond(lift * beyond(50, 20), 20), 1e-4)
    assert (column(result, "arcs", "power_W")["k"] > 1e5) == (lift > 1)


@pytest.mark.parametrize("run", [solve, simulate])
def test_a_node_that_no_arc_reaches_is_warned_of(run):
    nodes = {"a": source(), "b": {"demand": "20 kg/s"}, "stray": {}}
    (warning,) = run(network(nodes, pipes=[pipe("a", "b")])).warnings
    assert "no arc reaches the node 'stray'" in warning
