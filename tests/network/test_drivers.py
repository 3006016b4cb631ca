"""The drivers, objectives and gas laws in a station case, against hand calculation and exhaustive search."""

import pytest

from linepack.data import load_case
from linepack.solvers import solve

HEATING_VALUE = 49.16e6
DERATED = {
    "model": "derated-turbine",
    "rated_power": "25 MW",
    "rated_efficiency": 0.35,
    "derating": "0.4 %/degF",
    "heat_rate_vs_load": [1.7, -1.2, 0.5],
    "auxiliary_load": "200 kW",
}
ENGINE = {"model": "constant-efficiency", "efficiency": 0.38}
MOTOR = {"model": "electric-motor", "efficiency": 0.96, "rated_power": "20 MW", "min_load": 0.2}


def agreed(overrides):
    case = load_case(
        "pataveh-mixed", {"duty.flow": "100 MMSCMD", "units.A.count": 2, "units.B.count": 2} | overrides
    )
    proved, searched = solve(case), solve(case, "exhaustive")
    assert proved.status == "optimal"
    assert searched.objective == pytest.approx(proved.objective, rel=3e-4)
    assert not searched.warnings
    return proved, proved.tables["units"].query("on")


def test_a_derated_turbine_on_a_hot_day():
    _, units = agreed(
        {"drivers.turbine": DERATED, "duty.ambient_temperature": "40 degC", "gas.compressibility": "dak"}
    )
    output = units["power_W"] + 200e3
    load = output / (25e6 * (1 - 0.004 * 45))
    assert units["driver_load"].tolist() == pytest.approx(load.tolist())
    fuel = output * (1.7 - 1.2 * load + 0.5 * load**2) / (0.35 * HEATING_VALUE)
    assert units["fuel_kg_s"].tolist() == pytest.approx(fuel.tolist(), rel=1e-5)


def test_an_engine_of_constant_efficiency():
    result, units = agreed({"drivers.turbine": ENGINE, "gas.compressibility": 0.88})
    assert result.objective == pytest.approx(units["power_W"].sum() / (0.38 * HEATING_VALUE), rel=1e-5)


def test_prices_decide_between_motors_and_turbines():
    shares = []
    for price in (10, 300):
        prices = {"fuel": "8 USD/MMBtu LHV", "electricity": f"{price} USD/MWh"}
        result, units = agreed(
            {
                "objective": "money",
                "prices": prices,
                "drivers.motor": MOTOR,
                "units.B.driver": "motor",
                "gas.compressibility": "papay",
            }
        )
        motors = units[units["id"].str.startswith("B")]
        assert motors["electricity_W"].tolist() == pytest.approx((motors["power_W"] / 0.96).tolist())
        assert not motors["fuel_kg_s"].any()
        cost = (
            units["fuel_kg_s"].sum() * HEATING_VALUE * 8 / 1.055056e9
            + motors["electricity_W"].sum() * price / 3.6e9
        )
        assert (result.objective, result.objective_unit) == (pytest.approx(cost, rel=1e-5), "USD/s")
        shares.append(motors["mass_flow_kg_s"].sum())
    assert shares[0] > shares[1] + 100


def test_a_discharge_temperature_limit_binds_or_explains():
    free, units = agreed({})
    limit = units["discharge_temperature_K"].max() - 0.05
    limited, units = agreed({f"units.{name}.max_discharge_temperature": f"{limit} K" for name in "AB"})
    assert units["discharge_temperature_K"].max() <= limit + 1e-3
    assert limited.objective > free.objective
    result = solve(load_case("pataveh-identical", {"units.A.max_discharge_temperature": "20 degC"}))
    assert result.status == "infeasible"
    assert "its limit is 20 degC" in result.message
