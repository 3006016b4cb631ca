"""Schedules that keep their limits between the ends of their steps."""

import pytest
from transient.transient_builders import first_schedule, searcher, series, short_day

from linepack.data import load_case, load_result
from linepack.data.readers.loading import case_to_toml
from linepack.models import build_model
from linepack.solvers import simulate, solve
from linepack.solvers.heuristics.schedules import holding
from linepack.solvers.heuristics.schedules.drift import Drift
from linepack.solvers.verification.findings import Findings

AMPLE = 600  # s; the search ends by itself
SMALL = {"stations.A.units.T.count": 2, "stations.B.units.T.unavailable": True, "time.cell_length": "70 km"}
WITHOUT_SCIP = {"gap": 0.5, "strategy": "friction"}  # its search is slow, and has no part in the replay
DEMANDS = [125, 200, 125]


def finer(case, result, step="1 min"):
    return simulate(load_case(case, {"time.step": step}), result)


@pytest.fixture
def without_drift(monkeypatch):
    monkeypatch.setattr(Drift, "rows", lambda *_: ({}, 0.0))
    monkeypatch.setattr(holding, "_MOST_REPLAYS", 1)


def held(model):
    """What the parent process is left with, and the cost without holding."""
    run, search = searcher(model, hold=True)
    findings = Findings(run.problem)
    run._send = findings.receive
    search.along(run.problem.start)
    search.secure()
    search.report(is_late=False)
    return search.holder, findings, first_schedule(model).objective


def test_by_default_a_schedule_holds_at_a_step_of_a_minute():
    case = short_day(DEMANDS, SMALL)
    loose = first_schedule(build_model(case))
    assert len(finer(case, loose).tables["violations"])
    result = solve(case, time_limit=AMPLE, **WITHOUT_SCIP)
    again, (replay,) = finer(case, result), result.tables["replay"].to_dict("records")
    assert again.status == "feasible" and replay["objective"] == pytest.approx(again.objective, rel=1e-3)
    assert replay["step_s"] == 30 and replay["steps"] < 60  # of the 360 that this step would take throughout
    assert result.tables["violations"].empty and result.tables["replay"]["finished"].item()
    assert not [warning for warning in result.warnings if "replay" in warning or "quarter" in warning]
    assert result.objective < 1.02 * loose.objective


def test_a_schedule_that_no_replay_bears_out_has_its_broken_limits_listed(without_drift):
    holder, findings, cheapest = held(build_model(short_day(DEMANDS, SMALL)))
    assert not holder.holds and "does not hold. At " in findings.flaw and len(findings.tables["violations"])
    assert findings.best.cost == pytest.approx(cheapest, rel=1e-4)


def test_a_limit_that_moves_within_a_step_is_kept():
    case = short_day([125] * 3, SMALL)
    rising = series("nodes.city.min_pressure [bar]", [[0, 50], [3, 56]]) | {
        "id": "floor",
        "interpolation": "linear",
    }
    case = load_case(case, {"time.series": [*case._document["time"]["series"], rising]})
    holder, findings, cheapest = held(build_model(case))
    assert holder.holds and not findings.flaw and findings.best.cost > cheapest


def test_an_edit_that_the_simulator_cannot_know_is_not_replayed():
    model = build_model(short_day([125], SMALL))
    model.at[3600].node["city"].demand.fix(150)
    result = solve(model, time_limit=AMPLE, **WITHOUT_SCIP)
    assert "does not reproduce the schedule" in result.message
    assert any("was not replayed" in warning for warning in result.warnings)
    assert result.status == "unknown" and result.has_state and len(result.tables["units"])


def test_a_schedule_that_has_not_held_is_unknown_and_is_saved_with_its_violations(
    without_drift, cli, tmp_path
):
    (tmp_path / "day.toml").write_text(case_to_toml(short_day(DEMANDS, SMALL)))
    code, *_ = cli("solve", tmp_path / "day.toml", "--method=ipopt", "--starts=1", "--out", tmp_path / "out")
    saved = load_result(tmp_path / "out")
    assert (code, saved.status) == (4, "unknown")
    assert "No schedule was found that holds" in saved.message
    assert saved.objective > 0 and len(saved.tables["instructions"]) and len(saved.tables["violations"])


def test_a_local_solver_makes_its_schedule_hold_too():
    case = short_day(DEMANDS, SMALL)
    result = solve(case, "ipopt", starts=1, time_limit=AMPLE)
    assert (result.status, finer(case, result).status) == ("local", "feasible")


def test_a_schedule_that_fails_the_check_of_its_replay_is_unknown():
    case = short_day(DEMANDS, SMALL | {"time.schedule.hold_in_replay": False})
    result = solve(case, "ipopt", starts=1, time_limit=AMPLE, check="replay")
    assert result.status == "unknown" and len(result.tables["violations"])


def test_the_replay_can_be_left_out():
    result = solve(short_day([125], SMALL | {"time.schedule.hold_in_replay": False}), **WITHOUT_SCIP)
    assert result.solved and "replay" not in result.tables
    assert not any("replay" in warning for warning in result.warnings)
