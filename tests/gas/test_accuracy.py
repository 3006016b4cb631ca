"""Z within 0.3% and power within 0.5% of CoolProp, in every kind of case."""

import numpy as np
import pytest
from gas.gas_builders import (
    EFFICIENCY,
    GASES,
    HYDROGEN,
    MACHINES,
    PIPELINE,
    UNITS,
    Oracle,
    random_gas,
    station,
)
from network.network_builders import SOIL, arc, column, network, source
from scipy.integrate import quad
from transient.transient_builders import one_pipe, series

from linepack.data import load_case
from linepack.data.real_gas.viscosity import viscosity
from linepack.models import build_model
from linepack.models.compressibility import compressibility_at, compressibility_limits
from linepack.models.fitted_gas import head_factor, head_factor_limits
from linepack.solvers import simulate, solve
from linepack.solvers.simulation.physics import gas as simulated

Z, POWER = 3e-3, 5e-3


def line(gas, overrides=None, **sections):
    """A station lifts 8 kg/s from 80 bar, for a pipe that must deliver at 130."""
    nodes = {"in": source("80 bar"), "mid": {}, "out": {"demand": "8 kg/s", "min_pressure": "130 bar"}}
    usual = {
        "gas": {"composition": gas},
        "objective": "power",
        "node_defaults": {"min_pressure": "40 bar", "max_pressure": "150 bar"},
        "stations": [arc("in", "mid", id="S", units=UNITS)],
        "pipes": [arc("mid", "out", length="120 km", diameter="400 mm")],
    }
    return network(nodes, overrides, **(usual | MACHINES | sections))


@pytest.mark.parametrize(
    ("name", "suction", "discharge", "temperature"),
    [
        ("hydrogen", 50e5, 70e5, 288.15),
        ("hydrogen", 20e5, 100e5, 313.15),
        ("blend", 50e5, 70e5, 288.15),
        ("blend", 90e5, 150e5, 278.15),
        ("pipeline", 75e5, 150e5, 278.15),
        ("pipeline", 150e5, 180e5, 318.15),
    ],
)
def test_a_station_that_names_no_correlation_is_right(name, suction, discharge, temperature):
    result, oracle = solve(station(GASES[name], suction, discharge, temperature)), Oracle(GASES[name])
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.tables["station"].compressibility[0] == pytest.approx(oracle.z(suction, temperature), rel=Z)
    duty = suction, temperature, discharge
    assert result.objective == pytest.approx(oracle.head(*duty) / EFFICIENCY, rel=POWER)
    if result.solved_case.gas.fit:
        found = result.tables["units"].discharge_temperature_K[0]
        assert found == pytest.approx(oracle.discharge_temperature(*duty), abs=0.5)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_fit_holds_between_its_points_and_within_its_proven_limits(seed):
    rng = np.random.default_rng(seed)
    composition, ground = random_gas(rng), f"{rng.uniform(0, 40)} degC"
    heat = SOIL | {"soil_temperature": ground} if seed % 2 else {"gas_temperature": ground}
    least = {"node_defaults.min_pressure": f"{rng.uniform(2, 70)} bar"}
    gas, oracle = line(composition, least, heat=heat).gas, Oracle(composition)
    fit = gas.fit
    pressures, temperatures, ratios, highest = fit.region
    z_limits = compressibility_limits(gas, pressures, temperatures)
    factor_limits = head_factor_limits(fit, pressures, highest, temperatures) if fit.head_correction else None
    for _ in range(12):
        p, t = rng.uniform(*pressures), rng.uniform(*temperatures)
        ratio = rng.uniform(1, min(ratios[1], highest / p))
        z = compressibility_at(gas, p, t)
        assert z == pytest.approx(oracle.z(p, t), rel=Z)
        assert z == pytest.approx(simulated.compressibility(gas, p, t), rel=1e-12)
        assert z_limits[0] <= z <= z_limits[1]
        head = simulated.compression(gas, p, t, ratio).head
        assert head == pytest.approx(oracle.head(p, t, p * ratio), rel=POWER)
        if factor_limits:
            assert factor_limits[0] <= head_factor(fit, p, p * ratio, t) <= factor_limits[1]


@pytest.mark.parametrize("name", GASES)
def test_a_line_has_the_real_gas_s_pressure_drop_and_power(name):
    case, oracle = line(GASES[name]), Oracle(GASES[name])
    result = solve(case, gap=1e-3)
    assert (result.status, result.warnings) == ("optimal", [])
    discharge = column(result, "nodes", "pressure_Pa")["mid"]
    assert result.objective == pytest.approx(8 * oracle.head(80e5, 288.15, discharge) / EFFICIENCY, rel=POWER)
    friction, flux = (2 * np.log10(3.7 * 400 / 0.02)) ** -2, 8 / (np.pi * 0.2**2)
    driven = quad(lambda p: oracle.at(p, 288.15).rhomass(), 130e5, discharge)[0]
    assert driven == pytest.approx(friction * 120e3 / 0.4 * flux**2 / 2, rel=Z)


@pytest.mark.parametrize("name", GASES)
def test_the_model_and_the_simulator_agree_with_heat(name):
    expansion = "-0.03 K/bar" if name == "hydrogen" else "0.3 K/bar"
    case = line(GASES[name], heat=SOIL | {"gas_temperature": "20 degC", "joule_thomson": expansion})
    result = solve(case, "ipopt")
    again = simulate(case, result)
    assert (result.status, again.status, again.warnings) == ("local", "feasible", [])
    assert again.objective == pytest.approx(result.objective, rel=1e-5)
    pressure, temperature = (column(again, "nodes", one)["mid"] for one in ("pressure_Pa", "temperature_K"))
    assert temperature == pytest.approx(column(result, "nodes", "temperature_K")["mid"], abs=0.01)
    assert temperature == pytest.approx(
        Oracle(GASES[name]).discharge_temperature(80e5, 293.15, pressure), abs=3
    )


@pytest.mark.parametrize("name", GASES)
def test_line_pack_follows_a_series_of_pressures(name):
    rising = series("nodes.in.pressure [bar]", [[0, 60], [1, 140]])
    changes = {"nodes.out.demand": "1 kg/s", "node_defaults.max_pressure": "150 bar", "time.duration": "24 h"}
    result = simulate(one_pipe(changes | {"gas": {"composition": GASES[name]}, "time.series": [rising]}))
    assert (result.status, result.warnings) == ("feasible", [])
    densities = [Oracle(GASES[name]).at(pressure, 293.15).rhomass() for pressure in (60e5, 140e5)]
    packs = result.tables["totals"]["line_pack_kg"].iloc[[0, -1]].to_numpy()
    assert packs / (np.pi * 0.46**2 * 300e3) == pytest.approx(densities, rel=Z)


@pytest.mark.parametrize("name", GASES)
def test_a_train_has_the_real_gas_s_power(name):
    duty = {"duty.suction_pressure": "15 bar", "duty.discharge_pressure": "150 bar", "duty.flow": "1 kg/s"}
    result = solve(load_case("intercooled-train", duty | {"gas": {"composition": GASES[name]}}))
    oracle, stages = Oracle(GASES[name]), result.tables["stages"].itertuples()
    heads = [oracle.head(one.suction_pressure_Pa, 320, one.discharge_pressure_Pa) for one in stages]
    assert result.objective == pytest.approx(sum(heads) / 0.75, rel=POWER)
    assert (result.status, result.warnings) == ("optimal", [])


def test_a_hydrogen_pipeline_design_has_the_real_gas_s_power():
    changes = {"gas": {"composition": HYDROGEN}, "station_defaults.power_constant": None}
    result = solve(build_model(load_case("four-compressor-line", changes)), "ipopt")
    first = result.tables["stations"].iloc[0]
    head = Oracle(HYDROGEN).head(first.suction_pressure_Pa, 520 / 1.8, first.discharge_pressure_Pa)
    assert first.power_W == pytest.approx(first.mass_flow_kg_s * head, rel=POWER)


def test_the_simulator_of_a_station_agrees_with_its_model():
    case = load_case("pataveh-mixed", {"gas": {"composition": PIPELINE, "compressibility": "GERG-2008"}})
    proven, searched = solve(case), solve(case, "exhaustive")
    assert (proven.status, searched.solved) == ("optimal", True)
    assert searched.objective == pytest.approx(proven.objective, rel=1e-3)


@pytest.mark.parametrize(("ratio", "status"), [(1.999, "infeasible"), (2.001, "optimal")])
def test_a_limit_on_the_ratio_is_kept_under_the_head_s_correction(ratio, status):
    case = load_case(station(PIPELINE, 90e5, 180e5), {"compressors.c.max_ratio": ratio})
    assert case.gas.fit.head_correction
    assert solve(case).status == status


@pytest.mark.parametrize("gas", [HYDROGEN, {"methane": 1.0}, {"nitrogen": 1.0}], ids=str)
def test_viscosity_matches_that_of_pure_gases(gas):
    oracle = Oracle(gas)
    for state in ((1e5, 273.15), (70e5, 288.15), (150e5, 330)):
        assert viscosity(gas, *state, oracle.z(*state)) == pytest.approx(
            oracle.at(*state).viscosity(), rel=0.04
        )


@pytest.mark.parametrize("name", GASES)
def test_heat_capacity_and_standard_volumes(name):
    case, oracle = line(GASES[name], {"nodes.out.demand": "1 Nm3/s"}), Oracle(GASES[name])
    pipe_pressure = (150e5 + 150e5 / 1.4) / 2
    assert case.gas.specific_heat == pytest.approx(oracle.at(pipe_pressure, 288.15).cpmass(), rel=0.01)
    normal_density = case.exchange_limits(case.node_by_id["out"])[0]
    assert normal_density == pytest.approx(oracle.at(101325, 273.15).rhomass(), rel=Z)
