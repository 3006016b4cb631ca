"""A folder holds one run, and no command replaces a file of the user's or an input."""

import codecs
import json
import shutil
import sys
import threading
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from linepack.data import InputError, load_case, load_result
from linepack.data.writers.folders import OutFolder
from linepack.reports import write_report
from linepack.reports.drawing.plot import Plot
from linepack.reports.html import report
from linepack.solvers import simulate, solve, sweep

SOLVE = "solve", "pataveh-mixed", "--method=heuristic"
SWEEP = "sweep", "case.toml", "--vary=gas.gravity=0.6,0.7", "--workers=1"
FIT = "fit-map", "points.csv", "--speed=5000 rpm"
DRAW = Plot.render

pytestmark = pytest.mark.usefixtures("here", "quick_plots")


def files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def plant(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("MINE")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((SOLVE, name) for name in ("report.html", "result.json", "solved-case.toml", "units.display.csv")),
        *((SOLVE, f"plots/{name}.png") for name in ("maps", "quality", "quality-2", "storage")),
        (SOLVE, "plots"),
        (("compare", *SOLVE[1:]), "comparison.json"),
        *(((*SWEEP, "--xlsx"), name) for name in ("results.xlsx", "nodes.display.csv", "plots/input-1.png")),
        (("roll", "case.toml"), "days.jsonl"),
        (("roll", "case.toml"), "day-01/result.json"),
        *((FIT, name) for name in ("map.toml", "map-fit.png")),
        (("reproduce", "station"), "figures.csv"),
    ],
)
def test_a_file_in_the_way_is_refused_before_the_work(cli, command, name):
    plant(f"out/{name}")
    code, printed, error = cli(*command, "--out=out")
    assert (code, printed) == (2, "") and name.partition("/result")[0] in error
    assert files("out") == {name: b"MINE"}


def test_a_file_that_the_user_has_changed_is_theirs(cli):
    assert cli(*SOLVE, "--out=out")[0] == 0
    case = Path("out/solved-case.toml")
    case.write_text(case.read_text().replace("150 MMSCMD", "160 MMSCMD"))
    before = files("out")
    assert "solved-case.toml, which has been changed since" in cli(*SOLVE, "--out=out")[2]
    assert files("out") == before


def test_no_command_replaces_what_it_reads(cli):
    assert cli("simulate", "case.toml", "--out=out")[0] == cli(*FIT, "--out=out")[0] == 0
    shutil.copy("points.csv", "map-fit.csv")
    before = files(".")
    for command in (
        ("simulate", "out/solved-case.toml", "--out=out"),
        ("simulate", "case.toml", "--controls=out", "--out=out"),
        ("solve", "case.toml", "--after=out", "--out=out"),
        ("roll", "case.toml", "--after=out", "--out=./out/../out"),
        ("fit-map", "map-fit.csv", FIT[2], "--out=."),
    ):
        code, _, error = cli(*command)
        assert code == 2 and "which this run reads" in error, command
    assert files(".") == before


def test_fit_map_takes_the_picture_of_a_run_without_a_folder_for_its_own(cli, monkeypatch):
    monkeypatch.setattr(Plot, "render", DRAW)
    assert [cli(*FIT, *out)[0] for out in ([], ["--out=."], [], ["--out=."])] == [0] * 4
    plant("map-fit.png")
    assert cli(*FIT)[0] == 2 and Path("map-fit.png").read_text() == "MINE"


def test_export_never_replaces_what_the_case_is_read_from(cli):
    assert cli("export", "looped-network", "net.xlsx")[0] == 0
    before = files(".")
    for target in ("net.xlsx", "net.toml"):
        code, _, error = cli("export", "net.toml", target, "--force")
        assert code == 2 and "the case is read from it" in error
    assert files(".") == before
    plant("model.col")
    assert cli("export", "pataveh-mixed", "model.nl")[0] == 2 and Path("model.col").read_text() == "MINE"


def test_flags_may_stand_before_the_file(cli):
    assert cli("new", "pataveh-mixed", "--force", "x.toml")[0] == 0
    assert cli("export", "x.toml", "--set", "duty.flow=9 kg/s", "y.toml")[0] == 0
    assert load_case("y.toml").mass_flow == 9


def test_a_file_that_appears_during_the_run_costs_neither_it_nor_the_run(cli, monkeypatch):
    monkeypatch.setattr(report, "plots", lambda subject: plant("out/units.csv") or {})
    code, _, error = cli(*SOLVE, "--out=out")
    assert code == 2 and Path("out/units.csv").read_text() == "MINE"
    assert load_result(error.split()[-1]).solved


def test_the_second_of_two_runs_is_refused(cli, start_cli):
    with OutFolder("out"):
        other = start_cli(*SOLVE, "--out=out")
        assert "another run is writing" in other.communicate()[1] and other.returncode == 2
        codes = []
        thread = threading.Thread(target=lambda: codes.append(cli(*SWEEP, "--out=out")[0]))
        thread.start()
        thread.join()
    assert codes == [2] and cli(*SOLVE, "--out=out")[0] == 0


@pytest.mark.parametrize(
    "command", [SOLVE, ("compare", *SOLVE[1:]), (*SWEEP, "--xlsx"), ("roll", "case.toml", "--days=1")]
)
def test_a_folder_without_its_list_is_known_by_its_contents(cli, command):
    """The first releases kept no list."""
    assert cli(*command, "--out=out")[0] == 0
    listed = OutFolder("out").own_files()
    for path in Path("out").rglob(".linepack-files"):
        path.unlink()
    assert OutFolder("out").own_files().keys() == listed.keys()
    edited = {name for name in listed if name.endswith((".csv", ".toml", ".html"))}
    for name in edited:
        with Path("out", name).open("a") as file:
            file.write('mine = "this line"\n')
    assert not edited & OutFolder("out").own_files().keys()


def test_a_list_vouches_for_nothing_outside_its_folder(cli):
    assert cli(*SOLVE, "--out=out")[0] == 0
    shutil.copy("out/units.csv", "kept.csv")
    listed = json.loads(Path("out/.linepack-files").read_text())
    listed["result"]["../kept.csv"] = listed["result"]["units.csv"]
    Path("out/.linepack-files").write_text(json.dumps(listed))
    assert cli(*SOLVE, "--out=out")[0] == 0 and Path("kept.csv").exists()


def test_python_replaces_only_linepacks_files(cli):
    result, study = simulate("case.toml"), sweep("case.toml", vary={"gas.gravity": [0.6]}, workers=1)
    pd.DataFrame({"name": ["mine"]}).to_excel("mine.xlsx")
    plant("mine.json")
    plant("mine/report.html")
    before = files(".")
    for save in (
        lambda: result.save("mine.json"),
        lambda: study.to_excel("mine.xlsx"),
        lambda: write_report(result, "mine"),
    ):
        with pytest.raises(InputError, match="not from"):
            save()
    assert files(".") == before
    for _ in range(2):
        result = simulate("case.toml")
        result.save("own.json")
        study.to_excel("own.xlsx")
        write_report(result, "own")
        result.save("own/result.json")
    assert {"report.html", "plots/maps.png", "result.json"} <= files("own").keys()
    book = openpyxl.load_workbook("own.xlsx")
    book.create_sheet("my own")["A1"] = "mine"
    book.save("own.xlsx")
    with pytest.raises(InputError, match="not from linepack"):
        study.to_excel("own.xlsx")


def test_python_does_not_mix_a_result_into_another_run(cli):
    assert cli(*SOLVE, "--out=out")[0] == 0
    write_report(load_result("out"), "out")
    other = solve("pataveh-identical", "heuristic")
    with pytest.raises(InputError, match="of another run"):
        write_report(other, "out")
    other.save("out/result.json")
    assert files("out").keys() == {"result.json", ".linepack-files"}


def test_a_table_that_excel_would_garble_has_a_byte_order_mark(cli):
    Path("case.toml").write_text(Path("case.toml").read_text().replace('"p"', '"Zürich"'), encoding="utf-8")
    assert cli("simulate", "case.toml", "--out=one")[0] == cli(*SWEEP, "--out=many")[0] == 0
    tables = [content for name, content in files(".").items() if name.endswith(".csv")]
    assert all(
        one.startswith(codecs.BOM_UTF8) != one.removeprefix(codecs.BOM_UTF8).isascii() for one in tables
    )
    assert pd.read_csv("many/arcs.csv")["id"][0] == "Zürich"


def test_ctrl_c_saves_the_result_without_drawing(cli, monkeypatch):
    def draw(subject):
        raise KeyboardInterrupt

    monkeypatch.setattr(report, "plots", draw)
    assert cli(*SOLVE, "--out=drawing")[0] == 0 and load_result("drawing").solved

    def interrupted(*arguments, **options):
        raise solvers.Interrupted(solve("pataveh-mixed", "heuristic"))

    solvers = sys.modules["linepack.solvers"]
    monkeypatch.setattr(solvers, "solve", interrupted)
    monkeypatch.setattr(report, "plots", lambda subject: pytest.fail("it draws"))
    cli(*SOLVE, "--out=solving")
    assert files("solving").keys() == files("drawing").keys() >= {"result.json", "units.csv", "report.html"}
