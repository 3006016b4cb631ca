"""Alternatives, outages and Pareto fronts, against solving each set and each limit by itself."""

import itertools
import math

import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.scenarios.outages import outage_axis
from linepack.models import build_model
from linepack.reports import plots
from linepack.solvers import solve, sweep

CASE = "pataveh-mixed"
LINE = {
    "format": 2,
    "kind": "network",
    "name": "line",
    "objective": "power",
    "gas": {"gravity": 0.6, "compressibility": 0.9},
    "heat": {"gas_temperature": "288 K"},
    "nodes": [
        {"id": "source", "pressure": "40 bar", "supply": "free"},
        {"id": "head", "max_pressure": "70 bar"},
        {"id": "city", "min_pressure": "40 bar", "max_pressure": "70 bar", "demand": "50 kg/s"},
    ],
    "boosters": [{"id": "booster", "from": "source", "to": "head", "max_ratio": 2, "efficiency": 0.8}],
    "pipes": [
        {
            "id": "main",
            "from": "head",
            "to": "city",
            "length": "80 km",
            "diameter": "0.6 m",
            "friction_factor": 0.01,
        }
    ],
}


FOUR = {"units.A.count": 2, "units.B.count": 2, "duty.flow": "90 MMSCMD"}


def cap_a2(model):
    model.cap = pyo.Constraint(expr=model.unit["A2"].power <= 11e6)


def solved_sets(model, sets, method):
    found = []
    for running in sets:
        for name, unit in model.unit.items():
            unit.on.fix(name in running)
        found.append(solve(model, method).objective)
    return sorted(filter(None, found))


def test_alternatives_are_all_the_feasible_sets_with_alike_units_once():
    model = build_model(load_case(CASE, FOUR))
    parts = set(model.component_map())
    result = solve(model, alternatives=50)
    table = result.tables["alternatives"]
    assert set(table["status"]) == {"optimal"} and (table["bound"] <= table["objective"]).all()
    assert list(table.iloc[0])[:3] == [result.running, result.objective, result.bound]
    assert "No other set" in result.message
    assert set(model.component_map()) == parts and pyo.value(model.fuel) == pytest.approx(result.objective)
    sets = [running for size in (2, 3, 4) for running in itertools.combinations(model.unit, size)]
    every = table["objective"].repeat(table["alike_sets"])
    assert list(every) == pytest.approx(solved_sets(model, sets, "exhaustive"), rel=2e-4)


def test_an_edit_makes_a_unit_unlike_its_twins():
    cap_a2(model := build_model(load_case(CASE, FOUR)))
    table = solve(model, alternatives=2).tables["alternatives"]
    sets = [running.split() for running in table["running"]]
    assert list(table["objective"]) == pytest.approx(solved_sets(model, sets, "global"), rel=2e-4)
    assert list(table["alike_sets"]) == [
        math.comb(2, sum("B" in name for name in running)) for running in sets
    ]
    assert any(("A1" in running) != ("A2" in running) for running in sets)


def test_alternatives_over_several_stations_of_a_users_own_model():
    costs = {"north": {"a": 1, "b": 1, "c": 3.5}, "south": {"a": 2.2, "b": 2.9}}
    model = pyo.ConcreteModel()
    model.station = pyo.Block(list(costs))
    for name, station in model.station.items():
        station.unit = pyo.Block(list(costs[name]))
        for unit in station.unit.values():
            unit.on = pyo.Var(domain=pyo.Binary)
    switches = {
        f"{s}.{u}": (model.station[s].unit[u].on, cost) for s in costs for u, cost in costs[s].items()
    }
    model.enough = pyo.Constraint(expr=sum(on for on, _ in switches.values()) >= 3)
    model.profit = pyo.Objective(
        expr=20 - sum(cost * on for on, cost in switches.values()), sense=pyo.maximize
    )
    table = solve(model, alternatives=4).tables["alternatives"]
    sets = (running for size in (3, 4, 5) for running in itertools.combinations(switches.values(), size))
    profits = sorted((20 - sum(cost for _, cost in running) for running in sets), reverse=True)
    every = list(table["objective"].repeat(table["alike_sets"]))
    assert every == pytest.approx(profits[: len(every)]) and list(table["alike_sets"]) == [1, 1, 1, 2]
    assert set(table["status"]) == {"optimal"} and (table["bound"] >= table["objective"]).all()


def test_outages_count_alike_units_once():
    study = sweep(
        CASE, outages=2, overrides={"units.A1.must_run": True, "duty.flow": "120 MMSCMD"}, workers=1
    )
    assert list(study["out"]) == ["none", "A1 A2", "A1 B1", "A2 A3", "A2 B1", "B1 B2"]
    assert study["alike"][1:].sum() == math.comb(6, 2)
    alone = {"units.A1.unavailable": True, "units.A3.unavailable": True, "duty.flow": "120 MMSCMD"}
    assert study["objective"][1] == pytest.approx(solve(load_case(CASE, alone)).objective, rel=1e-4)


def test_outages_of_a_network_and_of_units_that_are_singled_out():
    case = load_case("two-station-line")
    units = sum(not unit.unavailable for station in case.stations for unit in station.machines)
    scenarios = outage_axis([case], 1, [], edited=False).scenarios
    assert sum(one.inputs["alike"] for one in scenarios[1:]) == units
    for one in scenarios[1:]:
        out = load_case(case, one.changes).stations
        assert one.inputs["out"] in [f"{s.id}.{u.id}" for s in out for u in s.machines if u.unavailable]
    station = load_case(CASE)
    assert len(outage_axis([station], 1, ["units.B2.surge_margin"], edited=False).scenarios) == 4
    assert len(outage_axis([station], 1, [], edited=True).scenarios) == 7


def test_line_pack_against_power_on_a_line_that_is_solved_by_hand():
    study = sweep(LINE, pareto="line_pack:3", workers=1)
    gas_constant, area = load_case(LINE).gas.specific_gas_constant, math.pi * 0.09
    z_r_t = 0.9 * gas_constant * 288
    loss = 0.01 * 80e3 / 0.6 * z_r_t * (50 / area) ** 2

    def line_pack(head):
        city = math.sqrt(head**2 - loss)
        return area * 80e3 * 2 / 3 * (head + city - head * city / (head + city)) / z_r_t

    heads = study.tables["nodes"].query("id == 'head'")["pressure_Pa"].tolist()
    assert set(study["status"]) == {"optimal"}
    assert heads[::2] == pytest.approx([math.sqrt(40e5**2 + loss), 70e5], rel=1e-3)
    assert list(study["line_pack_kg"]) == pytest.approx([line_pack(head) for head in heads], rel=1e-5)
    assert study["line_pack_kg"][1] == pytest.approx(study["line_pack_kg"][::2].mean(), rel=1e-4)
    most = load_case(LINE, {"objective": "line_pack"})
    assert solve(most).objective == pytest.approx(line_pack(70e5), rel=1e-4)
    searched = solve(most, "ga", options={"ga": {"generations": 3}})
    simulated = searched.tables["convergence"]["best_objective"].iloc[-1]
    assert line_pack(heads[1]) < searched.objective == pytest.approx(simulated, rel=1e-5)
    middle = study.result(2)
    assert solve(middle.solved_case, **middle.options).objective == middle.objective
    assert plots(study)["pareto"].figure.axes[0].get_xlabel().startswith("line pack [")


def test_throughput_against_co2_is_the_least_fuel_at_each_flow():
    study = sweep(CASE, pareto=("throughput", 3), overrides=FOUR | {"objective": "co2"}, workers=1)
    assert set(study["status"]) == {"optimal"} and study["objective"][0] == 0
    greatest = solve(load_case(CASE, FOUR | {"objective": "throughput"})).objective
    assert list(study["throughput_kg_s"]) == pytest.approx([0, greatest / 2, greatest], rel=3e-4, abs=1e-3)
    half = solve(load_case(CASE, FOUR | {"duty.flow": f"{study['throughput_kg_s'][1]} kg/s"}), "exhaustive")
    assert study["objective"][1] == pytest.approx(half.tables["station"]["co2_kg_s"].item(), rel=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pareto": "co2"}, "OBJECTIVE:COUNT"),
        ({"pareto": "co2:1"}, "from 2 to"),
        ({"pareto": "fuel:3"}, "fuel already"),
        ({"pareto": "noise:3"}, "noise"),
        ({"pareto": "money:3"}, "prices.fuel"),
        ({"pareto": "line_pack:3"}, "make the station a network"),
        ({"outages": 7}, "from 1 to the 6 units"),
        ({"seeds": 0}, "from 1 to"),
        ({"seeds": 2, "vary": {"seed": [1, 2]}}, "set `seed` already"),
    ],
)
def test_a_bad_study_is_refused_before_a_folder_is_made(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(CASE, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
