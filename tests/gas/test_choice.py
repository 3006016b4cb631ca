"""Which law a gas gets, and what the result says about it."""

import subprocess
import sys

import pytest
from gas.gas_builders import GASES, HYDROGEN, PIPELINE, blend, station
from network.network_builders import SOIL, arc, boosted, network, one_pipe, source

from linepack.data import InputError, load_case, load_result
from linepack.data.readers.loading import case_to_toml
from linepack.data.schema.gas import Gas
from linepack.models import build_model
from linepack.solvers import simulate, solve, sweep

NATURAL = {"gas": {"composition": PIPELINE}}
FUEL = {"lower_heating_value": "50 MJ/kg"}
BY_MOLAR_MASS = FUEL | {
    "molar_mass": "17.5 g/mol",
    "critical_temperature": "198 K",
    "critical_pressure": "46 bar",
    "heat_capacity_ratio": 1.3,
}


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda: station(PIPELINE, 2e5, 2.2e5), "gerg"),
        (lambda: station(PIPELINE, temperature=390), "gerg"),
        (lambda: station(PIPELINE, 120e5, 150e5, compressibility="aga"), "aga"),
        (lambda: station(PIPELINE, critical_temperature="200 K"), "dak"),
        (lambda: station(GASES["blend"], 30e5, 90e5), "gerg"),
        (lambda: station(None, gravity=0.6), "gerg"),
        (lambda: station(None, gravity=0.52), "gerg"),
        (lambda: station(None, **BY_MOLAR_MASS), "dak"),
        (lambda: station({"ethylene": 1}, 20e5, 30e5, 320), "dak"),
        (lambda: one_pipe(NATURAL), "gerg"),
        (lambda: boosted(NATURAL), "gerg"),
        (lambda: load_case("intercooled-train", NATURAL), "gerg"),
        (lambda: load_case("branched-pipeline", {"gas": {"gravity": 0.6}}), "gerg"),
    ],
)
def test_a_gas_is_real_unless_the_case_names_its_law(make, law):
    assert make().gas.compressibility == law


def test_the_result_and_the_terminal_report_the_fit(cli, tmp_path):
    (tmp_path / "h2.toml").write_text(case_to_toml(station(HYDROGEN)))
    code, out, _ = cli("solve", tmp_path / "h2.toml", "--out", tmp_path / "out")
    assert (code, "GERG-2008" in out, "Warning" in out) == (0, True, False)
    z = load_result(tmp_path / "out").tables["gas"].set_index("property").loc["compressibility"]
    assert 0 < z.error_percent < 0.03
    assert z.min_pressure_Pa < 50e5 < z.max_pressure_Pa
    assert z.min_temperature_K < 288.15 < z.max_temperature_K


def test_the_result_names_dak_where_it_was_chosen():
    assert "dak" in solve(station(None, 120e5, 150e5, **BY_MOLAR_MASS)).tables["gas"].law[0]


@pytest.mark.parametrize(
    ("variable", "value", "unit"),
    [
        ("suction_pressure", 30e5, "Pa"),
        ("suction_temperature", 340, "K"),
        ("discharge_pressure", 120e5, "Pa"),
    ],
)
def test_a_duty_that_is_fixed_outside_the_fit_has_the_gas_refitted(variable, value, unit):
    case = station(HYDROGEN)
    model = build_model(case)
    model.component(variable).fix(value)
    result, right = solve(model), solve(load_case(case, {f"duty.{variable}": f"{value} {unit}"}))
    assert (result.objective, result.warnings) == (pytest.approx(right.objective, rel=1e-6), right.warnings)


def test_a_freed_duty_has_the_gas_fitted_over_its_range():
    case = station(HYDROGEN)
    model = build_model(case)
    model.discharge_pressure.unfix()
    model.discharge_pressure.bounds = 120e5, 130e5
    result, right = solve(model), solve(load_case(case, {"duty.discharge_pressure": "120 bar"}))
    assert (result.objective, result.warnings) == (pytest.approx(right.objective, rel=1e-3), right.warnings)


def throttled(gas=NATURAL, **heat):
    nodes = {"in": source("70 bar"), "out": {"demand": "10 kg/s"}}
    controls = {"arcs": {"in-out": {"outlet_pressure": "20 bar"}}}
    heat = SOIL | {"gas_temperature": "10 degC"} | heat
    return network(nodes, gas, heat=heat, control_valves=[arc("in", "out")], controls=controls)


TUTORIAL = {"methane": 0.94, "ethane": 0.035, "propane": 0.008, "N2": 0.01, "CO2": 0.007}


@pytest.mark.parametrize(
    ("gas", "heat", "celsius"),
    [
        ({"composition": TUTORIAL}, {}, -16.7),  # CoolProp, at constant enthalpy
        ({"gravity": 0.5895}, {}, -16.7),
        ({"composition": TUTORIAL, "compressibility": "dak"}, {}, -16.7),
        ({"composition": HYDROGEN}, {}, 11.4),
        ({"composition": TUTORIAL}, {"joule_thomson": "0.45 K/bar"}, -12.5),
        ({"composition": TUTORIAL}, {"joule_thomson": "0 K/bar"}, 10),
        ({"composition": TUTORIAL, "compressibility": 0.9}, {}, 10),
    ],
)
def test_a_regulator_cools_the_gas(gas, heat, celsius):
    result = simulate(throttled({"gas": gas}, **heat))
    assert result.tables["nodes"].temperature_K[1] == pytest.approx(celsius + 273.15, abs=0.8)
    assert result.warnings == []


def test_a_regulator_that_would_freeze_is_infeasible():
    case = load_case(throttled(min_temperature="0 degC"), {"nodes.out.max_pressure": "21 bar"})
    assert solve(case).status == "infeasible"


@pytest.mark.parametrize(
    ("low", "high", "watts"), [(100, 150, 5.964e4), (100, 200, 10.828e4), (130, 250, 9.995e4)]
)
def test_a_gravity_gives_a_real_gas(low, high, watts):
    """The powers are CoolProp's for the tutorial's gas, which has this gravity."""
    result = solve(station(None, low * 1e5, high * 1e5, 283.15, gravity=0.5895))
    assert result.objective == pytest.approx(watts, rel=5e-3)


def test_a_heating_value_tells_the_inerts_of_a_gas_given_by_its_gravity():
    lean = {"methane": 0.813, "ethane": 0.029, "propane": 0.004, "butane": 0.002, "N2": 0.143, "CO2": 0.009}
    known = station(lean, 80e5, 120e5)
    gas = {
        "gravity": known.gas.specific_gravity,
        "higher_heating_value": f"{known.gas.higher_heating_value} J/kg",
    }
    guessed = station(None, 80e5, 120e5, **gas)
    assert guessed.gas.lower_heating_value == pytest.approx(known.gas.lower_heating_value, rel=4e-3)
    assert solve(guessed).objective == pytest.approx(solve(known).objective, rel=3e-3)


RICH = {"methane": 0.80, "ethane": 0.08, "propane": 0.06, "butane": 0.03, "pentane": 0.02, "hexane": 0.01}


@pytest.mark.parametrize(
    ("make", "state"),
    [
        (lambda: station({"propane": 1}, 1.91e5, 11e5, 234.26), "liquid"),
        (lambda: station({"CO2": 1}, 80e5, 120e5, 288, **FUEL), "liquid"),
        (lambda: station(RICH, 46.5e5, 70e5, 283.15), "wet"),
        (lambda: station(RICH, 46.5e5, 70e5, 283.15, compressibility=0.9), "wet"),
        (lambda: station({"methane": 0.99, "water": 0.01}), "wet"),
        (lambda: boosted({"gas": {"composition": RICH}}), "wet"),
        (lambda: load_case("branched-pipeline", {"gas": {"composition": RICH}}), "wet"),
    ],
)
def test_a_suction_that_is_not_dry_is_refused(make, state):
    with pytest.raises(InputError, match=f"the gas is {state}"):
        make()


@pytest.mark.parametrize(
    ("gas", "bar", "kelvin"),
    [({"propane": 1}, 1, 240), (RICH, 46.5, 340), (PIPELINE, 250, 270), ({"CO2": 1}, 90, 320)],
)
def test_a_dry_or_dense_suction_is_taken(gas, bar, kelvin):
    assert solve(station(gas, bar * 1e5, bar * 1.3e5, kelvin, **FUEL)).status == "optimal"


def test_an_answer_whose_later_suction_is_wet_is_withdrawn():
    changes = {"duty.discharge_pressure": "100 bar", "stage_defaults.cooler_temperature": "285 K"}
    result = solve(load_case("intercooled-train", {"gas": {"composition": RICH}} | changes))
    assert (result.status, result.objective) == ("unknown", None)
    assert "suction of 'K3'" in result.message and "wet" in result.message


def test_what_is_written_is_kept_and_its_error_is_reported():
    case = station(PIPELINE, 120e5, 200e5, heat_capacity_ratio=1.3, viscosity="0.02 cP")
    assert (case.gas.heat_capacity_ratio, case.gas.fit.head_correction) == (1.3, ())
    assert case.gas.viscosity == pytest.approx(2e-5)
    assert "leave out gas.heat_capacity_ratio" in solve(case).warnings[0]


def test_a_gas_near_condensation_is_fitted_at_its_duty_alone():
    gas = station({"CO2": 1}, 48e5, 70e5, **FUEL).gas
    assert gas.fit.region.pressures == (48e5, 48e5)
    assert gas.fit.errors.compressibility < 1e-6


def test_a_sweep_fits_each_duty_as_solve_does():
    case, suctions = station(PIPELINE, 80e5, 150e5), ["60 bar", "80 bar", "120 bar"]
    study = sweep(case, vary={"duty.suction_pressure": suctions}, workers=1)
    direct = [solve(load_case(case, {"duty.suction_pressure": suction})).objective for suction in suctions]
    assert study.table["objective"].tolist() == pytest.approx(direct, rel=1e-6)


@pytest.mark.parametrize(
    ("gas", "message"),
    [
        ({"composition": {"CO2": 1}}, "gas.composition: this gas does not burn.* give lower_heating_value"),
        ({"composition": {"N2": 0.99, "C1": 0.01}}, "does not burn"),
        ({"gravity": 0.07}, "gas.gravity: 0.07 is too light .* give the composition"),
        ({"gravity": 0.6, "compressibility": "gerg"} | FUEL, "gas.compressibility: .* needs gas.composition"),
        ({"composition": {"C1": 0.9, "C2H4": 0.1}, "compressibility": "gerg"}, "GERG-2008 lacks ethylene"),
        ({"composition": {"C1": 1}, "compressibility": "greg"}, "did you mean 'gerg'"),
    ],
)
def test_a_gas_that_cannot_serve_says_why(gas, message):
    with pytest.raises(InputError, match=message):
        load_case("pataveh-mixed", {"gas": gas})


@pytest.mark.parametrize("name", ["CO2", "N2", "He"])
def test_a_gas_that_does_not_burn_is_compressed_once_a_fuel_is_given(name):
    result = solve(station({name: 1}, 20e5, 30e5, **FUEL))
    assert (result.status, result.warnings) == ("optimal", [])


@pytest.mark.parametrize(
    ("hydrogen", "lower", "higher"), [(0, 802.6, 890.6), (0.2, 690.4, 769.6), (1, 241.8, 285.8)]
)
def test_heating_values_in_kilojoules_a_mole(hydrogen, lower, higher):
    gas = Gas.model_validate({"composition": blend({"methane": 1}, hydrogen)})
    found = gas.lower_heating_value * gas.molar_mass, gas.higher_heating_value * gas.molar_mass
    assert found == pytest.approx((lower * 1e3, higher * 1e3), rel=5e-4)


def test_only_bundled_cases_of_a_real_gas_load_the_reference_library():
    program = (
        "import sys; from linepack.data import bundled_cases, load_case\n"
        "for name in bundled_cases().keys() - {'prairie', 'prairie-day', 'hydrogen-pool'}: load_case(name)\n"
        "sys.exit(bool({'pyaga8', 'CoolProp', 'linepack.data.real_gas.fitting'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
