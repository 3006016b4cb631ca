"""The transient pipe against what physics says it must do."""

import math

import numpy as np
import pytest
from transient.transient_builders import (
    GAS_CONSTANT,
    TEMPERATURE,
    imbalance,
    one_pipe,
    over_time,
    series,
    soil,
)

from linepack.data import load_case
from linepack.models.compressibility import compressibility_at
from linepack.solvers import simulate

DEMAND = "nodes.out.demand [t/h]"


def outlet_pressure(overrides):
    return over_time(simulate(one_pipe(overrides)), "nodes", "out", "pressure_Pa").iloc[-1]


def observed_order(values):
    return math.log2((values[0] - values[1]) / (values[1] - values[2]))


RAMP = {"time.duration": "2 h", "time.series": [series(DEMAND, [[0, 300], [2, 500]], interpolation="linear")]}


def test_it_is_of_first_order_in_time():
    found = [outlet_pressure(RAMP | {"time.step": f"{minutes} min"}) for minutes in (10, 5, 2.5)]
    assert observed_order(found) == pytest.approx(1, abs=0.05)


def test_it_is_of_second_order_in_space():
    found = [outlet_pressure(RAMP | {"time.cell_length": f"{km} km"}) for km in (30, 15, 7.5)]
    assert observed_order(found) == pytest.approx(2, abs=0.05)


def measured_speed(overrides):
    """Of a small step in pressure, from when half of it has reached two places in gas at rest."""
    case = one_pipe(
        {
            "pipes.line.length": "2 km",
            "nodes.out.demand": "0 kg/s",
            "time": {"duration": "3.6 s", "step": "0.03 s", "cell_length": "50 m"},
            "time.series": [series("nodes.in.pressure [bar]", [[-1, 57], [0.03, 57.05]], "s")],
            **overrides,
        }
    )
    profiles, arrivals = simulate(case).tables["profiles"], []
    for position in (425, 1025):
        rows = profiles[np.isclose(profiles["position_m"], position)]
        after = np.argmax(rows["pressure_Pa"] > 57.025e5)
        arrivals.append(
            np.interp(57.025e5, *rows[["pressure_Pa", "time_s"]].iloc[after - 1 : after + 1].T.to_numpy())
        )
    return 600 / (arrivals[1] - arrivals[0])


def test_a_pressure_step_travels_at_the_isothermal_speed_of_sound():
    assert measured_speed({}) == pytest.approx(math.sqrt(0.8 * GAS_CONSTANT * TEMPERATURE), rel=0.005)


def test_in_an_insulated_pipe_it_travels_at_the_isentropic_speed():
    ideal = soil(0) | {"gas.compressibility": 1.0}
    assert measured_speed(ideal) == pytest.approx(math.sqrt(1.3 * GAS_CONSTANT * TEMPERATURE), rel=0.005)


def test_in_a_real_gas_it_travels_at_the_speed_of_krishnaswamis_equation_9():
    gas, p, t = one_pipe({"gas.compressibility": "papay"}).gas, 57e5, TEMPERATURE
    z = compressibility_at(gas, p, t)
    by_pressure = p / z * (compressibility_at(gas, p + 1, t) - z)
    by_temperature = t / z * (compressibility_at(gas, p, t + 1e-4) - z) / 1e-4
    work = z * GAS_CONSTANT / gas.specific_heat
    expected = math.sqrt(z * GAS_CONSTANT * t / (1 - by_pressure - work * (1 + by_temperature) ** 2))
    cooling = f"{work * t / p * by_temperature} K/Pa"  # the Joule-Thomson coefficient that Z implies
    found = measured_speed(soil(0, joule_thomson=cooling) | {"gas.compressibility": "papay"})
    assert found == pytest.approx(expected, rel=0.005)


def test_a_sudden_stop_raises_the_pressure_as_joukowsky_says():
    case = one_pipe(
        {
            "pipes.line.length": "1 km",
            "nodes.out.demand": "20 kg/s",
            "time": {"duration": "2 s", "step": "0.05 s", "cell_length": "25 m"},
            "time.series": [series("nodes.out.demand [kg/s]", [[-1, 20], [0.05, 0]], "s")],
        }
    )
    pressures = over_time(simulate(case), "nodes", "out", "pressure_Pa")
    rise = math.sqrt(0.8 * GAS_CONSTANT * TEMPERATURE) * 20 / case.pipes[0].area
    assert pressures.iloc[-1] - pressures.iloc[0] == pytest.approx(rise, rel=0.01)


def test_gas_at_rest_on_a_hill_is_barometric_and_stays_so():
    result = simulate(one_pipe({"nodes.out.height": "1500 m", "nodes.out.demand": "0 kg/s"}))
    expected = 57e5 * math.exp(-9.80665 * 1500 / (0.8 * GAS_CONSTANT * TEMPERATURE))
    assert over_time(result, "nodes", "out", "pressure_Pa").to_numpy() == pytest.approx(expected, rel=1e-8)


def test_warm_gas_shut_in_cools_at_constant_volume():
    shut = {
        "nodes.in": {"id": "in", "supply": "0 kg/s"},
        "nodes.out.demand": "0 kg/s",
        "gas.compressibility": 1.0,
    }
    time = {"duration": "2 h", "step": "1 min", "cell_length": "300 km"}
    start = {"time.start": {"pressure": "60 bar", "temperature": "330 K"}}
    case = one_pipe(shut | soil(2) | {"time": time} | start)
    centre = simulate(case).tables["profiles"].iloc[-2]
    density, c_v = 60e5 / (GAS_CONSTANT * 330), GAS_CONSTANT / 0.3
    left = math.exp(-7200 * 2 * 4 / (0.92 * density * c_v))
    assert centre["temperature_K"] - TEMPERATURE == pytest.approx((330 - TEMPERATURE) * left, rel=0.01)
    assert centre["pressure_Pa"] == pytest.approx(density * GAS_CONSTANT * centre["temperature_K"], rel=1e-8)


@pytest.mark.parametrize(
    "overrides",
    [
        {"pipe_defaults.law": "colebrook-white", "gas.compressibility": "dak", "nodes.out.height": "-600 m"},
        {"pipe_defaults.law": "panhandle-a", "pipes.line.from": "out", "pipes.line.to": "in"},
        soil(1, joule_thomson="0.45 K/bar")
        | {"nodes.in.temperature": "60 degC", "gas.compressibility": "aga"},
        soil(0.5) | {"nodes.in.temperature": "60 degC", "pipes.line.from": "out", "pipes.line.to": "in"},
    ],
)
def test_the_steady_start_is_that_of_the_steady_model_and_lasts(overrides):
    case = one_pipe({"nodes.out.demand": "550 t/h", "pipe_defaults.segments": 6, **overrides})
    result, steady = simulate(case), simulate(load_case(case, {"time": None})).tables["nodes"].iloc[-1]
    for column in ("pressure_Pa", "temperature_K"):
        assert over_time(result, "nodes", "out", column).to_numpy() == pytest.approx(steady[column], rel=5e-4)


@pytest.mark.parametrize("seed", range(3))
def test_mass_is_conserved_while_the_flow_swings_and_turns_round(seed):
    rng = np.random.default_rng(seed)
    rows = [[hour, rng.uniform(0, 250), rng.uniform(50, 64), rng.uniform(280, 320)] for hour in range(8)]
    paths = [DEMAND, "nodes.in.pressure [bar]", "nodes.in.temperature [K]"]
    changes = {"time.duration": "8 h", "time.step": "20 min", "time.series": [series(paths, rows)]}
    case = one_pipe(soil(2, joule_thomson="0.4 K/bar") | changes | {"gas.compressibility": "papay"})
    result = simulate(case)
    assert result.tables["totals"]["supply_flow_kg_s"].min() < 0
    assert result.objective is not None
    assert imbalance(result, case) < 1e-9
    # The line pack itself, from the profile and the gas law.
    cells = result.tables["profiles"].iloc[-5:-1]
    densities = [
        p / (compressibility_at(case.gas, p, t) * GAS_CONSTANT * t)
        for p, t in zip(cells["pressure_Pa"], cells["temperature_K"], strict=True)
    ]
    held = np.mean(densities) * case.pipes[0].area * 300e3
    assert result.tables["totals"]["line_pack_kg"].iloc[-1] == pytest.approx(held, rel=1e-8)


def test_a_warm_front_arrives_with_the_gas():
    time = {"duration": "3 h", "step": "3 min", "cell_length": "500 m"}
    warmer = {"time.series": [series("nodes.in.temperature [K]", [[-1, 293.15], [0.05, 295.15]])]}
    result = simulate(one_pipe(soil(0) | {"pipes.line.length": "15 km", "time": time} | warmer))
    temperatures = over_time(result, "nodes", "out", "temperature_K")
    transit = result.tables["totals"]["line_pack_kg"].iloc[0] / (300 / 3.6)
    assert np.interp(294.15, temperatures.cummax(), temperatures.index) - 180 == pytest.approx(
        transit, rel=0.03
    )
