"""Turbines from their data sheets, against figures worked by hand."""

import pytest
from machines.chart_builders import one_unit

from linepack.data import InputError, load_case
from linepack.solvers import solve

HP, BTU_PER_HP_HR = 745.69987158, 1055.05585262 / 745.69987158 / 3600
PART_LOAD = [(50, 9614), (60, 8874), (70, 8356), (80, 7913), (90, 7617), (100, 7395)]
AMBIENT = [(0, 17800, 7210), (59, 15900, 7395), (80, 14600, 7590), (110, 12700, 8010)]
SHEET = {
    "model": "derated-turbine",
    "rated_power": "15900 hp",
    "heat_rate": "7395 Btu/hp-hr",
    "part_load": [{"load": f"{load} %", "heat_rate": f"{rate} Btu/hp-hr"} for load, rate in PART_LOAD],
    "ambient": [
        {"temperature": f"{t} degF", "power": f"{power} hp", "heat_rate": f"{rate} Btu/hp-hr"}
        for t, power, rate in AMBIENT
    ],
}


def solved(overrides, method="global"):
    result = solve(one_unit(overrides), method)
    assert result.solved and not any("simulator gives" in warning for warning in result.warnings)
    unit = result.tables["units"].iloc[0]
    heat_rate = unit.fuel_kg_s * result.solved_case.gas.lower_heating_value / unit.power_W / BTU_PER_HP_HR
    return unit, unit.power_W / unit.driver_load / HP, heat_rate


def test_a_heat_rate_stands_for_the_rated_efficiency():
    turbine = one_unit({"drivers.t.rated_efficiency": "7395 Btu/hp-hr"}).drivers["t"]
    assert turbine.rated_efficiency == pytest.approx(2544.43 / 7395, rel=1e-5)
    two_shaft = load_case("pataveh-mixed", {"drivers.turbine.rated_efficiency": "10000 kJ/kWh"})
    assert two_shaft.drivers["turbine"].rated_efficiency == pytest.approx(0.36)
    assert one_unit({"drivers.t.rated_efficiency": "34.4 %"}).drivers["t"].rated_efficiency == 0.344


def test_the_list_that_was_taken_for_a_polynomial_gives_its_true_fuel_as_a_table():
    rates = [1.30, 1.20, 1.13, 1.07, 1.03, 1.0]
    with pytest.raises(
        InputError, match=r"drivers.t.heat_rate_vs_load: the curve is 6.73, not 1, at full load"
    ):
        one_unit({"drivers.t.heat_rate_vs_load": rates})
    table = [{"load": 0.5 + n / 10, "heat_rate": rate} for n, rate in enumerate(rates)]
    changes = {"drivers.t.heat_rate_vs_load": None, "drivers.t.part_load": table, "duty.flow": "520 MMSCFD"}
    assert solved(changes)[0].fuel_kg_s == pytest.approx(0.66, rel=0.02)


@pytest.mark.parametrize("method", ["global", "exhaustive"])
def test_a_cap_limits_the_power_and_leaves_the_fuel_below_it(method):
    cold = {"duty.ambient_temperature": "-20 degF"}
    free, free_power, _ = solved(cold, method)
    capped, power, _ = solved(cold | {"drivers.t.max_power": "17000 hp"}, method)
    assert (free_power, power) == pytest.approx((15900 * 1.316, 17000))
    assert capped.fuel_kg_s == pytest.approx(free.fuel_kg_s, rel=1e-6)
    too_low = {"drivers.t.max_power": f"{0.99 * free.power_W} W"}
    assert not solve(one_unit(cold | too_low), method).solved


@pytest.mark.parametrize("method", ["global", "exhaustive"])
def test_tables_and_site_together(method):
    site = {"elevation": "3000 ft", "inlet_loss": "4 inH2O", "exhaust_loss": "6 inH2O"}
    changes = {"drivers.t": SHEET | site, "duty.ambient_temperature": "69.5 degF", "duty.flow": "440 MMSCFD"}
    unit, power, heat_rate = solved(changes | {"duty.discharge_pressure": "1050 psig"}, method)
    inlet, exhaust = 0.99636, 1.49453  # kPa
    barometer = 26.817 / 29.921  # inHg at 3,000 ft and at sea level
    assert power == pytest.approx(15250 * barometer * (1 - 0.016 * inlet - 0.006 * exhaust), rel=1e-4)
    assert 0.8 < unit.driver_load < 0.9
    part_load = (7913 + (7617 - 7913) * (unit.driver_load - 0.8) / 0.1) / 7395
    assert heat_rate == pytest.approx(7492.5 * part_load * (1 + 0.006 * (inlet + exhaust)), rel=3e-3)


def test_the_curve_follows_each_row_however_it_is_written():
    as_powers = [{"load": f"{159 * load} hp", "efficiency": 2544.43 / rate} for load, rate in PART_LOAD[:-1]]
    for rows in (SHEET["part_load"], as_powers[::-1]):
        turbine = one_unit({"drivers.t": SHEET | {"part_load": rows}}).drivers["t"]
        assert turbine.min_load == pytest.approx(0.5)
        for load, rate in PART_LOAD:
            fuel = sum(term * (load / 100) ** power for power, term in enumerate(turbine.fuel_curve))
            assert fuel == pytest.approx(load / 100 * rate / 7395, rel=2e-3)


def test_no_unit_runs_below_its_table():
    assert (
        solve(
            one_unit({"drivers.t": SHEET | {"part_load": SHEET["part_load"][-2:]}, "duty.flow": "400 MMSCFD"})
        ).status
        == "infeasible"
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duty.ambient_temperature": "-20 degF"}, "ambient has no figures: it runs from 0 degF to 110 degF"),
        ({"drivers.t.rated_efficiency": 0.34}, "heat_rate: it takes the place of rated_efficiency"),
        ({"drivers.t.heat_rate": None}, "rated_efficiency: missing; give it, or else heat_rate"),
        ({"drivers.t.heat_rate": None, "drivers.t.rated_efficiency": 7395}, "a heat rate needs its unit"),
        ({"drivers.t.heat_rate": "7.395 Btu/hp-hr"}, "not a possible heat rate"),
        ({"drivers.t.heat_rate": "7395 Btu"}, "not a unit of heat rate"),
        ({"drivers.t.derating": "0.4 %/degF"}, "ambient: it takes the place of derating"),
        ({"drivers.t.rated_power": "18000 hp"}, "its power is 88.3% of the rated one"),
        ({"drivers.t.min_load": 0.3}, "min_load: it is below part_load, which starts at 50%"),
        ({"drivers.t.max_power": "5000 hp"}, "max_power is below the least load"),
        ({"drivers.t.part_load.0.load": 50}, "should be a share of the rating"),
        ({"drivers.t.part_load.0.load": "60 %"}, "no load twice"),
        ({"drivers.t.part_load.0.heat_rate": None}, "every row needs a heat_rate"),
        ({"drivers.t.part_load.0.heat_rate": "19614 Btu/hp-hr"}, "fuel should rise with load"),
        ({"drivers.t.part_load.2.heat_rate": "8956 Btu/hp-hr"}, "no smooth curve follows it within 1%"),
        ({"drivers.t.ambient.0.heat_rate": None}, "in every row, or in none"),
        ({"drivers.t.ambient.0.temperature": "59 degF"}, "two rows have the same temperature"),
        ({"drivers.t.inlet_loss": "4 psi"}, "inlet_loss: 4 psi is above the greatest possible"),
        (
            {"drivers.t.part_load": None, "drivers.t.heat_rate_vs_load": [0.73, -1.67, 1.94]},
            "constant term up",
        ),
        ({"compressors.C.head": [9760, 9370, 8950]}, "impossibly large head"),
        ({"compressors.C.efficiency": [77, 82, 85]}, "looks like an efficiency"),
    ],
)
def test_a_sheet_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        one_unit({"drivers.t": SHEET} | changes)


@pytest.mark.parametrize("curve", ["power_vs_ambient", "speed_vs_load"])
def test_a_table_is_not_taken_for_a_two_shaft_curve(curve):
    with pytest.raises(InputError, match=f"{curve}: the curve is 3, not 1"):
        load_case("pataveh-mixed", {f"drivers.turbine.{curve}": [1.1, 1.0, 0.9]})
