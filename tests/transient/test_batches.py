"""The batched rows and cost that a schedule's Ipopt gets, against closed forms."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.solvers.algebra.problem import Problem
from linepack.solvers.heuristics.schedules.batches import Batches, Body


def test_a_curved_cost_on_curved_rows_has_its_known_optimum_after_few_of_newtons_steps():
    """The nearest point of a circle to (3, 4) lies on the ray, and `other` occurs only in the cost."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.other = (pyo.Var(bounds=(-9, 9), initialize=0.5) for _ in range(3))
    model.circle = pyo.Constraint(expr=model.x**2 + model.y**2 == 1)
    model.cost = pyo.Objective(
        expr=(model.x - 3) ** 2 + (model.y - 4) ** 2 + pyo.exp(model.other) - 2 * model.other
    )
    problem = Problem(model)
    (row,), cost = problem.as_written.rows, problem.as_written.objective
    batches = Batches([Body.of(row.body)], Body.of(cost))
    solver = batches.solver({"print_level": 0, "sb": "yes"})
    found = np.array(solver(x0=problem.start.tolist(), lbg=row.lower, ubg=row.upper)["x"].nonzeros())
    values = [problem.value(found, one) for one in (model.x, model.y, model.other)]
    assert values == pytest.approx([0.6, 0.8, math.log(2)], abs=1e-6)
    assert solver.stats()["iter_count"] <= 10
    assert batches.values(found) == pytest.approx([row.lower])
