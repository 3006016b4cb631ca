"""Optima that lie too far out for SCIP, and free variables that hide none."""

import pyomo.environ as pyo
import pytest

from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.verification.far_points import far_variable


def model_of(rows, cost, bounds=(None, None)):
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(rows.__code__.co_argcount), bounds=bounds)
    model.rows = pyo.ConstraintList()
    for row in rows(*model.v.values()):
        model.rows.add(row)
    model.cost = pyo.Objective(expr=cost(*model.v.values()))
    return model


def wall(a, b, c, d, e, f):
    """MINLPLib's instance of that name. Its best known point costs -20833.33."""
    yield from (a * b == 1, c / a / d == 4.8, e / b / f == 0.98, f * d == 1)
    yield a - b + 1e-7 * c - 1e-5 * e == 0
    yield 2 * a - 2 * b + 1e-7 * c - 0.01 * d - 1e-5 * e + 0.01 * f == 0


@pytest.mark.parametrize(
    ("rows", "cost", "bounds", "reached"),
    [
        (wall, lambda a, *_: a, (None, None), -20833.3),
        (wall, lambda a, *_: a, (-1e12, 1e12), -20833.3),
        (lambda x: [1e-7 * x**2 - 1e3 * x + 1 == 0], lambda x: -x, (None, None), -0.99e10),
        (
            lambda x, y, z: [y == x**2, z == y**2, 1e-6 * z - x * y - x + 2 == 0],
            lambda x, *_: -x,
            (None, None),
            -0.99e6,
        ),
        (lambda x, y: [y == 1 / x, (x - 1) * (y - 1e11) == 0], lambda _, y: -y, (None, None), -0.99e11),
    ],
)
def test_no_bound_cuts_off_a_far_root(rows, cost, bounds, reached):
    result = solve(model_of(rows, cost, bounds), time_limit=5)
    assert result.bound is None or result.bound <= reached
    assert result.status != "infeasible" and (result.status == "optimal" or result.message)


@pytest.mark.parametrize(
    ("rows", "cost", "bounds", "least"),
    [
        (
            lambda x, y: [x + y >= 1],
            lambda x, y: x * x + x * y + y * y + 1e-5 * (x + y),
            (None, None),
            0.75001,
        ),
        (lambda x, y: [x / y >= 2, y >= 1], lambda x, y: x + pyo.exp(y), (0, None), 4.7182818),
        (lambda x, y, z: [x * y * z == 8], lambda x, y, z: x * y + y * z + x * z, (0, None), 12),
        (lambda x, y: [x * y == 1, y >= 1e-4 * x], lambda x, y: y, (0, None), 0.01),
    ],
)
def test_free_variables_that_hide_nothing_leave_the_proof(rows, cost, bounds, least):
    result = solve(model_of(rows, cost, bounds))
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-4))


@pytest.mark.parametrize(("sign", "hides"), [(1, False), (-1, True)])
def test_a_sum_of_squares_hides_nothing_however_it_is_scaled(sign, hides):
    model = model_of(lambda x, y: [], lambda x, y: (x + y - 2e5) ** 2 + sign * 1e-4 * (2 * x + y) ** 2)
    assert (far_variable(Problem(model).program, 1.0, lambda: True) is not None) == hides
