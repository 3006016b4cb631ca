"""A candidate that is built acts as the plain element does, and one that is not as if it were absent."""

import pytest
from network.network_builders import COOLER, SOIL, arc, as_case, column, document, network, source, units

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import solve

NODES = {"in": source(), "out": {"demand": "120 kg/s", "min_pressure": "10 bar"}}
ELEMENTS = [
    ("pipes", {"length": "30 km"}),
    ("pipes", {"length": "30 km", "law": "colebrook-white", "segments": 2, "max_velocity": "30 m/s"}),
    ("short_pipes", {}),
    ("resistors", {"drag_factor": 200, "diameter": "400 mm"}),
    ("valves", {"state": "open", "max_pressure_difference": "1 bar"}),
    ("coolers", {**COOLER, "min_fan_speed": 0.5}),
]


def beside_a_pipe(section, keys, surroundings):
    written = document(NODES, pipes=[arc("in", "out", length="50 km")], objective="power")
    if section:
        written.setdefault(section, []).append(arc("in", "out", id="new", **keys))
    return as_case(written, surroundings)


@pytest.mark.parametrize(
    "surroundings", [{"squared_pressures": True}, {"heat": SOIL, "nodes.out.height": "400 m"}]
)
@pytest.mark.parametrize(("section", "keys"), ELEMENTS)
def test_built_it_is_the_element_and_unbuilt_it_is_absent(section, keys, surroundings):
    for built in (0, 1):
        model = build_model(beside_a_pipe(section, keys | {"build_cost": 5}, surroundings))
        model.arc["new"].built.fix(built)
        found = solve(model, "ipopt")
        plain = solve(beside_a_pipe(section * built, keys, surroundings), "ipopt")
        assert found.objective == pytest.approx(plain.objective, abs=1)
        assert column(found, "nodes", "pressure_Pa")["out"] == pytest.approx(
            column(plain, "nodes", "pressure_Pa")["out"], rel=1e-5
        )
        assert column(found, "arcs", "built").to_dict() == {"in-out": None, "new": bool(built)}
        assert "built" not in plain.tables["arcs"]


@pytest.mark.parametrize(("loop_cost", "cheapest"), [("9 MUSD", "loop"), ("30 MUSD", "S")])
def test_a_loop_against_a_station(loop_cost, cheapest):
    nodes = {"in": source("55 bar"), "mid": {}, "out": {"demand": "80 kg/s", "min_pressure": "50 bar"}}
    case = network(
        nodes,
        objective="investment",
        valves=[arc("in", "mid")],
        stations=[arc("in", "mid", id="S", bypass=False, build_cost="4 MUSD", units=units(build_cost=8e6))],
        pipes=[
            arc("mid", "out", length="80 km"),
            arc("mid", "out", id="loop", length="80 km", build_cost=loop_cost),
        ],
    )
    result = solve(case)
    assert (result.status, result.objective_unit) == ("optimal", "USD")
    built = column(result, "arcs", "built")
    assert [name for name in built.index if built[name]] == [cheapest]
    count = result.tables["units"].built.sum()
    assert count == result.tables["units"].on.sum()
    assert result.objective == pytest.approx(9e6 if cheapest == "loop" else 4e6 + count * 8e6)


def test_a_station_case_buys_the_fewest_units_that_meet_its_duty():
    case = load_case("pataveh-identical")
    result = solve(load_case(case, {"objective": "investment", f"units.{case.units[0].id}.build_cost": 10}))
    assert result.status == "optimal"
    fewest = build_model(case)
    fewest.objective.expr = sum(unit.on for unit in fewest.unit.values())
    assert result.objective == pytest.approx(10 * solve(fewest).objective)
    assert result.tables["units"].built.sum() == round(result.objective / 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"build_cost": -1}, "pipes.new.build_cost: a negative cost"),
        ({"build_cost": "3 km"}, "pipes.new.build_cost: 'km' is not a unit of money"),
        ({"build_cost": "3 EUR"}, "pipes.new.build_cost: it is in EUR, and others are in USD"),
        (
            {"build_cost": 1, "min_volume_flow": "1 m^3/s"},
            "pipes.new.min_volume_flow: a candidate's must allow",
        ),
    ],
)
def test_faults_are_named(keys, message):
    pipes = [
        arc("in", "out", length="5 km", build_cost="1 USD"),
        arc("in", "out", id="new", length="5 km", **keys),
    ]
    with pytest.raises(InputError, match=message):
        network(NODES, pipes=pipes)
