"""Plots, the HTML report and notebooks, with users' text kept as text."""

import base64
import csv
import io
import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

from linepack.data import load_case
from linepack.reports import plots, write_report
from linepack.reports.saving.folder import write_outcome
from linepack.reports.terminal.study import print_study
from linepack.solvers import compare, solve, sweep

NAMES = [
    "=1+1",
    "<script>document.title='run'</script>",
    r"$\oops{x$",
    "[red]x[/blue]",
    "../../up",
    "@a\x1b[31m",
]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def lines(plot, panel=0):
    return {line.get_label(): line for line in plot.figure.axes[panel].lines}


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    out = tmp_path_factory.mktemp("hostile") / "a" / "b"
    case = load_case("pataveh-mixed", {"name": NAMES[1], "description": NAMES[1], "units.B.id": "=$<b>$"})
    rows = pd.DataFrame({"name": NAMES, "duty.flow [MMSCMD]": [100, 120, 150, 160, 170, -1]})
    study = sweep(case, rows, method="heuristic", out=out)
    study.to_excel(out / "results.xlsx")
    write_report(study, out)
    return study, out


def test_text_stays_text_in_spreadsheets(hostile):
    _, out = hostile
    with (out / "results.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", *NAMES[1:5], "'@a?[31m"]
    assert "'=$<b>$1" in (out / "units.csv").read_text()
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert [cell.value for cell in book["results"]["A"]][1:6] == NAMES[:5]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_text_stays_text_in_the_terminal_and_in_plots(hostile, capsys):
    study, _ = hostile
    print_study(study, None)
    printed = capsys.readouterr().out
    assert all(name in printed for name in NAMES[:5]) and "\x1b" not in printed
    assert NAMES[2] in plots(study)["scenarios"].render("svg").decode()


def test_text_never_becomes_a_path(hostile):
    _, out = hostile
    files = {path.name for path in out.parents[1].rglob("*") if path.is_file()}
    assert files == {
        ".linepack-files",
        *("study.json", "journal.jsonl", "results.csv", "results.xlsx", "units.csv", "station.csv"),
        "progress.csv",
        *("report.html", "scenarios.png", "input-1.png", "case-1-maps.png"),
    }


def test_the_report_and_the_notebook_need_nothing_and_run_nothing(hostile):
    study, out = hostile
    for text in (study._repr_html_(), study.result(3)._repr_html_(), (out / "report.html").read_text()):
        page = Page(text)
        assert NAMES[1] in page.texts
        assert not {"script", "link", "b", "iframe"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"].partition(",") for _, attributes in page.tags if "src" in attributes]
    assert [kind for kind, _, _ in sources] == ["data:image/png;base64"] * 3
    assert all(base64.b64decode(image).startswith(b"\x89PNG") for _, _, image in sources)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_chromium_shows_the_report(hostile, tmp_path):
    from matplotlib.image import imread

    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--window-size=1100,1500"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}", "--dump-dom"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # as root it will not start otherwise
    command = ["chromium", *flags, f"--screenshot={tmp_path}/page.png", (hostile[1] / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    assert "<title>&lt;script&gt;" in shown.stdout
    pixels = imread(io.BytesIO((tmp_path / "page.png").read_bytes()))[..., :3]
    assert (np.abs(pixels - np.array([0, 114, 178]) / 255).max(axis=-1) < 0.02).sum() > 1000  # a plot's bars


def test_a_map_holds_its_limits_and_the_operating_point(cli, tmp_path):
    code, _, _ = cli("solve", "pataveh-mixed", "--method", "heuristic", "--out", tmp_path)
    assert code == 0 and (tmp_path / "plots/maps.png").exists()
    assert "mass flow [MMSCMD]" in Page((tmp_path / "report.html").read_text()).texts

    result = solve("pataveh-mixed", "heuristic")
    drawn, unit = lines(plots(result)["maps"]), result.tables["units"].iloc[0]
    assert drawn["surge"].get_xdata()[[0, -1]] == pytest.approx([6.15e-4 * 4500, 6.15e-4 * 7700])
    head = 7700**2 * (4.8089e-4 + 1.2287 * 11.78e-4 - 1108.6 * 11.78e-4**2)
    assert drawn["stonewall"].get_xydata()[-1] == pytest.approx([11.78e-4 * 7700, head])
    assert drawn["A1, A2, A3"].get_xydata()[0] == pytest.approx([unit["volume_flow_m3_s"], unit["head_J_kg"]])


def test_changes_in_what_runs_are_marked(hostile):
    study, _ = hostile
    counts = study["running"].str.split().str.len()[:5]
    marked = next(line for line in plots(study)["input-1"].figure.axes[0].lines if line.get_marker() == "D")
    assert list(marked.get_xdata()) == list(study["duty.flow [MMSCMD]"][:5][counts.diff() > 0]) != []


def test_what_runs_over_two_inputs():
    vary = {"duty.flow [MMSCMD]": [100, 150], "duty.ambient_temperature [degC]": [10, 20]}
    figure = plots(sweep("pataveh-mixed", vary=vary, method="heuristic"))["running-1"].figure
    assert [text.get_text() for text in figure.legends[0].texts] == ["3 A", "3 A + 1 B"]
    assert figure.axes[0].collections[0].get_array().tolist() == [[0, 1], [0, 1]]


def test_the_ga_is_drawn_against_the_proven_bound():
    comparison = compare(load_case("pataveh-identical", {"units.A.count": 4}), ["global", "ga"])
    best, bound = plots(comparison)["convergence"].figure.axes[0].lines
    assert bound.get_ydata()[0] == comparison.bound
    assert best.get_ydata()[-1] == pytest.approx(comparison.results["ga"].objective)
    assert {"global", "ga"} <= set(Page(comparison._repr_html_()).texts)


def test_pressure_along_a_line():
    case = load_case("two-station-line")
    result = solve(case, "ipopt")
    distance, pressure = lines(plots(result)["pressure"])["pressure"].get_data()
    units = case.display_units()
    assert units["length"][1].forward(np.nanmax(distance)) == pytest.approx(sum(p.length for p in case.pipes))
    assert units["Pa"][1].forward(np.nanmax(pressure)) == pytest.approx(
        result.tables["nodes"]["pressure_Pa"].max()
    )


def test_the_worst_scenario_of_a_maximised_objective_is_the_least():
    rows = pd.DataFrame({"name": ["more", "less"], "nodes.works.demand.max [MMSCMD]": [6, 5]})
    study = sweep("hydrogen-pool", rows, workers=1)
    assert study["objective"][1] < study["objective"][0]
    assert plots(study)["costliest-network"].title.endswith("in the scenario of least profit: less")


def test_a_workbook_holds_the_limits_on_other_objectives(tmp_path, quick_plots):
    result = solve("pataveh-mixed", "ipopt", within={"power": 60e6})
    write_outcome(result, result.solved_case, tmp_path, workbook=True)
    assert pd.read_excel(tmp_path / "results.xlsx")["within"][0] == '{"power": 60000000.0}'
