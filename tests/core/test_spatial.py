"""Branch and reduce.

Its relaxations must keep every feasible point, and its proofs must agree with others.
"""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import compare, solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.spatial.tree import BranchAndReduce
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run


def in_this_process(model, tmp_path, bounds):
    def send(report):
        if report[0] == "bound":
            bounds.append(report[1])

    return Run("global", Problem(model), Options(gap=1e-3), math.inf, tmp_path, send)


def free_pressure_station(seed):
    """A station whose head and suction state are variables, with pressure at a price."""
    rng = np.random.default_rng(seed)
    flow = f"{rng.uniform(30, 70)} MMSCMD"
    model = build_model(
        load_case("pataveh-mixed", {"duty.flow": flow, "units.A.count": 1, "units.B.count": 2})
    )
    model.suction_pressure.unfix()
    model.suction_pressure.bounds = (4.8e6, 6e6)
    model.objective.expr += rng.uniform(0.3, 0.9) * (model.suction_pressure / 1e6 - 4.5) ** 2
    return model


@pytest.mark.parametrize("seed", range(3))
def test_a_known_point_is_never_cut_off(seed, tmp_path):
    """With its own search for points silenced, the bound must stop at the optimum that Ipopt finds."""
    bounds = []
    run = in_this_process(free_pressure_station(seed), tmp_path, bounds)
    multistart(run, 4)
    known, run.best_cost = run.best_cost, run.best_cost * 1.01
    run.offer = lambda point, converged=False: True
    search = BranchAndReduce(run, find_switches(run.problem, run.problem.program))
    search.advance(lambda: search.nodes < 200 and run.best_bound < known * (1 - 2e-3))
    assert known * (1 - 2e-3) <= max(bounds) <= known


def test_the_proof_at_varying_head_agrees_with_proofs_at_fixed_heads():
    model = free_pressure_station(3)
    result = solve(model, gap=1e-3)
    assert result.status == "optimal"
    at_fixed_heads = []
    for pressure in (model.suction_pressure.value, 4.8e6, 5.2e6, 5.6e6, 6e6):
        model.suction_pressure.fix(pressure)
        at_fixed_heads.append(solve(model).objective or math.inf)
    assert result.bound <= min(at_fixed_heads) and result.objective == pytest.approx(
        at_fixed_heads[0], rel=1e-4
    )


@pytest.mark.parametrize("name", ["ten-unit-station", "khormoj"])
def test_bundled_networks_are_proved(name):
    comparison = compare(name, ["global", "ipopt"], gap=1e-3, starts=1, time_limit=300)
    assert comparison.results["global"].status == "optimal" and comparison.contradictions == []


def test_an_edited_network_is_proved_as_edited():
    model = build_model("ten-unit-station")
    model.few = pyo.Constraint(expr=sum(unit.on for unit in model.station["station"].unit.values()) <= 8)
    result = solve(model, gap=1e-3)
    assert result.status == "optimal" and len(result.running.split()) == 8
    assert result.objective == pytest.approx(1.26, rel=0.02)  # Krishnaswami's figure for eight units


def test_a_term_too_large_to_balance_does_not_loosen_a_rows_tolerance():
    model = pyo.ConcreteModel()
    model.flow, model.drop = pyo.Var(bounds=(0, 1000)), pyo.Var(bounds=(0, 1))
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.flow] = 1e-3
    model.scaling_factor[model.drop] = 1
    model.law = pyo.Constraint(expr=model.drop == 0.1 * model.flow**2)
    model.cost = pyo.Objective(expr=model.drop)
    assert Problem(model).row_sizes == [1]
    model.unused = pyo.Var()
    model.unused.fix(0)
    model.law.set_value(model.drop == model.unused * (model.flow**2 - model.flow**3))
    assert Problem(model).row_sizes == [1]
