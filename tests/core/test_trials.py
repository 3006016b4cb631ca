"""The generator of edits: a quick run, and that its oracles tell right from wrong."""

import json
import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import Result
from linepack.scripts.benchmarks.edits import judging, running
from linepack.scripts.benchmarks.edits.__main__ import main
from linepack.scripts.benchmarks.edits.base import Base, Dice
from linepack.scripts.benchmarks.edits.draft import Draft
from linepack.scripts.benchmarks.edits.effects import EFFECTS, contradiction, endless_gain
from linepack.scripts.benchmarks.edits.evaluation import Points
from linepack.scripts.benchmarks.edits.families import FAMILIES, PAIRED, base_for, plan
from linepack.scripts.benchmarks.edits.idioms import IDIOMS
from linepack.scripts.benchmarks.edits.neutral import NEUTRAL, side_problem
from linepack.scripts.benchmarks.edits.summary import describe
from linepack.scripts.benchmarks.edits.trial import drawn, run_trial
from linepack.scripts.benchmarks.edits.wrappers import WRAPPERS
from linepack.solvers.adapters import highs
from linepack.solvers.bounds.fixed_head import polyhedra

QUICK_RUN = {"minlp": 15, "station": 6, "train": 4, "design": 3, "network": 2, "transient": 1}
QUICK_RUN |= {"real-train": 1, "real-design": 1, "loosened": 3, "outage": 2, "unbuilt": 2, "nested": 12}
QUICK_RUN |= {"worn-station": 1, "system": 1}


@pytest.mark.parametrize("family", QUICK_RUN)
def test_a_quick_run_shows_no_fault(family):
    """A time limit is no fault, so a slow machine only proves fewer."""
    records = [run_trial(family, seed, 0.5) for seed in range(QUICK_RUN[family])]
    assert [describe(record) for record in records if record.faults] == []


def test_a_narrower_margin_keeps_the_open_nodes():
    """A slack's huge price makes the cost tiny in its scale, so the margin shrinks after the first node."""
    record = run_trial("network", 109, patience=15)
    assert (record.faults, record.status) == ({}, "optimal")
    assert record.cost == pytest.approx(6605950, rel=1e-3)


@pytest.mark.parametrize(("family", "seed"), [("line", 18), ("transient", 24)])
def test_a_false_bound_from_scip_does_not_pass_for_lack_of_time(family, seed):
    assert run_trial(family, seed).faults == {}


def test_a_market_whose_flows_have_lost_their_bounds_is_challenged_without_a_crash():
    assert run_trial("market", 40000).faults == {}


@pytest.mark.parametrize("trial", [("network", 210, 0.7), ("station", 1504), ("minlp", 3439)])
def test_no_bound_on_an_endless_objective_passes_because_ipopt_failed(trial):
    record = run_trial(*trial)
    assert (record.truth, record.faults) == ("unbounded", {})


@pytest.mark.parametrize("defence", ["rows without tiny weights", "a second solver"])
def test_a_master_problem_that_misleads_scip_gives_no_false_optimum(defence, monkeypatch):
    """A narrow well leaves pieces whose limits are about 1e-9. Either defence is enough."""
    if defence == "a second solver":
        monkeypatch.setattr(polyhedra, "_SMALLEST", 0.0)
    else:
        monkeypatch.setattr(highs, "point_below", lambda *_: None)
    record = run_trial("station", 649, patience=6, without=["running_cost", "tally_by_machine"])
    assert (record.faults, record.status) == ({}, "optimal")
    assert record.cost == pytest.approx(-1.405333, rel=1e-4)


def hyperbola():
    """The least of x + y with xy ≥ 1 is 2."""

    def build():
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(bounds=(0, 1000)), pyo.Var(bounds=(0, 1000))
        model.b = pyo.Var(domain=pyo.Binary)
        model.area = pyo.Constraint(expr=model.x * model.y >= 1)
        model.objective = pyo.Objective(expr=model.x + model.y)
        return model

    columns = {"x": np.array([1.0, 2.0]), "y": np.array([1.0, 0.5]), "b": np.zeros(2)}
    return Draft(
        Base(build=build, quantities={"x": "", "y": ""}, switches=["b"], exact=True, columns=columns)
    )


def faults(draft, point=None, **fields):
    known = judging.best_known(draft)
    for name, value in zip("xyb", point or (), strict=False):
        draft.part(name).set_value(value, skip_validation=True)
    result = replace(Result(case="hyperbola", method="global", status="optimal"), **fields)
    return {kind for kind, _ in judging.judge(draft, result, 1e-4, known)}


@pytest.mark.parametrize(
    ("point", "fields", "expected"),
    [
        ((1, 1, 0), {"objective": 2, "bound": 1.9999}, set()),
        (
            (2, 0.5, 0),
            {"status": "feasible", "objective": 2.5, "bound": 1, "message": "Time ran out."},
            set(),
        ),
        ((2, 0.5, 0), {"status": "feasible", "objective": 2.5, "bound": 1}, {judging.SILENT_GAP}),
        ((2, 0.5, 0), {"objective": 2.5, "bound": 2.5}, {judging.FALSE_STATUS, judging.INVALID_BOUND}),
        ((1, 1, 0), {"objective": 2, "bound": 1.9}, {judging.FALSE_STATUS}),
        ((2, 0.5, 0), {"objective": 2, "bound": 2}, {judging.FALSE_STATUS}),
        ((0, 0, 0), {"objective": 0, "bound": 0}, {judging.FALSE_STATUS, judging.INFEASIBLE_POINT}),
        ((1, 1, 0.3), {"objective": 2, "bound": 2}, {judging.INFEASIBLE_POINT}),
        (None, {"status": "infeasible"}, {judging.FALSE_STATUS}),
        (None, {"status": "unknown", "message": "The solver's process exited."}, {judging.TRACEBACK}),
    ],
)
def test_the_judge_names_each_fault(point, fields, expected):
    assert faults(hyperbola(), point, **fields) == expected


def test_no_bound_holds_for_an_endless_gain():
    endless_gain(draft := hyperbola(), Dice(0))
    assert faults(draft, status="unknown", bound=-1e30, message="Time ran out.") == {judging.INVALID_BOUND}


@pytest.mark.parametrize("seed", range(12))
def test_a_contradiction_leaves_no_known_point(seed):
    contradiction(draft := hyperbola(), Dice(seed))
    draft.drop_infeasible_points()
    assert judging.best_known(draft) == math.inf and not faults(draft, status="infeasible")


@pytest.mark.parametrize("edit", NEUTRAL + EFFECTS + IDIOMS, ids=lambda edit: edit.__name__)
def test_an_edit_keeps_a_known_point_and_a_neutral_one_keeps_the_best(edit):
    for seed in range(8):
        draft = Draft(base_for("minlp", seed % 2))
        before = judging.best_known(draft)
        edit(draft, Dice(seed))
        draft.drop_infeasible_points()
        assert draft.points.count
        if edit in NEUTRAL and edit is not side_problem:
            assert judging.best_known(draft) == pytest.approx(before)


def test_the_evaluation_agrees_with_pyomos():
    for seed in range(60):
        draft = drawn("minlp", seed, [edit.__name__ for edit in (*WRAPPERS, contradiction)])[0]
        first = Points(1, {key: column[:1] for key, column in draft.points.columns.items()})
        for variable in draft.model.component_data_objects(pyo.Var):
            if id(variable) in first.columns:
                variable.set_value(float(first(variable)[0]), skip_validation=True)
        try:
            expected = pyo.value(draft.objective)
        except OverflowError:  # a steep logistic step
            continue
        assert first(draft.objective.expr)[0] == pytest.approx(expected), seed


def test_the_long_run_has_enough_of_each_family():
    families = [family for family, _ in plan(15_000, list(FAMILIES))]
    assert sum(family in PAIRED for family in families) == 5000
    assert len(families) == 15_000 and families.count("station") >= 2500
    assert min(families.count("network"), families.count("design")) >= 500


def test_a_run_goes_on_where_it_was_killed(tmp_path, monkeypatch, capsys):
    file = tmp_path / "trials.jsonl"
    arguments = ["--families", "minlp", "--out", str(file), "--trials"]
    main([*arguments, "3"])
    file.write_bytes(file.read_bytes()[:-20])
    ran = []
    monkeypatch.setattr(running, "run_trial", lambda *trial: ran.append(trial[1]) or run_trial(*trial))
    main([*arguments, "4"])
    assert ran == [2, 3] and "| all | 4 |" in capsys.readouterr().out
    records = [json.loads(line) for line in file.read_text().splitlines()]
    assert [record["seed"] for record in records] == [0, 1, 2, 3]

    main(["--replay", "minlp", "3"])
    replayed = json.loads(capsys.readouterr().out)
    assert (replayed["edits"], replayed["known"]) == (records[3]["edits"], records[3]["known"])


@pytest.mark.parametrize("text", ["notes\n", "notes", '{"a": 1}\n'])
def test_another_file_is_not_taken_for_a_runs(text, tmp_path, capsys):
    (file := tmp_path / "notes.txt").write_text(text)
    with pytest.raises(SystemExit):
        main(["--trials", "1", "--out", str(file)])
    assert "not a file of trials" in capsys.readouterr().err and file.read_text() == text
