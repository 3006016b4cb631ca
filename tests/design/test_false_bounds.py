"""A design on which SCIP, with its default settings, ends 0.7% above the optimum for some seeds."""

import pyomo.environ as pyo
import pytest
from design.random_designs import random_pipeline

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.adapters.scip import solve_scip
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.verification import challenge


def few_stations():
    model = build_model(random_pipeline(155, 3))
    model.few = pyo.Constraint(expr=sum(station.built for station in model.station.values()) <= 2)
    return model


@pytest.fixture(scope="module")
def known_cost():
    return solve(few_stations(), "ipopt", starts=4).objective


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_scip_as_we_set_it_keeps_the_optimum(known_cost, seed):
    problem, settings = Problem(few_stations()), {"randomization/randomseedshift": seed}
    answer = solve_scip(problem.program, time_limit=60, gap=8e-5, settings=settings)
    assert known_cost * (1 - 1e-4) <= answer.bound * problem.cost_size <= known_cost * (1 + 1e-6)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_false_optimum_that_ipopt_misses_is_still_refuted(known_cost, seed, monkeypatch):
    monkeypatch.setattr(challenge, "multistart", lambda *_: None)
    monkeypatch.setattr(challenge, "_LEAST_TIME", 60)
    result = solve(few_stations(), "scip", seed=seed)
    assert result.objective == pytest.approx(known_cost, rel=1e-4)
    assert result.bound is None or result.bound <= known_cost * (1 + 1e-6)
