"""Every way to write a chart gives the same machine."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from machines.chart_builders import chart, invented, one_unit

from linepack.data import InputError, fit_map, load_case
from linepack.data.readers.loading import case_to_toml
from linepack.solvers.simulation.physics.maps import on_map

SPEED, FLOW, HEAD, EFFICIENCY = invented().to_numpy().T
SUCTION = {
    "pressure": "50 bar",
    "temperature": "300 K",
    "molar_mass": "18 g/mol",
    "compressibility": 0.9,
    "heat_capacity_ratio": 1.3,
}
ZRT, EXPONENT = 0.9 * 8.314462618 / 0.018 * 300, 0.3 / 1.3
MASS, RATIO = FLOW * 50e5 / ZRT, (1 + HEAD * EXPONENT / ZRT) ** (1 / EXPONENT)
POWER = MASS * HEAD / EFFICIENCY
POLYTROPIC_RATIO = (1 + HEAD * EXPONENT / EFFICIENCY / ZRT) ** (EFFICIENCY / EXPONENT)
N, Q, H, E = {"N [rpm]": SPEED}, {"Q [m3/s]": FLOW}, {"H [J/kg]": HEAD}, {"eta": EFFICIENCY}


def assert_is_the_machine(section, process="isentropic", rows=slice(None)):
    spec = one_unit({"compressors.C": section}).compressors["C"]
    point = on_map(spec, FLOW[rows], SPEED[rows])
    assert spec.process == process
    assert point.head == pytest.approx(HEAD[rows], rel=4e-3)
    assert point.efficiency == pytest.approx(EFFICIENCY[rows], abs=3e-3)


def digitise(path, values, flows=3600 * FLOW):
    lines = [
        f"x,{speed:g}\n" + "".join(f"{q},{y}\n" for q, y in np.c_[flows, values][speed == SPEED])
        for speed in np.unique(SPEED)
    ]
    path.write_text("".join(lines))
    return path


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (N | Q | {"Head (ft)": HEAD / 9.80665 / 0.3048, "Efficiency (%)": 100 * EFFICIENCY}, {}),
        (N | {"Mass Flow (lb/min)": MASS * 60 / 0.45359237} | H | E, {"suction": SUCTION}),
        (N | {"Flow (Nm3/h)": MASS / 0.018 * 0.022413970 * 3600} | H | E, {"suction": SUCTION}),
        (N | {"Flow (MMSCFD)": MASS / 0.018 / 1.19529 * 0.0864} | H | E, {"suction": SUCTION}),
        (N | Q | {"Pressure Ratio": RATIO, "Shaft Power (kW)": POWER / 1e3}, {"suction": SUCTION}),
        (N | Q | {"Discharge pressure [barg]": 50 * RATIO - 1.01325} | E, {"suction": SUCTION}),
        (N | Q | H | {"Power [W]": POWER / 0.97}, {"suction": SUCTION, "mechanical_efficiency": 0.97}),
        (N | Q | H | {"Gas power [W]": POWER}, {"suction": SUCTION, "mechanical_efficiency": 0.97}),
        ({"Speed [%]": SPEED / 90} | Q | H | E, {"speed": "9000 rpm"}),
        ({"Speed [rpm]": np.where(np.diff(SPEED, prepend=0), SPEED, np.nan)} | Q | H | E, {}),
        (
            N
            | Q
            | {"Mass flow [kg/s]": MASS, "Polytropic head [J/kg]": 1.1 * HEAD, "Adiabatic head [J/kg]": HEAD}
            | E,
            {},
        ),
    ],
)
def test_one_table(columns, options):
    assert_is_the_machine(chart(pd.DataFrame(columns), **options))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Polytropic Head (J/kg)": HEAD, "Polytropic Efficiency": EFFICIENCY}, {}),
        (H | E, {"process": "polytropic"}),
        ({"Pressure ratio": POLYTROPIC_RATIO, "Poly eff": EFFICIENCY}, {"suction": SUCTION}),
    ],
)
def test_polytropic_figures(columns, options):
    assert_is_the_machine(chart(pd.DataFrame(N | Q | columns), **options), "polytropic")


def test_one_speed_without_a_column():
    section = chart(pd.DataFrame(Q | H | E)[:9], speed="6000 rpm")
    assert_is_the_machine(section, rows=slice(9))


def test_two_tables_with_their_own_flows_and_units():
    speed, flow, _, efficiency = invented(points=14).sample(frac=1, random_state=0).to_numpy().T
    second = pd.DataFrame({"speed [Hz]": speed / 60, "flow [m3/h]": 3600 * flow, "eff [%]": 100 * efficiency})
    assert_is_the_machine(fit_map(pd.DataFrame(N | Q | H), second, form="chart").compressor)


def test_digitised_ratio_and_power_on_the_command_line(cli, tmp_path):
    files = digitise(tmp_path / "r.csv", RATIO, MASS), digitise(tmp_path / "p.csv", POWER / 1e6, MASS)
    flags = ["--flow-unit=kg/s", "--head-unit=ratio", "--efficiency-unit=MW", "--suction-pressure=50 bar"]
    flags += ["--suction-temperature=300 K", "--molar-mass=18 g/mol", "--compressibility=0.9"]
    code, printed, _ = cli(
        "fit-map", *files, "--form=chart", *flags, "--heat-capacity-ratio=1.3", "--out", tmp_path
    )
    assert code == 0 and (tmp_path / "map-fit.png").read_bytes().startswith(b"\x89PNG")
    section = tomllib.loads(printed)["compressors"]["fitted"]
    assert section == json.loads((tmp_path / "map-fit.json").read_text())["compressor"]
    assert_is_the_machine(section)


@pytest.mark.parametrize("form", ["fan-law", "chart"])
def test_a_vendors_headings(form):
    acfm, feet = FLOW * 60 / 0.3048**3, HEAD / 9.80665 / 0.3048
    headings = {"Speed (RPM)": SPEED, "Inlet Flow (ACFM)": acfm, "Isentropic Head (ft-lbf/lbm)": feet}
    fit = fit_map(pd.DataFrame(headings | {"Isentropic Efficiency (%)": 100 * EFFICIENCY}), form=form)
    assert fit.points[["volume_flow_m3_s", "head_J_kg"]].to_numpy() == pytest.approx(np.c_[FLOW, HEAD])


def test_a_case_names_its_files_and_then_stands_without_them(tmp_path):
    files = digitise(tmp_path / "h.csv", HEAD / 1e3), digitise(tmp_path / "e.csv", EFFICIENCY)
    keys = {"map": "chart", "file": "h.csv", "efficiency_file": "e.csv", "flow_unit": "m3/h"}
    case = one_unit({"compressors.C": keys | {"head_unit": "kJ/kg", "max_speed": "9000 rpm"}}, tmp_path)
    for file in files:
        file.unlink()
    (tmp_path / "saved.toml").write_text(case_to_toml(case))
    for again in (load_case(tmp_path / "saved.toml"), load_case(case, {"duty.flow": "400 MMSCFD"})):
        assert again.compressors["C"].law == case.compressors["C"].law
        assert again.compressors["C"].max_speed == 9000
    assert_is_the_machine(case._document["compressors"]["C"])

    invented([7000, 9000]).to_csv(tmp_path / "other.csv", index=False)
    assert load_case(case, {"compressors.C.file": "other.csv"}).compressors["C"].min_speed == 7000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "absent.csv"}, "one-unit.toml: compressors.C.file: .*absent.csv"),
        ({"file": 3}, "compressors.C.file: should be the name of a file"),
        ({"efficiency_file": "h.csv"}, "compressors.C.file: missing"),
        ({"file": "h.csv"}, "name the efficiency's file too"),
        ({"file": "h.csv", "efficiency_file": "h.csv"}, "states no units; give flow_unit and head_unit"),
        ({"file": "h.csv", "suction": {"pressure": "5 m"}}, "compressors.C.suction.pressure: 'm' is not"),
    ],
)
def test_a_bad_reference_to_a_file(tmp_path, keys, message):
    digitise(tmp_path / "h.csv", HEAD)
    with pytest.raises(InputError, match=message):
        one_unit({"compressors.C": {"map": "chart"} | keys}, tmp_path)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (N | Q | E | {"Pressure ratio": RATIO}, {}, "suction conditions are needed"),
        (N | H | E | {"Standard flow [m3/h]": FLOW}, {"suction": SUCTION}, "not a mass flow or a standard"),
        (N | Q | H | {"Power [kW]": POWER / 2e3}, {"suction": SUCTION}, "gives an efficiency of 17"),
        (N | Q | {"Polytropic head [J/kg]": HEAD, "Isentropic efficiency": EFFICIENCY}, {}, "must agree"),
        (Q | H | E, {}, "there is no column 'speed'; for a chart of one speed"),
        ({"Speed [%]": SPEED / 90} | Q | H | E, {}, "give the speed of 100%"),
        ({"N [rpm]": SPEED + np.arange(36)} | Q | H | E, {}, "scattered speeds suit a fan-law map"),
        (N | Q | H | E, {"degree": 3}, "a chart chooses its own terms"),
        (N | Q | H | E, {"flow_units": "m3/h"}, "did you mean 'flow_unit'"),
    ],
)
def test_a_table_that_says_too_little(columns, options, message):
    with pytest.raises(InputError, match=message):
        chart(pd.DataFrame(columns), **options)


def test_both_tables_have_the_same_lines():
    with pytest.raises(InputError, match="there is no line at 9500 rpm, which the other table has"):
        fit_map(pd.DataFrame(N | Q | H), pd.DataFrame(N | Q | E)[:27], form="chart")
