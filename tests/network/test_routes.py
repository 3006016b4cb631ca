"""A solve takes the same route whatever the clock shows, until half of its time limit has gone."""

import time
from itertools import count
from pathlib import Path

import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kinds import solver_kind
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run

LIMIT = 10_000


def fresh_run(problem, send=lambda _: None):
    options = Options(time_limit=LIMIT, gap=1e-2)
    return Run("global", problem, options, time.monotonic() + LIMIT, Path(), send, solver_kind(problem.case))


@pytest.fixture(scope="module")
def problem():
    days = [{"id": f"day{q}", "weight": 1, "set": {"nodes.town.demand": f"{q} kg/s"}} for q in (70, 85, 99)]
    return Problem(build_model(load_case("loop-or-unit", {"scenarios": days})))


def test_a_share_ends_a_step_only_in_the_second_half(problem, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: now)
    now = 0.0
    run = fresh_run(problem)
    assert run.share_of_time(0.1)() == 0.1 * LIMIT
    with run.undisturbed():
        assert run.share_of_time(0.1)() == 0.5 * LIMIT and run.share_of_time(0.8)() == 0.8 * LIMIT
        now = 0.6 * LIMIT
        assert run.share_of_time(0.25)() == pytest.approx(0.1 * LIMIT)


def test_a_machine_that_stands_still_for_a_while_finds_the_same_points_and_bounds(problem, monkeypatch):
    def route(pause_at):
        looks, found = count(), []
        monkeypatch.setattr(time, "monotonic", lambda: 0.45 * LIMIT * (next(looks) >= pause_at))
        run = fresh_run(problem, lambda report: found.append((report[0], run.best_cost, run.best_bound)))
        run.guide.run_method(run, run.guide.prove)
        assert run.closed
        return found, next(looks)

    undisturbed, looks = route(float("inf"))
    assert route(looks // 4)[0] == undisturbed
