"""Experiments: seeds, presets, options and starts, and running any row again."""

import json
import math

import openpyxl
import pandas as pd
import pytest

from linepack.data import InputError, Result, load_case, load_comparison, load_result, load_study
from linepack.data.results.performance import Performance
from linepack.models import build_model
from linepack.reports import plots
from linepack.solvers import Interrupted, solve, sweep
from linepack.solvers.verification.history import History

CASE = "pataveh-mixed"
SHORT = {"ga": {"population": 8, "generations": 3}}
STUDY = {
    "vary": {"duty.flow [MMSCMD]": [120, 150]},
    "method": ["global", "ga", "ga:haddad"],
    "seeds": 2,
    "seed": 5,
    "options": SHORT | {"ga:haddad": {"population": 6}},
    "workers": 1,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    sweep(CASE, out=folder, **STUDY)
    return load_study(folder)


@pytest.fixture(scope="module")
def optimum():
    return solve(CASE)


def test_only_methods_that_draw_at_random_are_repeated(study):
    runs = [("global", 5), ("ga", 5), ("ga", 6), ("ga:haddad", 5), ("ga:haddad", 6)]
    assert list(zip(study["method"], study["seed"], strict=True)) == runs * 2
    assert study["objective"].nunique() > 6
    assert (study["gap_to_best_bound"] >= 0).all()
    first = study.tables["convergence"].query("generation == 1").groupby("method")["evaluations"].max()
    assert first.to_dict() == {"ga": 8, "ga:haddad": 6}


def test_a_row_runs_again_from_its_saved_options(study):
    for row in study.table.query("scenario == 1 and (seed == 6 or method == 'global')").to_dict("records"):
        saved = study.result(1, row["method"], row["seed"])
        again = solve(saved.solved_case, saved.method, **saved.options)
        assert (again.objective, again.running, again.options) == (
            row["objective"],
            row["running"],
            saved.options,
        )


@pytest.mark.usefixtures("quick_plots")
def test_an_interrupted_scenario_keeps_its_finished_runs(study, tmp_path):
    def interrupt(text):
        if text.startswith("7 of"):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted):
        sweep(CASE, out=tmp_path, progress=interrupt, **STUDY)
    kept = [
        json.loads(line)["results"][0]["seconds"]
        for line in (tmp_path / "runs.jsonl").read_text().splitlines()
    ]
    resumed = sweep(CASE, out=tmp_path, **STUDY | {"workers": 2})
    assert resumed.resumed == 1 and list(resumed["seconds"][:7]) == kept
    pd.testing.assert_frame_equal(resumed.table.drop(columns="seconds"), study.table.drop(columns="seconds"))
    assert not (tmp_path / "runs.jsonl").exists()
    for change, named in (({"seeds": 3}, "seeds"), ({"options": None}, "options")):
        with pytest.raises(InputError, match=f"differs in {named}"):
            sweep(CASE, out=tmp_path, **STUDY | change)


def without_b3(model, scenario):
    model.unit["B3"].on.fix(0)


def test_inputs_that_name_options_set_them_and_idle_ones_are_told():
    inputs = [{"seed": 1, "ga.population": 6, "unused": 1}, {"seed": 2, "ga.population": 10, "unused": 1}]
    study = sweep(CASE, inputs, edit=without_b3, method="ga", options=SHORT, workers=1)
    without_b3(model := build_model(CASE), None)
    alone = solve(model, "ga", seed=2, options={"ga": {"population": 10, "generations": 3}})
    assert study["objective"][1] == alone.objective != study["objective"][0]
    assert "did not read the input 'unused'" in study["warnings"][0]


def test_an_input_that_the_edit_reads_is_its_own():
    def edit(model, scenario):
        model.unit["B3"].on.fix(scenario["starts"])

    result = sweep(CASE, vary={"starts": [0]}, edit=edit, method="heuristic", workers=1).result(1)
    assert result.solved and result.options["starts"] == 1 and not result.warnings


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method ga --option ga.populaton=5", "did you mean 'population'"),
        ("--method ga:hadad", "did you mean 'haddad'"),
        ("--method ipopt:fast", "is unknown"),
        ("--option ga.population=5", "'ga' does not run"),
        ("--option population=5", "name the method"),
        ("--option global.nodes=5", "no options of its own"),
        ("--method scip --option scip.limits/node=5", "did you mean 'limits/nodes'"),
        ("--method scip --option scip.limits/nodes=2.5", "does not take 2.5"),
        ("--method ipopt --option ipopt.tolerance=1", "no such option"),
        ("--method ipopt --option ipopt.tol=-1", "does not take -1"),
        ("--method bonmin --option bonmin.algorithm=best", "does not take 'best'"),
        ("--method bonmin --option bonmin.nodes=1", "no such option"),
        ("--method ipopt --option ipopt.tol=[1]", "a finite number or a word"),
        ("--start nowhere.json", "nowhere.json"),
        ("--xlsx", "needs --out"),
    ],
)
def test_bad_options_are_bad_input(cli, words, message):
    code, out, error = cli("solve", CASE, "--json", *words.split())
    assert (code, out) == (2, "") and message in error


def test_a_solver_obeys_its_own_options():
    assert solve(CASE, "ipopt", options={"ipopt": {"max_iter": 0}}).status == "unknown"
    stopped = solve(CASE, "scip", options={"scip": {"limits/totalnodes": 0}})
    assert stopped.status != "optimal" and "limits/totalnodes" in stopped.message


def test_a_saved_result_is_the_first_point(optimum, tmp_path):
    optimum.save(tmp_path / "first.json")
    result = solve(CASE, "ga", start=tmp_path / "first.json", options=SHORT)
    assert result.objective == pytest.approx(optimum.objective, rel=1e-9) and not result.warnings
    assert result.tables["progress"]["strategy"][0] == "start"
    assert str(tmp_path) not in json.dumps(result.to_dict())
    assert solve(CASE, "ga", **result.options).objective == result.objective


def test_a_start_from_tables_alone_and_another_duty_is_mended(optimum):
    earlier = Result.from_dict({key: value for key, value in optimum.to_dict().items() if key != "point"})
    case = load_case(CASE, {"duty.flow": "145 MMSCMD"})
    result = solve(case, "ga", start=earlier, options=SHORT)
    assert result.objective == pytest.approx(solve(case).objective, rel=1e-4)
    assert "not a feasible point" in result.warnings[0]
    with pytest.raises(InputError, match="another model"):
        solve("intercooled-train", start=optimum)


def test_progress_ends_at_the_result(optimum):
    progress = optimum.tables["progress"]
    assert list(progress) == ["seconds", "objective", "bound", "strategy"]
    assert progress["seconds"].is_monotonic_increasing and progress["bound"].is_monotonic_increasing
    assert list(progress.iloc[-1, 1:]) == [optimum.objective, optimum.bound, optimum.strategy]


def test_progress_claims_no_more_than_the_result():
    history = History(0.0)
    for cost, bound in ((-4, -math.inf), (math.inf, -9), (-6, -8), (-7, -5)):
        history.note("scip", cost, bound)
    rows = [row[1:3] for row in history.rows(-6.0, -8.0, sense=-1)]
    assert rows[1:] == [(4, 9), (6, 8)] and math.isnan(rows[0][1])


def test_the_log_and_the_progress_line_show_objective_and_bound(capsys):
    lines = []
    solve(load_case(CASE, {"display.fuel": "t/h"}), progress=lines.append, log=True)
    assert "best 13.46" in lines[-1] and "t/h, bound 13.46" in lines[-1] and "gap 0.00" in lines[-1]
    assert "best 13.46" in capsys.readouterr().err


def test_performance_by_hand():
    rows = [  # the second scenario is maximised, and nothing solves the third
        *(
            (1, "a", "optimal", 100, 2, 1),
            (1, "b", "feasible", 100.5, 1, 1),
            (1, "b", "feasible", 103.5, 3, 1),
        ),
        *((2, "a", "optimal", 50, 1, -1), (2, "b", "feasible", 50, 4, -1), (2, "b", "unknown", 99, 4, -1)),
        *((3, "a", "infeasible", None, 9, 1), (3, "b", "unknown", None, 9, 1)),
    ]
    columns = ["scenario", "method", "status", "objective", "seconds", "sign"]
    performance = Performance(pd.DataFrame(rows, columns=columns).assign(name="", case="case"))
    b = performance.methods.set_index("method").loc["b"]
    assert list(b[["runs", "found_rate", "success_rate", "match_rate"]]) == [4, 0.75, 0.5, 0.25]
    spread = ["mean_excess", "max_excess", "std_excess", "mean_seconds", "std_seconds"]
    assert list(b[spread]) == pytest.approx([0.04 / 3, 0.035, 0.03 / 2**0.5, 3, 1])
    assert performance.profile.to_numpy().tolist() == [
        ["a", 1, 0.5],
        ["a", 2, 1],
        ["b", 1, 0.25],
        ["b", 4, 0.5],
    ]
    assert performance.at(0.05).methods["success_rate"].tolist() == [1, 0.75]


def test_a_studys_gaps_are_on_log_axes(study):
    drawn = plots(study)
    for name in ("methods", "progress", "convergence"):
        assert drawn[name].figure.axes[-1].get_yscale() == "log"
    assert drawn["convergence"].figure.axes[0].get_xlabel() == "evaluations"
    assert len(drawn["convergence"].figure.axes[0].lines) == 8
    assert {"performance", "performance-profile"} <= drawn.keys()


def test_a_comparison_over_seeds_is_saved_for_a_paper(cli, tmp_path):
    options = "--option", "ga.population=8", "--option", "ga.generations=3"
    code, out, _ = cli(
        "compare", CASE, "--method", "global,ga", "--seeds", 3, *options, "--out", tmp_path, "--xlsx"
    )
    saved = load_comparison(tmp_path)
    assert code == 0 and "within 1%" in out and "within 1%" in (tmp_path / "report.html").read_text()
    assert [run.options["seed"] for run in saved.runs] == list(saved.table["seed"]) == [0, 0, 1, 2]
    assert saved.results["ga"].objective == saved.table["objective"][1:].min()
    assert set(pd.read_csv(tmp_path / "convergence.csv")["seed"]) == {0, 1, 2}
    assert {"comparison", "performance", "units"} <= set(
        openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames
    )
    for name in ("performance", "performance-profile", "progress", "convergence"):
        assert (tmp_path / f"plots/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"<svg" in (tmp_path / f"plots/{name}.svg").read_bytes()
    (tmp_path / ".linepack-files").unlink()
    (tmp_path / "results.xlsx").unlink()
    assert cli("solve", CASE, "--method", "heuristic", "--out", tmp_path, "--xlsx")[0] == 0
    assert not [*tmp_path.glob("performance*"), *tmp_path.glob("plots/*.pdf"), *tmp_path.glob("convergence*")]
    sheets = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    assert (
        sheets["result"]["objective"].item() == load_result(tmp_path).objective and len(sheets["units"]) == 6
    )
