"""Blends against hand calculations, GERG-2008 and the simulator."""

import math

import pyaga8
import pytest
from blending.blend_builders import (
    HYDROGEN,
    METHANE,
    MOLES,
    NATURAL,
    R,
    arc,
    assert_each_gas_balances,
    blend,
    line,
    network,
    pipe,
    row,
    station,
    wobbe,
)
from scipy.optimize import brentq

from linepack.solvers import simulate, solve

SOIL = {
    "heat": {"model": "soil", "gas_temperature": "30 degC", "soil_temperature": "10 degC"},
    "pipe_defaults.heat_transfer_coefficient": "2 W/m^2/K",
}


def test_a_fifth_of_hydrogen_is_three_percent_by_mass_and_costs_five_percent_of_the_index():
    result = solve(case := line("20 MMSCFD", "100 MMSCFD", {"withdraw_fuel": False}), method="ipopt")
    out = row(result, "nodes", "out")
    assert out["hydrogen_fraction"] == pytest.approx(0.2, rel=1e-6)
    assert row(result, "blends", "out")["hydrogen_mass_fraction"] == pytest.approx(0.0305, abs=5e-5)
    assert out["wobbe_index_J_m3"] == pytest.approx(wobbe(0.2), rel=1e-3)
    assert out["wobbe_index_J_m3"] / row(result, "nodes", "in")["wobbe_index_J_m3"] == pytest.approx(
        0.951, abs=5e-4
    )
    assert out["heating_value_J_m3"] == pytest.approx(MOLES * blend(0.2)[1], rel=1e-3)
    assert case.nodes[1].supply.max.rate == pytest.approx(
        20e6 * 0.3048**3 / 86400 * MOLES * 2.016e-3, rel=3e-3
    )


@pytest.mark.parametrize(
    ("demand", "amount", "per_mole"),
    [("3000 MW HHV", 3e9, 1), ("3000 MW LHV", 3e9, 2), ("80 Sm3/s", 80 * MOLES, None)],
)
def test_a_demand_is_met_at_the_nodes_own_quality_and_the_turbine_burns_the_blend(demand, amount, per_mole):
    prices = {"objective": "money", "prices": {"fuel": "10 USD/GJ HHV", "co2": "50 USD/t"}}
    result = solve(case := line(demand=demand, overrides=prices), method="ipopt")
    out, unit = row(result, "nodes", "out"), result.tables["units"].iloc[0]
    mass, higher, lower = own = blend(share := out["hydrogen_fraction"])
    assert out["demand_flow_kg_s"] / mass * (own[per_mole] if per_mole else 1) == pytest.approx(
        amount, rel=1e-3
    )
    assert share == pytest.approx(
        2 / HYDROGEN[0] / ((out["demand_flow_kg_s"] + unit["fuel_kg_s"]) / mass), rel=1e-3
    )
    moles = unit["power_W"] / 0.35 / lower
    assert unit["fuel_kg_s"] == pytest.approx(moles * mass, rel=1e-3)
    co2 = moles * (1 - share) * 44.01e-3
    assert result.tables["stations"]["co2_kg_s"].item() == pytest.approx(co2, rel=1e-3)
    assert result.objective == pytest.approx(1e-8 * moles * higher + 0.05 * co2, rel=1e-3)
    assert_each_gas_balances(result, case)
    assert simulate(case, controls=result).objective == pytest.approx(result.objective, rel=1e-5)


def test_gases_with_given_laws_mix_ideally():
    laws = {"gas.compressibility": 0.9, "gas.heat_capacity_ratio": 1.3}
    laws |= {"gases.hydrogen.compressibility": 1.05, "gases.hydrogen.heat_capacity_ratio": 1.41}
    result = solve(line("6 kg/s", "40 kg/s", laws), method="ipopt")
    share, (low, high, out) = (
        row(result, "nodes", "out")["hydrogen_fraction"],
        result.tables["nodes"]["pressure_Pa"][1:],
    )
    work = ((1 - share) * 0.9 + share * 1.05) * R / blend(share)[0] * 288.15
    assert high**2 - out**2 == pytest.approx(
        0.01 * 50e3 / 0.6 * work * (40 / (math.pi * 0.09)) ** 2, rel=1e-3
    )
    exponent = 1 / ((1 - share) * 1.3 / 0.3 + share * 1.41 / 0.41)
    head = work / exponent * ((high / low) ** exponent - 1)
    assert result.tables["units"]["head_J_kg"].item() == pytest.approx(head, rel=1e-3)


def gerg(share, pressure, temperature):
    mixture, state = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, part in zip(("methane", "ethane", "nitrogen", "carbon_dioxide"), NATURAL.values(), strict=True):
        setattr(mixture, name, part * (1 - share))
    mixture.hydrogen = share
    state.set_composition(mixture)
    state.pressure, state.temperature = pressure / 1e3, temperature
    state.calc_density(0)
    state.calc_properties()
    return state


@pytest.mark.parametrize("heat", [{}, SOIL], ids=["isothermal", "soil"])
@pytest.mark.parametrize("hydrogen", [0.3, 1.5, 6, 15])
def test_z_and_the_head_agree_with_gerg(hydrogen, heat):
    controls = {"controls.arcs.mix-high.outlet_pressure": "78 bar", "gas.composition": NATURAL}
    result = simulate(line(f"{hydrogen} kg/s", "15 kg/s", controls | heat))
    suction, unit = row(result, "nodes", "mix"), result.tables["units"].iloc[0]
    share, state = suction["hydrogen_fraction"], (suction["pressure_Pa"], suction["temperature_K"])
    start = gerg(share, *state)
    end = gerg(share, 78e5, brentq(lambda t: gerg(share, 78e5, t).s - start.s, 280, 400))
    assert suction["compressibility"] == pytest.approx(start.z, rel=5e-3)
    assert unit["volume_flow_m3_s"] == pytest.approx(15 / (start.d * start.mm), rel=5e-3)
    assert unit["head_J_kg"] == pytest.approx((end.h - start.h) / start.mm * 1e3, rel=5e-3)


@pytest.mark.parametrize(
    ("limit", "share"),
    [
        ({"max_hydrogen": "10 mol%"}, 0.1),
        ({"min_wobbe": "48.5 MJ/m3"}, brentq(lambda x: wobbe(x) - 48.5e6, 0, 0.5)),
        ({"min_heating_value": "30 MJ/Sm3 LHV"}, (METHANE[2] - 30e6 / MOLES) / (METHANE[2] - HYDROGEN[2])),
        ({"max_heating_value": "58 MJ/kg"}, brentq(lambda x: blend(x)[1] / blend(x)[0] - 58e6, 0, 0.5)),
    ],
)
def test_the_most_hydrogen_is_what_a_limit_allows(limit, share):
    nodes = {
        "in": {"pressure": "70 bar", "supply": "free"},
        "plant": {"supply": "free", "gas": "hydrogen"},
        "mix": {},
        "out": {"demand": "2000 MW HHV", **limit},
    }
    pipes = [pipe("in", "mix"), pipe("mix", "plant", 5), pipe("mix", "out")]
    result = solve(network(nodes, pipes=pipes, objective="injection"))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2e9 / blend(share)[1] * share * HYDROGEN[0], rel=3e-3)


def test_nitrogen_ballasts_a_rich_gas():
    nodes = {
        "in": {"pressure": "70 bar", "supply": "free"},
        "mix": {"supply": "free", "gas": "air", "price": "0.02 USD/kg"},
        "out": {"demand": "1000 MW HHV", "max_wobbe": "48 MJ/Sm3"},
    }
    gases = {"air": {"composition": {"N2": 1}}}
    result = solve(
        network(nodes, gases=gases, pipes=[pipe("in", "mix"), pipe("mix", "out")], objective="profit")
    )
    share = brentq(lambda x: wobbe(0) * (1 - x) / math.sqrt(1 - x + x * 28.013 / 16.043) - 48e6, 0, 0.5)
    assert result.status == "optimal"
    assert -result.objective / 0.02 == pytest.approx(
        1e9 / METHANE[1] * share / (1 - share) * 28.013e-3, rel=5e-3
    )


@pytest.mark.parametrize("heat", [{}, SOIL], ids=["isothermal", "soil"])
def test_three_gases_round_a_loop_balance_and_the_simulator_agrees(heat):
    nodes = {
        "in": {"pressure": "50 bar", "supply": "free"},
        "a": {"height": "100 m"},
        "b": {"supply": "40 MMSCFD", "gas": "hydrogen", "demand": "200 MW HHV"},
        "c": {"demand": "3 MMSCMD", "min_pressure": "58 bar"},
        "d": {"demand": "10 kg/s"},
        "still": {"height": "200 m"},
    }
    fields = [
        {"id": "F", "node": "d", "gas": "bio", "capacity": "1 Bcf", "inventory": "50 %"}
        | {"max_injection": "1 MMSCMD", "max_withdrawal": "0.4 MMSCMD"}
    ]
    pipes = [pipe("a", "b"), pipe("c", "b"), pipe("a", "d", 30), pipe("c", "d", 20), pipe("d", "still", 5)]
    rough = {"pipe_defaults.friction_factor": None, "pipe_defaults.roughness": "0.02 mm"}
    bio = {"gases.bio.composition": {"methane": 0.9, "CO2": 0.1}}
    case = network(nodes, heat | rough | bio, pipes=pipes, stations=[station("in", "a")], storages=fields)
    result = solve(case, method="ipopt")
    replay = simulate(case, controls=result)
    assert (result.status, replay.status) == ("local", "feasible")
    for one in (result, replay):
        assert_each_gas_balances(one, case)
    for name in ("pressure_Pa", "temperature_K", "hydrogen_fraction", "demand_flow_kg_s"):
        found, expected = (one.tables["nodes"][name].tolist() for one in (replay, result))
        assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_a_limit_on_an_arcs_volume_counts_its_own_gas():
    nodes = {
        "in": {"pressure": "70 bar", "supply": "free"},
        "plant": {"supply": "free", "gas": "hydrogen"},
        "out": {"demand": "50 kg/s"},
    }
    joints = [arc("plant", "out", max_flow="10 Sm3/s")]
    result = solve(network(nodes, pipes=[pipe("in", "out")], short_pipes=joints, objective="injection"))
    assert result.objective == pytest.approx(10 * MOLES * HYDROGEN[0], rel=1e-3)


def test_the_simulator_names_a_broken_limit():
    result = simulate(line(overrides={"controls.arcs.mix-high.outlet_pressure": "78 bar"}, max_hydrogen=0.1))
    (broken,) = result.tables["violations"].to_dict("records")
    assert (broken["id"], broken["quantity"], broken["limit"]) == (
        "nodes.out",
        "hydrogen_fraction",
        pytest.approx(0.1),
    )


def optional_hydrogen(where):
    """Hydrogen may join at `mix`, where methane would save fuel. The town takes no hydrogen at all."""
    if where == "upstream":
        return line({"max": "2 kg/s"}, max_hydrogen="0 %")
    nodes = {
        "in": {"pressure": "50 bar", "supply": "free"},
        "mix": {"supply": {"max": "2 kg/s"}, "gas": "hydrogen"},
        "high": {},
        "out": {"demand": "60 kg/s", "min_pressure": "60 bar", "max_hydrogen": "0 %"},
        "well": {"supply": {"max": "70 kg/s"}, "max_pressure": "60.5 bar"},
    }
    pipes = [pipe("in", "mix", 20), pipe("high", "out"), pipe("well", "out", min_flow="0 kg/s")]
    return network(nodes, pipes=pipes, stations=[station("mix", "high")])


@pytest.mark.parametrize("where", ["upstream", "in one of two branches"])
def test_a_limit_of_no_hydrogen_keeps_it_out(where):
    result = solve(case := optional_hydrogen(where), gap=1e-3)
    assert result.status == "optimal"
    assert row(result, "nodes", "mix")["supply_flow_kg_s"] == pytest.approx(0, abs=1e-5)
    assert_each_gas_balances(result, case)


def test_scenarios_may_differ_in_their_gases():
    changes = [{"nodes.mix.supply": "0 kg/s"}, {"gases.hydrogen.composition": {"H2": 0.5, "methane": 0.5}}]
    scenarios = [{"id": f"s{number}", "set": own} for number, own in enumerate(changes)]
    together = solve(line(overrides={"scenarios": scenarios}), "ipopt")
    alone = [solve(line(overrides=own), "ipopt").objective for own in changes]
    assert together.objective == pytest.approx(sum(alone) / 2, rel=1e-6)
