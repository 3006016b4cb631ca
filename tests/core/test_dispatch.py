"""The short proof, against a grid over every unit's load on models that came from no case."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.adapters import symbolic
from linepack.solvers.adapters.ipopt import solve_ipopt
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds import NotApplicableError
from linepack.solvers.bounds.blocks.switched import find_switches
from linepack.solvers.bounds.fixed_head.dispatch import dispatch

LOADS = np.linspace(0.3, 1, 71)


def plant(curves, start_costs, demand, at_least=False):
    model = pyo.ConcreteModel()
    model.unit = pyo.Block(range(len(curves)))
    for unit, curve in zip(model.unit.values(), curves, strict=True):
        unit.on = pyo.Var(domain=pyo.Binary)
        unit.setting = pyo.Var(bounds=(0.3, 1))
        unit.output, unit.fuel = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 4))
        burnt = sum(c * unit.setting**power for power, c in enumerate(curve))
        unit.gives = pyo.Constraint(expr=unit.output == unit.on * unit.setting)
        unit.burns = pyo.Constraint(expr=unit.fuel == unit.on * burnt)
    total = sum(unit.output for unit in model.unit.values())
    model.balance = pyo.Constraint(expr=total >= demand if at_least else total == demand)
    model.cost = pyo.Objective(expr=7 + sum(u.fuel + start_costs[i] * u.on for i, u in model.unit.items()))
    return model


def least_on_grid(curves, start_costs, demand, at_least):
    choices = [
        (np.append(LOADS, 0), np.append(np.polyval(curve[::-1], LOADS) + start, 0))
        for curve, start in zip(curves, start_costs, strict=True)
    ]
    load, cost = (sum(np.meshgrid(*part, sparse=True)) for part in zip(*choices, strict=True))
    return 7 + cost[load >= demand - 1e-9 if at_least else np.isclose(load, demand)].min()


def short_bound(model):
    problem = Problem(model)
    switches = find_switches(problem, problem.program)
    found = dispatch(problem.program, problem.start, switches, 2.5e-5, lambda: True)
    return found and found.bound * problem.cost_size


@pytest.mark.parametrize(("seed", "convex"), list(itertools.product(range(12), (True, False))))
def test_the_bound_is_valid_and_on_convex_curves_tight(seed, convex):
    rng = np.random.default_rng(seed)
    curves = [[0.8, rng.uniform(-0.5, 1), rng.uniform(0.2 if convex else -0.25, 0.6)] for _ in range(2)]
    duty = [*curves, curves[0]], rng.choice([0, 0.2], 3).tolist(), int(rng.integers(35, 295)) / 100, seed % 2
    least, bound = least_on_grid(*duty), short_bound(plant(*duty))
    assert bound <= least
    assert not convex or bound == pytest.approx(least, abs=2e-4)
    result = solve(plant(*duty))
    assert result.status == "optimal" and result.objective == pytest.approx(least, rel=1e-4)


def test_units_that_must_or_cannot_run_are_counted_so():
    model = plant([[0.5, 0, 1], [2, 0, 1], [0.1, 0, 1]], [0, 0, 0], 1.4)
    model.unit[1].on.fix(1)
    model.unit[2].on.fix(0)
    assert 7 + 2.5 + 2 * 0.7**2 - 2e-4 <= short_bound(model) <= 7 + 2.5 + 2 * 0.7**2


def test_many_different_units_that_must_all_run_are_one_set():
    model = plant([[0.5 + n / 100, 0, 1] for n in range(70)], [0] * 70, 42.0)
    for unit in model.unit.values():
        unit.on.fix(1)
    least = 7 + sum(0.5 + n / 100 + 0.6**2 for n in range(70))
    assert least * (1 - 1e-4) <= short_bound(model) <= least


def test_other_forms_are_left_to_the_general_proof():
    def edited(edit):
        model = plant([[0.5, 0, 1]] * 2, [0, 0], 0.8)
        edit(model)
        return short_bound(model)

    def add_supply(model):
        model.bought = pyo.Var(bounds=(0, 1))
        model.balance.set_value(model.balance.body + model.bought == 0.8)

    assert edited(lambda m: None) == pytest.approx(7.5 + 0.8**2, abs=2e-4)
    for edit in (
        add_supply,
        lambda m: m.add_component("tie", pyo.Constraint(expr=m.unit[0].on == m.unit[1].on)),
        lambda m: m.cost.set_value(m.unit[0].fuel * m.unit[1].fuel),
    ):
        with pytest.raises(NotApplicableError):
            edited(edit)
    assert edited(lambda m: m.balance.set_value(m.balance.body == 0.1)) is None  # infeasible


def test_the_published_station_needs_no_more():
    assert 3.739405 * (1 - 1e-4) <= short_bound(build_model("pataveh-mixed")) <= 3.739405


def test_programs_of_one_shape_share_ipopt_but_not_their_numbers():
    def nearest_on_line(slope):
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(bounds=(-1, 1)), pyo.Var(bounds=(-1, 1))
        model.line = pyo.Constraint(expr=model.y + slope * model.x == 0.5)
        model.cost = pyo.Objective(expr=model.x**2 + model.y**2)
        problem = Problem(model)
        return math.hypot(*solve_ipopt(problem.program, problem.start, time_limit=60).point * problem.sizes)

    symbolic._ipopt_for.cache_clear()
    for slope in (2, 3, -5):
        assert nearest_on_line(slope) == pytest.approx(0.5 / math.hypot(1, slope), abs=1e-7)
    assert symbolic._ipopt_for.cache_info().misses == 1
