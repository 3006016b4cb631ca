"""A search that forks share: its outcomes keep their order, and its proof is the same each time."""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest
from core.test_spatial import free_pressure_station
from design.random_designs import random_pipeline

from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.spatial import tree
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.runtime.child import CAN_FORK
from linepack.solvers.runtime.forks import Forks
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="searches fork only on Linux")


def test_outcomes_keep_the_order_of_jobs_that_are_longer_than_a_pipe(tmp_path):
    def work(job):
        time.sleep(0.05 * (job[0] == 0))
        return os.getpid(), job

    with closing(Forks(work, 2, tmp_path)) as forks:
        for number in range(6):
            forks.give(np.full(100_000, number))
        assert not forks.has_room and forks.take(lambda: False) is None
        owners, jobs = zip(*(forks.take(lambda: True) for _ in range(6)), strict=True)
        assert forks.take(lambda: True) is None
    assert [job[-1] for job in jobs] == list(range(6)) and owners == owners[:2] * 3 and len(set(owners)) == 2
    for pid in owners[:2]:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_forks_prove_the_same_bounds_each_time_and_none_above_a_known_point(tmp_path, monkeypatch):
    monkeypatch.setattr("linepack.solvers.runtime.forks._FEWEST_NODES", 1)
    problem = Problem(free_pressure_station(2))

    def bounds():
        reports = []
        run = Run("global", problem, Options(gap=1e-2, threads=2), math.inf, tmp_path, reports.append)
        multistart(run, 2)
        search = tree.BranchAndReduce(run, find_switches(problem, problem.program), thorough=True)
        search.advance(lambda: True)
        assert run.closed and search.nodes > 2 and run.best_bound <= run.best_cost
        return [report[1] for report in reports if report[0] == "bound"]

    assert bounds() == bounds()


def test_forks_prove_the_design_that_one_process_does(monkeypatch):
    monkeypatch.setattr("linepack.solvers.runtime.forks._FEWEST_NODES", 1)
    alone, shared, again = (solve(random_pipeline(7, 6), threads=threads) for threads in (1, 2, 2))
    assert (shared.status, shared.strategy) == (
        "optimal",
        "pipeline-tree",
    ) and shared.bound <= alone.objective
    assert (again.bound, again.objective) == (shared.bound, shared.objective)
    assert shared.objective == pytest.approx(alone.objective, rel=1e-4)


WATCHING_BLAS = """
import json, os, pathlib, casadi, threadpoolctl
from linepack.solvers import solve
from linepack.solvers.studies import rounds

def note_threads(_):
    pathlib.Path("threads.json").write_text(json.dumps(threadpoolctl.threadpool_info()))

x = casadi.SX.sym("x")
casadi.nlpsol("loaded", "ipopt", {"x": x, "f": x * x})
before, rounds._Rounds.run_all = threadpoolctl.threadpool_info(), note_threads
solve("looped-network")
after = {one["filepath"]: one for one in threadpoolctl.threadpool_info()}
assert all(after[one["filepath"]] == one for one in before) and "OPENBLAS_NUM_THREADS" not in os.environ
"""


def test_a_solve_from_python_keeps_each_blas_on_one_thread_and_leaves_the_callers_alone(tmp_path):
    environment = {name: text for name, text in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    subprocess.run([sys.executable, "-c", WATCHING_BLAS], cwd=tmp_path, env=environment, check=True)
    found = [one for one in json.loads((tmp_path / "threads.json").read_text()) if one["user_api"] == "blas"]
    assert {one["num_threads"] for one in found} == {1}
    assert any("casadi" in one["prefix"] for one in found)
