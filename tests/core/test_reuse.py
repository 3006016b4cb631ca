"""A sweep moves one built model from duty to duty. A cold solve of each is the oracle."""

import os
import signal

import pandas as pd
import pytest

from linepack.data import load_case
from linepack.solvers import solve, sweep
from linepack.solvers.studies import solving
from linepack.solvers.studies.sweeping.reuse import MovableProblem

PATHS = ["duty.flow", "duty.suction_pressure", "duty.discharge_pressure", "duty.ambient_temperature"]
DUTIES = [
    ("150 MMSCMD", "5.45 MPa", "6.89 MPa", "15 degC"),
    ("120 MMSCMD", "5.45 MPa", "6.89 MPa", "15 degC"),
    ("170 MMSCMD", "5.1 MPa", "6.7 MPa", "47 degC"),
    ("0 MMSCMD", "5.8 MPa", "7.2 MPa", "-30 degC"),
    ("260 MMSCMD", "5.3 MPa", "7.0 MPa", "30 degC"),
    ("40 MMSCMD", "2 MPa", "2.5 MPa", "-50 degC"),  # beyond the model's range
]


def test_a_sweep_gives_what_cold_solves_give_in_any_order():
    scenarios = pd.DataFrame(DUTIES, columns=PATHS)
    forwards, backwards = (
        sweep("pataveh-mixed", scenarios=rows, workers=1).table for rows in (scenarios, scenarios[::-1])
    )
    cold = [solve(load_case("pataveh-mixed", dict(zip(PATHS, duty, strict=True)))) for duty in DUTIES]
    assert list(forwards.status) == [result.status for result in cold] and "infeasible" in set(
        forwards.status
    )
    assert list(forwards.objective.dropna()) == pytest.approx(
        [r.objective for r in cold if r.solved], rel=1e-6
    )
    assert list(forwards.bound.dropna()) == list(backwards.bound.dropna())[::-1]


def test_only_a_change_of_duty_moves_the_model():
    base = load_case("pataveh-mixed")
    movable = MovableProblem(base)
    assert movable.moved_to(load_case(base, {"duty.ambient_temperature": "40 degC"})) is not None
    assert movable.moved_to(load_case(base, {"duty.suction_pressure": "1 MPa"})) is None
    assert movable.moved_to(load_case(base, {"drivers.turbine.rated_power": "20 MW"})) is None


def test_a_scenario_that_kills_its_worker_is_solved_again_in_isolation(monkeypatch):
    monkeypatch.setattr(solving, "run_here", lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    scenarios = pd.DataFrame(DUTIES[:2], columns=PATHS)
    assert list(sweep("pataveh-mixed", scenarios=scenarios, workers=1).table.status) == ["optimal"] * 2
