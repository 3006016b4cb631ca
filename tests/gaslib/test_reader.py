import json
import re

import pytest

from linepack.data import InputError, load_case
from linepack.data.readers.loading import case_to_toml


def by_id(case):
    return {arc.id: arc for arc in case.arcs}


def test_every_element_keeps_its_id_and_its_figures(valley):
    case = valley.load()
    arcs, nodes = by_id(case), case.node_by_id
    assert {name: arc.element for name, arc in arcs.items()} == {
        **dict.fromkeys(("inlet", "trunk", "spur"), "pipe"),
        **dict.fromkeys(("filter", "meter"), "resistor"),
        **{"link": "short_pipe", "block": "valve", "regulator": "control_valve", "booster": "station"},
    }
    sizes = [x for pipe in case.pipes for x in (pipe.length, pipe.diameter, pipe.roughness)]
    assert sizes == pytest.approx([30e3, 0.7, 2e-5, 80e3, 0.6, 2e-5, 12e3, 0.25, 5e-5])
    assert (nodes["tie"].height, nodes["tie"].x, nodes["tie"].y) == (120, 105, 38)
    assert (arcs["filter"].drag_factor, arcs["meter"].fixed) == (20, 1e5)
    station = arcs["booster"]
    assert (station.inlet_loss.drag_factor, station.outlet_loss.fixed, station.bypass) == (10, 0.5e5, True)
    assert [one.stages for one in station.configurations][2:] == [
        (("turbo", "piston"),),
        (("piston",), ("turbo",)),
    ]
    assert case.compressors["booster.piston"].max_torque is None
    assert case.heat.ambient_temperature == pytest.approx(278.15)
    both = case.switching[0].combinations[0]
    assert both.states == {"booster": "open", "block": "open", "regulator": "regulating"}
    assert both.directions == {"booster": "forward", "block": "forward"}


def test_a_control_valves_losses_add_to_both_ends_of_its_range(valley):
    valve = by_id(valley.load())["regulator"]
    assert (valve.min_pressure_drop, valve.max_pressure_drop, valve.bypass) == (1.75e5, 60.75e5, False)


def test_the_tightest_pressure_limit_holds_and_barg_is_gauge(valley):
    nodes = valley.load().node_by_id
    assert nodes["coast"].max_pressure == 50e5  # the nomination's
    assert nodes["city"].pressure_limits == pytest.approx((46.01325e5, 80e5))
    assert nodes["hub"].max_pressure == pytest.approx(71.01325e5)  # the pipe's


def test_flows_take_the_norm_density_and_gases_mix_by_flow(valley):
    case = valley.load({"nodes.town.demand": "36 kNm3/h"})
    assert case.exchange_limits(case.node_by_id["city"]) == pytest.approx((300e3 / 3600 * 0.8,) * 2)
    assert case.exchange_limits(case.node_by_id["town"]) == pytest.approx((8, 8))
    assert case.gas.higher_heating_value == pytest.approx((380 * 36 + 20 * 40) / 400 / 0.8 * 1e6)
    # Methane's is 0.901 and ethane's 0.915, by ISO 6976.
    assert 0.901 < case.gas.lower_heating_value / case.gas.higher_heating_value < 0.906
    assert case.notes == ("the entries differ in calorificValue; their mean by flow is used everywhere",)


def test_an_exported_case_is_the_same_case(valley, cli, tmp_path):
    code, out, _ = cli("export", valley.net, "--nomination", valley.scn, "--out", tmp_path / "valley.toml")
    assert code == 0, out
    assert case_to_toml(load_case(tmp_path / "valley.toml")) == case_to_toml(valley.load())


def test_rounding_is_absorbed_by_the_largest_entry(valley):
    case = valley.change("scn", '"300"', '"300.07"').load()
    assert case.exchange_limits(case.node_by_id["coast"])[0] == pytest.approx(380.07 / 4.5)
    assert "fall short of the exits by 0.07 kNm3/h" in case.notes[0]


def test_a_range_of_flows_needs_no_balancing(valley):
    case = valley.change("scn", 'bound="both" value="380"', 'bound="upper" value="450"').load()
    assert case.exchange_limits(case.node_by_id["coast"]) == pytest.approx((0, 100))


def test_without_machines_shaft_power_is_minimised(valley):
    valley.file("cs").unlink()
    case = valley.load()
    assert case.objective == "power"
    assert "assumed isentropic efficiency of 80%" in case.notes[-1]


@pytest.mark.parametrize(
    "changes",
    [
        [('"1500"', '"0.01"'), ('"2.3"', '"0"')],
        [("gasDrivenMotor", "electricMotor")],
        [("gasDrivenMotor", "steamTurbine")],
    ],
)
def test_a_drive_without_a_real_fuel_curve_makes_power_the_objective(valley, changes):
    for old, new in changes:
        valley.change("cs", old, new)
    case = valley.load()
    assert case.objective == "power"
    assert "no real fuel curve for 'booster.piston'" in case.notes[-1]


@pytest.mark.parametrize(
    ("suffix", "old", "new", "said"),
    [
        ("net", "</shortPipe>", '<leak value="1"/></shortPipe>', "not used: shortPipe/leak (1)"),
        ("net", "</framework:nodes>", '<storage id="cave"/></framework:nodes>', "nodes/storage (1)"),
        ("scn", "</scenario>", '<valve id="block"/></scenario>', "not used: scenario/valve (1)"),
        ("scn", "ambientTemperature", "soilTemperature", "soil temperatures are not used"),
        (
            "cs",
            "</pistonCompressor>",
            '<additionalReductionVolFlow value="0.3"/></pistonCompressor>',
            "VolFlow",
        ),
        ("cdf", 'mode="active"', 'mode="bypass"', "bypasses 'regulator', so a bypass is added"),
    ],
)
def test_nothing_is_dropped_silently(valley, suffix, old, new, said):
    assert any(said in note for note in valley.change(suffix, old, new).load().notes)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        ("net", '"km"', '"furlong"', "pipe 'inlet': length: unit: 'furlong' is unknown"),
        (
            "net",
            '"30" unit="km"',
            '"nan" unit="km"',
            "pipe 'inlet': length: value: 'nan' is not a finite number",
        ),
        ("net", '"30" unit="km"', '"-30" unit="km"', "pipes.inlet.length: -30 km must be above zero"),
        ("net", 'to="city"', 'to="cty"', "shortPipe 'link': to: there is no node 'cty'; did you mean 'city'"),
        ("net", 'id="meter"', 'id="filter"', "resistor 'filter': its id is used twice"),
        ("net", "shortPipe", "tunnel", "tunnel 'link': this kind of connection is unknown"),
        ("net", '"0.8"', '"0"', "normDensity: 0 kg/m^3 is impossible"),
        ("net", "<network", '<!DOCTYPE network [<!ENTITY a "b">]><network', "declares XML entities"),
        ("net", "</network>", "", "the file is cut short"),
        ("scn", "<boundaryValue", '<!DOCTYPE b [<!ENTITY a "b">]><boundaryValue', "declares XML entities"),
        ("scn", 'id="city"', 'id="sink_1"', "has no node 'sink_1'; is this a nomination for another network"),
        ("scn", 'type="exit" id="town"', 'type="entry" id="town"', "a nomination for another network"),
        ("scn", '"300"', '"310"', "fall short of the exits by 10 kNm3/h, with 400 kNm3/h entering"),
        ("scn", '"300"', '"3000"', "node 'city': flow: it must be at least 3000 kNm3/h and at most 1000"),
        ("scn", '"both"', '"exact"', "bound: 'exact' is unknown"),
        ("scn", "boundaryValue", "network", "not a GasLib nomination"),
        ("cs", 'id="booster"', 'id="other"', "compressorStation 'other': the network has no such station"),
        ("cs", 'drive="engine"', 'drive="mule"', "the station has no drive 'mule'"),
        ("cs", 'nrOfSerialStages="2"', 'nrOfSerialStages="3"', "nrOfSerialStages is 3, but it lists 2"),
        ("cdf", 'id="block"', 'id="other"', "valve 'other': the network has no such valve"),
    ],
)
def test_bad_files_are_refused_by_name(valley, suffix, old, new, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        valley.change(suffix, old, new).load()
    assert str(refusal.value).startswith(str(valley.file(suffix)))


def test_a_map_whose_lines_enclose_nothing_is_refused(valley):
    with pytest.raises(InputError, match="no point with a positive head"):
        valley.change("cs", '"14.5"', '"-1"').load()


@pytest.mark.parametrize("suffix", ["net", "scn", "cs", "cdf"])
def test_every_truncation_is_refused(valley, suffix):
    whole = valley.file(suffix).read_text()
    for length in range(0, len(whole) - 2, len(whole) // 12):
        valley.file(suffix).write_text(whole[:length])
        with pytest.raises(InputError, match="not well-formed XML"):
            valley.load()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_are_read_however_an_editor_saved_them(valley, encoding):
    expected = case_to_toml(valley.load())
    for path in valley.folder.iterdir():
        path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert case_to_toml(valley.load()) == expected


def test_a_declared_code_page_is_believed(valley):
    text = valley.net.read_text().replace("UTF-8", "windows-1251").replace('"hub"', '"узел"')
    valley.net.write_text(text, encoding="cp1251")
    assert "узел" in valley.load().node_by_id


def test_the_nomination_must_be_named_unless_it_shares_the_networks_name(valley, cli):
    code, _, error = cli("solve", valley.net)
    assert code == 2
    assert "needs a nomination" in error
    valley.scn.rename(valley.folder / "valley.scn")
    assert "valley.scn is used" in load_case(valley.net).notes[0]


def test_machines_under_another_name_are_found_unless_that_is_ambiguous(valley):
    valley.file("cs").rename(valley.folder / "machines.cs")
    assert valley.load().objective == "fuel"
    (valley.folder / "other.net").touch()
    with pytest.raises(InputError, match=r"unclear whether machines\.cs belongs to it"):
        valley.load()


def test_the_command_solves_the_files_and_repeats_the_notes(valley, cli, tmp_path):
    code, out, _ = cli("solve", valley.net, "--nomination", valley.scn, "--json", "--out", tmp_path / "out")
    result = json.loads(out)
    assert (code, result["status"], result["objective"]["unit"]) == (0, "optimal", "kg/s")
    assert result["warnings"] == list(valley.load().notes)
    assert {row["id"] for row in result["tables"]["arcs"]} == by_id(valley.load()).keys()
    assert next((tmp_path / "out").rglob("network.png")).stat().st_size
