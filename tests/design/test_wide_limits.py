"""Wider limits keep every design, so no bound may rise above the cost of one that the case allows."""

import pyomo.environ as pyo
import pytest

from linepack.models import build_model
from linepack.solvers.algebra.edits import find_edits
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.pipeline.translation import Translation
from linepack.solvers.bounds.pipeline.tree.improving import Improver
from linepack.solvers.bounds.pipeline.tree.regions import RegionSearch
from linepack.solvers.bounds.train.chains import least_costs
from linepack.solvers.bounds.train.translation import read_train


def widened(case, name, factor):
    model = build_model(case)
    for variable in model.component_data_objects(pyo.Var):
        if name in variable.local_name and variable.is_continuous() and variable.ub and not variable.fixed:
            variable.setub(factor and variable.ub * factor)
    return Problem(model)


@pytest.mark.parametrize("factor", [1e4, 1e200, None])
@pytest.mark.parametrize("name", ["ratio", "diameter", "length", "pressure", "mass_flow"])
def test_the_tree_search_holds_or_declines(name, factor):
    problem = widened("branched-pipeline", name, factor)
    translation = Translation.of(problem)
    if translation is None:
        assert factor != 1e4
        return
    tree, region = translation.tree, translation.region
    search = RegionSearch(tree, region, Improver(tree, region, lambda _: None, lambda: 0.0), 1e-3)
    for _ in range(2):
        if not search.finished:
            search.step()
    assert 0 <= translation.program_cost(search.bound) * problem.cost_size <= 6_999_383


@pytest.mark.parametrize("factor", [1e4, 1e200, None])
@pytest.mark.parametrize("name", ["ratio", "power", "temperature"])
def test_the_trains_bound_holds(name, factor):
    problem = widened("intercooled-train", name, factor)
    train = read_train(problem, find_edits(problem))
    assert min(least_costs(train, built).min() for built in train.choices()) == pytest.approx(551_092.7)
