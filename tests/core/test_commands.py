import json
import subprocess
import sys
from pathlib import Path

import pyscipopt
import pytest

from linepack.data import InputError, bundled_cases, load_case, load_comparison, load_result

FORMAT_1 = Path(__file__).parent / "format_1"


def test_json_is_all_that_is_printed(start_cli):
    process = start_cli("solve", "pataveh-mixed", "--method", "bonmin", "--json")
    output, errors = process.communicate()
    result = json.loads(output)
    assert (process.returncode, errors) == (0, "")
    assert result["objective"] == {"name": "fuel", "value": pytest.approx(3.7394, abs=1e-4), "unit": "kg/s"}
    assert {
        "format",
        "case",
        "method",
        "status",
        "bound",
        "gap",
        "max_violation",
        "seconds",
        "solver",
    } <= set(result)
    assert {"id", "on", "speed_rpm", "mass_flow_kg_s", "power_W", "fuel_kg_s"} <= set(
        result["tables"]["units"][0]
    )


@pytest.mark.parametrize(("method", "code", "status"), [("global", 3, "infeasible"), ("ipopt", 4, "unknown")])
def test_exit_codes_without_a_solution(cli, method, code, status):
    ended, output, _ = cli(
        "solve", "pataveh-mixed", "--set", "duty.flow=900 MMSCMD", "--method", method, "--json"
    )
    assert (ended, json.loads(output)["status"], json.loads(output)["objective"]["value"]) == (
        code,
        status,
        None,
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "pataveh"], "did you mean 'pataveh-mixed'"),
        (["solve", "pataveh-mixed", "--set", "duty.flow=150"], "duty.flow: 150 needs a unit"),
        (["solve", "pataveh-mixed", "--set", "duty.flow"], "PATH=VALUE"),
        (["solve", "pataveh-mixed", "--method", "bonmn"], "did you mean 'bonmin'"),
        (["solve", "pataveh-mixed", "--time-limit", "nan"], "time_limit"),
        (["solve", "pataveh-mixed", "--gap", "-1"], "gap"),
        (["solve", "pataveh-mixed", "--check", "idaes"], "check"),
        (["solve", "pataveh-mixed", "--method", "ga", "--preset", "x"], "preset"),
        (["solve", "pataveh-mixed", "--out", __file__], "cannot be written"),
        (["export", "pataveh-mixed", "model.lp"], "should end in"),
        (["new", "pataveh"], "no bundled case"),
        (["reproduce", "stations"], "did you mean 'station'"),
    ],
)
def test_bad_input_exits_2(cli, arguments, cause):
    code, output, errors = cli(*arguments)
    assert (code, output) == (2, "") and cause in errors


def test_tables_use_the_units_that_the_user_wrote(cli):
    settings = ["duty.suction_pressure=775 psig", "drivers.turbine.rated_power=34000 hp", "name=[red]x"]
    code, output, _ = cli("solve", "pataveh-mixed", *(f"--set={setting}" for setting in settings))
    assert code == 0 and output.startswith("[red]x: optimal")
    assert all(text in output for text in ("[psig]", " 775 ", "[hp]", "[MMSCMD]", " 150 "))


@pytest.mark.usefixtures("quick_plots")
def test_compare_saves_what_it_prints(cli, tmp_path):
    code, output, _ = cli(
        "compare", "pataveh-mixed", "--methods", "global,ipopt,heuristic", "--out", tmp_path
    )
    comparison = load_comparison(tmp_path)
    assert code == 0 and "distinct local optima" in output and "No contradictions" in output
    assert comparison.table.status.tolist() == ["optimal", "local", "feasible"]
    assert comparison.table.gap[2] == pytest.approx(0.0037, abs=1e-4)
    assert len(comparison.local_optima) > 1 and comparison.local_optima.objective.is_monotonic_increasing


@pytest.mark.usefixtures("quick_plots")
def test_a_saved_result_opens_whole(cli, tmp_path):
    _, output, _ = cli("solve", "pataveh-mixed", "--json", "--out", tmp_path)
    assert load_result(tmp_path).to_dict() == json.loads(output)
    assert (tmp_path / "units.csv").exists() and load_case(
        tmp_path / "solved-case.toml"
    ).name == "pataveh-mixed"
    (tmp_path / "result.json").write_text(output.replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match="format"):
        load_result(tmp_path)


def test_files_of_format_1_still_open():
    assert load_case(FORMAT_1 / "station.toml").mass_flow == pytest.approx(1305.782, abs=1e-3)
    saved = json.loads((FORMAT_1 / "result.json").read_text())
    assert saved.items() <= load_result(FORMAT_1 / "result.json").to_dict().items()
    saved = json.loads((FORMAT_1 / "comparison.json").read_text())
    opened = load_comparison(FORMAT_1 / "comparison.json").to_dict()
    for old, new in zip(saved.pop("results"), opened["results"], strict=True):
        assert old.items() <= new.items()
    assert saved.items() <= opened.items()


def test_new_copies_a_case_and_never_overwrites(cli, tmp_path):
    path = tmp_path / "mine.toml"
    assert cli("new", "pataveh-mixed", path)[0] == 0
    assert path.read_text() == bundled_cases()["pataveh-mixed"].read_text()
    path.write_text("my work")
    assert cli("new", "pataveh-mixed", path)[0] == 2 and path.read_text() == "my work"


def test_an_exported_nl_file_solves_to_the_same_optimum(cli, tmp_path):
    assert cli("export", "pataveh-mixed", tmp_path / "m.nl", "--formulation", "strengthened")[0] == 0
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "m.nl"))
    scip.setParam("limits/gap", 1e-3)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(3.7394, rel=1e-3)
    assert "unit[A1].on" in (tmp_path / "m.col").read_text()


def test_export_to_gams_and_toml(cli, tmp_path):
    assert cli("export", "pataveh-mixed", "--format", "gms", "--out", tmp_path)[0] == 0
    text = (tmp_path / "pataveh-mixed.gms").read_text()
    assert "unit_A1_compressor_head_curve" in text and "minimizing" in text
    assert cli("export", "pataveh-mixed", tmp_path / "c.toml", "--set", "duty.flow=9 kg/s")[0] == 0
    assert load_case(tmp_path / "c.toml").mass_flow == 9


def test_listings(cli):
    assert [case["name"] for case in json.loads(cli("cases", "--json")[1])["cases"]] == list(bundled_cases())
    solvers = {row["method"]: row for row in json.loads(cli("solvers", "--json")[1])["solvers"]}
    assert solvers["global"]["available"] and solvers["scip"]["version"][0].isdigit()
    assert "pataveh-mixed" in cli("cases")[1] and "bonmin" in cli("solvers")[1]


@pytest.mark.parametrize("command", ["--help", "cases"])
def test_quick_commands_import_nothing_heavy(command):
    run = [sys.executable, "-X", "importtime", "-m", "linepack.scripts", command]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(run, capture_output=True, text=True).stderr.splitlines()
    }
    assert "argparse" in imported and not imported & {"pyomo", "pandas", "numpy", "pint", "matplotlib"}


def test_a_path_that_is_set_twice_takes_its_later_place(cli, tmp_path):
    settings = ["units.A.count=2", "units.A.count=3", "gas.viscosity=1 cP", "gas={composition={C1=1}}"]
    settings += ["gas.viscosity=0.02 cP"]
    assert cli("export", "pataveh-mixed", tmp_path / "c.toml", *(f"--set={one}" for one in settings))[0] == 0
    case = load_case(tmp_path / "c.toml")
    assert (case.units[0].count, case.gas.viscosity) == (3, pytest.approx(2e-5))


def test_an_exported_case_still_finds_its_series(cli, tmp_path):
    (tmp_path / "day.csv").write_text("time [h],nodes.city.demand [kg/s]\n0,120\n")
    cli("new", "day-ahead", tmp_path / "day.toml")
    copy = tmp_path / "elsewhere" / "copy.toml"
    assert cli("export", tmp_path / "day.toml", copy, '--set=time.series=[{file="day.csv"}]')[0] == 0
    assert load_case(copy).time.series[0].file == "../day.csv"


def test_solving_a_station_loads_nothing_that_only_networks_need():
    script = """
import sys
from linepack.scripts.main import main
main(["solve", "pataveh-mixed"])
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "pyomo.environ" in loaded
    assert not {"linepack.models.kinds.network", "networkx", "scipy.sparse", "scipy.stats"} & set(loaded)


def test_printing_a_result_of_any_kind_loads_no_matplotlib():
    script = """
import sys
from linepack.data.kinds import kind_names
from linepack.scripts.main import main
for kind in kind_names():
    __import__("linepack.reports.kinds." + kind.replace("-", "_"))
sys.exit(main(["solve", "pataveh-mixed"]) or "matplotlib" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
