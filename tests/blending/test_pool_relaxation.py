"""The rows that tie a pool's products together, and the proofs of small networks that rest on them."""

import numpy as np
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.spatial.lifting import reduction_rows
from linepack.solvers.kernel.envelopes import envelopes
from linepack.solvers.kernel.fbbt.graph import graph_of
from linepack.solvers.kernel.safe_lp import LinearProgram

IN_HAVERLYS_UNITS = 864


def test_the_relaxation_has_the_published_bound_of_the_pq_formulation():
    problem = Problem(build_model(load_case("hydrogen-pool")))
    graph = graph_of(problem.program.extended(reduction_rows(problem.program)))
    assert graph.propagate(graph.low, graph.high)
    rows = envelopes(graph, graph.low, graph.high, 0.0)
    bound = LinearProgram(graph, graph.low, graph.high, rows).minimise(graph.cost).bound + graph.constant
    assert bound * problem.cost_size * IN_HAVERLYS_UNITS == pytest.approx(1000, rel=1e-4)


@pytest.mark.parametrize("case", ["belgium", "hydrogen-pool"])
def test_a_small_network_without_units_is_proved_without_scip(case):
    result = solve(case, gap=1e-3, time_limit=900)
    assert (result.status, result.solver["name"]) == ("optimal", "linepack")


@pytest.mark.parametrize("seed", range(2))
def test_a_pool_with_other_prices_and_limits_has_scips_optimum(seed):
    rng = np.random.default_rng(seed)
    changes = {f"nodes.{name}.max_hydrogen": rng.uniform(0.06, 0.14) for name in ("works", "city")}
    changes |= {f"nodes.{name}.price": f"{rng.uniform(0.08, 0.17)} USD/Sm3" for name in ("works", "city")}
    case = load_case("hydrogen-pool", changes)
    ours, theirs = (solve(case, strategy=name, time_limit=900) for name in ("branch-and-reduce", "scip"))
    assert ours.status == theirs.status == "optimal"
    assert ours.bound >= theirs.objective * (1 - 1e-5)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-4)
