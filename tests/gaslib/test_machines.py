"""The made-up network against a calculation by hand, and against the simulator."""

import math

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval, polyval2d
from scipy.optimize import brentq

from linepack.data.schema.biquadratic import map_envelope
from linepack.solvers import simulate, solve

ZRT = 0.88 * 8.314462618 / 0.018 * 283.15
FLOW = 380e3 / 3600 * 0.8
# The file gives the higher value. Paraffins of its molar mass give 1.1058 times their lower one.
HEATING_VALUE = 36.2e6 / 0.8 / 1.10581


def friction(length, diameter):
    factor = (2 * math.log10(3.7 * diameter / 2e-5)) ** -2
    return factor * length / diameter * ZRT * (FLOW / (math.pi / 4 * diameter**2)) ** 2


def duty():
    """Volume flow and head with the entry at its greatest pressure and the city at its least."""
    node = math.sqrt(50e5**2 - friction(30e3, 0.7))
    suction = brentq(lambda p: node - p - 8 * 10 * FLOW**2 * ZRT / (math.pi**2 * 0.6**4 * p), 30e5, node)
    discharge = math.sqrt(46.01325e5**2 + friction(80e3, 0.6)) + 0.5e5
    exponent = 0.296 / 1.296
    return FLOW * ZRT / suction, ZRT / exponent * ((discharge / suction) ** exponent - 1)


def running(result):
    units = result.tables["units"]
    return units[units["on"]].set_index("id")


def only(*stages):
    return {"stations.booster.configurations": [{"id": "only", "stages": list(stages)}]}


def test_the_turbo_compressors_fuel(valley):
    volume, head = duty()
    speed = brentq(lambda n: 6e-7 * n**2 + 2e-4 * volume * n - 1.5 * volume**2 - head / 1e3, 5e3, 1e4)
    power = FLOW * head / (0.8 - 0.04 * (volume - 3.5e-4 * speed) ** 2) / 1e3
    result = solve(valley.load())
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        (3000 + 2.5 * power + 1e-5 * power**2) * 1e3 / HEATING_VALUE, 1e-5
    )
    unit = running(result).loc["booster.turbo"]
    assert unit["speed_rpm"] == pytest.approx(speed, 1e-4)
    assert unit["surge_margin"] == pytest.approx(volume / (2e-4 * speed) - 1, 1e-3)
    assert unit["driver_load"] == pytest.approx(power / (1.6 * speed - 8e-5 * speed**2 - 20 * 5), 1e-3)


def test_the_piston_takes_over_once_its_ratio_allows(valley):
    volume, head = duty()
    result = solve(valley.load({"compressors.booster.piston.max_ratio": 2}))
    assert result.objective == pytest.approx((1500e3 + 2.3 * FLOW * head / 0.9) / HEATING_VALUE, 1e-5)
    assert running(result).loc["booster.piston", "speed_rpm"] == pytest.approx(60 * volume / 0.4, 1e-4)


@pytest.mark.parametrize(("share", "unit"), [(1.02, "booster.piston"), (0.9, "booster.turbo")])
def test_the_pistons_torque_limit(valley, share, unit):
    volume, head = duty()
    torque = FLOW * head / 0.9 / (2 * math.pi * volume / 0.4)
    piston = {"max_ratio": 2, "max_torque": f"{share * torque} N*m"}
    case = valley.load({f"compressors.booster.piston.{name}": value for name, value in piston.items()})
    assert list(running(solve(case)).index) == [unit]


def test_a_station_without_a_map_takes_the_gas_power_over_its_efficiency(valley):
    valley.file("cs").unlink()
    result = solve(valley.load())
    assert (result.status, result.objective_unit) == ("optimal", "W")
    assert result.objective == pytest.approx(FLOW * duty()[1] / 0.8, 1e-5)


def test_an_electric_motor_burns_nothing(valley):
    case = valley.change("cs", "gasDrivenMotor", "electricMotor").load(
        {"compressors.booster.piston.max_ratio": 2}
    )
    unit = running(solve(case)).loc["booster.piston"]
    assert (unit["fuel_kg_s"], unit["electricity_W"]) == pytest.approx((0, 1500e3 + 2.3 * unit["power_W"]))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"compressors.booster.piston.max_ratio": 2},
        only(["piston"], ["turbo"])
        | {f"stations.booster.units.piston.{part}": "booster.turbo" for part in ("compressor", "driver")},
        only(["piston", "turbo"])
        | {"compressors.booster.piston.max_ratio": 2, "compressors.booster.piston.swept_volume": "0.1 m^3"},
    ],
    ids=["turbo", "piston", "serial", "parallel"],
)
def test_the_simulator_agrees_with_the_optimiser(valley, changes):
    case = valley.load(changes)
    solved = solve(case, gap=1e-2)
    simulated = simulate(case, solved)
    assert simulated.status == "feasible", simulated.message
    assert len(running(solved)) == 1 + ("stations.booster.configurations" in changes)
    for column in ("fuel_kg_s", "head_J_kg", "efficiency", "surge_margin", "driver_load"):
        assert sorted(running(simulated)[column]) == pytest.approx(sorted(running(solved)[column]), 1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_an_envelope_holds_every_point_of_its_map_and_little_more(seed):
    rng = np.random.default_rng(seed)
    shake = rng.uniform(0.8, 1.2, (4, 3, 3))
    head = np.array([[-2, 5e-4, 6e-7], [1, 2e-4, 1e-9], [-1.5, 1e-5, -1e-9]]) * shake[0]
    efficiency = np.array([[0.8, 0, -4.9e-9], [0, 2.8e-5, 0], [-0.04, 0, 0]]) * shake[1]
    surge, choke = [-20, 10, 12] * shake[2, 0], [-1, 1, 1.3] * shake[3, 0]
    tables = [tuple(map(tuple, table)) for table in (head, efficiency)]
    envelope = map_envelope(*tables, tuple(surge), tuple(choke), (5e3, 1e4))
    flow, speed = np.meshgrid(np.linspace(0, 12, 2000), np.linspace(5e3, 1e4, 100))
    heads = polyval2d(flow, speed, head)
    inside = (heads <= polyval(flow, surge)) & (heads >= polyval(flow, choke)) & (heads > 0)
    for (low, high), values in zip(envelope, (flow, heads, polyval2d(flow, speed, efficiency)), strict=True):
        assert low <= values[inside].min() <= values[inside].max() <= high
        assert high - low < 1.1 * np.ptp(values[inside])
