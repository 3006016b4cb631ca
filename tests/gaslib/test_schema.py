"""What GasLib's schema allows, on the made-up network. Each limit is obeyed or refused."""

import math
import re

import pytest

from linepack.data import InputError
from linepack.data.readers.loading import case_to_toml
from linepack.solvers import simulate, solve

FLOW_UNIT = ' unit="1000m_cube_per_hour"'
DENSITY_PER_PA = 0.018 / (0.88 * 8.314462618 * 283.15)
TOWN_FLOW = 60 / 4.5


def in_scenario(valley, text):
    return valley.change("scn", "</scenario>", f"{text}</scenario>")


def before(valley, suffix, closing, text):
    return valley.change(suffix, f"</{closing}>", f"{text}</{closing}>")


def without_node(valley, name):
    valley.scn.write_text(
        re.sub(rf'<node type="\w+" id="{name}">.*?</node>', "", valley.scn.read_text(), flags=re.S)
    )
    return valley


def only_the_network(valley):
    """Without decisions or maps, the reason for an infeasibility is quickly found."""
    for suffix in ("cs", "cdf"):
        valley.file(suffix).unlink()


def flows(case):
    return {node.id: tuple(4.5 * flow for flow in case.exchange_limits(node)) for node in case.nodes}


def row(result, table, name):
    return result.tables[table].set_index("id").loc[name]


def test_a_missing_unit_is_the_schemas_default(valley):
    expected = case_to_toml(valley.load())
    for unit in ("1000m_cube_per_hour", "kg_per_m_cube", "MJ_per_m_cube", "kg_per_kmol", "barg", "K", "m"):
        valley.change("net", f' unit="{unit}"', "")
    valley.change("cs", ' unit="per_min"', "").change("scn", ' unit="barg"', "")
    assert case_to_toml(valley.load()) == expected


def test_nominated_flows_without_a_unit_are_in_the_one_that_fits(valley):
    case = valley.change("scn", FLOW_UNIT, "").load()
    assert flows(case)["city"] == pytest.approx((300, 300))
    assert "they are read in 1000 m3/h" in case.notes[0]
    for old, new in (("380", "38"), ("300", "30"), ("20", "2"), ("60", "6"), ("40", "4")):
        valley.change("scn", f'"{old}"', f'"{new}"')
    case = valley.load()
    assert flows(case)["city"] == pytest.approx((108, 108))
    assert "the schema's default, m3/s" in case.notes[0]


def test_a_node_left_out_is_free_or_at_zero(valley):
    case = without_node(valley, "town").load()
    assert flows(case)["town"] == pytest.approx((0, 1000))
    assert "gives no flow for 'town'" in case.notes[0]
    valley.change("scn", 'id="winter"', 'id="winter" defaultPowerAndFlowZero="1"')
    assert flows(valley.change("scn", '"380"', '"320"').load())["town"] == (0, 0)


def test_a_nomination_of_few_nodes_must_say_what_the_rest_do(valley):
    for name in ("town", "works", "field"):
        without_node(valley, name)
    with pytest.raises(InputError, match="defaultPowerAndFlowZero"):
        valley.load()
    assert valley.change("scn", 'id="winter"', 'id="winter" defaultPowerAndFlowZero="0"').load()


def test_powers_become_flows_by_each_entrys_gas_and_by_the_mixture_at_exits(valley):
    expected = flows(valley.load())
    for flow, value in ((380, 36), (20, 40), (300, 36.2)):
        power = f'<power bound="both" value="{flow * value / 3.6}" unit="MW"/>'
        valley.change("scn", f'<flow bound="both" value="{flow}"{FLOW_UNIT}/>', power)
    assert flows(valley.load()) == {name: pytest.approx(pair) for name, pair in expected.items()}


def test_the_nominations_gas_replaces_the_networks(valley):
    fuel = solve(valley.load()).objective
    gas = '<calorificValue value="27.15"/><molarMass value="18"/><coefficient-A-heatCapacity value="30"/>'
    for name in ("coast", "field"):
        valley.change("scn", f'id="{name}">', f'id="{name}">{gas}')
    result = solve(valley.load())
    assert (result.objective, result.warnings) == (pytest.approx(fuel * 4 / 3, 1e-4), [])


def test_a_flow_just_over_its_nodes_limit_is_taken_with_a_note(valley):
    valley.change("scn", '"380"', '"1006"').change("scn", '"300"', '"926"')
    case = valley.load()
    assert flows(case)["coast"] == pytest.approx((1006, 1006))
    assert "puts 'coast' 0.60% over its flowMax of 1000 kNm3/h" in case.notes[0]
    with pytest.raises(InputError, match="at least 1011 kNm3/h and at most 1000"):
        valley.change("scn", '"1006"', '"1011"').change("scn", '"926"', '"931"').load()


def test_rounding_does_not_push_an_entry_over_its_limit(valley):
    found = flows(valley.change("scn", '"380"', '"1000"').change("scn", '"300"', '"920.1"').load())
    assert (found["coast"][0], found["field"][0]) == pytest.approx((1000, 20.1))


@pytest.mark.parametrize(
    ("text", "greatest"),
    [
        ('<innode id="suction"><pressure bound="upper" value="52" unit="bar"/></innode>', 52),
        ('<innode id="suction"><pressure bound="upper" value="90" unit="bar"/></innode>', 90),
        ('<pipe id="inlet"><physicalPressureMax value="52" unit="bar"/></pipe>', 52),
        ('<pipe id="inlet"><contractPressureMax value="52"/></pipe>', 53.01325),
    ],
)
def test_a_scenarios_limits_on_inner_nodes_and_pipes(valley, text, greatest):
    assert in_scenario(valley, text).load().node_by_id["suction"].max_pressure == pytest.approx(
        greatest * 1e5
    )


def test_a_stations_own_ambient_temperature_sets_its_drives_power(valley):
    air = (
        '<compressorStation id="booster"><ambientTemperature value="45" unit="Celsius"/></compressorStation>'
    )
    case = in_scenario(valley, air).load()
    solved = solve(case)
    for result in (solved, simulate(case, solved)):
        unit = row(result, "units", "booster.turbo")
        available = 1.6 * unit["speed_rpm"] - 8e-5 * unit["speed_rpm"] ** 2 - 20 * 45
        assert unit["driver_load"] == pytest.approx(unit["power_W"] / 1e3 / available, 1e-3)
        assert unit["mass_flow_kg_s"] == pytest.approx(row(result, "stations", "booster")["mass_flow_kg_s"])


def test_the_days_temperature_stands_in_for_the_ambient(valley):
    ends = '<temperatureMin value="-6" unit="Celsius"/><temperatureMax value="271.15"/>'
    case = valley.change("scn", '<ambientTemperature value="5" unit="Celsius"/>', ends).load()
    assert (case.heat.ambient_temperature, len(case.notes)) == (pytest.approx(269.15), 1)


def test_a_decision_names_a_configuration_and_a_direction(valley):
    assert (
        valley.load().switching
        == valley.change("cdf", 'flowDirection="0"', 'flowDirection="forward"').load().switching
    )
    changes = {"compressors.booster.piston.max_ratio": 2}
    free = solve(valley.load(changes))
    turbo = valley.load().stations[0].configurations[0].id
    case = valley.change("cdf", 'id="booster" value="1"', f'id="booster" value="1" config="{turbo}"').load(
        changes
    )
    held = solve(case)
    assert (free.running, held.running) == ("booster.piston", "booster.turbo")
    assert simulate(case, held).solved
    assert simulate(case, free).tables["violations"]["id"].tolist() == ["switching.supply"]


@pytest.mark.parametrize(
    ("validity", "groups", "noted"),
    [
        ('<min><referenceTemperature value="5" unit="Celsius"/></min>', 1, False),
        ('<minEx><referenceTemperature value="5" unit="Celsius"/></minEx>', 0, False),
        ('<max><referenceTemperature value="270"/></max></validity><validity>', 1, False),
        ('<max><date day="2015-01-01"/></max>', 1, True),
    ],
)
def test_a_group_of_decisions_holds_where_it_is_valid(valley, validity, groups, noted):
    valley.change("scn", "ambientTemperature", "scenarioTemperature")
    case = valley.change("cdf", 'id="supply">', f'id="supply"><validity>{validity}</validity>').load()
    assert (len(case.switching), any("validity" in note for note in case.notes)) == (groups, noted)


def test_without_configurations_any_units_run_in_parallel(valley):
    fuel, machines = solve(valley.load()).objective, valley.file("cs")
    machines.write_text(re.sub("<configurations>.*</configurations>", "", machines.read_text(), flags=re.S))
    assert solve(valley.load()).objective == pytest.approx(fuel, 2e-4)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("loop", [False, True])
def test_a_resistors_drag_is_at_the_density_of_the_gas_that_enters(valley, backward, loop):
    ends = {"resistors.filter.from": "gate", "resistors.filter.to": "hub"} if backward else {}
    twin = [{"id": name, "from": "hub", "to": "gate", "state": "closed"} for name in ["spare"] * loop]
    case = valley.load(ends)
    case = valley.load(ends | {"valves": case._document["valves"] + twin})
    solved = solve(case)
    for result in (solved, simulate(case, solved)):
        density = row(result, "nodes", "hub")["pressure_Pa"] * DENSITY_PER_PA
        drop = 20 * TOWN_FLOW**2 / (2 * density * (math.pi / 4 * 0.3**2) ** 2)
        assert abs(row(result, "arcs", "filter")["pressure_drop_Pa"]) == pytest.approx(drop, 2e-4)


def test_a_control_valves_drag_adds_to_its_least_drop(valley):
    drag = '<dragFactorIn value="50"/><diameterIn value="100" unit="mm"/>'
    valley.change("net", '<pressureLossIn value="0.5" unit="bar"/>', drag)
    case = valley.change("net", '<pressureOutMax value="15"', '<pressureOutMax value="80"').load(
        {"nodes.town.pressure": "32 bar", "nodes.town.max_pressure": None}
    )
    result = solve(case)
    inlet = row(result, "nodes", "gate")["pressure_Pa"]
    lost = 50 * TOWN_FLOW**2 / (2 * inlet * DENSITY_PER_PA * (math.pi / 4 * 0.1**2) ** 2)
    assert inlet - 32e5 == pytest.approx(1.25e5 + lost, 1e-4)
    assert simulate(case, result).solved


@pytest.mark.parametrize("bypass", ["0", "1"])
@pytest.mark.usefixtures("unexplained")
def test_a_set_pressure_cannot_be_escaped_by_the_bypass(valley, bypass):
    only_the_network(valley)
    valley.change("net", 'internalBypassRequired="0"', f'internalBypassRequired="{bypass}"')
    in_scenario(valley, '<controlValve id="regulator"><pressureSet value="12" unit="bar"/></controlValve>')
    case = valley.load()
    result = solve(case)
    assert row(result, "nodes", "town")["pressure_Pa"] == pytest.approx(12e5)
    assert simulate(case, result).solved
    higher = {"nodes.town.min_pressure": "13 bar", "nodes.town.max_pressure": "80 bar"}
    assert solve(valley.load(higher)).status == "infeasible"


def test_a_small_lift_without_a_map_is_proved(valley):
    only_the_network(valley)
    idle = solve(valley.load({"nodes.city.min_pressure": "20 bar", "nodes.coast.pressure": "50 bar"}))
    reached = row(idle, "nodes", "city")["pressure_Pa"]
    lossless = {"stations.booster.inlet_loss": None, "stations.booster.outlet_loss": None}
    result = solve(valley.load(lossless | {"nodes.city.min_pressure": f"{reached + 1e4} Pa"}))
    assert result.status == "optimal"
    assert 0 < result.objective < 5e4


@pytest.mark.usefixtures("unexplained")
def test_a_self_acting_valve_does_not_stay_shut_below_its_set_point(valley):
    only_the_network(valley)
    in_scenario(valley, '<controlValve id="regulator"><pressureSet value="12" unit="bar"/></controlValve>')
    idle = {
        "nodes.town.demand": "0 kg/s",
        "nodes.city.demand": "360 kNm3/h",
        "nodes.town.min_pressure": "2 bar",
    }
    assert solve(valley.load(idle | {"nodes.town.max_pressure": "11 bar"})).status == "infeasible"
    assert solve(valley.load(idle | {"nodes.town.max_pressure": "13 bar"})).solved


@pytest.mark.usefixtures("unexplained")
def test_speed_limits_and_limits_on_operating_flow_reach_the_case(valley):
    only_the_network(valley)
    valley.change("net", '<pressureMax value="70" unit="barg"/>', '<speedLimit value="12"/>')
    before(valley, "net", "network", '<networkPipeSpeedLimit value="15" unit="m_per_s"/>')
    case = before(valley, "net", "shortPipe", '<operatingVolumeFlowMax value="3.6"/>').load()
    assert [pipe.max_velocity for pipe in case.pipes] == [15, 12, 15]
    assert case.short_pipes[0].max_volume_flow == pytest.approx(1)
    assert solve(case).status == "infeasible"  # the city would need 78 bar


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        (
            "net",
            "</shortPipe>",
            '<pressureMax value="9"/></shortPipe>',
            "pressureMax: GasLib's schema has no such limit",
        ),
        (
            "scn",
            "</scenario>",
            '<valve id="block"><flow bound="upper" value="1"/></valve></scenario>',
            "no such limit",
        ),
        ("scn", "</scenario>", '<pipe id="trnk"/></scenario>', "no such pipe; did you mean 'trunk'"),
        ("scn", "</scenario>", '<innode id="hb"/></scenario>', "no such node; did you mean 'hub'"),
        ("net", "shortPipe", "anyPressureArc", "no arc that leaves its two pressures free"),
        ("cs", 'drive="engine"', 'drive="turbine"', "on the one drive 'turbine'"),
        ("cs", "<turboCompressor", '<turboCompressor chokelineMode="constMaxVolFlow"', "chokelineMode: only"),
        (
            "cdf",
            'id="booster" value="1"',
            'id="booster" value="1" config="x"',
            "there is no configuration 'x'",
        ),
    ],
)
def test_what_cannot_be_obeyed_is_refused(valley, suffix, old, new, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        valley.change(suffix, old, new).load()
