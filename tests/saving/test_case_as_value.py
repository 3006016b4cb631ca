"""A case is read once. What is saved or sent to workers stands alone, and resuming compares it."""

import json
import pickle
import shutil
from pathlib import Path

import openpyxl
import pytest

from linepack.data import InputError, load_case, load_result, load_study
from linepack.data.readers.loading import case_to_toml
from linepack.scripts.benchmarks.kills import write_inputs
from linepack.solvers import roll, simulate, sweep
from linepack.solvers.studies.sweeping import pools

VALLEY = Path(__file__).parents[1] / "gaslib" / "valley"

pytestmark = pytest.mark.usefixtures("here", "quick_plots")


def delivered(result):
    return result.tables["summary"]["delivered_kg"].item() / 3600


def forecast(demand, name="forecast.csv"):
    Path(name).write_text(f"time [h],nodes.city.demand [kg/s]\n0,{demand}\n")


def paths_saved(folder, here):
    return [
        path for path in Path(folder).rglob("*") if path.is_file() and here.name.encode() in path.read_bytes()
    ]


def test_a_copy_keeps_what_was_read_unless_the_file_is_named_again():
    case = load_case("case.toml")
    forecast(70)
    assert delivered(simulate(load_case(case, {"gas.gravity": 0.7}))) == pytest.approx(50)
    assert delivered(simulate(load_case(case, {"time.series.0.file": "forecast.csv"}))) == pytest.approx(70)


@pytest.mark.parametrize(
    "table",
    [
        "time [h];nodes.city.demand [t/h]\n0;180,5\n0,5;1.080,25\n",
        "Forecast\n\ntime,nodes.city.demand [kg/s],notes\n31.01.2025 23:30,50,1.5 of it firm\n"
        "01.02.2025 00:00,200 t/h,\n",
        "Date,Hour Ending,nodes.city.demand [kg/s]\n3/14/2025,1,50\n,2,51\n,3,52\nTotal,,153\n",
    ],
)
def test_the_solved_case_stands_alone(cli, here, table):
    assert cli("simulate", "case.toml", "--out=before")[0] == 0
    Path("forecast.csv").write_text(table)
    flags = "--after", here / "before", "--set=time.start.pipes.p.flow=40 kg/s", "--set=time.step=30 min"
    cli("simulate", here / "case.toml", *flags, "--out=out")
    assert not paths_saved("out", here)
    shutil.rmtree("before")
    Path("forecast.csv").unlink()
    saved, again = load_result("out"), simulate(shutil.copy("out/solved-case.toml", "alone.toml"))
    assert len(saved.tables["profiles"])
    for name in ("totals", "nodes", "profiles"):
        assert again.to_dict()["tables"][name] == [
            pytest.approx(row) for row in saved.to_dict()["tables"][name]
        ]


def test_a_case_that_is_exported_far_away_takes_its_series_along(here):
    assert 'file = "../forecast.csv"' in case_to_toml(load_case("case.toml"), here / "below")
    assert "file" not in case_to_toml(load_case("case.toml"), here.with_name("beside"))


def test_workers_need_no_file_and_see_no_later_change(here, monkeypatch):
    simulate("case.toml").save("start.json")
    forecast(60, "cold.csv")
    inputs, submit = [*here.iterdir()], pools.LocalPool.submit

    def submit_without_files(pool, task):
        assert here.name.encode() not in pool._job + pickle.dumps(task)
        for path in inputs:
            path.unlink(missing_ok=True)
        return submit(pool, task)

    monkeypatch.setattr(pools.LocalPool, "submit", submit_without_files)
    vary = {"time.series.0.file": ["forecast.csv", "cold.csv", "none.csv"], "gas.gravity": [0.6, 0.61]}
    sweep(
        here / "case.toml",
        vary=vary,
        overrides={"time.start.file": str(here / "start.json")},
        out="out",
        workers=1,
    )
    study = load_study(shutil.move("out", "moved"))
    assert (
        list(study["status"] == "invalid") == [False] * 4 + [True] * 2 and "none.csv" in study["message"][5]
    )
    assert [delivered(study.result(n)) for n in (1, 4)] == pytest.approx([50, 60])
    assert delivered(simulate(study.result(4).solved_case)) == pytest.approx(60)
    assert not paths_saved("moved", here)


def test_a_sweep_of_nominations_opens_without_its_files(here):
    shutil.copytree(VALLEY, "valley")
    Path("valley/empty.scn").write_text("")
    sweep(here / "valley/valley.net", here / "valley", method="ipopt", out="out", workers=1)
    nodes = load_case("valley/valley.net", nomination="valley/winter.scn").nodes
    shutil.rmtree("valley")
    assert load_study("out").result("winter").solved_case.nodes == nodes and not paths_saved("out", here)


def test_a_sweep_is_refused_once_its_start_or_its_forecast_has_changed():
    def workbook(demand):
        book = openpyxl.Workbook()
        for row in (["time [h]", "nodes.city.demand [kg/s]"], [0, demand]):
            book.active.append(row)
        book.save("forecast.xlsm")

    def run():
        changes = {"time.series.0.file": "forecast.xlsm", "time.start.file": "start"}
        return sweep("case.toml", vary={"gas.gravity": [0.6]}, overrides=changes, out="out", workers=1)

    simulate("case.toml").save("start/result.json")
    workbook(50)
    run()
    workbook(51)
    with pytest.raises(InputError, match="differs in the case"):
        run()
    workbook(50.0)
    assert run().resumed == 1
    simulate(load_case("case.toml", {"nodes.in.pressure": "65 bar"})).save("start/result.json")
    with pytest.raises(InputError, match="differs in the case"):
        run()


def test_a_roll_ignores_a_forecast_that_is_saved_meanwhile(here):
    result = roll("case.toml", days=2, out="out", on_saved=lambda *_: write_inputs(here, 1) or forecast(90))
    assert delivered(result) == pytest.approx(50 + 51)


def test_a_roll_plans_again_what_a_fresh_one_might_plan_otherwise():
    def seconds(**options):
        case = load_case("case.toml", {"time.schedule.look_ahead": "1 h"})
        return list(roll(case, out="out", **options).tables["days"]["seconds"])

    first = seconds(days=2)
    assert seconds(days=2, gap=1e-4) == first
    Path("forecast.csv").write_text(Path("forecast.csv").read_text().replace("2,52", "2,60"))
    assert [new == old for new, old in zip(seconds(days=2), first, strict=True)] == [True, False]
    assert seconds(days=1, gap=0.01) != first[:1]
    assert [path.name for path in Path("out").glob("day-*")] == ["day-01"]


def test_a_day_that_another_run_has_replaced_is_not_passed_off(cli):
    assert cli("roll", "case.toml", "--days=1", "--out=out")[0] == 0
    assert (
        cli(
            "simulate",
            "case.toml",
            "--set=time.series=[]",
            "--set=nodes.city.demand=9 kg/s",
            "--out=out/day-01",
        )[0]
        == 0
    )
    printed = json.loads(cli("roll", "case.toml", "--days=1", "--out=out", "--json")[1])
    assert printed["tables"]["summary"][0]["delivered_kg"] == pytest.approx(50 * 3600)
