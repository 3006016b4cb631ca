"""An operator of the table works in every proof and solver. The oracles are the same problems without it."""

import math
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.kernel.obbt import obbt
from linepack.solvers.kernel.safe_lp import SafeBound, Solution

AMPLE, GAP = 900, 1e-3
WAYS = {
    **{name: {"strategy": name} for name in ("dispatch", "outer-approximation", "branch-and-reduce")},
    **{name: {"method": name} for name in ("scip", "ipopt", "bonmin")},
}


def capped_station(function):
    """No unit may burn over 1 kg/s, which binds. The cap is stated through an increasing function."""
    model = build_model("pataveh-mixed")
    for unit in model.unit.values():
        unit.cap = pyo.Constraint(expr=function(unit.fuel) <= function(1.0))
    return model


@cache
def plainly_capped():
    return solve(capped_station(lambda x: x), gap=GAP, time_limit=AMPLE)


@pytest.mark.parametrize("way", ["outer-approximation", "branch-and-reduce"])
def test_atan_in_a_unit_of_a_station(way):
    plain, result = plainly_capped(), solve(capped_station(pyo.atan), gap=GAP, time_limit=AMPLE, **WAYS[way])
    assert (result.status, result.strategy) == ("optimal", way)
    assert result.bound <= plain.objective and plain.bound <= result.objective
    assert result.tables["units"]["fuel_kg_s"].max() == pytest.approx(1.0, abs=1e-3)


def test_atan_in_the_cost_of_a_dispatch():
    def cost(fuels, atan):
        return sum(fuel + atan(fuel) / 10 for fuel in fuels)

    model = build_model("pataveh-mixed")
    model.objective.set_value(cost((unit.fuel for unit in model.unit.values()), pyo.atan))
    result = solve(model, gap=GAP, time_limit=AMPLE, strategy="dispatch")
    known = cost(solve("pataveh-mixed", time_limit=AMPLE).tables["units"]["fuel_kg_s"], math.atan)
    assert result.status == "optimal" and result.bound <= known
    assert result.objective == pytest.approx(known, rel=GAP)


@pytest.mark.parametrize("way", ["branch-and-reduce", "scip", "ipopt", "bonmin"])
def test_atan_on_both_sides_of_its_inflection(way):
    def cost(x, atan):
        return x**2 / 20 - atan(3 * x - 1) + atan(atan(x)) / 2

    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-30, 30), initialize=1.0)
    model.cost = pyo.Objective(expr=cost(model.x, pyo.atan))
    least = cost(np.linspace(-30, 30, 600_001), np.arctan).min()
    result = solve(model, time_limit=AMPLE, **WAYS[way])
    assert result.objective == pytest.approx(least, rel=2e-4)
    if way in ("ipopt", "bonmin"):
        assert result.status == "local"
    else:
        assert result.status == "optimal" and result.bound <= least + 1e-6


@pytest.mark.parametrize("way", ["branch-and-reduce", "scip"])
def test_atan_never_passes_its_limit(way):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1e3, 1e3))
    model.cost = pyo.Objective(expr=model.x)
    model.beyond = pyo.Constraint(expr=pyo.atan(model.x) >= 1.58)
    assert solve(model, time_limit=AMPLE, **WAYS[way]).status == "infeasible"


def test_any_duals_give_a_bound_and_the_right_ones_the_optimum():
    """The least x + y with x + 2y >= 1 in the unit square is 1/2."""
    safe, cost, side = SafeBound(sparse.csr_array([[1.0, 2.0]])), np.ones(2), np.ones(1)
    for high in (1.0, math.inf):
        for dual in (0.0, 0.3, 0.5, 7.0, 1e308, math.inf, math.nan):
            assert safe.of(cost, np.array([dual]), side, 0.0, high)[0] <= 0.5
        assert safe.of(cost, np.array([0.4]), side, 0.0, high)[0] == pytest.approx(0.4)
    assert safe.of(cost, np.array([0.5]), side, 0.0, 1.0)[0] == pytest.approx(0.5)


def test_obbt_finds_a_triangles_box_and_skips_limits_that_a_point_has_reached():
    corners, costs = np.array([[0.0, 1.0], [2.0, 1.5], [1.0, 4.0]]), []

    def minimise(cost):
        costs.append(cost.tolist())
        best = corners[np.argmin(corners @ cost)]
        return Solution(float(best @ cost), best, np.zeros(0), np.zeros(2))

    low, high = np.array([-5.0, 1.0]), np.array([5.0, 5.0])
    assert obbt(minimise, low, high, [0, 1], point=None, least_gain=lambda _: 0.1, in_time=lambda: True)
    assert (low.tolist(), high.tolist()) == ([0, 1], [2, 4]) and [0, 1] not in costs
