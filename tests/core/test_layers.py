"""Expressions in CasADi's symbols, against their values in plain floats."""

import casadi
import numpy as np
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers.adapters.layers import in_casadi
from linepack.solvers.adapters.symbolic import Symbolic
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.kernel.expression import value_at, var
from linepack.solvers.kernel.program import Program

X, Y = var(7), var(2)
SQUARE = ("pow", X, 2.0)


@pytest.mark.parametrize(
    "nodes",
    [
        [3.5],
        [X],
        [0.0, Y, SQUARE, SQUARE, ("pow", X, -0.5)],
        [("sum", 1.0, ((2.0, SQUARE), (-0.5, SQUARE), (3.0, Y))), ("sum", 0.0, ((1.0, X), (-1.0, X)))],
        [("div", ("abs", ("log", X)), ("mul", Y, ("atan", Y))), ("mul", X, X), ("tanh", ("exp", Y))],
    ],
)
def test_each_kind_of_node_has_its_value(nodes):
    symbols, point = casadi.SX.sym("x", 2), [0, 0, 1.7, 0, 0, 0, 0, 0.3]
    column = in_casadi(nodes, [7, 2], symbols)
    assert column.is_dense()
    values = casadi.Function("nodes", [symbols], [column])([0.3, 1.7]).full().ravel()
    assert values == pytest.approx([value_at(node, point) for node in nodes])


def test_a_network_has_its_rows_and_cost():
    program = Problem(build_model(load_case("two-station-line"))).program
    symbolic, point = Symbolic(program), np.random.default_rng(0).uniform(0.5, 1, len(program.lower))
    cost, rows = casadi.Function("all", [symbolic.x], [symbolic.cost, symbolic.rows])(point[program.used])
    assert float(cost) == pytest.approx(program.cost(point))
    assert rows.full().ravel() == pytest.approx([value_at(row.body, point.tolist()) for row in program.rows])


@pytest.mark.parametrize("objective", [2.0, var(0)])
def test_a_program_without_rows_has_an_empty_column(objective):
    symbolic = Symbolic(Program(np.zeros(1), np.ones(1), np.zeros(1, dtype=bool), (), objective))
    assert (symbolic.cost.shape, symbolic.rows.shape) == ((1, 1), (0, 1))
