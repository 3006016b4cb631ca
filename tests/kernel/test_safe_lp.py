"""Safe bounds within narrower limits, against HiGHS."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from linepack.solvers.kernel.expression import linear
from linepack.solvers.kernel.fbbt.graph import graph_of
from linepack.solvers.kernel.program import Program, Row
from linepack.solvers.kernel.safe_lp import LinearProgram


@pytest.mark.parametrize("seed", range(4))
def test_a_bound_within_narrower_limits_is_their_optimum_and_leaves_no_trace(seed):
    rng, count = np.random.default_rng(seed), 6
    matrix, cost = rng.normal(size=(5, count)), rng.normal(size=count)
    rows = tuple(Row(linear(zip(row.tolist(), range(count), strict=True)), -math.inf, 1.0) for row in matrix)
    objective = linear(zip(cost.tolist(), range(count), strict=True))
    graph = graph_of(
        Program(np.full(count, -3.0), np.full(count, 5.0), np.zeros(count, bool), rows, objective)
    )
    program, ends = LinearProgram(graph, graph.low, graph.high, []), set()
    whole = program.minimise(graph.cost).bound
    for _ in range(30):
        limits = np.sort(rng.uniform(-3, 5, (count, 2)))
        found = linprog(cost, matrix, np.ones(len(matrix)), bounds=limits)
        least, bound = found.fun if found.success else math.inf, program.bound_within(graph.cost, *limits.T)
        assert bound <= least and bound == pytest.approx(least, abs=1e-5)
        ends.add(found.success)
    assert ends == {True, False} and program.minimise(graph.cost).bound == pytest.approx(whole)
