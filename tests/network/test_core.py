"""The proof for large networks, which leaves their districts out, on networks small enough to check."""

import math
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from network.network_builders import arc, network, source, units

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.spatial import core, regions
from linepack.solvers.bounds.spatial.appendages import without_appendages
from linepack.solvers.heuristics.first_solution import first_solution
from linepack.solvers.kernel.fbbt.graph import graph_of
from linepack.solvers.kernel.program import TOLERANCE
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run


def with_a_district(seed, least="50 bar"):
    """Behind one pipe lies a mesh with two valves, whose far end sets the station's pressure."""
    rng = np.random.default_rng(seed)
    nodes = {"in": source("50 bar"), "s": {}, "d": {}, "gate": {"demand": f"{rng.uniform(40, 60)} kg/s"}}
    nodes |= {name: {"demand": f"{rng.uniform(3, 8)} kg/s"} for name in "abcef"}
    nodes["far"] = {"demand": "9 kg/s", "min_pressure": least}
    mesh = [("gate", "a"), ("a", "b"), ("a", "c"), ("b", "c"), ("b", "far"), ("e", "far"), ("f", "far")]
    pipes = [arc("in", "s", length="20 km"), arc("d", "gate", length="50 km")]
    pipes += [arc(*ends, length=f"{rng.uniform(5, 12)} km", diameter="350 mm") for ends in mesh]
    stations = [arc("s", "d", id="S", units=units())]
    return network(nodes, pipes=pipes, valves=[arc("c", "e"), arc("a", "f")], stations=stations)


def solved_as_if_large(case):
    return solve(case, gap=1e-3, time_limit=300, strategy="core")


def test_the_cores_bound_closes_on_the_optimum_that_ipopt_finds():
    case = with_a_district(0)
    known = solve(case, "ipopt", starts=4).objective
    result = solved_as_if_large(case)
    assert (result.status, result.strategy) == ("optimal", "core") and result.objective > 0
    assert result.bound <= known and result.objective == pytest.approx(known, rel=2e-3)


def test_a_district_that_cannot_be_served_makes_the_whole_infeasible(monkeypatch):
    """Its far end needs all the pressure that any node may have."""
    monkeypatch.setattr("linepack.solvers.kinds.network.explain", lambda run: None)
    assert solved_as_if_large(with_a_district(0, "90 bar")).status == "infeasible"


def test_an_appendage_leaves_its_exact_limits_on_the_joint(tmp_path):
    """The joint is the sum of eight numbers whose squares add up to 8, of which only intervals allow 22."""
    model = pyo.ConcreteModel()
    model.joint, model.other, model.cost = (pyo.Var(bounds=(-30, 30)) for _ in range(3))
    model.x = pyo.Var(range(8), bounds=(0, 3))
    model.ball = pyo.Constraint(expr=sum(x**2 for x in model.x.values()) <= 8)
    model.total = pyo.Constraint(expr=model.joint == sum(model.x.values()))
    model.ring = pyo.Constraint((1, -1), rule=lambda m, s: m.cost >= s * m.other - m.joint)
    model.objective = pyo.Objective(expr=model.cost)
    problem = Problem(model)
    run = Run("global", problem, Options(), time.monotonic() + 100, tmp_path, lambda _: None)
    rest = without_appendages(run, problem.program)
    joint = problem.index(model.joint)
    assert set(rest.used) == {problem.index(one) for one in (model.joint, model.other, model.cost)}
    assert rest.lower[joint] <= 0 and 8 <= rest.upper[joint] * problem.sizes[joint] < 20


def test_a_row_of_the_core_stays_though_a_variable_is_in_it_alone(tmp_path):
    """A station carries the demand and what flows back around it, and so no less than the demand."""
    model = pyo.ConcreteModel()
    model.flow, model.back, model.demand, model.cost = (pyo.Var(bounds=(0, 9)) for _ in range(4))
    model.balance = pyo.Constraint(expr=model.flow == model.demand + model.back)
    model.power = pyo.Constraint(expr=model.cost >= 2 * model.flow)
    model.penalty = pyo.Constraint(expr=model.cost >= 9 - model.demand)
    model.objective = pyo.Objective(expr=model.cost)
    run = Run("global", Problem(model), Options(), time.monotonic() + 100, tmp_path, lambda _: None)
    assert without_appendages(run, run.problem.program).rows == run.problem.program.rows


def test_a_large_core_gets_a_point_from_its_relaxation_and_a_bound_from_regions(monkeypatch, tmp_path):
    """The tree's own search for points is silenced, and it gets no node on the whole core."""
    case, bounds = with_a_district(0), []
    run = Run(
        "global", Problem(build_model(case)), Options(), time.monotonic() + 900, tmp_path, lambda _: None
    )
    for name, setting in (("_LARGE", 0), ("_MOST_NARROWINGS", 1), ("_NODES_PER_REGION", 2)):
        monkeypatch.setattr(core, name, setting)
    monkeypatch.setattr(regions, "_FIRST_ROWS", 6)
    monkeypatch.setattr(core.BranchAndReduce, "_try", lambda *_, **__: None)
    (large := core.NetworkCore(run)).shrink()
    run.prove = bounds.append
    large.bound_by_regions(run.time_left)
    known = solve(case, "ipopt").objective / run.problem.cost_size
    assert run.best_cost <= 1.01 * known
    assert 0 < max(bounds) <= known


def test_a_point_that_misses_the_core_by_a_hair_is_mended_in_the_whole_network(monkeypatch, tmp_path):
    run = Run(
        "global", Problem(build_model(with_a_district(0))), Options(), math.inf, tmp_path, lambda _: None
    )
    first_solution(known := run.aside(900))
    program = run.problem.program
    point = np.where(program.integer, known.best, known.best * (1 + 1e-5))
    assert program.violation(point) > TOLERANCE
    monkeypatch.setattr(core, "feasible_points", lambda *_, **__: [point])
    core.NetworkCore(run)._search_from(point)
    assert run.best_cost == pytest.approx(known.best_cost, rel=1e-3)


def test_probing_decides_a_binary_that_only_a_long_chain_rules_out():
    """Open, the valve caps the first pressure; 100 pipes on, too little is left."""
    model = pyo.ConcreteModel()
    model.p, model.open = pyo.Var(range(101), bounds=(0, 200)), pyo.Var(domain=pyo.Binary)
    model.outlet = pyo.Var(bounds=(0, 200))
    model.pipe = pyo.Constraint(range(100), rule=lambda m, k: m.p[k + 1] <= m.p[k] - 0.5)
    model.cap = pyo.Constraint(expr=model.p[0] <= 200 - 100 * model.open)
    model.need = pyo.Constraint(expr=model.p[100] >= 60 * model.open)
    model.objective = pyo.Objective(expr=model.outlet)
    problem = Problem(model)
    graph, binary = graph_of(problem.program), problem.index(model.open)
    assert graph.probe(graph.low, graph.high, lambda: True) and graph.high[binary] == 0
