"""The proof in pieces, against branch and reduce, which shares neither its bounds nor its search."""

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.scripts.benchmarks.random_pipelines import random_line, random_tree
from linepack.solvers import solve
from linepack.solvers.bounds.decomposition.cutting import cut_tree
from linepack.solvers.kernel.operators import functions_of
from linepack.solvers.kinds.network import NetworkSolvers

AMPLE = 900


def units(model):
    return [unit for station in model.station.values() for unit in station.unit.values()]


def unedited(model):
    pass


def a_cap_on_the_units_that_run(model):
    model.few = pyo.Constraint(expr=sum(unit.on for unit in units(model)) <= 3)


def a_price_on_running_and_a_square(model):
    model.objective.set_value(model.fuel + 0.3 * sum(unit.on for unit in units(model)) + model.fuel**2 / 9)


def a_row_between_the_ends(model):
    model.level = pyo.Constraint(expr=model.node["out1"].pressure <= model.node["out2"].pressure - 2e5)


def every_function_of_the_kernel(model):
    """The cost wavers with a pressure, so the optimum moves."""
    x = model.node["out1"].pressure / 2e6
    model.objective.set_value(model.fuel + sum(f(x) for f in functions_of(pyo).values()) / 50)


@pytest.mark.parametrize(
    ("seed", "edit"),
    [
        (0, unedited),
        (1, a_cap_on_the_units_that_run),
        (2, a_price_on_running_and_a_square),
        (3, a_row_between_the_ends),
        (0, every_function_of_the_kernel),
    ],
)
def test_it_agrees_with_one_search_tree(seed, edit):
    def solved(strategy):
        edit(model := build_model(random_line(seed, 2)))
        return solve(
            model, gap=4e-3 if edit is a_row_between_the_ends else 1e-3, time_limit=AMPLE, strategy=strategy
        )

    ours, other = solved("decomposition"), solved("branch-and-reduce")
    assert ours.status == other.status == "optimal"
    assert ours.bound <= other.objective and other.bound <= ours.objective


def test_the_bundled_line_is_proved_alike_on_one_thread_and_on_two():
    one, two = (solve("twenty-station-line", gap=1e-3, threads=count, time_limit=AMPLE) for count in (1, 2))
    assert one.status == two.status == "optimal" and one.strategy == "decomposition"
    assert (one.objective, one.bound) == pytest.approx((two.objective, two.bound), rel=1e-3)
    assert one.bound <= solve("twenty-station-line", "ipopt", starts=1, time_limit=AMPLE).objective


def test_a_branched_network_is_proved_and_bounds_a_local_optimum():
    case = random_tree(1, stations=6, towns=2)
    result = solve(case, gap=1e-3, time_limit=AMPLE)
    assert (result.status, result.strategy) == ("optimal", "decomposition")
    assert result.bound <= solve(case, "ipopt", starts=1, time_limit=AMPLE).objective


def test_a_line_that_cannot_carry_its_demand_is_proved_infeasible(monkeypatch):
    monkeypatch.setattr(NetworkSolvers, "explain", lambda self, run: None)
    case = load_case(random_line(0, 6), {"nodes.end6.demand": "560 kg/s"})
    assert solve(case, time_limit=AMPLE).status == "infeasible"


def test_a_chain_is_cut_at_its_lightest_variables():
    groups = [{0, 1}, {0, 1, 2}, {2, 3, 4}, {3, 4}]
    part, edges = cut_tree(groups, [0, 3], np.ones(5, dtype=np.int64))
    assert part[0] == part[1] != part[2] == part[3] and len(edges) == 1
