"""A tree of pipes has one state, so solving it is one Newton solve and no search."""

import math

import numpy as np
import pytest
from network.network_builders import arc, column, network

from linepack.models import build_model
from linepack.solvers import simulate, solve
from linepack.solvers.adapters import ipopt, scip
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.algebra.reduction import reduce_program
from linepack.solvers.bounds import plan
from linepack.solvers.kinds import solver_kind
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run


def town(count, flow, **sections):
    rng = np.random.default_rng(1)
    nodes = {f"n{k}": {"demand": f"{flow / count} kg/s"} for k in range(count)}
    nodes["n0"] = {"pressure": "2 bar", "supply": "free"}
    pipes = [arc(f"n{max(0, k - rng.integers(1, 12))}", f"n{k}", length="15 m") for k in range(1, count)]
    written = {
        "objective": "power",
        "node_defaults": {"min_pressure": "1 bar", "max_pressure": "20 bar"},
        "pipe_defaults": {"law": "colebrook-white", "diameter": "100 mm", "roughness": "0.1 mm"},
    }
    return network(nodes, pipes=pipes, **written | sections)


def proved_with_work(model, tmp_path, monkeypatch):
    """Return the finished run, and the solvers that were set up for it."""
    used, through, build = [], ipopt._through_casadi, scip._build
    monkeypatch.setattr(ipopt, "_through_casadi", lambda *given: used.append("ipopt") or through(*given))
    monkeypatch.setattr(scip, "_build", lambda *given: used.append("scip") or build(*given))
    problem = Problem(model)
    run = Run("global", problem, Options(), math.inf, tmp_path, lambda _: None, solver_kind(problem.case))
    run.prove(problem.least_cost)
    plan.prove(run)
    return run, used


@pytest.mark.parametrize("priced", [False, True])
def test_a_tree_takes_one_solve(priced, tmp_path, monkeypatch):
    model = build_model(town(80, 0.3))
    if priced:
        model.objective.expr += model.node["n79"].pressure / 1e5
    run, used = proved_with_work(model, tmp_path, monkeypatch)
    assert run.closed and run.best is not None and used == ["ipopt"]


def test_an_overloaded_tree_is_proved_infeasible_without_a_search(tmp_path, monkeypatch):
    limits = {"min_pressure": "1.9999 bar", "max_pressure": "20 bar"}
    run, used = proved_with_work(build_model(town(80, 0.3, node_defaults=limits)), tmp_path, monkeypatch)
    assert run.best_bound == math.inf and used == ["ipopt"]


def test_its_state_is_the_simulators():
    case = town(40, 0.3)
    solved, simulated = (column(result, "nodes", "pressure_Pa") for result in (solve(case), simulate(case)))
    assert (2e5 - solved).to_numpy() == pytest.approx((2e5 - simulated).to_numpy(), rel=1e-3, abs=0.1)


def test_pipes_that_lose_next_to_nothing_are_not_called_infeasible():
    """Their friction factors once followed from pressures that differ only in the last digits."""
    program = Problem(build_model(town(80, 0.003))).program
    assert set(reduce_program(program).program.used) <= set(program.used)
