"""NaN, overflow and infinite limits must never lose a point. The points come from evaluating forwards."""

import math

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.bounds.blocks.switched import Switch
from linepack.solvers.bounds.enclosures.boxes import Limits, enclose
from linepack.solvers.bounds.spatial.lifting import with_products
from linepack.solvers.kernel.envelopes import Rows, envelopes
from linepack.solvers.kernel.expression import evaluate, linear, var, weighted_sum
from linepack.solvers.kernel.fbbt.batch import EquationSystem
from linepack.solvers.kernel.fbbt.graph import Graph
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kernel.program import Program, Row
from linepack.solvers.kernel.safe_lp import LinearProgram

NUMPY = {name: getattr(np, name) for name in functions_of(math)}
EXPONENTS = (2.0, 3.0, 4.0, 7.0, -1.0, -2.0, -3.0, 0.5, 1.5, 2.5, -0.5)
ENDLESS = (0, 1e-9, 0.1, 3, 1e8, 1e150, 1e300, np.inf)


@pytest.fixture(autouse=True)
def quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def wild_node(rng, depth):
    """With poles, negative bases and steep exponentials."""
    if not depth:
        return var(int(rng.integers(2)))
    a, b = wild_node(rng, depth - 1), wild_node(rng, int(rng.integers(depth)))
    weights = (rng.normal(size=3) * 10 ** rng.choice([0.0, 0, 0, 3, -3], 3)).tolist()
    choices = [
        ("sum", weights[0], ((weights[1], a), (weights[2], ("abs", b)))),
        ("mul", a, b),
        ("div", a, b),
        ("pow", a, float(rng.choice(EXPONENTS))),
        (str(rng.choice(list(NUMPY))), a),
    ]
    return choices[rng.integers(len(choices))]


def solutions(rng, count=400):
    """An equation node(x, y) = z, and points that meet it, in extended precision where there is any."""
    while True:
        node = wild_node(rng, 3)
        inputs = rng.normal(size=(2, count)) * 10 ** rng.choice([0.0, 0, 0, 1, 2, -3], (2, count))
        functions = {name: lambda x, f=f: np.where(np.isfinite(x), f(x), np.nan) for name, f in NUMPY.items()}
        points = np.vstack([inputs, evaluate(node, inputs.astype(np.longdouble), functions)]).astype(float)
        points = points[:, np.abs(points[2]) < 1e8]
        if points.shape[1] > 20:
            return node, weighted_sum([(1.0, node), (-1.0, var(2))]), points


def around(rng, points, reaches):
    room = 1e-14 * np.abs(points)
    return tuple(points + sign * (room + rng.choice(reaches, points.shape)) for sign in (-1, 1))


@pytest.mark.parametrize("seed", range(4))
def test_narrowing_keeps_every_solution_within_any_limits(seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        node, equation, points = solutions(rng)
        limits = around(rng, points, (*ENDLESS, np.nan))
        low, high, alive = EquationSystem([equation], 3).narrow(*limits)
        assert alive.all() and (low <= points).all() and (points <= high).all(), node


@pytest.mark.parametrize("seed", range(4))
def test_a_newton_step_keeps_every_solution_on_its_sheet(seed):
    rng = np.random.default_rng(seed)
    limits = Limits(np.full(3, -1e9), np.full(3, 1e9), np.ones(3), 3)
    for _ in range(60):
        node, equation, points = solutions(rng)
        low, high = around(rng, points, (0, 1e-6, 1e-3, 0.1, 3, 1e3, 1e8))
        boxes = enclose(EquationSystem([equation], 3), low.T, high.T, limits)
        assert boxes.size == points.shape[1], node
        assert ((boxes.low <= points.T) & (boxes.high >= points.T)).all(), node
        assert (np.abs(points.T - boxes.origin) <= np.abs(boxes.axes).sum(axis=2) + boxes.error).all(), node


@pytest.mark.parametrize("seed", range(4))
def test_propagation_and_the_linear_program_keep_a_solution(seed):
    rng = np.random.default_rng(seed)
    for trial in range(100):
        node, equation, points = solutions(rng, 60)
        point, cost = points[:, 0], rng.normal(size=3)
        limits = around(rng, point, (*ENDLESS, np.nan) if trial % 2 else (0, 1e-3, 0.1, 3, 1e4))
        objective = linear(zip(cost, range(3), strict=True))
        graph = Graph(Program(*limits, np.zeros(3, dtype=bool), (Row(equation, 0.0, 0.0),), objective))
        graph.finish(set())
        low, high = graph.low, graph.high
        assert graph.propagate(low, high) and (low[:3] <= point).all() and (point <= high[:3]).all(), node
        if np.abs([low, high]).max() < 1e9:
            relaxation = LinearProgram(graph, low, high, envelopes(graph, low, high, 1e-7))
            assert relaxation.minimise(graph.cost).bound <= cost @ point, node


def square(rows=()):
    """Least x + y with x + 2y >= 1 in the unit square, which is 1/2."""
    row = Row(linear([(1, 0), (2, 1)]), 1.0, math.inf)
    graph = Graph(Program(np.zeros(2), np.ones(2), np.zeros(2, dtype=bool), (row,), linear([(1, 0), (1, 1)])))
    graph.finish(set())
    return LinearProgram(graph, graph.low, graph.high, rows), graph.cost


@pytest.mark.parametrize(("weight", "low"), [(np.nan, 1), (np.inf, 1), (-1e308, 1), (1, np.nan), (1, np.inf)])
def test_a_row_that_could_not_be_computed_says_nothing(weight, low):
    parts = [[0, 1]], [[weight, weight]], [float(low)], [np.inf], [0]
    program, cost = square([Rows(*map(np.array, parts))])
    assert program.minimise(cost).bound == pytest.approx(0.5)


@pytest.mark.parametrize("failures", [1, 2])
def test_a_node_gets_its_bound_where_the_simplex_method_gives_up(monkeypatch, failures):
    """Left without one, a node's halves failed alike, and a small proof hung on some processors."""
    left = [failures]

    class Failing(pyscipopt.LP):
        def solve(self, dual=True):
            left[0] -= 1
            if left[0] >= 0:
                raise Exception("SCIP: error in LP solver!")
            return super().solve(dual)

    monkeypatch.setattr(pyscipopt, "LP", Failing)
    program, cost = square()
    assert program.minimise(cost).bound == pytest.approx(0.5)
    left[0] = failures
    program, cost = square([Rows(*map(np.array, ([[0, 1]], [[1.0, 1]], [-np.inf], [0.4], [0])))])
    assert program.minimise(cost).bound == math.inf


def test_a_product_of_a_free_variable_and_a_head_from_zero_has_no_limits():
    unit = Switch(1, [Row(linear([(1, 0), (1, 2)]), 0.0, 1.0, 0)], {0}, [0, 2], None, {}, {}, False, None)
    lower, upper = np.array([-np.inf, 0, 0]), np.array([np.inf, np.inf, 2])
    program = Program(lower, upper, np.zeros(3, dtype=bool), (Row(linear([(1, 0)]), 1.0, 1.0),), 0.0)
    lifted = with_products(program, [unit])[0]
    assert (lifted.lower[3], lifted.upper[3]) == (-np.inf, np.inf)


def test_a_free_tally_with_a_price_keeps_a_networks_optimum():
    model = build_model("khormoj")
    units = list(model.station["station"].unit.values())
    for unit in units:
        unit.exhaust = pyo.Var()
        unit.exhaust_law = pyo.Constraint(expr=unit.exhaust == 2.75 * unit.fuel + 1e-9 * unit.power)
    model.exhaust = pyo.Var()
    model.exhaust_total = pyo.Constraint(expr=model.exhaust == sum(unit.exhaust for unit in units))
    model.objective.set_value(model.objective.expr + model.exhaust)
    result = solve(model, gap=1e-2)
    assert result.status == "optimal" and result.bound <= 70.9071e6
