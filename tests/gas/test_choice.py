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


def test_within_its_range_the_default_keeps_the_released_result():
    result = solve(station(PIPELINE, 60e5, 90e5))
    assert result.objective == pytest.approx(62754.626902364296, rel=1e-9)
    assert ("gas" in result.tables, result.warnings) == (False, [])


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda: station(PIPELINE, 71e5, 90e5), "aga"),
        (lambda: station(PIPELINE, 72e5, 90e5), "gerg"),
        (lambda: station(PIPELINE, temperature=250), "gerg"),
        (lambda: station(PIPELINE, temperature=390), "gerg"),
        (lambda: station(PIPELINE, 120e5, 150e5, compressibility="aga"), "aga"),
        (lambda: station(blend(PIPELINE, 0.02), 30e5, 90e5), "aga"),
        (lambda: station(GASES["blend"], 30e5, 90e5), "gerg"),
        (lambda: station(GASES["blend"], 2e5, 2.2e5), "aga"),
        (lambda: station(None, gravity=0.6), "aga"),
        (lambda: station(None, 120e5, 150e5, gravity=0.6), "dak"),
        (lambda: station({"ethylene": 1}, 20e5, 30e5, 320), "dak"),
        (lambda: one_pipe(NATURAL), "aga"),  # its limit is 90 bar, but its supply is at 60
        (lambda: boosted(NATURAL), "gerg"),
        (lambda: boosted(NATURAL, station={"max_outlet_pressure": "70 bar"}), "aga"),
        (lambda: load_case("intercooled-train", NATURAL), 1),
    ],
)
def test_the_law_follows_from_the_case_s_range(make, law):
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
    assert "'dak'" in solve(station(None, 120e5, 150e5, gravity=0.6)).tables["gas"].law[0]


@pytest.mark.parametrize(
    ("variable", "value", "warning"),
    [
        ("suction_pressure", 30e5, "at suction the pressure is 30 bar, outside 41.6667 to 60 bar"),
        ("suction_temperature", 340, "at suction the temperature is 340 K, outside 273.15 to 303.15 K"),
        ("discharge_pressure", 120e5, "the station compresses from 50 to 120 bar, but the head is fitted"),
    ],
)
def test_an_answer_outside_the_fit_is_warned_of(variable, value, warning):
    model = build_model(station(HYDROGEN))
    model.component(variable).fix(value)
    assert solve(model).warnings[0].startswith(warning)


def test_a_written_temperature_limit_widens_the_fit():
    def throttled(**limits):
        heat = SOIL | {"gas_temperature": "8 degC", "joule_thomson": "0.45 K/bar"} | limits
        nodes = {"in": source("90 bar"), "out": {"demand": "10 kg/s"}}
        controls = {"arcs": {"in-out": {"outlet_pressure": "20 bar"}}}
        valves = [arc("in", "out")]
        return simulate(network(nodes, NATURAL, heat=heat, control_valves=valves, controls=controls))

    assert "at the node 'out' the temperature is 249.65 K, outside 253.15" in throttled().warnings[0]
    assert throttled(min_temperature="248 K").warnings == []


def test_what_is_written_is_kept_and_its_error_is_reported():
    case = station(PIPELINE, 120e5, 200e5, heat_capacity_ratio=1.3, viscosity="0.02 cP")
    assert (case.gas.heat_capacity_ratio, case.gas.fit.head_correction) == (1.3, ())
    assert case.gas.viscosity == pytest.approx(2e-5)
    assert "leave out gas.heat_capacity_ratio" in solve(case).warnings[0]


def test_a_gas_near_condensation_is_fitted_at_its_duty_alone():
    gas = station({"CO2": 1}, 48e5, 70e5, **FUEL).gas
    assert gas.fit.region.pressures == (48e5, 48e5)
    assert gas.fit.errors.compressibility < 1e-6


def test_a_design_that_takes_a_dense_gas_as_ideal_is_warned_of():
    duty = {"duty.suction_pressure": "30 bar", "duty.discharge_pressure": "65 bar"}
    assert "taken as ideal" in solve(load_case("intercooled-train", NATURAL | duty)).warnings[0]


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
        ({"gravity": 0.6, "compressibility": "gerg"}, "gas.compressibility: .* needs gas.composition"),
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


def test_no_bundled_case_loads_the_reference_library():
    program = (
        "import sys; from linepack.data import bundled_cases, load_case\n"
        "for name in bundled_cases(): load_case(name)\n"
        "sys.exit(bool({'pyaga8', 'CoolProp', 'linepack.data.real_gas.fitting'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
