"""The train's own bound, against the closed form and against Ipopt on the model with its stages fixed."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from design.random_designs import random_train
from design.test_train import equal_ratio_power, train

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.edits import find_edits
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.train.chains import least_costs
from linepack.solvers.bounds.train.translation import read_train
from linepack.solvers.heuristics.local import solve_with_fixed
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run


def relaxation(model):
    problem = Problem(model)
    return problem, read_train(problem, find_edits(problem))


def test_the_bound_is_the_closed_form_at_many_prices():
    for price in np.geomspace(300, 3e5, 30).round():
        case = train(objective="cost", stages__K__count=8, stage_defaults__fixed_price=f"{price} USD/yr")
        _, figures = relaxation(build_model(case))
        (built,) = figures.choices()
        bounds = least_costs(figures, built)
        exact = [0.7 * equal_ratio_power(n) + n * price if n else math.inf for n in built.sum(axis=0)]
        assert (bounds <= exact).all() and bounds == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_each_choice_of_stages_has_the_bound_that_ipopt_reaches(seed):
    rng, model = np.random.default_rng(seed), build_model(random_train(seed, 3))
    (first, second, third), coolers = model.stage.values(), list(model.cooler.values())
    second.ratio.setlb(rng.uniform(1, 2) if seed % 2 else 1)
    third.power.setub(rng.uniform(1.5e5, 4e5))
    first.discharge_temperature.setub(rng.uniform(400, 500))
    problem, figures = relaxation(model)
    (built,) = figures.choices()
    bounds = dict(zip(map(tuple, built.T.tolist()), least_costs(figures, built), strict=True))
    for choice in product((0, 1), repeat=3):
        values = [(block.built, on) for block, on in zip(model.stage.values(), choice, strict=True)]
        values += [(block.used, choice[k] * max(choice[k + 1 :])) for k, block in enumerate(coolers)]
        run = Run("ipopt", problem, Options(), math.inf, None, lambda report: None)
        if (answer := solve_with_fixed(run, problem.scaled_values(values), problem.start)) is not None:
            run.offer(answer.point)
        found, bound = run.best_cost * problem.cost_size, bounds.get(choice, math.inf)
        assert bound <= found and bound == pytest.approx(found, rel=1e-5)


def test_twenty_like_stages_with_a_rule_need_no_other_solver():
    model = build_model(train(stages__K__count=20))
    model.at_most = pyo.Constraint(expr=sum(block.built for block in model.stage.values()) <= 7)
    result = solve(model, time_limit=600)
    assert (result.status, result.solver["name"]) == ("optimal", "linepack")
    assert result.objective == pytest.approx(equal_ratio_power(7), rel=1e-6)


def test_a_limit_between_stages_goes_on_to_scip():
    model = build_model(train(stages__K__count=2))
    model.stage["K1"].discharge_pressure.setub(2e5)
    result = solve(model, time_limit=600)
    assert (result.status, result.solver["name"]) == ("optimal", "scip")
    assert result.objective == pytest.approx(equal_ratio_power(1) * (2**0.3 + 5**0.3 - 2) / (10**0.3 - 1))


def test_a_stage_with_another_domain_is_not_like_its_neighbours():
    case = train(objective="cost", stage_defaults__fixed_price="50000 USD/yr")
    model = build_model(case)
    model.stage["K1"].ratio.domain = pyo.Integers
    model.stage["K1"].ratio.value = 1
    assert not find_edits(Problem(model)).same_choices
    result = solve(model, time_limit=600)
    assert (result.status, result.running) == ("optimal", "K2 K3")
    assert result.objective == pytest.approx(0.7 * equal_ratio_power(2) + 1e5, rel=1e-6)
