"""The proof in pieces, against branch and reduce, which shares neither its bounds nor its search."""

import numpy as np
import pyomo.environ as pyo
import pytest

from linepack.data import load_case
from linepack.models import build_model
from linepack.scripts.benchmarks.random_pipelines import random_line, random_tree
from linepack.scripts.benchmarks.random_systems import random_system
from linepack.scripts.benchmarks.system_edits import EDITS
from linepack.solvers import solve
from linepack.solvers.bounds.decomposition.cutting import cut_tree
from linepack.solvers.bounds.decomposition.mixing import for_intervals
from linepack.solvers.heuristics.first_solution import by_lineups
from linepack.solvers.kernel.expression import evaluate, linear, power, product, value_at, var, weighted_sum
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
    def solved(strategy, gap):
        edit(model := build_model(random_line(seed, 2)))
        return solve(model, gap=gap, time_limit=AMPLE, strategy=strategy)

    ours = solved("decomposition", 1e-3)
    other = solved("branch-and-reduce", 4e-2 if edit is a_row_between_the_ends else 1e-2)
    assert ours.status == other.status == "optimal"
    assert ours.bound <= other.objective and other.bound <= ours.objective


def test_a_system_takes_the_same_route_on_two_threads_and_with_any_time_limit():
    case = random_system(3, 4)
    one, two = solve(case, time_limit=AMPLE), solve(case, threads=2, time_limit=10 * AMPLE)
    assert one.status == "optimal" and one.strategy == "decomposition"
    assert (one.objective, one.bound) == (two.objective, two.bound)


@pytest.fixture(scope="module")
def six_stations():
    return solve(random_line(1, 6), gap=1e-3, time_limit=AMPLE)


@pytest.mark.parametrize("edit", ["co2_cap", "peak_charge", "free_profit"])
def test_a_row_or_a_flow_that_all_stations_share_keeps_the_proof(edit, six_stations):
    """The unedited optimum's own units give a point by Ipopt alone, which the bound must not cut off."""
    models = [EDITS[edit](build_model(six_stations.solved_case), six_stations) for _ in range(2)]
    result = solve(models[0], gap=1e-2, time_limit=AMPLE)
    assert (result.status, result.strategy) == ("optimal", "decomposition")
    for unit, on in zip(units(models[1]), six_stations.tables["units"]["on"], strict=True):
        unit.on.fix(int(on))
    held, sign = solve(models[1], "ipopt", time_limit=AMPLE), 1 if result.sense == "minimize" else -1
    assert held.solved and sign * result.bound <= sign * held.objective


def test_the_lineups_are_searched_again_with_a_bottleneck_kept(six_stations, monkeypatch, tmp_path):
    def noted(part):
        held = len(part.problem.program.free_integers) < len(part._whole.problem.program.free_integers)
        (tmp_path / "held").write_text(str(held))
        return by_lineups(part)

    monkeypatch.setattr("linepack.solvers.bounds.decomposition.search._STALL", 0.0)
    monkeypatch.setattr("linepack.solvers.bounds.decomposition.finding.by_lineups", noted)
    result = solve(six_stations.solved_case, gap=0.1, time_limit=AMPLE)
    assert result.status == "optimal" and (tmp_path / "held").read_text() == "True"
    assert result.bound <= six_stations.objective and six_stations.bound <= result.objective


def test_a_slow_proof_first_gets_the_bound_without_its_coupling_rows(six_stations, monkeypatch):
    monkeypatch.setattr("linepack.solvers.bounds.decomposition.proof._EARLY_WORK", 0)
    model = build_model(six_stations.solved_case)
    model.slack_cap = pyo.Constraint(expr=model.fuel_co2 <= 5 * six_stations.objective)
    result = solve(model, gap=1e-3, time_limit=AMPLE)
    assert (result.status, result.strategy) == ("optimal", "relaxed-coupling")
    assert result.bound == pytest.approx(six_stations.bound, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_mixing_rows_keep_their_values_on_the_tape(seed):
    rng = np.random.default_rng(seed)
    flows = [linear([(rng.uniform(0.5, 2), index)], rng.uniform(-0.2, 0.2)) for index in (0, 1)]
    terms = []
    for number, (flow, way) in enumerate(zip([*flows, flows[0]], (1.0, 1.0, -1.0), strict=True)):
        size = power(weighted_sum([(1.0, power(flow, 2.0))], 1e-6), 0.5)
        stream = weighted_sum([(0.5, size), (way / 2, flow)])
        terms.append((1.0, product(stream, linear([(1.0, 2 + number), (-1.0, 5)]))))
    row = weighted_sum([*terms, (-1e-4, var(5))], 6e-5)
    taped = for_intervals(row, rng.uniform(0.5, 0.7, 6))
    assert str(taped).count("('var', 5)") == 1 and "pow" not in str(taped)
    for point in rng.uniform(-1, 1, (50, 6)).tolist():
        value = evaluate(taped, point, {"ramp": lambda x: (x + np.hypot(x, 1)) / 2})
        assert value == pytest.approx(value_at(row, point), abs=1e-12)


def test_a_branched_network_is_proved_and_bounds_a_local_optimum():
    case = random_tree(1, stations=5, towns=2)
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
