"""What a sweep gives back."""

import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

from linepack.data import InputError, load_case, load_study
from linepack.models import build_model
from linepack.solvers import solve, sweep

GASLIB = Path(__file__).parents[3] / "shared/data/gaslib"


def test_each_row_is_what_solve_gives_whichever_worker_had_it():
    study = sweep("pataveh-mixed", vary={"duty.flow [MMSCMD]": [200, 100, 400, 200]}, workers=2)
    alone = solve(load_case("pataveh-mixed", {"duty.flow": "200 MMSCMD"}))
    assert list(study["status"]) == ["optimal", "optimal", "infeasible", "optimal"]
    assert study["objective"][0] == study["objective"][3] == pytest.approx(alone.objective, rel=1e-4)
    assert study["objective"][1] == pytest.approx(2.430, rel=0.003)  # published
    fuel = study.tables["units"].groupby("scenario")["fuel_kg_s"].sum()
    assert fuel.to_dict() == pytest.approx(study.table.set_index("scenario")["objective"].dropna().to_dict())
    assert study.result(2).solved_case.duty.flow.rate == pytest.approx(100e6 / 86400)


@pytest.mark.usefixtures("quick_plots")
def test_bad_rows_are_invalid_and_the_others_run(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "name,duty.flow [MMSCMD],duty.suction_pressure [MPa]\n"
        "text,lots,5.45\ngood,150,\nreversed,150,9\nnegative,-1,5\ncomma,150,5,45\ngood,100,5.45\n"
    )
    out = tmp_path / "out"
    arguments = "--scenarios", tmp_path / "s.csv", "--method", "heuristic", "--seed", 7, "--out", out
    code, printed, _ = cli("sweep", "pataveh-mixed", *arguments, "--json")
    table = pd.read_csv(out / "results.csv")
    assert code == 2
    assert list(table["name"]) == ["text", "good", "reversed", "negative", "comma", "good"]
    assert list(table["status"]) == ["invalid", "feasible", "invalid", "invalid", "invalid", "feasible"]
    causes = (
        "row 2.*'lots' is not",
        "row 4.*above suction_pressure",
        "row 5.*negative",
        "row 6.*decimal comma",
    )
    for message, cause in zip(table["message"][table["status"] == "invalid"], causes, strict=True):
        assert pd.Series(message).str.contains(cause).all()
    assert table["objective"][1] == pytest.approx(3.753, rel=0.0015)  # published
    assert [row["status"] for row in json.loads(printed)["results"]] == list(table["status"])

    record = json.loads((out / "study.json").read_text())
    assert (record["options"]["seed"], record["methods"]) == (7, ["heuristic"])
    assert {"linepack", "pyomo", "python"} <= set(record["versions"])
    assert record["cases"]["pataveh-mixed"]["document"]["duty"]["flow"] == "150 MMSCMD"
    assert list(pd.read_csv(out / "units.csv")["scenario"]) == [2] * 6 + [6] * 6
    assert list(load_study(out)["status"]) == list(table["status"])


@pytest.mark.parametrize(
    ("flows", "method", "code"), [("-1,-2", "global", 2), ("900", "global", 3), ("900", "heuristic", 4)]
)
def test_exit_codes_without_any_solution(cli, flows, method, code):
    assert cli("sweep", "pataveh-mixed", "--vary", f"duty.flow={flows} MMSCMD", "--method", method)[0] == code


def test_several_methods_are_measured_against_the_proven_bound():
    table = sweep("pataveh-mixed", vary={"duty.flow": "150 MMSCMD"}, method=["heuristic", "global"]).table
    rule, proof = table.to_dict("records")
    assert (rule["status"], proof["status"]) == ("feasible", "optimal")
    assert rule["gap_to_best_bound"] == pytest.approx(1 - proof["bound"] / rule["objective"])


def test_an_input_named_like_a_result_column_keeps_its_own(cli, tmp_path):
    code, _, _ = cli(
        "sweep", "intercooled-train", "--vary", "objective=power,cost", "--method", "ipopt", "--out", tmp_path
    )
    table = pd.read_csv(tmp_path / "results.csv")
    assert (code, list(table["input.objective"]), table["objective_unit"][0]) == (0, ["power", "cost"], "W")


def test_an_edit_holds_for_its_own_scenario_only():
    def stop(model, scenario):
        if "stopped" in scenario:
            model.unit[scenario["stopped"]].on.fix(0)

    rows = [{"name": "out", "stopped": "A1"}, {"name": "typo", "stopped": "Z9"}, {"name": "base"}]
    study = sweep("pataveh-mixed", rows, edit=stop, workers=1)
    by_case = solve(load_case("pataveh-mixed", {"units.A1.unavailable": True}))
    assert list(study["status"]) == ["optimal", "invalid", "optimal"]
    assert study["objective"][0] == pytest.approx(by_case.objective, rel=2e-4)
    assert "edit raised KeyError in line" in study["message"][1]
    assert study["objective"][2] == pytest.approx(3.7394, rel=2e-4)


def test_a_dying_worker_costs_only_its_scenario():
    def die(model, scenario):
        if scenario["n"] == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    study = sweep("pataveh-mixed", vary={"n": [1, 2, 3]}, edit=die, method="heuristic", workers=1)
    assert list(study["status"]) == ["feasible", "unknown", "feasible"]
    assert "killed by SIGKILL" in study["message"][1]


@pytest.mark.skipif(not GASLIB.exists(), reason="the GasLib files are not beside the project")
def test_a_folder_of_nominations(tmp_path):
    net = GASLIB / "GasLib-11/GasLib-11.net"
    (tmp_path / "day 1.scn").write_text("not XML")
    for name in ("day 10.scn", "day 2.SCN"):
        shutil.copy(net.with_suffix(".scn"), tmp_path / name)
    study = sweep(net, tmp_path, method="ipopt")
    assert list(study["name"]) == ["day 1", "day 2", "day 10"]
    assert list(study["status"]) == ["invalid", "local", "local"]
    assert "day 1.scn" in study["message"][0]
    assert len(study.tables["nodes"]) == 2 * 11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers: should be"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "counts local processes"),
        ({"method": "globl"}, "did you mean 'global'"),
        ({"gap": 2}, "gap: should be"),
        ({"strategy": "dispach"}, "did you mean 'dispatch'"),
        ({"strategy": "dispatch", "method": "ga"}, "only the method global has strategies"),
        ({"edit": 3}, "edit: should be a function"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep("pataveh-mixed", vary={"duty.flow": "1,2"}, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_model_is_no_subject_for_a_sweep():
    with pytest.raises(InputError, match="pass `edit`"):
        sweep(build_model("pataveh-mixed"), vary={"duty.flow": "1,2"})
