"""GasLib's own files. The long runs are in scripts/benchmarks/gaslib.py."""

import xml.etree.ElementTree as ET

import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case
from linepack.models import build_model
from linepack.solvers import solve


@pytest.mark.parametrize("number", [11, 24, 39, 40, 134, 135, 582, 4197])
def test_each_network_loads_whole(shipped, load_shipped, number):
    case = load_shipped(number)
    _, nodes, arcs = ET.parse(next((shipped / f"GasLib-{number}").glob("*.net"))).getroot()
    assert list(case.node_by_id) == [node.get("id") for node in nodes]
    assert {arc.id for arc in case.arcs} == {arc.get("id") for arc in arcs}
    assert case.objective == ("power" if number in (134, 135, 4197) else "fuel")
    assert not any("these elements are not used" in note for note in case.notes)
    assert any("misses its own measured points" in note for note in case.notes) == (number == 4197)


def test_the_models_maps_return_the_measured_heads(shipped, load_shipped):
    model, count = build_model(load_shipped(582, "*cold_5")), 0
    for station in ET.parse(next((shipped / "GasLib-582").glob("*.cs"))).getroot():
        for machine in station.iterfind(".//{*}turboCompressor"):
            block = model.station[station.get("id")].unit[machine.get("id")].compressor
            for point in machine.iterfind(".//{*}adiabaticEfficiency/{*}measurement"):
                given = {child.tag.split("}")[1]: float(child.get("value")) for child in point}
                block.speed.set_value(given["speed"], skip_validation=True)
                block.volume_flow.set_value(given["volumetricFlowrate"], skip_validation=True)
                head = pyo.value(block.head_curve.expr.args[1])
                assert head == pytest.approx(1e3 * given["adiabaticHead"], rel=1e-9)
                count += 1
    assert count > 500


@pytest.mark.parametrize("number", [11, 24, 40])
def test_no_unit_need_run_as_shipped(load_shipped, number):
    result = solve(load_shipped(number, "GasLib*"))
    assert (result.status, result.objective, result.running) == ("optimal", 0, "")


@pytest.mark.parametrize(("day", "runs"), [("2012-12-16", True), ("2014-02-07", True), ("2014-05-17", False)])
def test_the_greek_station_runs_only_when_needed(load_shipped, day, runs):
    result = solve(load_shipped(134, day))
    assert (result.status, result.objective > 0, bool(result.running)) == ("optimal", runs, runs)


def test_a_day_just_over_an_entrys_limit_is_solved_with_a_warning(load_shipped):
    result = solve(load_shipped(134, "2015-12-03"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.36185e6, 1e-4))
    assert any("'node_20' 0.64% over its flowMax" in warning for warning in result.warnings)


@pytest.mark.parametrize(("number", "fuel"), [("01", 0), ("04", 0.5934)])
def test_flows_without_a_unit_are_solved_with_a_note(load_shipped, number, fuel):
    result = solve(load_shipped(39, f"*set{number}"), gap=1e-3, time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(fuel, 1e-3))
    assert "read in 1000 m3/h" in result.warnings[0]


def test_low_supply_runs_three_stations(load_shipped):
    result = solve(load_shipped(40, "low-supply"), gap=1e-3, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.4484, abs=1e-3)
    assert result.running.split() == [f"compressorStation_{n}.compressor_{n}" for n in (4, 5, 6)]


@pytest.mark.parametrize(("network", "nomination"), [(135, 40), (40, 135), (11, 24)])
def test_another_networks_nomination_is_refused(shipped, network, nomination):
    with pytest.raises(InputError, match="nomination for another network"):
        load_case(
            shipped / f"GasLib-{network}" / f"GasLib-{network}.net",
            nomination=shipped / f"GasLib-{nomination}" / f"GasLib-{nomination}.scn",
        )
