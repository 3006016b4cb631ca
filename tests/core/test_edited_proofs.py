"""Edits keep the units' proofs. The right values come from a grid over every unit's load."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.solvers import solve
from linepack.solvers.algebra.problem import Problem
from linepack.solvers.bounds.blocks.switched import find_switches, rows_outside
from linepack.solvers.bounds.blocks.symmetry import order_rows
from linepack.solvers.bounds.plan import PLAN
from linepack.solvers.bounds.splitting.joints import without_joints
from linepack.solvers.bounds.splitting.parts import Parts, independent_parts
from linepack.solvers.bounds.strategies import Scip
from linepack.solvers.bounds.strategy import ProofTask
from linepack.solvers.runtime.options import Options
from linepack.solvers.runtime.run import Run

GASLIB_134 = Path(__file__).parents[3] / "shared/data/gaslib/GasLib-134"
DEMAND = 1.5
_FIRST, _SECOND = (axis.ravel() for axis in np.meshgrid(*[np.r_[0, np.linspace(0.3, 1, 351)]] * 2))
_LOADS = np.array([_FIRST, _SECOND, DEMAND - _FIRST - _SECOND]).round(9)
LOADS = _LOADS[:, (_LOADS[2] == 0) | ((_LOADS[2] >= 0.3) & (_LOADS[2] <= 1))]
FUELS = (LOADS > 0) * (0.3 + LOADS**2)


def plant(block):
    """Three alike units that burn 0.3 + load² each."""
    block.unit = pyo.Block(range(3))
    for unit in block.unit.values():
        unit.on, unit.setting = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0.3, 1))
        unit.output, unit.fuel = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 4))
        unit.gives = pyo.Constraint(expr=unit.output == unit.on * unit.setting)
        unit.burns = pyo.Constraint(expr=unit.fuel == unit.on * (0.3 + unit.setting**2))
    units = list(block.unit.values())
    block.balance = pyo.Constraint(expr=sum(unit.output for unit in units) == DEMAND)
    block.fuel = pyo.Expression(expr=sum(unit.fuel for unit in units))
    return units


class ScipWithoutUnits(Scip):
    def is_default(self, task):
        return not task.switches


def proved(model, tmp_path, gap=1e-4):
    """The cost and the bound, with SCIP's search of a model with units ruled out."""
    problem = Problem(model)
    run = Run("global", problem, Options(gap=gap), time.monotonic() + 300, tmp_path, lambda _: None)
    ProofTask(run, [ScipWithoutUnits() if one == Scip() else one for one in PLAN]).follow()
    assert run.closed
    return run.best_cost * problem.cost_size, run.best_bound * problem.cost_size


# Each edit returns what it adds to the cost: in the model, and on the grid.


def distance_of_the_total(model, units):
    return 2 * abs(model.fuel - 1.8), 2 * abs(FUELS.sum(axis=0) - 1.8)


def distances_of_each(model, units):
    return sum(abs(unit.output - 0.9) for unit in units), abs(LOADS - 0.9).sum(axis=0)


def reward_for_a_difference(model, units):
    return -0.3 * abs(units[0].output - units[2].output), -0.3 * abs(LOADS[0] - LOADS[2])


def nested_distances(model, units):
    def cost(first, second):
        return abs(abs(first - second) - 0.2)

    return cost(units[0].output, units[1].output), cost(*LOADS[:2])


def concave_terms_of_each(model, units):
    return sum((unit.output + 0.1) ** 0.5 for unit in units), ((LOADS + 0.1) ** 0.5).sum(axis=0)


def narrow_dip(model, units):
    dip = -0.3 * pyo.exp(-(((units[1].output - 0.9) / 0.02) ** 2))
    return dip, -0.3 * np.exp(-(((LOADS[1] - 0.9) / 0.02) ** 2))


def priced_tally(model, units):
    model.nox = pyo.Var()
    model.nox_law = pyo.Constraint(expr=model.nox == model.fuel**2)
    return model.nox, FUELS.sum(axis=0) ** 2


def capped_tallies(model, units):
    for unit in units:
        unit.wear = pyo.Var(domain=pyo.NonNegativeReals)
        unit.wear_law = pyo.Constraint(expr=unit.wear == unit.output**3)
    model.cap = pyo.Constraint(expr=sum(unit.wear for unit in units) <= 0.4)
    return 0, np.where((LOADS**3).sum(axis=0) <= 0.4, 0, np.inf)


def forbidden_band(model, units):
    for unit in units:
        unit.fast = pyo.Var(domain=pyo.Binary)
        unit.below = pyo.Constraint(expr=unit.setting <= 0.45 + unit.fast)
        unit.above = pyo.Constraint(expr=unit.setting >= 0.8 * unit.fast)
    return 0, np.where(((LOADS > 0.45) & (LOADS < 0.8)).any(axis=0), np.inf, 0)


def integer_in_one_unit_only(model, units):
    """The units' equations are alike, but the first is not the one to run."""
    for unit in units:
        unit.steps = pyo.Var(bounds=(0, 9), domain=pyo.Integers if unit is units[0] else pyo.Reals)
        unit.stepped = pyo.Constraint(expr=unit.output == 0.9 * unit.steps)
    return 0, np.where(np.isin(LOADS[0], (0, 0.9)), 0, np.inf)


def slacks_in_units(model, units):
    for unit in units:
        unit.excess = pyo.Var(domain=pyo.NonNegativeReals)
        unit.soft = pyo.Constraint(expr=unit.output <= 0.4 + unit.excess)
    return 0.1 * sum(unit.excess for unit in units), 0.1 * np.maximum(LOADS - 0.4, 0).sum(axis=0)


def switched_block_that_is_no_unit(model, units):
    model.permit = permit = pyo.Block(concrete=True)
    permit.on, permit.size = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 1))
    permit.held = pyo.Constraint(expr=permit.size**2 <= permit.on)
    model.limit = pyo.Constraint(expr=units[0].output + units[1].output <= 0.6 + permit.size)
    needed = np.maximum(LOADS[0] + LOADS[1] - 0.6, 0).round(9)
    return 0.05 * permit.on + 0.01 * permit.size, 0.05 * (needed > 0) + 0.01 * needed


def side_model(model, units):
    model.area, model.fan = pyo.Var(bounds=(0.1, 10)), pyo.Var(bounds=(0.1, 10))
    model.cooling = pyo.Constraint(expr=model.area * model.fan >= 4)
    return model.area + model.fan, 4


def second_plant_and_a_credit_that_all_but_cancels(model, units):
    model.other = pyo.Block()
    plant(model.other)
    return model.other.fuel - 3.2, FUELS.sum(axis=0).min() - 3.2


EDITS = [
    *(distance_of_the_total, distances_of_each, reward_for_a_difference, nested_distances),
    *(concave_terms_of_each, narrow_dip, priced_tally, capped_tallies, forbidden_band),
    *(integer_in_one_unit_only, slacks_in_units, switched_block_that_is_no_unit, side_model),
    second_plant_and_a_credit_that_all_but_cancels,
]


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_plant_is_proved_from_its_units(edit, tmp_path):
    model = pyo.ConcreteModel()
    added, on_grid = edit(model, plant(model))
    model.cost = pyo.Objective(expr=model.fuel + added)
    least = (FUELS.sum(axis=0) + on_grid).min()
    cost, bound = proved(model, tmp_path)
    assert bound <= least + 1e-9 and cost == pytest.approx(least, rel=3e-4)


def test_units_with_a_binary_each_are_still_put_in_order():
    def ordered(prices):
        model = pyo.ConcreteModel()
        units = plant(model)
        model.fast = pyo.Var(range(3), domain=pyo.Binary)
        model.below = pyo.Constraint(range(3), rule=lambda m, n: units[n].output <= 0.5 + m.fast[n])
        model.cost = pyo.Objective(expr=model.fuel + sum(p * model.fast[n] for n, p in enumerate(prices)))
        problem = Problem(model)
        switches = find_switches(problem, problem.program)
        rest = replace(problem.program, rows=rows_outside(problem.program, switches))
        return len(list(order_rows(switches, rest)))

    assert [ordered(prices) for prices in ((1, 1, 1), (1, 2, 1), (1, 2, 3))] == [2, 1, 0]


@pytest.mark.parametrize("place", ["pipe", "station", "driver"])
def test_a_binary_named_on_elsewhere_in_a_network_is_no_unit(place):
    model = build_model("khormoj")
    station = model.station["station"]
    blocks = {
        "pipe": next(iter(model.pipe.values())),
        "station": station,
        "driver": station.unit["U1"].driver,
    }
    blocks[place].on = pyo.Var(domain=pyo.Binary)
    problem = Problem(model)
    switches = find_switches(problem, problem.program)
    assert {switch.on for switch in switches} == {problem.index(unit.on) for unit in station.unit.values()}


def two_stations():
    model = pyo.ConcreteModel()
    model.east, model.west = build_model("pataveh-mixed"), build_model("pataveh-mixed")
    for station in (model.east, model.west):
        station.objective.deactivate()
    model.cost = pyo.Objective(expr=model.east.fuel + model.west.fuel)
    return model


def test_two_stations_cost_twice_as_much(tmp_path):
    cost, bound = proved(two_stations(), tmp_path)
    assert bound <= 2 * 3.7394053 and cost == pytest.approx(2 * 3.7394052, rel=1e-6)


def test_the_last_bound_of_the_last_part_counts(tmp_path):
    problem = Problem(two_stations())
    run = Run("global", problem, Options(), math.inf, tmp_path, lambda _: None)
    programs = independent_parts(problem.program, find_switches(problem, problem.program))
    Parts(run, programs, run.time_left).prove(lambda part: part.prove(1.5))
    assert run.own_bound == 3


def test_one_infeasible_station_makes_two_infeasible():
    model = two_stations()
    for name in list(model.west.unit)[2:]:
        model.west.unit[name].on.fix(0)
    assert solve(model).status == "infeasible"


def test_a_total_in_the_objective_does_not_join_two_stations():
    model = two_stations()
    model.total = pyo.Var(bounds=(0, 20))
    model.sum = pyo.Constraint(expr=2 * model.total == model.east.fuel + model.west.fuel + 1)
    model.cost.set_value(model.total)
    problem = Problem(model)
    parts = independent_parts(without_joints(problem), find_switches(problem, problem.program))
    point = problem.point((unit.fuel, 0.5) for one in (model.east, model.west) for unit in one.unit.values())
    assert len(parts) == 2
    assert math.fsum(part.cost(point) for part in parts) * problem.cost_size == pytest.approx(3.5)


@pytest.mark.skipif(not GASLIB_134.exists(), reason="GasLib's files are not in ../shared/data")
def test_an_optimum_of_a_few_kilowatts_is_proved():
    case = load_case(GASLIB_134 / "GasLib-134-v2.net", nomination=GASLIB_134 / "2012-12-11.scn")
    result = solve(case)
    assert result.status == "optimal" and result.objective == pytest.approx(7367, abs=0.5)
