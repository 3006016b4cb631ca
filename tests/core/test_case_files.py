import math
import pickle

import pytest

from linepack.data import InputError, bundled_cases, load_case
from linepack.data.readers.loading import case_to_toml

TEXT = bundled_cases()["pataveh-mixed"].read_text()
PSI, MOLAR_MASS, R = 6894.757293168, 0.017784, 8.314462618


@pytest.mark.parametrize(
    ("path", "written", "expected"),
    [
        *(
            ("duty.suction_pressure", text, 5e6)
            for text in ("50 bar", "50 bara", "5000 kPa", "5MPa", "50 bar(a)")
        ),
        ("duty.suction_pressure", "50 barg", 5_101_325),
        ("duty.suction_pressure", "50 bar (g)", 5_101_325),
        ("duty.suction_pressure", "700 psia", 700 * PSI),
        ("duty.suction_pressure", "700 PSIG", 700 * PSI + 101_325),
        ("duty.suction_pressure", "100000 lbf/ft²", 1e5 * PSI / 144),
        *(
            ("duty.suction_temperature", text, 288.15)
            for text in ("15 degC", "15 °C", "59 degF", "518.67 degR")
        ),
        ("duty.ambient_temperature", "−5 deg C", 268.15),
        ("drivers.turbine.rated_power", "30000 hp", 30000 * 745.69987158),
        *(
            ("drivers.turbine.rated_speed", text, 7200)
            for text in ("120 rev/s", "120 Hz", "7200 1/min", "7200 RPM")
        ),
        ("drivers.turbine.rated_speed", f"{240 * math.pi} rad/s", 7200),
        ("drivers.turbine.rated_efficiency", "35 %", 0.35),
        ("gas.lower_heating_value", "20000 Btu/lbm", 20000 * 2326.0003),
    ],
)
def test_quantities(path, written, expected):
    value = load_case("pataveh-mixed", {path: written})
    for step in path.split("."):
        value = value[step] if isinstance(value, dict) else getattr(value, step)
    assert value == pytest.approx(expected, rel=1e-7)


def density(kelvin, pascal=101_325):
    return pascal * MOLAR_MASS / (R * kelvin)


@pytest.mark.parametrize(
    ("written", "standard", "expected"),
    [
        ("86.4 MMSCMD", None, 1000 * density(288.15)),
        ("3.6e6 Sm3/h", None, 1000 * density(288.15)),
        ("86.4 MMSCFD", None, 28.316846592 * density(288.705556)),
        ("86400 Mscf/d", None, 28.316846592 * density(288.705556)),
        ("3.6e6 Nm³/h", None, 1000 * density(273.15)),
        ("1000 lbm/s", None, 453.59237),
        ("3600 t/h", None, 1000),
        ("86.4 MMSCMD", {"pressure": "1 bar", "temperature": "20 degC"}, 1000 * density(293.15, 1e5)),
        ("86.4 mmscfd", {"pressure": "1 bar", "temperature": "20 degC"}, 28.316846592 * density(293.15, 1e5)),
        ("3.6e6 Nm3/h", {"pressure": "1 bar", "temperature": "20 degC"}, 1000 * density(273.15)),
    ],
)
def test_flows_use_their_own_reference_conditions(written, standard, expected):
    case = load_case("pataveh-mixed", {"duty.flow": written, "standard_conditions": standard})
    assert case.mass_flow == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("duty.flow", 150, "needs a unit"),
        ("duty.flow", "150 m3/h", "not a mass flow or a standard or normal volume flow"),
        ("duty.flow", "-1 kg/s", "negative"),
        ("duty.flow", "nan kg/s", "not a finite number"),
        ("duty.flow", "1e999 kg/s", "impossibly large"),
        ("duty.flow", "1,500 kg/s", "comma"),
        ("duty.flow", "1 kg**9**9**9", "not a unit"),
        ("duty.flow", None, "missing"),
        ("duty.flw", "1 kg/s", "did you mean 'flow'"),
        ("duty.suction_pressure", "5 kg", "not a unit of pressure"),
        ("duty.suction_pressure", "5 bars of soap", "not a known unit"),
        ("duty.suction_pressure", "-2 barg", "below the least possible"),
        ("duty.discharge_pressure", "50 bar", "must be above suction_pressure"),
        ("duty.suction_temperature", "-300 degC", "below the least possible"),
        ("duty.ambient_temperature", "200 degC", "power_vs_ambient"),
        ("gas.heat_capacity_ratio", math.nan, "finite"),
        ("gas.heat_capacity_ratio", True, "a number is needed"),
        ("compressors.A.stonewall", 1e-5, "must be above surge"),
        ("compressors.A.max_speed", "4000 rpm", "below min_speed"),
        ("compressors.A.efficiency", [120], "check map_units"),
        ("compressors.A.head", [-1], "not positive"),
        ("compressors.A.map", "fanlaw", "did you mean 'fan-law'"),
        ("compressors.A.map_units.head", "bar", "not a unit of head"),
        ("drivers.turbine.rated_efficiency", 35.1, "less than or equal to 1"),
        ("units.A.driver", "turbin", "did you mean 'turbine'"),
        ("units.C.count", 1, "no entry 'C'"),
        ("kind", "statoin", "did you mean 'station'"),
        ("format", 3, "newer"),
    ],
)
def test_bad_values_name_the_file_the_field_and_the_cause(path, value, cause):
    with pytest.raises(InputError) as caught:
        load_case("pataveh-mixed", {path: value})
    assert str(caught.value).startswith(f"pataveh-mixed: {path}: ") and cause in str(caught.value)


def test_unit_ids_must_differ():
    with pytest.raises(InputError, match="units: the id 'A1' is used 2 times"):
        load_case("pataveh-mixed", {"units.B.count": None, "units.B.id": "A1"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "case.toml").write_bytes(TEXT.replace("degC", "°C").replace("\n", "\r\n").encode(encoding))
    assert load_case(tmp_path / "case.toml").model_fields_set == load_case("pataveh-mixed").model_fields_set
    assert load_case(tmp_path / "case.toml").mass_flow == load_case("pataveh-mixed").mass_flow


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"flow = 150 MMSCMD", "line 1"), (b"", "format: missing"), (b"PK\3\4\0\0x", "not a text file")],
)
def test_files_that_are_no_case(tmp_path, content, cause):
    (tmp_path / "case.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"case.toml: .*{cause}"):
        load_case(tmp_path / "case.toml")


def test_a_map_in_other_units_is_the_same_map():
    base = load_case("pataveh-mixed").compressors["A"]
    x = 3600 * 60  # m3/h per rev/s, in m3/s per rpm
    other = load_case(
        "pataveh-mixed",
        {
            "compressors.A.map_units": {
                "head": "kJ/kg",
                "flow": "m3/h",
                "speed": "rev/s",
                "efficiency": "fraction",
            },
            "compressors.A.head": [c * 3.6 / x**n for n, c in enumerate(base.head)],
            "compressors.A.efficiency": [c / 100 / x**n for n, c in enumerate(base.efficiency)],
            "compressors.A.surge": base.surge * x,
            "compressors.A.stonewall": base.stonewall * x,
        },
    ).compressors["A"]
    for part in ("head_coefficients", "efficiency_coefficients", "flow_per_speed_limits"):
        assert getattr(other, part) == pytest.approx(getattr(base, part))


@pytest.mark.parametrize("name", bundled_cases())
def test_bundled_cases_survive_saving_and_pickling(name, tmp_path):
    case = load_case(name)
    (tmp_path / "saved.toml").write_text(case_to_toml(case), encoding="utf-8")
    assert case.name == name and case.description
    assert repr(load_case(tmp_path / "saved.toml")) == repr(case) == repr(pickle.loads(pickle.dumps(case)))


def test_removing_a_key_of_an_absent_table_changes_nothing():
    assert load_case("looped-network", {"time.step": None}).time is None


@pytest.mark.parametrize(("name", "arcs"), [("looped-network", "pipes"), ("branched-pipeline", "segments")])
def test_a_pipes_efficiency_may_be_a_percentage(name, arcs):
    assert getattr(load_case(name, {f"{arcs}.0.efficiency": "92 %"}), arcs)[0].efficiency == 0.92
