"""Each law against an oracle from outside the project, or against its closed form."""

import math

import fluids
import numpy as np
import pytest
from network.network_builders import COOLER, PIPE_LAWS, SOIL, arc, column, network, one_pipe, source
from scipy.integrate import solve_ivp

from linepack.data import load_case
from linepack.data.schema.gas import Gas
from linepack.models.compressibility import compressibility_at, compressibility_limits, range_fault
from linepack.solvers import solve
from linepack.solvers.simulation.physics import gas as reference
from linepack.solvers.studies.simulating import simulate

GAS_CONSTANT = 8.314462618 / (0.6 * 28.9647e-3)
TEMPERATURE = 288.15
BOTH = pytest.mark.parametrize(
    "run", [simulate, lambda case: solve(case, "ipopt")], ids=["simulator", "model"]
)

# From the R package zFactor, by reduced temperature, at reduced pressures of 0.5, 1.5, 2.5 and 6.5.
DAK = {
    1.1: (0.8570452, 0.4463987, 0.4125200, 0.8458725),
    1.7: (0.9681353, 0.9128087, 0.8753784, 0.9409634),
    2.0: (0.9824731, 0.9551087, 0.9400752, 1.0015560),
}


def outlet(result, name="pressure_Pa"):
    assert result.solved, result.message
    return column(result, "nodes", name)["out"]


def flow_by_fluids(law, inlet, pressure, diameter, flow, efficiency):
    if law in ("colebrook-white", "fully-rough"):
        reynolds = 4 * flow / (math.pi * diameter * 1.0417e-5)
        rough = 2e-5 / diameter
        factor = fluids.Colebrook(reynolds, rough) if law == "colebrook-white" else fluids.von_Karman(rough)
        density = inlet / (0.9 * GAS_CONSTANT * TEMPERATURE)
        return efficiency * fluids.isothermal_gas(density, factor, inlet, pressure, 50e3, diameter)
    equations = {
        "weymouth": "Weymouth",
        "panhandle-a": "Panhandle_A",
        "panhandle-b": "Panhandle_B",
        "igt": "IGT",
    }
    given = {"L": 50e3, "D": diameter, "P1": inlet, "P2": pressure, "Zavg": 0.9, "E": efficiency}
    volume = getattr(fluids, equations[law])(
        0.6, TEMPERATURE, **given, **({"mu": 1.0417e-5} if law == "igt" else {})
    )
    return volume * 101_325 / (GAS_CONSTANT * 288.7)


@BOTH
@pytest.mark.parametrize("law", PIPE_LAWS)
def test_pipe_laws_match_fluids(law, run):
    pipes = {"wide": (1.2, 400, 1.0), "narrow": (0.15, 1.5, 0.92), "turned": (0.6, 60, 0.95)}
    case = network(
        {"in": source()} | {name: {"demand": f"{flow} kg/s"} for name, (_, flow, _) in pipes.items()},
        pipes=[
            arc(
                *("in", name)[:: -1 if name == "turned" else 1],
                length="50 km",
                law=law,
                diameter=f"{diameter} m",
                efficiency=efficiency,
            )
            for name, (diameter, _, efficiency) in pipes.items()
        ],
    )
    pressures = column(run(case), "nodes", "pressure_Pa")
    for name, (diameter, flow, efficiency) in pipes.items():
        assert flow_by_fluids(law, 60e5, pressures[name], diameter, flow, efficiency) == pytest.approx(
            flow, rel=3e-3
        )


@pytest.mark.parametrize("temperature", DAK)
def test_dak_matches_the_published_table(temperature):
    gas = Gas.model_validate({"gravity": 0.6, "compressibility": "dak"})
    for pressure, z in zip((0.5, 1.5, 2.5, 6.5), DAK[temperature], strict=True):
        state = pressure * gas.critical_pressure, temperature * gas.critical_temperature
        assert compressibility_at(gas, *state) == pytest.approx(z, abs=1e-6)
        assert reference.compressibility(gas, *state) == pytest.approx(z, abs=1e-6)


def test_khormoj_gas_matches_coolprop():
    from CoolProp import CoolProp

    gas = load_case("khormoj").gas
    names = {
        "methane": "Methane",
        "ethane": "Ethane",
        "propane": "Propane",
        "i-butane": "IsoButane",
        "n-butane": "n-Butane",
        "nitrogen": "Nitrogen",
        "CO2": "CarbonDioxide",
        "H2S": "HydrogenSulfide",
    }
    fractions = np.array([gas.composition[name] for name in names])
    mixture = CoolProp.AbstractState("HEOS", "&".join(names.values()))
    mixture.set_mole_fractions(fractions / fractions.sum())
    mixture.specify_phase(CoolProp.iphase_gas)
    assert gas.molar_mass == pytest.approx(mixture.molar_mass(), rel=5e-4)
    for state in ((88e5, 318.15), (140e5, 361), (139e5, 333), (93e5, 295)):
        mixture.update(CoolProp.PT_INPUTS, *state)
        assert compressibility_at(gas, *state) == pytest.approx(mixture.compressibility_factor(), rel=0.02)
    mixture.update(CoolProp.PT_INPUTS, 1e3, TEMPERATURE)
    assert gas.heat_capacity_ratio == pytest.approx(mixture.cpmass() / mixture.cvmass(), rel=3e-3)


def test_methane_by_composition_and_by_gravity_has_its_heating_value():
    for origin in ({"composition": {"C1": "100 %"}}, {"gravity": 0.5539}):
        gas = Gas.model_validate(origin)
        assert gas.lower_heating_value == pytest.approx(50.03e6, rel=1e-3)
        assert gas.heat_capacity_ratio == pytest.approx(1.308, rel=2e-3)


@pytest.mark.parametrize("law", ["aga", "papay", "dak"])
def test_compressibility_limits_hold_every_state(law):
    gas, rng = Gas.model_validate({"gravity": 0.65, "compressibility": law}), np.random.default_rng(0)
    for _ in range(8):
        pressures, temperatures = sorted(rng.uniform(1e5, 150e5, 2)), sorted(rng.uniform(250, 470, 2))
        low, high = compressibility_limits(gas, tuple(pressures), tuple(temperatures))
        z = reference.compressibility(
            gas, *np.meshgrid(np.linspace(*pressures, 57), np.linspace(*temperatures, 57))
        )
        assert z.min() - 0.06 < low <= z.min()
        assert z.max() <= high < z.max() + 0.06


@pytest.mark.parametrize("law", ["aga", "papay"])
def test_the_simple_correlations_stay_near_dak_wherever_they_do_not_warn(law):
    gas = Gas.model_validate({"gravity": 0.6, "compressibility": law})
    states = np.random.default_rng(0).uniform((1e5, 200), (200e5, 500), (2000, 2))
    p, t = np.array([state for state in states if not range_fault(gas, *state)]).T
    dak = reference.dak(p / gas.critical_pressure, t / gas.critical_temperature)
    assert len(p) > 200
    assert reference.compressibility(gas, p, t) == pytest.approx(dak, rel=0.05)


def test_a_correlation_warns_outside_its_range():
    high = {"nodes.in.pressure": "85 bar"}
    for run in (simulate, lambda case: solve(case, "ipopt")):
        (warning,) = run(one_pipe(high | {"gas.compressibility": "aga"})).warnings
        assert "'in'" in warning
        assert "reduced pressure" in warning
        assert not run(one_pipe(high | {"gas.compressibility": "dak"})).warnings


@BOTH
@pytest.mark.parametrize("height", [900, -900])
def test_a_warm_hilly_pipe_matches_the_differential_equations(height, run):
    changes = {"pipes.in-out.segments": 8, "nodes.out.height": f"{height} m", "gas.compressibility": "papay"}
    case = one_pipe(changes, heat=SOIL | {"joule_thomson": "0.45 K/bar"})
    gas, factor, area = case.gas, fluids.von_Karman(2e-5 / 0.6), math.pi * 0.09

    def slopes(_, state):
        p, t = state / [gas.critical_pressure, gas.critical_temperature]
        z = 1 - 3.52 * p / 10 ** (0.9815 * t) + 0.274 * p**2 / 10 ** (0.8156 * t)
        density = state[0] / (z * GAS_CONSTANT * state[1])
        fall = factor * (80 / area) ** 2 / (2 * 0.6 * density) + density * 9.80665 * height / 50e3
        return -fall, -2 * math.pi * 0.6 * (state[1] - 281.15) / (80 * gas.specific_heat) - 0.45e-5 * fall

    positions = np.linspace(0, 50e3, 9)
    expected = solve_ivp(slopes, (0, 50e3), [60e5, 318.15], t_eval=positions, rtol=1e-9).y
    profile = run(case).tables["profiles"]
    assert profile["position_m"].tolist() == pytest.approx(positions)
    assert profile["pressure_Pa"].tolist() == pytest.approx(expected[0], rel=1e-4)
    assert profile["temperature_K"].tolist() == pytest.approx(expected[1], abs=0.01)


@BOTH
def test_still_gas_follows_the_barometric_formula_at_soil_temperature(run):
    result = run(one_pipe({"nodes.out.height": "1500 m"}, flow="0 kg/s", heat=SOIL))
    assert outlet(result) == pytest.approx(
        60e5 * math.exp(-9.80665 * 1500 / (0.9 * GAS_CONSTANT * 281.15)), rel=1e-6
    )
    assert outlet(result, "temperature_K") == pytest.approx(281.15, abs=0.01)


@BOTH
def test_streams_mix_by_mass(run):
    nodes = {
        "cold": source() | {"temperature": "280 K"},
        "hot": {"supply": "30 kg/s", "temperature": "340 K"},
        "out": {"demand": "120 kg/s"},
    }
    case = network(nodes, heat=SOIL, short_pipes=[arc("cold", "out"), arc("out", "hot")])
    assert outlet(run(case), "temperature_K") == pytest.approx(295, abs=0.01)


@BOTH
def test_a_cooler_matches_the_effectiveness_of_cross_flow(run):
    nodes = {"in": source() | {"temperature": "380 K"}, "out": {"demand": "120 kg/s"}}
    case = network(nodes, heat=SOIL, objective="power", coolers=[arc("in", "out", **COOLER, min_fan_speed=1)])
    gas, air = 120 * case.gas.specific_heat, 500 * 1007
    effectiveness = 1 - math.exp(-air / gas * (1 - math.exp(-450 * 600 / air)))
    result = run(case)
    assert outlet(result, "temperature_K") == pytest.approx(380 - effectiveness * (380 - 288.15), abs=0.01)
    assert outlet(result) == pytest.approx(60e5 - 0.5e5 * 1.5**2)
    assert result.objective == pytest.approx(150e3)


@BOTH
@pytest.mark.parametrize("ends", [("in", "out"), ("out", "in")])
def test_resistors_lose_pressure_in_the_direction_of_flow(ends, run):
    nodes = {"in": source(), "out": {"demand": "80 kg/s"}}
    assert outlet(run(network(nodes, resistors=[arc(*ends, pressure_loss="1.5 bar")]))) == pytest.approx(
        58.5e5
    )
    pressure = outlet(run(network(nodes, resistors=[arc(*ends, drag_factor=30, diameter="500 mm")])))
    density = (60e5 + pressure) / 2 / (0.9 * GAS_CONSTANT * TEMPERATURE)
    assert 60e5 - pressure == pytest.approx(
        fluids.dP_from_K(30, density, 80 / density / (math.pi / 16)), rel=1e-5
    )


def test_a_state_just_out_of_range_is_not_rounded_into_it():
    gas = load_case("pataveh-mixed").gas
    fault = range_fault(gas, 1.5503 * gas.critical_pressure, 1.5 * gas.critical_temperature)
    assert "is 1.5503, outside 0 to 1.55" in fault
