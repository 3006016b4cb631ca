"""Results in the units that a case writes or asks for, and the folder that holds them."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from linepack.data import InputError, fit_map, load_case
from linepack.data.results.display import Display, without_blanks
from linepack.data.schema.map_measures import MapUnits
from linepack.reports import plots
from linepack.reports.summaries import study_objective
from linepack.solvers import simulate, sweep

PSI, FOOT, BTU = 6894.757293168, 0.3048, 1055.056
KG_PER_MMSCF = 1e6 * FOOT**3 * 101_325 * 0.61 * 0.0289647 / (8.314462618 * 519.67 / 1.8)
FIELD = {
    "nodes.north.pressure": "855 psig",
    "nodes.hub.demand": "160 MMSCFD",
    "pipes.feed.length": "37 mi",
    "drivers.large.rated_power": "12000 hp",
}
SETS = [f"--set={path}={value}" for path, value in FIELD.items()]
HOURS = {"time": {"duration": "2 h", "step": "1 h", "cell_length": "100 km"}}


@pytest.mark.parametrize(
    ("asked", "name", "unit", "size"),
    [
        ({}, "fuel_kg_s", "MMSCFD", KG_PER_MMSCF / 86400),
        ({}, "line_pack_kg", "MMscf", KG_PER_MMSCF),
        ({}, "fuel_kg", "MMscf", KG_PER_MMSCF),
        ({}, "velocity_m_s", "ft/s", FOOT),
        ({}, "pressure_drop_Pa", "psi", PSI),
        ({}, "volume_flow_m3_s", "m^3/s", 1),
        ({"volume_flow": "ACFM"}, "volume_flow_m3_s", "ACFM", FOOT**3 / 60),
        ({"flow": "t/h"}, "line_pack_kg", "t", 1000),
        ({"flow": "kg s-1"}, "line_pack_kg", "kg", 1),
        ({"fuel": "Mscf/h"}, "fuel_kg", "Mscf", KG_PER_MMSCF / 1000),
        ({"fuel": "MW LHV"}, "fuel_kg_s", "MW LHV", 1 / 48),
        ({"line_pack": "Dth"}, "line_pack_kg", "Dth", BTU / 53),
        ({"head": "ft"}, "head_J_kg", "ft", FOOT * 9.80665),
        ({"pressure": "kPa"}, "pressure_drop_Pa", "kPa", 1000),
    ],
)
def test_the_unit_of_a_column(asked, name, unit, size):
    heating = {"gas.lower_heating_value": "48 MJ/kg", "gas.higher_heating_value": "53 MJ/kg"}
    column = Display(load_case("looped-network", FIELD | heating | {"display": asked})).column(name)
    assert column.unit == unit and column.shown(size) == pytest.approx(1)


def test_a_cost_rate_keeps_the_results_currency():
    display = Display(load_case("looped-network", {"display.cost_rate": "USD/d"}))
    assert display.objective("money", "EUR/s").text(1.0) == "86,400 EUR/d"


@pytest.mark.parametrize(
    ("key", "unit", "cause"),
    [
        ("fuell", "kg/s", "did you mean 'fuel'"),
        ("pressure", "kg", "not a unit of pressure"),
        ("line_pack", "MMSCFD", "not a mass or"),
        ("fuel", "MMBtu/h", r"higher heating value \(MMBtu/h HHV\) or by its lower"),
        ("flow", "Dth/d", "needs gas.higher_heating_value"),
    ],
)
def test_a_unit_that_cannot_be_shown_is_refused_before_solving(key, unit, cause):
    with pytest.raises(InputError, match=f"display.{key}: .*{cause}"):
        load_case("pataveh-mixed", {f"display.{key}": unit})


def test_gas_by_its_energy():
    gas = {"gas.higher_heating_value": "54 MJ/kg"}
    for written, joules in (("Dth/d", 54e6), ("MMBtu/d HHV", 54e6), ("MMBtu/d (LHV)", 49.16e6)):
        case = load_case("pataveh-mixed", gas | {"duty.flow": f"86400 {written}"})
        assert case.mass_flow == pytest.approx(1e6 * BTU / joules)
        assert Display(case).text("mass_flow_kg_s", case.mass_flow) == f"86,400 {written}"
    for written, joules in (
        ("USD/MMBtu", 54e6),
        ("USD/Dth", 54e6),
        ("$/Dth HHV", 54e6),
        ("USD/MMBtu LHV", 49.16e6),
    ):
        case = load_case("pataveh-mixed", gas | {"prices.fuel": f"3 {written}"})
        assert case.prices.in_si(case.gas, None)[0] == pytest.approx(3 * joules / 1e6 / BTU)


def test_a_vendors_headings(tmp_path):
    heading = "Speed (RPM),Inlet Flow (ACFM),Isentropic Head (ft-lbf/lbm),Isentropic Efficiency (%)\n"
    points = [
        (n, x * n, n * n * (3e-4 - 1e-4 * x * x), 80) for n in (6000, 9000) for x in (0.7, 0.9, 1.1, 1.3)
    ]
    (tmp_path / "map.csv").write_text(heading + "\n".join(",".join(map(str, point)) for point in points))
    units = MapUnits(**fit_map(tmp_path / "map.csv").compressor["map_units"])
    assert (units.flow_factor, units.head_factor) == pytest.approx((FOOT**3 / 60, FOOT * 9.80665))


@pytest.mark.usefixtures("quick_plots")
def test_violations_in_the_terminal_and_beside_the_si_file(cli, tmp_path):
    limit = "--set=nodes.port.min_pressure=950 psig"
    _, out, _ = cli("simulate", "looped-network", *SETS, limit, "--out", tmp_path)
    assert re.search(r"nodes.port +pressure +psig +[\d.]+ +at least +950 ", out)
    assert "kg/s" not in out and "electricity" not in out and "recycle" not in out
    si, shown = (pd.read_csv(tmp_path / f"violations{end}.csv").iloc[0] for end in ("", ".display"))
    assert (shown["value"], shown["excess"]) == pytest.approx(
        ((si["value"] - 101_325) / PSI, si["excess"] / PSI)
    )
    si, shown = (pd.read_csv(tmp_path / f"units{end}.csv") for end in ("", ".display"))
    assert list(shown["fuel [MMSCFD]"]) == pytest.approx(list(si["fuel_kg_s"] * 86400 / KG_PER_MMSCF))
    assert json.loads((tmp_path / "result.json").read_text())["objective"]["unit"] == "kg/s"


def test_line_pack_is_plotted_in_the_users_unit():
    case = load_case("looped-network", FIELD | HOURS)
    result = simulate(case)
    result.solved_case = case
    ax = plots(result)["totals"].figure.axes[1]
    assert ax.get_ylabel() == "line pack [MMscf]"
    assert ax.lines[0].get_ydata() * KG_PER_MMSCF == pytest.approx(result.tables["totals"]["line_pack_kg"])


def test_columns_that_hold_nothing():
    row = {"id": "a", "flow_kg_s": 200.0, "recycle_kg_s": 1e-9, "fan_W": 0.0, "state": "", "speed": None}
    zeros_that_tell = {"surge_margin": 0.0, "on": False, "time_s": 0.0}
    assert without_blanks([row | zeros_that_tell]) == [{"id": "a", "flow_kg_s": 200.0} | zeros_that_tell]


def test_a_study_of_several_gases_shows_fuel_by_mass():
    options = {"overrides": {"display": None}, "method": "heuristic", "workers": 1}
    for path, values, unit in (
        ("duty.flow [MMSCMD]", [150], "MMSCMD"),
        ("gas.molar_mass [g/mol]", [18], "kg/s"),
    ):
        assert study_objective(sweep("pataveh-mixed", vary={path: values}, **options)).unit == unit


@pytest.mark.parametrize("first", ["name", "date"])
@pytest.mark.usefixtures("quick_plots")
def test_a_last_row_named_total_gets_a_warning(cli, tmp_path, first):
    (tmp_path / "days.csv").write_text(f"{first},duty.flow [MMSCMD]\n2026-01-31,150\nTotal,150\n")
    flags = ["--method=heuristic", "--workers=1", "--set=display.fuel=t/h", "--out", tmp_path / "out"]
    code, out, _ = cli("sweep", "pataveh-mixed", "--scenarios", tmp_path / "days.csv", *flags)
    assert code == 2 and re.search("Warning: .*row 3.*'Total' looks like a sum", out)
    si, shown = (pd.read_csv(tmp_path / "out" / f"results{end}.csv") for end in ("", ".display"))
    assert list(si["status"]) == ["feasible", "invalid"]
    assert (shown["objective"][0], shown["objective_unit"][0]) == (
        pytest.approx(3.6 * si["objective"][0]),
        "t/h",
    )


def test_a_folder_holds_one_runs_files_and_those_of_others(cli, tmp_path):
    def files():
        return {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}

    assert cli("compare", "pataveh-mixed", "--method=heuristic", "--out", tmp_path)[0] == 0
    assert {"plots/maps.png", "units.display.csv", "comparison.json"} <= files()
    others = {"notes.txt", "mine.csv", "plots/mine.png"}
    for name in others:
        (tmp_path / name).write_text("mine")
    assert cli("solve", "pataveh-mixed", "--set=duty.flow=900 MMSCMD", "--out", tmp_path)[0] == 3
    assert files() == others | {".linepack-files", "result.json", "report.html", "solved-case.toml"}
    (tmp_path / "units.csv").write_text("id,compressor,driver\nA,A,turbine\n")
    code, _, error = cli("solve", "pataveh-mixed", "--out", tmp_path)
    assert code == 2 and "units.csv, which is not from an earlier run" in error


@pytest.mark.parametrize("part", ["a", '"a b"', " 'a' "])
def test_a_key_of_thousands_of_parts_is_refused(tmp_path, part):
    (tmp_path / "case.toml").write_text("format = 1\n" + ".".join([part] * 40_000) + " = 1\n")
    with pytest.raises(InputError, match=r"limit of 50 dotted parts \(at line 2"):
        load_case(tmp_path / "case.toml")
    with pytest.raises(InputError, match="limit of 50 dotted parts"):
        load_case("pataveh-mixed", {"a." * 40_000 + "a": 1})


@pytest.mark.parametrize(
    ("start", "cause"), [(b"time,", "not a linepack"), (b'{"format": 1, "', "limit of 256")]
)
def test_a_huge_file_of_controls_is_refused_unread(cli, tmp_path, start, cause):
    with (tmp_path / "huge.json").open("wb") as file:
        file.write(start)
        file.seek(500_000_000)
        file.write(b"}}")
    code, _, error = cli("simulate", "looped-network", "--controls", tmp_path / "huge.json")
    (tmp_path / "huge.json").unlink()
    assert code == 2 and cause in error


def test_printing_needs_no_library_of_tables_or_plots():
    modules = (
        "linepack.reports.terminal.results, linepack.reports.kinds.station, linepack.reports.kinds.network"
    )
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "matplotlib", "pint", "networkx", "openpyxl"} & set(loaded.split())
